"""The supplement's artificial models, and their maps as a finite number of structures would give them."""

import numpy as np

from gemfold.arrays import Matrix
from gemfold.dynamics.averages import contact_map
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.sampling import sample_chunks


def random_model(n_beads: int, n_couplings: int, xi: float = 1.0, seed: int = 0) -> GEM:
    """A chain with couplings, uniform in 0 to 1, on distinct random pairs that are not neighbours."""
    random = np.random.default_rng([seed, n_couplings])
    pairs = random.choice(np.column_stack(np.triu_indices(n_beads, 2)), n_couplings, replace=False)
    return GEM(Backbone.chain(n_beads), pairs, random.uniform(0, 1, n_couplings), xi)


def sampled_map(model: GEM, n_structures: int, seed: int = 0) -> Matrix:
    """The model's form factor, averaged over independent structures from its equilibrium."""
    chunks = sample_chunks(model, n_structures, seed=seed)
    total = sum(len(chunk) * contact_map(chunk, model.xi, model.form_factor) for chunk in chunks)
    return np.asarray(total) / n_structures
