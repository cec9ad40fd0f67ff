"""Models of every shape, and fits made from them without a solver."""

import numpy as np

from gemfold.contacts.maps import Probabilities
from gemfold.contacts.region import Bins, Region
from gemfold.fit.estimator import assemble
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Solution
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM


def random_model(seed, form_factor="gaussian"):
    """A small stable model: one to three chains or rings, stiff or not, with couplings of either sign."""
    random = np.random.default_rng(seed)
    lengths = tuple(random.integers(4, 8, 1 + seed % 3))
    backbone = Backbone(lengths, circular=seed % 2 == 1, persistence=1.5 * (seed % 4 > 1))
    while True:
        couplings = random.normal(0.05, 0.1, (sum(lengths),) * 2)
        model = GEM.from_matrix(
            couplings, backbone=backbone, xi=random.uniform(0.6, 1.5), form_factor=form_factor
        )
        if model.is_stable():
            return model


def fit_of(model, chroms=("chr1", "chr2", "chr3"), mask=None):
    """A perfect fit and its target. Each chain starts at 1 Mb of a chromosome, in bins of 10 kb."""
    lengths = zip(chroms, model.backbone.lengths, strict=False)
    bins = Bins(tuple(Region(chrom, 10**6, 10**6 + 10_000 * length) for chrom, length in lengths), 10_000)
    target = Probabilities(bins, model.contact_probabilities(), mask)
    return assemble(target, Solution(model, True, 1), FitOptions(), 0.0), target
