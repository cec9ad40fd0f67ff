"""A strict parser of Juicer's .hic format, versions 7 to 9, which reads only the bytes that it needs.

The header lists the chromosomes and resolutions, and points to the footer (`sections`). The footer points to
an index for each pair of chromosomes, and that to compressed blocks of pixels (`blocks`). A region of a file
behind an address thus takes a few requests.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gemfold.arrays import Array
from gemfold.io.hicfile.blocks import Block, BlockIndex, Pixels, decode_block, read_block_index
from gemfold.io.hicfile.sections import ByteSource, Footer, HicFormatError, read_header

# Blocks this close share a read: the bytes between them cost less than another round trip.
_LARGEST_GAP = 1 << 17
# This bounds the memory, and what a retry has to fetch again.
_LARGEST_READ = 1 << 24


class HicFile:
    """An open .hic file. Each index is read when it is first needed.

    Attributes
    ----------
    resolutions
        The bin widths in base pairs, finest first.
    chromsizes
        Length of each chromosome in base pairs, without the overview that the format calls ``All``.
    """

    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self.header = read_header(source)
        self.resolutions = sorted(self.header.resolutions)
        self.assembly = self.header.genome
        self.chromsizes = {name: size for name, size in self.header.chromosomes if name.lower() != "all"}
        self._numbers = {name: number for number, (name, _) in enumerate(self.header.chromosomes)}
        self._matrices: dict[tuple[tuple[int, int], int], BlockIndex] = {}

    @cached_property
    def _footer(self) -> Footer:
        return Footer(self._source, self.header)

    @cached_property
    def _weight_index(self) -> dict[tuple[str, int, int], int]:
        return self._footer.read_weight_index()

    def weight_names(self, resolution: int) -> list[str]:
        """Names of the weights that are stored for some chromosome at this resolution."""
        return sorted({name for name, _, width in self._weight_index if width == resolution})

    def weights(self, name: str, resolution: int, chrom: str, bins: range) -> Array:
        """The divisive weights of some bins of a chromosome; NaN where the file has none."""
        position = self._weight_index.get((name, self._numbers[chrom], resolution))
        return np.full(len(bins), np.nan) if position is None else self._footer.read_weights(position, bins)

    def counts(self, resolution: int, chrom1: str, bins1: range, chrom2: str, bins2: range) -> Array:
        """Raw counts, shape (len(bins1), len(bins2)). Bins are numbered from the start of their chromosome.

        Within one chromosome, the two ranges are equal or do not overlap.
        """
        pair = self._numbers[chrom1], self._numbers[chrom2]
        # The file holds only the upper triangle of the genome.
        if (pair[0], bins1.start) > (pair[1], bins2.start):
            return self.counts(resolution, chrom2, bins2, chrom1, bins1).T
        values = np.zeros((len(bins1), len(bins2)))
        for x, y, counts in self._pixels(pair, resolution, bins1, bins2):
            inside = (bins1.start <= x) & (x < bins1.stop) & (bins2.start <= y) & (y < bins2.stop)
            rows, columns, counts = x[inside] - bins1.start, y[inside] - bins2.start, counts[inside]
            if not np.all(np.isfinite(counts)) or np.any(counts < 0):
                raise HicFormatError("it holds counts that are negative or not finite")
            values[rows, columns] = counts
            if (chrom1, bins1) == (chrom2, bins2):
                values[columns, rows] = counts
        return values

    def _pixels(self, pair: tuple[int, int], resolution: int, xs: range, ys: range) -> Iterator[Pixels]:
        position = self._footer.matrices.get(pair)
        if position is None:
            return
        if (pair, resolution) not in self._matrices:
            self._matrices[pair, resolution] = read_block_index(
                self._source, self.header, position, pair, resolution
            )
        matrix = self._matrices[pair, resolution]
        for run in _coalesce(matrix.blocks(xs, ys)):
            origin = run[0].start
            data = self._source.read(origin, run[-1].stop)
            for block in run:
                pixels = decode_block(data[block.start - origin : block.stop - origin], self.header.version)
                # No checksum covers the index; were it wrong, pixels would go missing unnoticed.
                if not matrix.grid.holds(block.number, pixels.x, pixels.y):
                    raise HicFormatError("a block of pixels is not where the index places it")
                if pair[0] == pair[1] and np.any(pixels.x > pixels.y):
                    raise HicFormatError("a block holds pixels on the wrong side of the diagonal")
                yield pixels


def _coalesce(blocks: list[Block]) -> list[list[Block]]:
    """Group blocks, given in the file's order, into runs that are worth one read each."""
    runs: list[list[Block]] = []
    for block in blocks:
        near = runs and 0 <= block.start - runs[-1][-1].stop <= _LARGEST_GAP
        if near and block.stop - runs[-1][0].start <= _LARGEST_READ:
            runs[-1].append(block)
        else:
            runs.append([block])
    return runs
