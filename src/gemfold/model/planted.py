"""Models whose couplings are known, and simulated Hi-C and GAM experiments on them.

The constants and the functions `planted_*` make the simulated map of the recipes: domains and a loop, seen
with uneven coverage and a gap.
"""

from itertools import pairwise

import numpy as np

from gemfold.arrays import Array, Flags, Ints, Matrix, Vector
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import POWER_LAW
from gemfold.model.gem import GEM
from gemfold.model.sampling import contact_map, sample_chunks

CHROM, RESOLUTION, N_BINS = "chrSim", 25_000, 200
#: In bins: the borders of the domains, the loop's anchors, and the half-open spans with few and no reads.
BORDERS, LOOP, DIP, GAP = (32, 84, 120, 164), (44, 72), (96, 104), (140, 144)
_READS_BETWEEN_NEIGHBOURS = 1500
#: The thickness of a GAM slice, in bonds.
_SLAB = 1.5


def looped_model(n_beads: int, n_loops: int, seed: int = 0) -> GEM:
    """A chain with loops of 5 to 200 beads, spread evenly on a log scale, and couplings of 0.1 to 1."""
    random = np.random.default_rng(seed)
    lengths = np.exp(random.uniform(np.log(5), np.log(min(200, 0.6 * n_beads)), n_loops)).astype(int)
    first = random.integers(0, n_beads - lengths)
    pairs = np.unique(np.column_stack([first, first + lengths]), axis=0)
    return GEM(Backbone.chain(n_beads), pairs, random.uniform(0.1, 1, len(pairs)))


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


def hic_counts(model: GEM, n_cells: float, seed: int = 0) -> Array:
    """Symmetric Poisson counts whose mean is `n_cells` times the model's contact probabilities."""
    upper = np.triu(np.random.default_rng(seed).poisson(n_cells * model.contact_probabilities()))
    return (upper + np.triu(upper, 1).T).astype(float)


def gam_slices(model: GEM, n_slices: int, seed: int = 0) -> Flags:
    """Which beads lie in a thin slab through each of `n_slices` structures.

    The slab lies anywhere within three radii of gyration of the centre. The shape is (n_beads, n_slices).
    """
    heights = np.concatenate([chunk[..., 2] for chunk in sample_chunks(model, n_slices, seed=seed)])
    reach = 3 * model.radius_of_gyration()
    centres = np.random.default_rng([seed, 1]).uniform(-reach, reach, n_slices)
    return (np.abs(heights - centres[:, None]) < _SLAB / 2).T


def planted_model(borders: tuple[int, ...] = BORDERS, n_bins: int = N_BINS) -> GEM:
    """Weak springs that hold each domain and the whole chain together, and one strong spring for the loop."""
    couplings = np.full((n_bins, n_bins), 0.008 / n_bins)
    for start, end in pairwise((0, *borders, n_bins)):
        couplings[start:end, start:end] += 0.03 / (end - start)
    couplings[LOOP] += 0.3
    return GEM.from_matrix(couplings, backbone=Backbone.chain(n_bins), form_factor=POWER_LAW, exponent=4)


def planted_visibility() -> Vector:
    """The factor on each bin's counts, shape (N_BINS,)."""
    visibility = np.random.default_rng(0).lognormal(0, 0.25, N_BINS)
    visibility[slice(*DIP)] *= 0.35
    visibility[slice(*GAP)] = 0
    return visibility


def planted_counts(model: GEM | None = None, seed: int = 1, bins: Ints | None = None) -> Matrix:
    """Symmetric Poisson counts of `model`, by default the planted one, with the planted visibility.

    `bins` gives each bead's bin in the reference, if some are deleted.
    """
    rates = (model or planted_model()).contact_probabilities()
    rates /= np.median(rates.diagonal(1))
    np.fill_diagonal(rates, 2.5)
    bins = np.arange(len(rates)) if bins is None else bins
    visibility = planted_visibility()[bins]
    mean = np.zeros((bins[-1] + 1,) * 2)
    mean[np.ix_(bins, bins)] = _READS_BETWEEN_NEIGHBOURS * np.outer(visibility, visibility) * rates
    upper = np.triu(np.random.default_rng(seed).poisson(mean))
    return (upper + np.triu(upper, 1).T).astype(float)
