"""What two maps would be if nothing but depth and coverage had changed: their pool, dealt out again."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from gemfold.arrays import Vector
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.model.backbone import Backbone
from gemfold.studies.compare.pairing import Pair

_ROUNDS = 40
_STRATA_PER_E_FOLD = 4


class ReadDealer:
    """Deals each pixel's reads out in the ratio that the two maps' depths and coverages predict.

    Given a pixel's total, its count in A is binomial whatever the structure that both maps share. So
    the odds, one factor for each bin, are estimated without any model of that structure.

    Attributes
    ----------
    observed, pooled
        The two maps, and their sum.
    """

    def __init__(self, a: ContactMap, b: ContactMap, backbone: Backbone) -> None:
        self.observed: Pair = (a, b)
        self.pooled = pooled = replace(a, values=a.values + b.values)
        self._pixels = first, second = np.nonzero(np.triu(pooled.values > 0, 1))
        self._totals = pooled.values[first, second].astype(np.int64)
        steps = backbone.separation(first, second)
        strata = np.where(steps > 0, 1 + _STRATA_PER_E_FOLD * np.log(np.maximum(steps, 1)), 0).astype(int)
        self._shares, self._with_decay = _shares(a.values[first, second], self._totals, first, second, strata)

    def deal(self, random: np.random.Generator, own_decay: bool = False) -> Pair:
        """Two maps that add up to the pool. With `own_decay` each also keeps its decay with separation."""
        (first, second), shares = self._pixels, self._with_decay if own_decay else self._shares
        values = self.pooled.values * 0  # unknown pixels stay NaN
        values[first, second] = values[second, first] = random.binomial(self._totals, shares)
        return replace(self.pooled, values=values), replace(self.pooled, values=self.pooled.values - values)


class SliceDealer:
    """Deals the slices of two GAM tables out again, as many to each as it had.

    Slices can change places only if they detect each window equally well. So detections are first dropped
    at random, window by window, from the table that has more.
    """

    def __init__(self, a: Segregation, b: Segregation, random: np.random.Generator) -> None:
        least = np.minimum(a.detected.mean(axis=1), b.detected.mean(axis=1))
        self._pool = np.hstack([_thinned(each.detected, least, random) for each in (a, b)])
        self._table, self._n_first = a, a.detected.shape[1]
        self.pooled: ContactData = replace(a, detected=self._pool)
        first, second = self._split(self._pool)
        self.observed: Pair = (first, replace(second, source=b.source))

    def deal(self, random: np.random.Generator) -> Pair:
        """Two tables that together have the slices of the pool."""
        return self._split(random.permutation(self._pool, axis=1))

    def _split(self, slices: NDArray[np.bool_]) -> Pair:
        first, second = (replace(self._table, detected=part) for part in np.hsplit(slices, [self._n_first]))
        return first, second


def _thinned(
    detected: NDArray[np.bool_], frequency: Vector, random: np.random.Generator
) -> NDArray[np.bool_]:
    own = detected.mean(axis=1)
    return detected & (random.random(detected.shape) * own[:, None] < frequency[:, None])


def _shares(
    reads: Vector, totals: NDArray, first: NDArray, second: NDArray, strata: NDArray
) -> tuple[Vector, Vector]:
    """The share of each pixel's reads that A gets, from a logistic regression on the pixel's two bins.

    The second result also follows the pixel's separation.
    """
    n_bins = int(second.max()) + 1

    def step(odds: Vector, groups: tuple[NDArray, ...], size: int) -> Vector:
        """Newton's step for the log odds of each group of pixels, with the other groups held."""
        shares = expit(odds)
        slope, curvature = (
            sum(np.bincount(group, each, size) for group in groups)
            for each in (reads - totals * shares, totals * shares * (1 - shares))
        )
        return np.clip(slope / (curvature + 1) / len(groups), -1, 1)

    # A change in the decay with separation gets terms of its own, or the bins at the ends would absorb it.
    coverage = np.full(len(reads), logit(reads.sum() / totals.sum()))
    decay = np.zeros(len(reads))
    for _ in range(_ROUNDS):
        by_bin = step(coverage + decay, (first, second), n_bins)
        coverage += by_bin[first] + by_bin[second]
        decay += step(coverage + decay, (strata,), int(strata.max()) + 1)[strata]
    with_decay = expit(coverage + decay)
    # Those terms are then dropped, since that change is one to be found, and the depth is set again.
    for _ in range(5):
        coverage += step(coverage, (np.zeros_like(strata),), 1)
    return expit(coverage), with_decay
