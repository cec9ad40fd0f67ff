"""What a microscope measures: the positions of probes along single chromosomes, and their distances."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Array, Flags, Ints, Matrix, Pairs, Vector
from gemfold.contacts.maps import Source
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Bins


@dataclass(frozen=True, eq=False)
class Probes:
    """The stretches of the genome that were imaged, 0-based and half-open. Each has the shape (n_probes,)."""

    chroms: NDArray[np.str_]
    starts: Ints
    ends: Ints

    @property
    def centres(self) -> Vector:
        """The middle of each probe, in base pairs."""
        return (self.starts + self.ends) / 2

    def __len__(self) -> int:
        return len(self.starts)

    def __str__(self) -> str:
        on = {chrom: self.chroms == chrom for chrom in self.chroms}
        return "+".join(f"{c}:{self.starts[on[c]].min():,}-{self.ends[on[c]].max():,}" for c in on)


@dataclass(frozen=True, eq=False)
class Distances:
    """Median distances between pairs of probes.

    Attributes
    ----------
    probes
        The chromosome, start and end of each stretch that was imaged, in base pairs.
    pairs
        Indices into `probes`, shape (n_pairs, 2).
    values
        The median distance of each pair in nm, above 0.
    n_traces
        The number of traces behind each median, or None if it is not known.
    source
        Where the data came from.
    bins
        If the distances came from a matrix on a grid, its bins, which are then the probes.

    Examples
    --------
    >>> medians = traces.median_distances()
    >>> len(medians.pairs), medians.matrix().shape
    (120, (16, 16))
    """

    probes: Probes
    pairs: Pairs
    values: Vector
    n_traces: Ints | None = None
    source: Source = field(default_factory=Source)
    bins: Bins | None = None

    @property
    def separations(self) -> Vector:
        """Base pairs between the centres of each pair; NaN between chromosomes."""
        first, second = self.pairs.T
        chroms, centres = np.array([chrom_key(name) for name in self.probes.chroms]), self.probes.centres
        return np.where(chroms[first] == chroms[second], np.abs(centres[first] - centres[second]), np.nan)

    def select(self, which: Flags | Ints) -> "Distances":
        """The pairs that a mask or an array of indices picks."""
        n_traces = None if self.n_traces is None else self.n_traces[which]
        return replace(self, pairs=self.pairs[which], values=self.values[which], n_traces=n_traces)

    def matrix(self) -> Matrix:
        """The medians, shape (n_probes, n_probes), with NaN for pairs that have none."""
        matrix = np.full((len(self.probes),) * 2, np.nan)
        first, second = self.pairs.T
        matrix[first, second] = matrix[second, first] = self.values
        return matrix


@dataclass(frozen=True, eq=False)
class Traces:
    """Chromatin traces. A trace is one copy of a chromosome in one cell.

    Attributes
    ----------
    probes
        The chromosome, start and end of each stretch that was imaged, in base pairs.
    positions
        In nm, shape (n_traces, n_probes, 3). NaN marks a spot that is missing.
    cells
        The number of each trace's cell, shape (n_traces,). If None, each trace has a cell of its own.
    source
        Where the data came from.

    Examples
    --------
    >>> first, last = traces.positions[:, 0], traces.positions[:, -1]
    >>> np.linalg.norm(last - first, axis=1).shape  # the end-to-end distance of each trace, in nm
    (300,)
    """

    probes: Probes
    positions: Array
    cells: Ints | None = None
    source: Source = field(default_factory=Source)

    @property
    def seen(self) -> Flags:
        """Which spots were found, shape (n_traces, n_probes)."""
        return ~np.isnan(self.positions[..., 0])

    def select(self, which: Flags | Ints) -> "Traces":
        """The traces that a mask or an array of indices picks."""
        cells = None if self.cells is None else self.cells[which]
        return replace(self, positions=self.positions[which], cells=cells)

    def split(self, fraction: float = 0.5, seed: int = 0) -> tuple["Traces", "Traces"]:
        """A `fraction` of the cells, drawn with `seed`, and the rest. A cell's traces stay together."""
        cells = np.arange(len(self.positions)) if self.cells is None else self.cells
        shuffled = np.random.default_rng(seed).permutation(np.unique(cells))
        first = np.isin(cells, shuffled[: round(fraction * len(shuffled))])
        return self.select(first), self.select(~first)

    def median_distances(self) -> Distances:
        """The median distance of each pair of probes on one chromosome, over the traces that show both."""
        by_probe = np.ascontiguousarray(self.positions.transpose(1, 0, 2))
        pairs = np.column_stack(np.triu_indices(len(self.probes), 1))
        values, n_traces = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=np.int64)
        done = 0
        for probe in range(len(by_probe) - 1 if len(self.positions) else 0):
            steps = by_probe[probe + 1 :] - by_probe[probe]
            ordered = np.sort(np.einsum("ptx,ptx->pt", steps, steps), axis=1)  # NaN goes last
            counts = np.count_nonzero(~np.isnan(ordered), axis=1)
            middle = np.take_along_axis(ordered, np.column_stack([(counts - 1) // 2, counts // 2]), axis=1)
            row = slice(done, done := done + len(steps))
            values[row], n_traces[row] = np.sqrt(middle).mean(axis=1), counts
        distances = Distances(self.probes, pairs, values, n_traces, self.source)
        return distances.select((values > 0) & ~np.isnan(distances.separations))


Measured = Traces | Distances


def medians_of(measured: Measured) -> Distances:
    """The distances themselves, or the medians of traces."""
    return measured.median_distances() if isinstance(measured, Traces) else measured
