"""The uniform polymer: an ensemble whose distances depend on genomic separation alone."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from gemfold.arrays import Matrix, Vector

_STRATA_PER_E_FOLD = 12
_N_LENGTHS = 14
_SHORTEST_LENGTH = 0.3
#: A floor under the shortest term, in square bonds, which keeps the covariance well conditioned.
_JITTER = 0.02


class Uniform:
    """<r^2>(s) as a positive sum of terms 1 - exp(-s / length), fitted to the decay of contacts.

    Each term belongs to a stable Gaussian model on chains and on rings, and so does their sum. Neighbours
    are 1 apart.

    Parameters
    ----------
    counts, exposure
        Their sums over the pairs at each separation from 0; the last entry is for pairs between chains. The
        expected count of a pair is its exposure * `depth` * <r^2>^(-exponent / 2).
    """

    def __init__(self, counts: NDArray, exposure: NDArray, exponent: float) -> None:
        longest = len(counts) - 2
        self._steps = np.r_[np.arange(longest + 1), np.inf]
        steps, rates, totals = self._pooled(counts, exposure)
        weights = (totals / totals.max()) ** 0.15
        within = np.isfinite(steps)
        if within.any() and steps[0] > 1:
            # Neighbours are not in the data, so they take the power law of the nearest pairs that are.
            near = within & (steps <= 4 * steps[0])
            slope = np.polyfit(np.log(steps[near]), np.log(rates[near]), 1)[0] if near.sum() > 1 else -1
            rates = np.r_[rates[0] * steps[0] ** -np.clip(slope, -exponent / 2, 0), rates]
            steps, weights = np.r_[1, steps], np.r_[weights[0], weights]
        wanted = (rates / rates[0]) ** (-2 / exponent)
        self._lengths = np.geomspace(_SHORTEST_LENGTH, 3 * (longest + 1), _N_LENGTHS)
        shares = optimize.nnls(self._terms(steps) * (weights / wanted)[:, None], weights, maxiter=1000)[0]
        shares[0] = max(shares[0], _JITTER)
        bond = float(self._terms(np.ones(1))[0] @ shares)
        self._shares, self.depth = shares / bond, float(rates[0] * bond ** (-exponent / 2))

    @classmethod
    def of_pairs(cls, separation: NDArray, counts: NDArray, exposure: NDArray, exponent: float) -> "Uniform":
        """From the separation (-1 between chains), count and exposure of each pair."""
        size = int(separation.max()) + 2
        counts, exposure = (np.bincount(separation % size, each, size) for each in (counts, exposure))
        return cls(counts, exposure, exponent)

    def square_distances(self, separation: NDArray) -> Matrix:
        """<r^2> for an array of separations, in square bonds."""
        return (self._terms(self._steps) @ self._shares)[separation]

    def _terms(self, steps: Vector) -> Matrix:
        """The last term moves whole chains apart."""
        return np.column_stack([-np.expm1(-steps[:, None] / self._lengths), np.isinf(steps)])

    def _pooled(self, counts: NDArray, exposure: NDArray) -> tuple[Vector, Vector, NDArray]:
        """The mean separation, the rate and the count of each stratum that has a count."""
        steps = np.nan_to_num(self._steps, posinf=0)
        strata = (_STRATA_PER_E_FOLD * np.log(np.maximum(steps, 1))).astype(int)
        strata[-1] = strata.max() + 1
        totals, exposed, moment = (np.bincount(strata, each) for each in (counts, exposure, exposure * steps))
        moment[-1] = np.inf
        kept = totals > 0
        return moment[kept] / exposed[kept], totals[kept] / exposed[kept], totals[kept]
