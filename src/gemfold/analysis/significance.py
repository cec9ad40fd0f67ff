"""The statistics that all comparisons share: from rows of log2 distances to a change and its q-value.

A yardstick turns rows of values into an `Estimate`, a change with its variance. `from_draws` takes the
variance from draws of a null, and `Replicates` from the spread within two groups. Either has few degrees of
freedom, so each pair's variance is shrunk towards that of similar pairs, and

    t = (|change| - least change that matters) / (moderated standard deviation).

This is the moderated t-test of Smyth (2004), with the threshold of McCarthy and Smyth (2009).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize, special, stats

from gemfold.arrays import Flags, Matrix, Vector
from gemfold.model.backbone import Backbone

_ROUNDS = 8
#: Distant separations are pooled until they have this many pairs, so that a local change is not their mean.
_POOLED_PAIRS = 30
#: Libraries differ in broad patterns, so a few of them say little even about the variance of all pairs
#: together. The trend counts for at most this many times the replicates' own degrees of freedom. At 4, two
#: replicates of HCT116 against the third call 2.6% of the pairs in one region.
_TREND_WORTH = 3
#: A pair, or a patch, with this many reads in the mean library is half itself and half its surroundings,
#: whose Gaussian widths in bins follow. They were chosen on HCT116; see docs/compare.md.
_STRENGTH, _WIDTHS = 1000.0, (1.0, 3.0, 9.0)
#: The change of coverage is read from this many separations, over a stretch of this Gaussian width in bins.
_NEAREST, _STRETCH = 2, 5.0
#: A library sits with the other group if its own is this many times further away, in square distance.
_FURTHER = 2.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Changes with their variances, which have `df` degrees of freedom. A trend adds at most `shared_df`."""

    change: Vector
    variance: Vector
    df: float
    shared_df: float

    def p_values(self, groupings: list[NDArray[np.integer]], least: float | Vector = 0.0) -> Vector:
        """Two-sided p-values for the hypothesis that the size of a change is at most `least`.

        Each of the `groupings` has shape (n_labels, n_pairs), and gives labels to each pair. The trend of
        the variance is a product of one factor for each label.
        """
        own, shared, variance = self.df, self.shared_df, np.maximum(self.variance, 1e-14)
        logs = np.log(variance) - special.digamma(own / 2) + np.log(own / 2)
        trend = _additive_fit(logs, groupings)
        # The scatter about the trend, beyond that of sampling, says how much the trend is worth.
        excess = np.var(logs - trend) - special.polygamma(1, own / 2)
        if excess > special.polygamma(1, shared / 2):
            shared = optimize.brentq(lambda df: special.polygamma(1, df / 2) - excess, 1e-3, shared)
        prior = np.exp(trend + special.digamma(shared / 2) - np.log(shared / 2))
        error, size = np.sqrt((shared * prior + own * variance) / (shared + own)), np.abs(self.change)
        near, far = (special.stdtr(shared + own, (edge - size) / error) for edge in (least, -least))
        return np.minimum(near + far, 1)


def from_draws(rows: Matrix) -> Estimate:
    """Row 0 is the change, and the others are draws of its noise.

    The trend comes from the same draws, and p-values are too small in the tail if it counts for more.
    """
    draws = len(rows) - 1
    return Estimate(rows[0], rows[1:].var(axis=0, ddof=1, dtype=float) * (1 + 1 / draws), draws - 1, draws)


class Replicates:
    """The yardstick of two groups, of which at least one has two libraries.

    A library's variance has a biological part, the same for all, and a part that falls as 1 / depth. Too few
    libraries cannot tell the two apart. So the weights, the roots of the depths, lie between the best for
    each, and the variance of the change is that of whichever part would make it larger. Where all depths
    are equal this is Student's test of two samples.
    """

    def __init__(self, in_b: Flags, depths: Vector) -> None:
        self._together, self._counting = in_b[:, None] == in_b, 1 / depths
        weights = np.sqrt(depths) / (self._together @ np.sqrt(depths))
        self._contrast = np.where(in_b, weights, -weights)
        self._residuals = np.eye(len(in_b)) - self._together * weights
        self._residuals *= np.sqrt(weights * self._together.sum(axis=1))[:, None]
        scales, dfs = [], []
        for variances in (np.ones(len(in_b)), self._counting):
            covariance = self._residuals * variances @ self._residuals.T
            scales.append(self._contrast**2 @ variances / np.trace(covariance))
            dfs.append(np.trace(covariance) ** 2 / np.sum(covariance**2))  # Satterthwaite's
        self._scale, self._df = max(scales), min(dfs)

    def __call__(self, rows: Matrix) -> Estimate:
        """B less A, from a row for each library."""
        variance = self._scale * np.sum((self._residuals @ rows) ** 2, axis=0)
        return Estimate(self._contrast @ rows, variance, self._df, _TREND_WORTH * (len(rows) - 2))

    def misplaced(self, rows: Matrix) -> Flags:
        """Which libraries are far nearer to the other group than to their own, whatever their depths."""
        products = rows @ rows.T
        squares = products.diagonal() + products.diagonal()[:, None] - 2 * products
        mates = self._together & ~np.eye(len(rows), dtype=bool)
        found = mates.any(axis=1)
        for apart in (squares, squares / (self._counting + self._counting[:, None])):
            for k in np.flatnonzero(found):
                found[k] = np.median(apart[k, mates[k]]) > _FURTHER * np.median(apart[k, ~self._together[k]])
        return found


def principal_components(rows: Matrix) -> Matrix:
    """Where each row lies along each axis of their variation, largest first, as a root-mean-square value."""
    centred = rows - rows.mean(axis=0)
    variances, axes = np.linalg.eigh(centred @ centred.T / rows.shape[1])
    places = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
    return places * np.where(places[0] > 0, -1, 1)


