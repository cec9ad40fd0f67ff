"""A map's pixels near the diagonal, and what they say about its decay and the evenness of its coverage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Mask, Matrix, Vector
from gemfold.contacts.region import Bins

#: Further out, compartments decide a bin's sum more than its coverage does.
_WIDTH = 100
_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Band:
    """Pixels of pairs on one chain, as flat arrays with ``first <= second``."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    values: Vector
    n_bins: int

    @classmethod
    def of(cls, values: Matrix, bins: Bins, mask: Mask = None) -> "Band":
        """The known pixels up to 100 bins apart, and up to half a chain, beyond which a ring comes back."""
        chain, lengths = bins.chain_of, np.array(bins.lengths)
        first, steps = np.nonzero(np.arange(_WIDTH + 1) <= np.maximum(lengths // 2, 4)[chain, None])
        inside = first + steps < np.cumsum(lengths)[chain[first]]
        first, second = first[inside], (first + steps)[inside]
        known = ~np.isnan(values[first, second]) & (True if mask is None else mask[first, second])
        return cls(first[known], second[known], values[first, second][known], len(chain))

    @cached_property
    def steps(self) -> NDArray[np.int64]:
        """The separation of each pixel, in bins."""
        return self.second - self.first

    def means(self) -> tuple[NDArray[np.int64], Vector]:
        """The separations that have a known pixel, from 0 up, and the mean value at each."""
        counts = np.bincount(self.steps)
        present = np.flatnonzero(counts)
        return present, np.bincount(self.steps, self.values)[present] / counts[present]

    def slope(self) -> float | None:
        """The exponent of P(s), with each decade of s weighted alike; None for too few separations."""
        steps, means = self.means()
        steps, means = steps[steps > 0], means[steps > 0]
        if len(steps) < 2 or not means.any():
            return None
        logarithms = np.log(np.maximum(means, 1e-3 * means.max()))
        return float(np.polyfit(np.log(steps), logarithms, 1, w=steps**-0.5)[0])

    def factors(self, nearness: float = 0, rounds: int = _ROUNDS) -> tuple[Vector, float]:
        """Each bin's v in a Poisson fit of v_i v_j P(s), over the median, and the noise of v at v = 1.

        Unlike a bin's sum, v does not fall at the ends of a region. Its noise is measured from the scatter
        of the pixels, so it needs no counts. A bin that has no known pixel gets NaN.
        A pixel s bins from the diagonal has the weight s^-`nearness`.
        """
        apart = self.steps > 0
        first, second, values = self.first[apart], self.second[apart], self.values[apart]
        steps = second - first
        values = values * steps ** -float(nearness)

        def by_bin(pixels: Vector) -> Vector:
            return np.add(*(np.bincount(ends, pixels, self.n_bins) for ends in (first, second)), dtype=float)

        sums, totals = by_bin(values), np.bincount(steps, values)
        seen = sums > 0
        if not seen.any():
            return np.full(self.n_bins, np.nan), np.inf
        v = seen.astype(float)
        for _ in range(rounds):
            products = v[first] * v[second]
            expected = products * totals[steps] / np.bincount(steps, products).clip(1e-300)[steps]
            v[seen] *= np.sqrt(sums[seen] / by_bin(expected)[seen])
        v /= np.median(v[seen])
        # Pooled, since a bin whose sum is low by chance scatters little too.
        noise = np.sqrt(np.median((by_bin((values - expected) ** 2) * v)[seen] / sums[seen] ** 2))
        return np.where(by_bin(np.ones(len(values))) > 0, v, np.nan), float(noise)
