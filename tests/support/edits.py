"""Parents to edit, made without a solver. They lie on chr1 from 1 Mb, in bins of 10 kb."""

from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz

from gemfold import GEM, Backbone, FitOptions, Variant
from gemfold.analysis.barriers import Barriers
from gemfold.model.ensemble import DenseEnsemble
from gemfold.model.network import double_centre
from support.planted_fits import fit_of


def parent_of(squares, gaps=()):
    n = len(squares)
    ensemble = DenseEnsemble(Backbone.chain(n), double_centre(-squares / 2), 1.0, "power_law", 4.0)
    fit, masked = fit_of(GEM.from_ensemble(ensemble))[0], np.isin(np.arange(n), gaps)
    per_bin = {"masked": masked, "coverage": 1.0 - masked, "visibility": 1.0 - masked}
    return replace(fit, options=FitOptions(model="spatial"), **per_bin)


def uniform(n, power=0.6):
    return toeplitz(np.arange(n) ** power)


def border(n=48, at=24):
    """A barrier that faces each side."""
    forward, reverse = np.zeros((2, n))
    forward[at] = reverse[at - 1] = 1.5
    return Barriers(forward, reverse, np.full(n, 0.08))


def two_domains(gaps=()):
    return parent_of(uniform(48) * np.exp(border().swelling()), gaps)


def locus(first, last):
    return f"chr1:{10**6 + 10_000 * first}-{10**6 + 10_000 * last}"


def variant(kind, first, last, **more):
    return replace(Variant.parse(kind, locus(first, last)), **more)