class PairSet:
    """The pairs i < j that are `known`, and ways to group them. A row has one value for each."""

    def __init__(self, backbone: Backbone, known: Flags) -> None:
        self.masked = np.count_nonzero(known, axis=1) == 0
        self.ends = np.nonzero(np.triu(known, 1))
        #: In bins. Pairs between chains get 0.
        self.steps = np.maximum(backbone.separation(*self.ends), 0)
        self.separations = np.unique(self.steps[self.steps > 0])
        self._chain_of = backbone.chain_of

    @property
    def curve_weights(self) -> Vector:
        """For a mean over log(separation), without the nearest pairs, which differ most between libraries."""
        return ((self.separations > self.separations[0]) | (len(self.separations) == 1)) / self.separations

    def sums(self, values: NDArray) -> Vector:
        """The sum of a row at each of the `separations`."""
        return np.bincount(self.steps, values)[self.separations].astype(float)

    def curves(self, rows: Matrix, pooled: float = 0.0) -> Matrix:
        """The mean of each row at each of the `separations`, and at those within the share `pooled` of it."""
        low = np.searchsorted(self.separations, (1 - pooled) * self.separations)
        high = np.searchsorted(self.separations, (1 + pooled) * self.separations, side="right")
        sums = np.cumsum([np.r_[0, self.sums(row)] for row in (np.ones(len(self.steps)), *rows)], axis=1)
        within = sums[:, high] - sums[:, low]
        return within[1:] / within[0]

    def without_decay(self, rows: Matrix, trim: float = 0.1) -> Matrix:
        """Each row less its mean at each separation, without the share `trim` of values at each end."""
        beyond, rows = np.cumsum(np.bincount(self.steps)[::-1])[::-1], rows.copy()
        strata = np.where(self.steps > 0, 1 + _strata_from_the_far_end(beyond)[self.steps], 0)
        order = np.argsort(strata, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
            # A median would jump from one separation to the next where large blocks change both ways.
            rows[:, pairs] -= stats.trim_mean(rows[:, pairs], trim, axis=1)[:, None]
        return rows

    def smoothed(self, rows: Matrix, reads: Vector) -> Matrix:
        """Each pair shrunk towards its surroundings, the more the fewer `reads` it has; all rows alike.

        The surroundings are shrunk towards wider ones in turn, so a sparse map is tested in large patches.
        """
        # Chains are set apart, so that none reaches into the next.
        first, second = (ends + int(3 * _WIDTHS[-1] + 1) * self._chain_of[ends] for ends in self.ends)
        grid = np.zeros((second.max() + 1,) * 2)

        def around(row: Vector | float, width: float) -> Vector:
            grid[first, second] = row
            return ndimage.gaussian_filter(grid, width, mode="constant", truncate=3)[first, second]

        left = _STRENGTH / (reads + _STRENGTH)
        found = (1 - left) * rows
        for width in _WIDTHS:
            within = 4 * np.pi * width**2 * around(reads, width)
            share = left if width == _WIDTHS[-1] else left * within / (within + _STRENGTH)
            weight, left = share / around(1.0, width), left - share
            for smooth, row in zip(found, rows, strict=True):
                smooth += weight * around(row, width)
        return found

    def by_coverage(self, change: Vector) -> Vector:
        """How much of each change could come from taking a stretch's extra contacts for its coverage.

        A fit cannot tell the two apart. Where a stretch has gained contacts, its visibility rises, and its
        pairs seem to part by g_i + g_j, even the nearest, which the chain holds together. So their
        mean change around each bin gives 2 g. The result is 0 where that goes against the change.
        """
        near = np.isin(self.steps, self.separations[:_NEAREST])
        sums, counts = (
            ndimage.gaussian_filter1d(
                sum(np.bincount(e[near], w, len(self.masked)) for e in self.ends), _STRETCH
            )
            for w in (change[near], np.ones(near.sum()))
        )
        half = sums / np.maximum(counts, 1e-9) / 2
        return np.maximum(np.sign(change) * (half[self.ends[0]] + half[self.ends[1]]), 0)

    def groupings(self, counts: Vector | None) -> list[NDArray[np.integer]]:
        """What a pair's noise depends on: its separation, its two bins and its count."""
        found = [np.ceil(4 * np.log1p(self.steps)).astype(int)[None], np.array(self.ends)]
        return found if counts is None else [*found, (2 * np.log1p(counts)).astype(int)[None]]

    def as_matrix(self, values: NDArray) -> Matrix:
        """A row as a symmetric matrix, with NaN for the other pairs."""
        matrix = np.full((len(self.masked),) * 2, np.nan)
        matrix[self.ends] = matrix.T[self.ends] = values
        return matrix


def _additive_fit(values: Vector, groupings: list[NDArray[np.integer]]) -> Vector:
    """The least-squares fit of one term for each label, by backfitting."""
    fitted = np.full(len(values), values.mean())
    for _ in range(_ROUNDS):
        for labels in groupings:
            sums = np.bincount(labels.ravel(), np.tile(values - fitted, len(labels)))
            fitted += (sums / np.maximum(np.bincount(labels.ravel()), 1))[labels].mean(axis=0)
    return fitted


def _strata_from_the_far_end(beyond: NDArray[np.integer]) -> NDArray[np.int64]:
    """A label for each separation, from the number of pairs at it or beyond: few pairs share a label."""
    labels, label, closed = np.zeros(len(beyond), dtype=np.int64), 0, 0
    for step in reversed(range(len(beyond))):
        labels[step] = label
        if beyond[step] - closed >= _POOLED_PAIRS:
            label, closed = label + 1, beyond[step]
    return labels
