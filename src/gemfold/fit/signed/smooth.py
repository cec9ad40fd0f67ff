"""The prior map: each pixel as the rest of the map predicts it.

The prediction is P(s) times a product of powers of the enrichment around the pixel: in its two rows, in
patches, stripes and corners of several sizes, and along its diagonal. The powers depend on the separation,
and come from a Poisson regression on the map itself. No enrichment includes the pixel's own count, so the
regression cannot learn noise, as long as the noise of different pixels is independent.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix
from gemfold.model.backbone import Backbone

#: Decay lengths of the neighbourhoods, in bins.
PATCHES = (0.7, 2.0, 6.0)
STRIPES = (0.7, 3.0, 12.0)
CORNERS = (0.7, 3.0)
#: Each power is a sum of terms s^-exponent.
_EXPONENTS = np.array([0, 0.4, 1])
_STRATA_PER_E_FOLD = 12
#: Reads added above and below the line of each enrichment, which pull it to 1 where reads are few.
_PSEUDO_READS = 2.0
#: Beyond this count, a pixel's scatter about the prediction is real structure more than counting noise.
_OVERDISPERSED = 50.0
_RIDGE = 3.0
_NEWTON_STEPS = 10
#: The regression takes every pixel up to this separation, and a share that falls as 1/s beyond.
_DENSE_BAND = 30


class Smoother:
    """Predicts the `known` pixels of maps of counts, all of shape (n_bins, n_bins)."""

    def __init__(self, backbone: Backbone, known: NDArray[np.bool_]) -> None:
        beads = np.arange(backbone.n_beads)
        separation = backbone.separation(beads[:, None], beads)
        self._known, self._steps = known, backbone.paths(2)
        self._separation = np.where(separation < 0, np.inf, separation)
        # Stratum 0 holds the pairs between chains.
        strata = 1 + (_STRATA_PER_E_FOLD * np.log(np.maximum(separation, 1))).astype(int)
        self._strata = np.where(separation < 0, 0, strata)
        apart = _flat(self._separation)
        self._closeness = apart[:, None] ** -_EXPONENTS
        drawn = np.random.default_rng(0).random(len(apart)) * np.minimum(apart, len(beads)) < _DENSE_BAND
        self._sample = np.flatnonzero(drawn & _flat(known))

    def predict(self, counts: Matrix, independent_halves: tuple[Matrix, Matrix] | None = None) -> Matrix:
        """The expected count of each pixel, above 0.

        Parameters
        ----------
        independent_halves
            For data whose pixels share their noise: two independent maps. The powers are then those that
            predict the second from the first.
        """
        features = self._features(counts)
        if independent_halves:
            powers = self._regress(self._features(independent_halves[0]), independent_halves[1])
        else:
            powers = self._regress(features, counts)
        exponent = np.einsum("pe,pe->p", features @ powers, self._closeness)
        enrichment = np.exp(squareform(np.clip(exponent, -15, 15), checks=False))
        return enrichment * self._level(counts, enrichment)

    def _level(self, counts: Matrix, shape: Matrix) -> Matrix:
        """The factor that gives `shape` the total of `counts`, and half a read, in each stratum."""
        strata, size = self._strata[self._known], self._strata.max() + 1
        observed, expected = (np.bincount(strata, each[self._known], size) for each in (counts, shape))
        return ((observed + 0.5) / np.where(expected > 0, expected, 1))[self._strata]

    def _decay(self, counts: Matrix) -> Matrix:
        """P(s), in counts."""
        return self._level(counts, np.ones(counts.shape))

    def _features(self, counts: Matrix) -> NDArray[np.float64]:
        """Logarithms of the enrichments and a constant, shape (n_pairs, n_features)."""
        observed, expected = (
            self._surroundings(each * self._known) for each in (counts, self._decay(counts))
        )
        logs = (_log_ratio(*sums) for sums in zip(observed, expected, strict=True))
        columns = [_flat(each + each.T) for each in logs]
        coverage = _log_ratio(counts.diagonal(), np.median(counts.diagonal()[self._known.any(axis=1)]))
        return np.column_stack([*columns, _flat(coverage[:, None] + coverage), np.ones(len(columns[0]))])

    def _surroundings(self, values: Matrix) -> Iterator[Matrix]:
        """Weighted sums around each pixel, without the pixel and its mirror image."""
        yield values.sum(axis=1, keepdims=True) - values
        for length in PATCHES:
            kernel = self._kernel(length)
            yield kernel @ values @ kernel - values * (1 + kernel**2)
        for length in STRIPES:
            yield values @ self._kernel(length) - values
        upper = np.triu(values)
        for length in CORNERS:
            # A domain raises the pixels between a pair, but not those that reach past it.
            onward = np.triu(self._kernel(length), 1)
            inward = onward @ upper
            yield np.triu(inward @ onward)
            yield np.triu(inward + upper @ onward)
            yield np.triu(onward.T @ upper @ onward.T)
        before, after = (np.ix_(beads, beads) for beads in self._steps.T)
        along = np.zeros(values.shape)
        along[before] += values[after]
        along[after] += values[before]
        yield along

    def _kernel(self, length: float) -> Matrix:
        # Cut off, as denormal numbers would slow the products down.
        return np.exp(-self._separation / length, where=self._separation < 15 * length, out=0.0 * self._known)

    def _regress(self, features: NDArray[np.float64], counts: Matrix) -> Matrix:
        """Negative-binomial regression by Fisher scoring; shape (n_features, n_exponents)."""
        rows = self._sample
        shape = (features.shape[1], len(_EXPONENTS))
        design = (features[rows, :, None] * self._closeness[rows, None, :]).reshape(-1, shape[0] * shape[1])
        observed, decay = _flat(counts)[rows], _flat(self._decay(counts))[rows]
        powers = np.zeros(design.shape[1])
        for _ in range(_NEWTON_STEPS):
            mean = decay * np.exp(design @ powers)
            weights = 1 / (1 + mean / _OVERDISPERSED)
            information = (design.T * (mean * weights)) @ design + _RIDGE * np.eye(len(powers))
            step = np.linalg.solve(information, design.T @ (weights * (observed - mean)) - _RIDGE * powers)
            # A full step overshoots where a pixel has far more reads than predicted.
            powers += step / max(1, np.abs(design @ step).max(initial=0) / 3)
        return powers.reshape(shape)


def _flat(matrix: NDArray) -> NDArray:
    return squareform(matrix, checks=False)


def _log_ratio(observed: NDArray, expected: NDArray | np.floating) -> NDArray:
    return np.log((np.maximum(observed, 0) + _PSEUDO_READS) / (np.maximum(expected, 0) + _PSEUDO_READS))
