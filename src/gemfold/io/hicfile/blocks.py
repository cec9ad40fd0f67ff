"""The blocks into which a .hic file cuts each matrix: their grid, their index, and decoding one."""

import math
import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gemfold.io.hicfile.sections import UNITS, ByteSource, Cursor, Header, HicFormatError

_ENTRY = np.dtype([("number", "<i4"), ("position", "<i8"), ("size", "<i4")])
_MOST_BLOCKS = 1 << 23
# In bytes, packed or unpacked. A full block of the usual 1,000 by 1,000 bins takes 8 MB at most.
LARGEST_BLOCK = 1 << 28
_ROWS, _DENSE = 1, 2
_ABSENT_SHORT = -32768


class Block(NamedTuple):
    """Where a compressed block lies in the file, and its number in the grid."""

    start: int
    stop: int
    number: int


@dataclass(frozen=True)
class Grid:
    """Square blocks of `width` bins, numbered row by row. Columns follow x, the first chromosome's bins."""

    width: int
    n_columns: int

    def touches(self, numbers: NDArray[np.int64], xs: range, ys: range) -> NDArray[np.bool_]:
        """Which of the blocks `numbers` may hold pixels of the rectangle."""
        rows, columns = np.divmod(numbers, self.n_columns)
        in_rows = _between(rows, ys[0] // self.width, ys[-1] // self.width)
        return in_rows & _between(columns, xs[0] // self.width, xs[-1] // self.width)

    def holds(self, number: int, x: NDArray[np.int64], y: NDArray[np.int64]) -> bool:
        """Whether all these pixels belong in the block `number`."""
        return bool(np.all(y // self.width * self.n_columns + x // self.width == number))


@dataclass(frozen=True)
class DiagonalGrid(Grid):
    """Version 9 within a chromosome: columns run along the diagonal and rows, ever taller, away from it.

    Attributes
    ----------
    doubling
        Whether each row is twice as tall as the one before. Otherwise all rows of a column are read.
    """

    doubling: bool

    def touches(self, numbers: NDArray[np.int64], xs: range, ys: range) -> NDArray[np.bool_]:
        rows, columns = np.divmod(numbers, self.n_columns)
        step = 2 * self.width
        wanted = _between(columns, (xs[0] + ys[0]) // step, (xs[-1] + ys[-1]) // step)
        if self.doubling:
            nearest, farthest = max(ys[0] - xs[-1], xs[0] - ys[-1]), max(ys[-1] - xs[0], xs[-1] - ys[0])
            # One bin of slack, as the writer's floating point may have rounded the other way.
            wanted &= _between(rows, self._row(max(nearest - 1, 0)), self._row(farthest + 1))
        return wanted

    def holds(self, number: int, x: NDArray[np.int64], y: NDArray[np.int64]) -> bool:
        return bool(np.all((number - (x + y) // (2 * self.width)) % self.n_columns == 0))

    def _row(self, distance: int) -> int:
        return int(math.log2(1 + distance / math.sqrt(2) / self.width))


@dataclass(frozen=True, eq=False)
class BlockIndex:
    """The grid and the stored blocks of one pair of chromosomes at one resolution."""

    grid: Grid
    entries: NDArray[np.void]

    def blocks(self, xs: range, ys: range) -> list[Block]:
        """The stored blocks that may hold pixels of the rectangle, in the file's order."""
        wanted = self.entries[self.grid.touches(self.entries["number"].astype(np.int64), xs, ys)]
        return sorted(Block(start, start + size, number) for number, start, size in wanted.tolist() if size)


def read_block_index(
    source: ByteSource, header: Header, position: int, pair: tuple[int, int], resolution: int
) -> BlockIndex:
    """Read the block index of one resolution, hopping over those before it."""
    names = " and ".join(header.chromosomes[number][0] for number in dict.fromkeys(pair))
    cursor = Cursor(source, position, f"block index for {names}")
    cursor.require(cursor.fields("ii") == pair, "belongs to other chromosomes")
    for _ in range(cursor.count(39)):
        unit = cursor.text()
        cursor.require(unit in UNITS, "holds an unknown unit")
        cursor.skip(20)  # The resolution's number and four statistics.
        bin_size, width, n_columns = cursor.fields("iii")
        n_blocks = cursor.count(_ENTRY.itemsize)
        if (unit, bin_size) == ("BP", resolution):
            cursor.require(width > 0 and n_columns > 0 and n_blocks < _MOST_BLOCKS, "has an impossible grid")
            grid = _choose_grid(header, pair, width, n_columns)
            return BlockIndex(grid, _read_entries(cursor, n_blocks, source.size))
        cursor.skip(n_blocks * _ENTRY.itemsize)
    raise HicFormatError(f"its block index for {names} lacks the resolution {resolution:,}")


def _choose_grid(header: Header, pair: tuple[int, int], width: int, n_columns: int) -> Grid:
    if header.version < 9 or pair[0] != pair[1]:
        return Grid(width, n_columns)
    # The specification knows only doubling rows, but Juicer has an option for others and records it here.
    return DiagonalGrid(width, n_columns, doubling=header.attributes.get("v9-depth-base", "2") == "2")


def _read_entries(cursor: Cursor, n_blocks: int, file_size: int) -> NDArray[np.void]:
    entries = np.frombuffer(cursor.take(n_blocks * _ENTRY.itemsize), _ENTRY)
    numbers, sizes = entries["number"], entries["size"].astype(np.int64)
    cursor.require(np.all(numbers >= 0) and len(np.unique(numbers)) == n_blocks, "numbers its blocks wrongly")
    inside = _between(sizes, 0, LARGEST_BLOCK) & (entries["position"] >= 0)
    cursor.require(np.all(inside & (entries["position"] <= file_size - sizes)), "points outside the file")
    return entries


def _between(values: NDArray[np.int64], low: int, high: int) -> NDArray[np.bool_]:
    return (low <= values) & (values <= high)


class Pixels(NamedTuple):
    """Bin numbers on the first and second chromosome, and the counts."""

    x: NDArray[np.int64]
    y: NDArray[np.int64]
    counts: NDArray[np.float32]


def decode_block(packed: bytes, version: int) -> Pixels:
    """Unpack a block of either layout: a list of rows, or a dense rectangle."""
    data = _inflate(packed)
    # Flags choose the wider type of counts and, from version 9, of x and of y.
    lead = struct.Struct("<iii4B" if version >= 9 else "<iii2B")
    try:
        n_pixels, x_origin, y_origin, *flags, layout = lead.unpack_from(data)
        if max(flags) > 1 or layout not in (_ROWS, _DENSE):
            raise ValueError("unknown layout")
        count_code = "<f" if flags[0] else "<h"
        x_code, y_code = ("i" if wide else "h" for wide in flags[1:] or (0, 0))
        body = memoryview(data)[lead.size :]
        if layout == _DENSE:
            x, y, counts = _decode_dense(body, count_code)
        else:
            x, y, counts = _decode_rows(body, n_pixels, x_code, y_code, count_code)
    except (struct.error, ValueError) as error:
        raise HicFormatError("a block of pixels is malformed") from error
    return Pixels(x + x_origin, y + y_origin, counts)


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(packed, LARGEST_BLOCK)
    except zlib.error as error:
        raise HicFormatError("a block of pixels cannot be unpacked") from error
    # Only at the end of the stream has zlib compared the checksum.
    if not inflater.eof:
        raise HicFormatError("a block of pixels is incomplete or too large")
    return data


def _decode_rows(body: memoryview, n_pixels: int, x_code: str, y_code: str, count_code: str) -> Pixels:
    record = np.dtype([("x", "<" + x_code), ("count", count_code)])
    row_lead = struct.Struct("<" + y_code + x_code)
    (n_rows,) = struct.unpack_from("<" + y_code, body)
    offset = struct.calcsize("<" + y_code)
    ys, lengths, payload = [], [], bytearray()
    for _ in range(n_rows):
        y, length = row_lead.unpack_from(body, offset)
        start = offset + row_lead.size
        offset = start + length * record.itemsize
        if not start <= offset <= len(body):
            raise ValueError("a row leaves the block")
        ys.append(y)
        lengths.append(length)
        payload += body[start:offset]
    records = np.frombuffer(payload, record)
    if len(records) != n_pixels:
        raise ValueError("wrong number of pixels")
    y = np.repeat(np.array(ys, np.int64), np.array(lengths, np.int64))
    return Pixels(records["x"].astype(np.int64), y, records["count"].astype(np.float32))


def _decode_dense(body: memoryview, count_code: str) -> Pixels:
    n_cells, width = struct.unpack_from("<ih", body)
    if n_cells < 0 or width <= 0:
        raise ValueError("impossible shape")
    cells = np.frombuffer(body, count_code, n_cells, offset=6)
    present = np.flatnonzero(~np.isnan(cells) if cells.dtype.kind == "f" else cells != _ABSENT_SHORT)
    y, x = np.divmod(present, width)
    return Pixels(x, y, cells[present].astype(np.float32))
