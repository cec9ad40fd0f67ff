"""The simulated map of the tutorial: domains and a loop, seen with uneven coverage and a gap."""

from itertools import pairwise

import numpy as np

from gemfold.arrays import Matrix, Vector
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import POWER_LAW
from gemfold.model.gem import GEM

CHROM, RESOLUTION, N_BINS = "chrSim", 25_000, 200
#: In bins: the borders of the domains, the loop's anchors, and the half-open spans with few and no reads.
BORDERS, LOOP, DIP, GAP = (32, 84, 120, 164), (44, 72), (96, 104), (140, 144)
_READS_BETWEEN_NEIGHBOURS = 1500


def planted_model() -> GEM:
    """Weak springs that hold each domain and the whole chain together, and one strong spring for the loop."""
    couplings = np.full((N_BINS, N_BINS), 0.008 / N_BINS)
    for start, end in pairwise((0, *BORDERS, N_BINS)):
        couplings[start:end, start:end] += 0.03 / (end - start)
    couplings[LOOP] += 0.3
    return GEM.from_matrix(couplings, backbone=Backbone.chain(N_BINS), form_factor=POWER_LAW, exponent=4)


def planted_visibility() -> Vector:
    """The factor on each bin's counts, shape (N_BINS,)."""
    visibility = np.random.default_rng(0).lognormal(0, 0.25, N_BINS)
    visibility[slice(*DIP)] *= 0.35
    visibility[slice(*GAP)] = 0
    return visibility


def counts() -> Matrix:
    """Symmetric Poisson counts, shape (N_BINS, N_BINS), the same on every call."""
    rates, visibility = planted_model().contact_probabilities(), planted_visibility()
    rates /= np.median(rates.diagonal(1))
    np.fill_diagonal(rates, 2.5)
    mean = _READS_BETWEEN_NEIGHBOURS * np.outer(visibility, visibility) * rates
    upper = np.triu(np.random.default_rng(1).poisson(mean))
    return (upper + np.triu(upper, 1).T).astype(float)
