"""A map that is too large to hold whole: a band along its diagonal, and the rest summed over blocks.

Loops and domains lie within a few Mb of the diagonal. Further out a pixel holds a read or none, and only sums
over many pixels say anything. So nothing that a fit could use is lost, and the memory grows in proportion to
the bins. `LayeredCounts` offers a fit what `Counts` offers it of a dense map.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.coverage import NEARNESS, ROUNDS, Band, Counts, too_few_bins
from gemfold.contacts.maps import ContactMap, Kind, Source
from gemfold.contacts.normalize import removed_diagonals
from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.sizes import LARGEST_BLOCK, band_width


def block_numbers(lengths: Iterable[int], size: int) -> Ints:
    """The block of each bin, for runs of `size` bins along chains of these lengths."""
    first_in_block = np.concatenate([np.arange(length) % size == 0 for length in lengths])
    return np.cumsum(first_in_block) - 1


@dataclass(frozen=True, eq=False)
class LayeredMap:
    """A Hi-C map of a whole chromosome, as `read_contacts` returns one of over 12,000 bins.

    Attributes
    ----------
    bins, kind, source
        See `ContactMap`.
    band
        ``band[i, s]`` is the pixel of the bins i and i + s, in float32. Past the end of its chain a row goes
        on with the start, as a ring does.
    blocks
        The sums over pairs of blocks of `block_size` bins. Symmetric, with each pixel counted once.
    sums
        Each bin's sum over its row, without the diagonal. NaN for a bin that is unknown.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim", resolution="25kb", layered=True)
    >>> data.block_size, data.band.shape[1]
    (2, 280)
    """

    bins: Bins
    band: NDArray
    blocks: Matrix
    block_size: int
    sums: Vector
    kind: Kind = "counts"
    source: Source = field(default_factory=Source)

    def part(self, bins: Ints) -> Matrix:
        """The dense map of some bins of one chain, all within the band's width of each other."""
        length, width = self.bins.lengths[self.bins.chain_of[bins[0]]], self.band.shape[1]
        steps = (bins - bins[:, None]) % length
        values = np.where(steps < width, self.band[bins[:, None], steps.clip(max=width - 1)], 0)
        values = np.maximum(values, values.T, dtype=float)
        unknown = np.isnan(self.sums[bins])
        values[unknown] = values[:, unknown] = np.nan
        return values

    def stretches(self) -> list[Ints]:
        """The bins of each chain, cut into stretches that are no longer than the band is wide."""
        chains = np.split(np.arange(len(self.bins)), np.cumsum(self.bins.lengths)[:-1])
        return [
            some for chain in chains for some in np.array_split(chain, -(-len(chain) // self.band.shape[1]))
        ]

    def typical_part(self) -> ContactMap:
        """The map of a stretch with as few empty bins as any."""
        return self.part_around(max(self.stretches(), key=lambda some: np.sum(self.sums[some] > 0))[0])

    def part_around(self, index: int) -> ContactMap:
        """The map of the stretch that holds this bin."""
        bins = next(some for some in self.stretches() if some[-1] >= index)
        return ContactMap(self.bins.part(bins[0], bins[-1]), self.part(bins), self.kind, self.source)

    def in_blocks(self) -> ContactMap:
        """The whole map, with a bin for each block."""
        bins = replace(self.bins, resolution=self.bins.resolution * self.block_size)
        return ContactMap(bins, self.blocks, self.kind, self.source)

    def coverage(self) -> Vector:
        """See `relative_coverage`."""
        sums = np.nan_to_num(self.sums)
        return sums / np.median(sums[sums > 0]) if sums.any() else sums


class LayerSums:
    """Adds up the pixels of one triangle of a map, a batch at a time, into the arrays of a `LayeredMap`."""

    def __init__(self, bins: Bins, block_size: int) -> None:
        self._chain, self._lengths = bins.chain_of, np.array(bins.lengths)
        self._block = block_numbers(bins.lengths, block_size)
        self.band = np.zeros((len(bins), band_width(bins.resolution)), np.float32)
        self.upper = np.zeros((self._block[-1] + 1,) * 2)
        self.sums = np.zeros(len(bins))

    def add(self, first: Ints, second: Ints, values: Vector) -> None:
        """Add pixels with ``first <= second``."""
        n_bins, width = self.band.shape
        np.add.at(self.upper.ravel(), self._block[first] * len(self.upper) + self._block[second], values)
        steps, chain = second - first, self._chain[first]
        for ends in (first, second):
            self.sums += np.bincount(ends, values * (steps > 0), n_bins)
        same = chain == self._chain[second]
        for rows, apart in ((first, steps), (second, np.where(steps, self._lengths[chain] - steps, width))):
            near = same & (apart < width)
            np.add.at(self.band.ravel(), rows[near] * width + apart[near], values[near].astype(np.float32))

    def __iadd__(self, other: Self) -> Self:
        self.band += other.band
        self.upper += other.upper
        self.sums += other.sums
        return self

    @property
    def blocks(self) -> Matrix:
        """See `LayeredMap`."""
        return self.upper + np.triu(self.upper, 1).T


@dataclass(eq=False)
class LayeredCounts:
    """The pixels of a `LayeredMap` that count: those of bins that are not `masked`, from a diagonal on."""

    data: LayeredMap
    masked: Flags
    first_diagonal: int

    @classmethod
    def of(cls, data: LayeredMap, ignore_diags: int | None, masked: Flags | None = None) -> Self:
        """See `Counts.of`."""
        if (ignore_diags or 0) >= LARGEST_BLOCK:
            raise InputError(
                f"{data.source.location}: a map of this size needs its first diagonals. Ignore fewer than "
                f"{LARGEST_BLOCK}, or choose a coarser resolution."
            )
        first = removed_diagonals(data.typical_part(), max(ignore_diags or 0, 1))
        return cls(data, ~(data.sums > 0) if masked is None else masked, first)

    def well_covered(self, min_coverage: float) -> Self:
        """See `Counts.well_covered`."""
        self.masked = self.masked | (self.data.coverage() < min_coverage)
        self.masked |= ~(self._band().factors(NEARNESS, 1)[0] > 0)
        if (left := int(np.count_nonzero(~self.masked))) < 3:
            raise too_few_bins(self.data.source, self.data.bins, left, min_coverage)
        return self

    def visibility(self) -> Vector:
        """See `Counts.visibility`."""
        return np.nan_to_num(self._band().factors(NEARNESS, ROUNDS)[0], nan=1.0)

    def part(self, bins: Ints) -> Counts:
        """See `Counts.part`."""
        values, seen = np.nan_to_num(self.data.part(bins)), ~self.masked[bins]
        known = np.outer(seen, seen) & (np.abs(bins - bins[:, None]) >= self.first_diagonal)
        values *= known
        return Counts(ContactMap(Bins.unplaced(len(bins)), values, self.data.kind), values, known)

    def pooled(self, block_of: Ints, visibility: Vector) -> tuple[Matrix, Matrix]:
        """See `Counts.pooled`. The few reads of masked bins are in the sums, so they get their exposure."""
        exposure = np.bincount(block_of, np.where(self.masked, self.data.coverage(), visibility))
        exposure *= np.bincount(block_of, ~self.masked) > 0
        both = np.outer(exposure, exposure).astype(float)
        return self.data.blocks * (both > 0), both

    def _band(self) -> Band:
        first, second = Band.pairs(self.data.bins)
        known = ~(self.masked[first] | self.masked[second]) & (second - first >= self.first_diagonal)
        first, second = first[known], second[known]
        return Band(first, second, self.data.band[first, second - first].astype(float), len(self.masked))
