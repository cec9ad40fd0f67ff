"""The null against which one map is tested against one, where no replicates show how libraries vary.

It says what the two maps would be if nothing but depth and coverage had changed: their reads, or GAM slices,
are pooled and shared out at random. For a pixel with t reads in all,

    reads in A ~ Binomial(t, p_ij),   logit p_ij = a_i + a_j,

where a is one term for each bin, fitted to the two maps. If single pixels scatter more than that, as with
duplicates, the binomial becomes a beta-binomial, whose variance is 1 + rho (t - 1) times as large.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit, logit

from gemfold.arrays import Flags, Vector
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.model.backbone import Backbone

MapPair = tuple[ContactData, ContactData]
_ROUNDS = 40
_STRATA_PER_E_FOLD = 4
#: Extra scatter counts once it adds this share to the variance, and this many standard errors.
_PLAIN_SCATTER, _SIGMAS = 0.25, 5
_MOST_CORRELATION = 0.5
#: The median square of a standard normal number.
_MEDIAN_SQUARE = 0.455


class ReadPermutation:
    """Shares each pixel's pooled reads out at random, in the ratio that depths and coverages predict.

    Given a pixel's total, its count in A is binomial whatever the structure that both maps share. So
    the odds, one factor for each bin, are estimated without any model of that structure.

    Attributes
    ----------
    observed, pooled
        The two maps, and their sum.
    scatter
        By how much the ratio of a pixel's two counts varies beyond counting noise and independently of its
        neighbours, as a coefficient of variation. It is 0 unless that is plain.
    """

    def __init__(self, a: ContactMap, b: ContactMap, backbone: Backbone) -> None:
        self.observed: MapPair = (a, b)
        self.pooled = pooled = replace(a, values=a.values + b.values)
        self._pixels = first, second = np.nonzero(np.triu(pooled.values > 0, 1))
        self._totals = pooled.values[first, second].astype(np.int64)
        steps = backbone.separation(first, second)
        strata = np.where(steps > 0, 1 + _STRATA_PER_E_FOLD * np.log(np.maximum(steps, 1)), 0).astype(int)
        self._shares, self._with_decay = _shares(a.values[first, second], self._totals, first, second, strata)
        excess = a.values[first, second] / self._totals - self._with_decay
        self._correlation = _correlation(excess, self._with_decay, self._totals, first, second)
        share = np.nansum(a.values) / np.nansum(pooled.values)
        self.scatter = float(np.sqrt(self._correlation / (share * (1 - share))))

    def draw(self, random: np.random.Generator, own_decay: bool = False) -> MapPair:
        """Two maps that add up to the pool. With `own_decay` each also keeps its decay with separation."""
        (first, second), shares = self._pixels, self._with_decay if own_decay else self._shares
        if self._correlation:
            size = 1 / self._correlation - 1
            shares = random.beta(size * shares, size * (1 - shares))
        values = self.pooled.values * 0  # unknown pixels stay NaN
        values[first, second] = values[second, first] = random.binomial(self._totals, shares)
        return replace(self.pooled, values=values), replace(self.pooled, values=self.pooled.values - values)


class SlicePermutation:
    """Permutes the slices of two GAM tables, so that each gets as many as it had.

    Slices can change places only if they detect each window equally well. So detections are first dropped
    at random, window by window, from the table that has more.
    """

    def __init__(self, a: Segregation, b: Segregation, random: np.random.Generator) -> None:
        least = np.minimum(a.detected.mean(axis=1), b.detected.mean(axis=1))
        self._pool = np.hstack([_thinned(each.detected, least, random) for each in (a, b)])
        self._table, self._n_first = a, a.detected.shape[1]
        self.pooled: ContactData = replace(a, detected=self._pool)
        first, second = self._split(self._pool)
        self.observed: MapPair = (first, replace(second, source=b.source))

    def draw(self, random: np.random.Generator) -> MapPair:
        """Two tables that together have the slices of the pool."""
        return self._split(random.permutation(self._pool, axis=1))

    def _split(self, slices: Flags) -> MapPair:
        first, second = (replace(self._table, detected=part) for part in np.hsplit(slices, [self._n_first]))
        return first, second


def _thinned(detected: Flags, frequency: Vector, random: np.random.Generator) -> Flags:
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


def _correlation(excess: Vector, shares: Vector, totals: NDArray, first: NDArray, second: NDArray) -> float:
    """The beta-binomial's rho, from the `excess` of each pixel's share of reads over the expected `shares`.

    A change of the fold is shared by the pixels (i, j) and (i + 1, j + 1), so their difference holds the
    scatter alone. The median of its square is taken, so that loops and the edges of domains do not count.
    """
    spread = shares * (1 - shares)
    deep = np.flatnonzero(totals * spread >= 3)
    keys = (second - first)[deep] * (second.max() + 2) + first[deep]
    _, here, beside = np.intersect1d(keys + 1, keys, assume_unique=True, return_indices=True)
    here, beside = deep[here], deep[beside]

    def surplus(rho: float) -> float:
        variance = spread * (1 + rho * (totals - 1)) / totals
        squares = (excess[here] - excess[beside]) ** 2 / (variance[here] + variance[beside])
        return float(np.median(squares) / _MEDIAN_SQUARE - 1)

    if not len(here) or surplus(0) < max(_PLAIN_SCATTER, _SIGMAS * np.sqrt(6 / len(here))):
        return 0.0
    return _MOST_CORRELATION if surplus(_MOST_CORRELATION) > 0 else brentq(surplus, 0, _MOST_CORRELATION)
