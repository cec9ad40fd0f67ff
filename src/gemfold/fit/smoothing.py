"""The prior map: each pixel as the rest of the map predicts it.

    prior_ij = P(s) * product over neighbourhoods f of (observed_f / expected_f)^power_f(s)

P(s) is the mean count at the pixel's separation s. Its neighbourhoods are its two rows, patches, stripes and
corners of several sizes, and the pixels beside it on its diagonal. The powers depend on the separation,
and come from a Poisson regression on the map itself. No enrichment includes the pixel's own count, so the
regression cannot learn noise, as long as the noise of different pixels is independent.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from gemfold.arrays import Ints, Matrix, Vector
from gemfold.fit.workers import in_parallel, slices
from gemfold.model.backbone import Backbone

#: Decay lengths of the neighbourhoods, in bins.
PATCHES = (0.7, 2.0, 6.0)
STRIPES = (0.7, 3.0, 12.0)
CORNERS = (0.7, 3.0)
# Those neighbourhoods, the rows, the pixel's diagonal, the coverage and a constant.
_N_FEATURES = len(PATCHES) + len(STRIPES) + 3 * len(CORNERS) + 4
#: Each power is a sum of terms s^-exponent.
_EXPONENTS = np.array([0, 0.4, 1])
_STRATA_PER_E_FOLD = 12
#: Reads added above and below the line of each enrichment, which pull it to 1 where reads are few.
_PSEUDO_READS = 2.0
#: Beyond this count, a pixel's scatter about the prediction is real structure more than counting noise.
_OVERDISPERSED = 50.0
_NEWTON_STEPS = 10
#: Threads take this many sampled pixels at once, rows of a map, and rows of a kernel.
_SLAB, _ROWS, _BAND_ROWS = 5_000, 128, 64
#: The regression takes every pixel up to this separation, and a share that falls as 1/s beyond.
_DENSE_BAND = 30


class Smoother:
    """Predicts the `known` pixels of maps of evenly visible bins. All have the shape (n_bins, n_bins)."""

    #: The type of the arithmetic and of the predictions, and the ridge penalty on the powers.
    _dtype: Any = np.float64
    _ridge = 3.0

    def __init__(self, backbone: Backbone, known: NDArray[np.bool_]) -> None:
        beads = np.arange(backbone.n_beads)
        self._known, self._steps = known, backbone.paths(2)
        # Functions of the separation are looked up in tables. Their last entry is for pairs between chains.
        self._separation = backbone.separations(beads)
        self._apart = np.r_[beads, np.inf]
        strata = np.r_[1 + (_STRATA_PER_E_FOLD * np.log(np.maximum(beads, 1))).astype(int), 0]
        self._strata = strata.astype(np.uint8)[self._separation]
        steps = _flat(self._separation)
        self._closeness = (np.maximum(self._apart, 1)[:, None] ** -_EXPONENTS).astype(self._dtype)[steps]
        drawn = np.random.default_rng(0).random(len(steps)) * np.r_[beads, len(beads)][steps] < _DENSE_BAND
        self._sample = np.flatnonzero(drawn & _flat(known))

    def sampled(self, matrix: NDArray) -> NDArray:
        """The known pixels near the diagonal and a share of the others, flat."""
        return _flat(matrix)[self._sample]

    def near(self, nearest: int, farthest: int) -> tuple[Ints, Ints]:
        """The known pixels above the diagonal whose bins are this far apart, as rows and columns."""
        first, second = np.nonzero((self._separation >= nearest) & (self._separation <= farthest))
        kept = (first < second) & self._known[first, second]
        return first[kept], second[kept]

    def predict(self, counts: Matrix, independent_halves: tuple[Matrix, Matrix] | None = None) -> Matrix:
        """The expected count of each pixel, above 0.

        Parameters
        ----------
        independent_halves
            For data whose pixels share their noise: two independent maps. The powers are then those that
            predict the second from the first.
        """
        if independent_halves:
            first, second = (half.astype(self._dtype, copy=False) for half in independent_halves)
            powers = self._regress(self._features(first), second)
        counts = counts.astype(self._dtype, copy=False)
        features = self._features(counts)
        if not independent_halves:
            powers = self._regress(features, counts)
        exponent = np.einsum("pe,pe->p", features @ powers.astype(self._dtype), self._closeness)
        del features
        return self._levelled(counts, np.exp(squareform(np.clip(exponent, -15, 15), checks=False)))

    def _levelled(self, counts: Matrix, shape: Matrix) -> Matrix:
        """Scale `shape` in place, so that each stratum of separations has the total of `counts`."""
        size, pieces = int(self._strata.max()) + 1, slices(len(counts), _ROWS)

        def add_up(rows: slice) -> list[NDArray]:
            known = self._known[rows]
            strata = self._strata[rows][known].astype(np.intp)
            return [np.bincount(strata, each[rows][known], size) for each in (counts, shape)]

        levels = self._levels(*np.sum(in_parallel(add_up, pieces), axis=0)).astype(self._dtype)
        in_parallel(
            lambda rows: np.multiply(shape[rows], levels.take(self._strata[rows]), shape[rows]), pieces
        )
        return shape

    def _levels(self, observed: NDArray, expected: NDArray) -> Vector:
        """The factor for each stratum. Half a read is added, which keeps it above 0."""
        return (observed + 0.5) / np.where(expected > 0, expected, 1)

    def _log_coverage(self, counts: Matrix) -> NDArray:
        """A feature for each bin: its count on the main diagonal, against the median."""
        return _log_ratio(counts.diagonal(), np.median(counts.diagonal()[self._known.any(axis=1)]))

    def decay(self, counts: Matrix) -> Matrix:
        """The counts that the separation alone predicts."""
        return self._levelled(counts, np.ones(counts.shape, self._dtype))

    def _features(self, counts: Matrix) -> NDArray:
        """Logarithms of the enrichments and a constant, shape (n_pairs, n_features)."""
        observed, expected = (self._surroundings(each * self._known) for each in (counts, self.decay(counts)))
        features = np.empty((_N_FEATURES, len(self._closeness)), self._dtype)
        logarithms, pieces = np.empty(counts.shape, self._dtype), slices(len(counts), _ROWS)

        def compare(sums: list[Matrix], rows: slice) -> None:
            logarithms[rows] = _log_ratio(sums[0][rows], sums[1][rows])

        def flatten(feature: Vector, rows: slice) -> None:
            both = logarithms[rows, rows.start :] + logarithms[rows.start :, rows].T
            upper = both[~np.tri(len(both), both.shape[1], dtype=bool)]
            first = rows.start * (2 * len(counts) - rows.start - 1) // 2
            feature[first : first + len(upper)] = upper

        for feature in features[:-2]:
            in_parallel(partial(compare, in_parallel(next, (observed, expected))), pieces)
            in_parallel(partial(flatten, feature), pieces)
        coverage = self._log_coverage(counts)
        features[-2], features[-1] = _flat(coverage[:, None] + coverage), 1
        return features.T

    def _surroundings(self, values: Matrix) -> Iterator[Matrix]:
        """Weighted sums around each pixel, without the pixel and its mirror image."""
        yield values.sum(axis=1, keepdims=True) - values
        for length in PATCHES:
            kernel = self._kernel(length)
            yield _right(_left(kernel, values), kernel) - values * (1 + kernel**2)
        for length in STRIPES:
            yield _right(values, self._kernel(length)) - values
        upper = np.triu(values)
        for length in CORNERS:
            # A domain raises the pixels between a pair, but not those that reach past it.
            onward = np.triu(self._kernel(length), 1)
            inward = _left(onward, upper)
            yield np.triu(_right(inward, onward))
            yield np.triu(inward + _right(upper, onward))
            yield np.triu(_right(_left(onward.T, upper), onward.T))
        before, after = self._steps.T
        along = np.zeros_like(values)
        for to, start in ((before, after), (after, before)):
            source, moved = np.zeros((2, len(values)), dtype=int)
            source[to], moved[to] = start, 1
            along += values.take(source, 0).take(source, 1) * (moved > 0) * (moved > 0)[:, None]
        yield along

    def _kernel(self, length: float) -> Matrix:
        # Cut off, as denormal numbers would slow the products down.
        table = np.where(self._apart < 15 * length, np.exp(-self._apart / length), 0)
        return table.astype(self._dtype)[self._separation]

    def _regress(self, features: NDArray[np.float64], counts: Matrix) -> Matrix:
        """Negative-binomial regression by Fisher scoring; shape (n_features, n_exponents)."""
        shape = (features.shape[1], len(_EXPONENTS))
        observed, decay = self.sampled(counts), self.sampled(self.decay(counts))
        powers, parts = np.zeros(shape[0] * shape[1]), slices(len(self._sample), _SLAB)

        def design_of(part: slice) -> tuple[slice, NDArray]:
            rows = self._sample[part]
            return part, (features[rows, :, None] * self._closeness[rows, None, :]).reshape(len(rows), -1)

        def score(piece: tuple[slice, NDArray]) -> tuple[Matrix, Vector]:
            part, design = piece
            mean = decay[part] * np.exp(design @ powers.astype(self._dtype))
            weights = 1 / (1 + mean / _OVERDISPERSED)
            weighted = design * np.sqrt(mean * weights)[:, None]
            return weighted.T @ weighted, design.T @ (weights * (observed[part] - mean))

        pieces = in_parallel(design_of, parts)
        for _ in range(_NEWTON_STEPS):
            information, slope = self._ridge * np.eye(len(powers)), -self._ridge * powers
            for more, steeper in in_parallel(score, pieces):
                information += more
                slope += steeper
            step = np.linalg.solve(information, slope)
            # A full step overshoots where a pixel has far more reads than predicted.
            largest = max(
                (np.abs(design @ step.astype(self._dtype)).max() for _, design in pieces), default=0
            )
            powers += step / max(1, largest / 3)
        return powers.reshape(shape)


class VisibilitySmoother(Smoother):
    """A `Smoother` for raw counts, in float32. P(s) is multiplied by the `visibility` of both bins."""

    _dtype = np.float32
    _ridge = 0.5  # the powers have less to explain, and need less restraint

    def __init__(self, backbone: Backbone, known: NDArray[np.bool_], visibility: Vector) -> None:
        super().__init__(backbone, known)
        self._visibility = visibility.astype(self._dtype)

    def _levelled(self, counts: Matrix, shape: Matrix) -> Matrix:
        shape *= self._visibility
        shape *= self._visibility[:, None]
        return super()._levelled(counts, shape)

    def _levels(self, observed: NDArray, expected: NDArray) -> Vector:
        levels = super()._levels(observed, expected)
        # The half read must not lift a stratum of a few faint pixels above the one before it.
        for before, stratum in pairwise(np.flatnonzero(expected[1:]) + 1):
            levels[stratum] = (observed[stratum] + 0.5) / (expected[stratum] + 0.5 / levels[before])
        return levels

    def _log_coverage(self, counts: Matrix) -> NDArray:
        return np.log(self._visibility)


def _left(kernel: Matrix, values: Matrix) -> Matrix:
    """``kernel @ values``, without the zeros that flank the band of the kernel."""
    product = np.zeros_like(values)

    def multiply(rows: slice) -> None:
        if len(filled := np.flatnonzero(kernel[rows].any(axis=0))):
            band = slice(filled[0], filled[-1] + 1)
            np.matmul(kernel[rows, band], values[band], out=product[rows])

    in_parallel(multiply, slices(len(kernel), _BAND_ROWS))
    return product


def _right(values: Matrix, kernel: Matrix) -> Matrix:
    """``values @ kernel``, likewise."""
    return _left(kernel.T, values.T).T


def _flat(matrix: NDArray) -> NDArray:
    return squareform(matrix, checks=False)


def _log_ratio(observed: NDArray, expected: NDArray | np.floating) -> NDArray:
    return np.log((np.maximum(observed, 0) + _PSEUDO_READS) / (np.maximum(expected, 0) + _PSEUDO_READS))
