"""Simulated count maps."""

import numpy as np

from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.fit.estimator import solve
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Recipe, listed


def decaying(n, depth=1000.0):
    """Expected counts that fall as those of a bare chain do."""
    return depth * (1.0 + np.abs(np.subtract.outer(np.arange(n), np.arange(n)))) ** -1.5


def drawn(expected, seed=0):
    """Symmetric Poisson counts."""
    counts = np.triu(np.random.default_rng(seed).poisson(expected)).astype(float)
    return np.maximum(counts, counts.T)


def on_chains(values, **lengths):
    """A map in bins of 10 kb, over chromosomes with these numbers of bins."""
    return ContactMap(Bins(tuple(Region(name, 0, 10_000 * n) for name, n in lengths.items()), 10_000), values)


def fit_signed(data, n_cells=None, xi=None, options=FitOptions(model="signed"), **more):
    """One run of the signed solver, without the warnings that `reconstruct` adds."""
    watching = {name: more.pop(name, None) for name in ("monitor", "state")}
    recipe = Recipe(n_cells=listed(n_cells, "N_c"), xi=listed(xi, "xi"), options=options, **more)
    return solve(data, recipe, **watching)
