"""The visibility of each bin: the factor that sequencing, and not geometry, puts on all its contacts.

Some bins give more reads than others, because they have more restriction sites or map more easily. Near the
diagonal, the count of a pair is taken to be Poisson with the mean

    E[n_ij] = v_i v_j P(|i - j|),

where v is the visibility and P(s) the decay of contacts with separation. The likelihood is largest where the
expected and observed sums agree for each bin and for each separation. `Band.factors` gets there by turns: it
solves for P, and multiplies each v_i by the square root of its observed over its expected sum.

Unlike matrix balancing, this does not ask for equal sums, so a bin at the end of a region, which has
neighbours on one side only, is not taken to be poorly visible. `Counts` holds a map for the fits that use v.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gemfold.arrays import Flags, Ints, Mask, Matrix, Vector
from gemfold.contacts.maps import (
    ContactData,
    ContactMap,
    Probabilities,
    Segregation,
    Source,
    relative_coverage,
)
from gemfold.contacts.normalize import known_pixels
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError

#: Further out, compartments decide a bin's sum more than its coverage does.
_WIDTH = 100
_BAND_ROUNDS = 20
#: Bins under this share of the median coverage are masked, unless the user gives another.
MIN_COVERAGE = 0.1
#: A pair s bins apart has the weight s^-NEARNESS in the visibility. The chain fixes how far apart near
#: pairs are, whereas a bin that has few distant contacts may really lie at the edge of its territory.
NEARNESS = 0.5
ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Band:
    """Pixels of pairs on one chain, as flat arrays with ``first <= second``."""

    first: Ints
    second: Ints
    values: Vector
    n_bins: int

    @staticmethod
    def pairs(bins: Bins) -> tuple[Ints, Ints]:
        """The pairs up to 100 bins apart, and up to half a chain, beyond which a ring comes back."""
        chain, lengths = bins.chain_of, np.array(bins.lengths)
        first, steps = np.nonzero(np.arange(_WIDTH + 1) <= np.maximum(lengths // 2, 4)[chain, None])
        inside = first + steps < np.cumsum(lengths)[chain[first]]
        return first[inside], (first + steps)[inside]

    @classmethod
    def of(cls, values: Matrix, bins: Bins, mask: Mask = None) -> "Band":
        """The known pixels among `pairs`."""
        first, second = cls.pairs(bins)
        known = ~np.isnan(values[first, second]) & (True if mask is None else mask[first, second])
        return cls(first[known], second[known], values[first, second][known], len(bins))

    @cached_property
    def steps(self) -> Ints:
        """The separation of each pixel, in bins."""
        return self.second - self.first

    def by_bin(self, pixels: Vector) -> Vector:
        """The sum, for each bin, of a number that each of its pixels has."""
        return _by_bin(self.first, self.second, pixels, self.n_bins)

    def means(self) -> tuple[Ints, Vector]:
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

    def factors(self, nearness: float = 0, rounds: int = _BAND_ROUNDS) -> tuple[Vector, float]:
        """Fit v_i v_j P(s) to the pixels off the diagonal.

        Parameters
        ----------
        nearness
            A pixel s bins from the diagonal has the weight s^-`nearness`.
        rounds
            The number of iterations.

        Returns
        -------
        visibility
            Each bin's v over the median, shape (n_bins,). NaN for a bin that has no known pixel.
        noise
            The standard error of v at v = 1. It comes from the pixels' scatter, so it needs no counts.
        """
        apart = self.steps > 0
        first, second, values = self.first[apart], self.second[apart], self.values[apart]
        steps = second - first
        values = values * steps ** -float(nearness)

        def by_bin(pixels: Vector) -> Vector:
            return _by_bin(first, second, pixels, self.n_bins)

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


def _by_bin(first: Ints, second: Ints, pixels: Vector, n_bins: int) -> Vector:
    return np.add(np.bincount(first, pixels, n_bins), np.bincount(second, pixels, n_bins), dtype=float)


@dataclass(frozen=True, eq=False)
class Counts:
    """The pixels that count, as they were read.

    Attributes
    ----------
    values
        Reads or, for GAM, the slices that hold both bins; 0 where not `known`. Shape (n_bins, n_bins).
    known
        False on the diagonal, for masked bins and for pixels that are unknown or ignored.
    """

    data: ContactData
    values: Matrix
    known: Flags

    @classmethod
    def of(cls, data: ContactData, ignore_diags: int | None, masked: Flags | None = None) -> "Counts":
        """The known pixels, without the main diagonal, `ignore_diags` diagonals and `masked` bins."""
        values = cosegregation(data.detected) if isinstance(data, Segregation) else np.nan_to_num(data.values)
        counts = cls(data, values, known_pixels(data, max(ignore_diags or 0, 1))[0])
        return counts.without(np.zeros(len(values), dtype=bool) if masked is None else masked)

    @property
    def masked(self) -> Flags:
        """The bins that have no known pixel, shape (n_bins,)."""
        return np.count_nonzero(self.known, axis=1) == 0

    def part(self, bins: Ints) -> "Counts":
        """Some bins, as one chain without genome coordinates."""
        block, places = np.ix_(bins, bins), Bins.unplaced(len(bins))
        values = self.values[block]
        if isinstance(self.data, Segregation):
            return Counts(Segregation(places, self.data.detected[bins]), values, self.known[block])
        return Counts(ContactMap(places, values, self.data.kind), values, self.known[block])

    def pooled(self, block_of: Ints, visibility: Vector) -> tuple[Matrix, Matrix]:
        """The sums of the counts, and of v_i v_j, over the known pixels of each pair of blocks."""
        starts = np.flatnonzero(np.diff(block_of, prepend=-1))
        rows = list(map(slice, starts, [*starts[1:], None]))
        values = [np.add.reduceat(self.values[some].sum(axis=0), starts) for some in rows]
        exposure = [
            np.add.reduceat(visibility[some] @ self.known[some] * visibility, starts) for some in rows
        ]
        return np.array(values), np.array(exposure)

    def without(self, bins: Flags) -> "Counts":
        """Mask these bins, in place."""
        self.known[bins] = self.known[:, bins] = False
        np.multiply(self.values, self.known, out=self.values)
        return self

    def well_covered(self, min_coverage: float) -> "Counts":
        """Mask, in place, the bins under `min_coverage` and those left without a contact nearby."""
        self.without(relative_coverage(self.data) < min_coverage)
        self.without((self.visibility(rounds=1) == 0) | ~self.values.any(axis=1))
        if (left := int(np.count_nonzero(~self.masked))) < 3:
            raise too_few_bins(self.data.source, self.data.bins, left, min_coverage)
        return self

    def visibility(self, rounds: int = ROUNDS) -> Vector:
        """Each bin's v in a fit of v_i v_j P(s), over the median; 1 where the map cannot tell."""
        found, _ = Band.of(self.values, self.data.bins, self.known).factors(NEARNESS, rounds)
        return np.nan_to_num(found, nan=1.0)

    def evened(self, visibility: Vector, scale: float) -> Probabilities:
        """The map at even visibility: the counts over `scale` * v_i * v_j, with a masked diagonal of 1.

        It takes over `values`, so this is the last use of these counts.
        """
        inverse = np.divide(1, visibility, out=np.zeros(len(visibility)), where=visibility > 0)
        values = self.values
        values *= inverse
        values *= inverse[:, None] / scale
        np.fill_diagonal(values, 1)
        return Probabilities(
            self.data.bins,
            values,
            self.known,
            "visibility",
            n_empty=int(self.masked.sum()),
            source=self.data.source,
            coverage=relative_coverage(self.data),
        )


def too_few_bins(source: Source, bins: Bins, left: int, min_coverage: float) -> EmptyRegionError:
    """The error for a map of which masking leaves too little."""
    return EmptyRegionError(
        f"{source.location}: {bins} has {left} bin(s) with contacts and at least {min_coverage:g} of the "
        "median coverage, and a model needs 3. Lower --min-coverage, or choose a coarser resolution."
    )


def cosegregation(detected: Flags) -> Matrix:
    """How many slices hold both bins of each pair."""
    slices = detected.astype(float)
    return slices @ slices.T
