"""The header and the footer of a .hic file, and the cursor that reads their fields.

The header has the version, chromosomes and resolutions. The footer says where matrices and weights lie.
"""

import re
import struct
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError

# The look-ahead starts small after each jump and grows while the reading is sequential.
_FIRST_WINDOW = 1 << 13
_LARGEST_WINDOW = 1 << 22
_LONGEST_TEXT = 1 << 24
VERSIONS = range(7, 10)
_MAGIC = b"HIC\0"
UNITS = ("BP", "FRAG")
_PAIR = re.compile(r"([0-9]{1,9})_([0-9]{1,9})")


class HicFormatError(InputError):
    """The bytes break the format. The message is the cause alone: the caller knows the file's name."""


class NotHicError(HicFormatError):
    """The bytes are not those of a .hic file in a version that this parser reads."""


class ByteSource(Protocol):
    """A file of `size` bytes."""

    size: int

    def read(self, start: int, stop: int) -> bytes:
        """Exactly the bytes from `start` up to `stop`, where 0 <= start <= stop <= size."""


class Cursor:
    """A position in a source. Nothing outside the source is ever asked of it.

    Parameters
    ----------
    part
        Name of the section being read, for messages.
    """

    def __init__(self, source: ByteSource, position: int, part: str) -> None:
        self._source = source
        self._part = part
        self._buffer = b""
        self._offset = 0
        self._position = 0
        self._window = _FIRST_WINDOW
        self.skip(position)

    def require(self, condition: object, problem: str) -> None:
        """Refuse the file, saying that this section has the `problem`, unless `condition` holds."""
        if not condition:
            raise HicFormatError(f"its {self._part} {problem}")

    @property
    def remaining(self) -> int:
        """Number of bytes from here to the end of the source."""
        return self._source.size - self._position

    def skip(self, length: int) -> None:
        """Move on without reading."""
        self._require_room(length)
        self._position += length
        self._offset += length
        if self._offset > len(self._buffer):
            self._buffer, self._offset, self._window = b"", 0, _FIRST_WINDOW

    def take(self, length: int) -> bytes:
        """The next `length` bytes."""
        self._buffer_at_least(length)
        data = self._buffer[self._offset : self._offset + length]
        self.skip(length)
        return data

    def fields(self, codes: str) -> tuple[Any, ...]:
        """The next values, whose types are given as `struct` codes."""
        return struct.unpack("<" + codes, self.take(struct.calcsize("<" + codes)))

    def count(self, item_size: int, code: str = "i") -> int:
        """The length of a list whose items take at least `item_size` bytes, which must fit in the source."""
        (count,) = self.fields(code)
        self._require_room(count * item_size)
        return int(count)

    def text(self) -> str:
        """The next zero-terminated string."""
        while (end := self._buffer.find(b"\0", self._offset)) < 0:
            buffered = len(self._buffer) - self._offset
            self.require(buffered < _LONGEST_TEXT, "holds a text without an end")
            self._buffer_at_least(buffered + 1)
        return self.take(end + 1 - self._offset)[:-1].decode(errors="replace")

    def _require_room(self, length: int) -> None:
        self.require(0 <= length <= self.remaining, "reaches outside the file")

    def _buffer_at_least(self, length: int) -> None:
        self._require_room(length)
        buffered = len(self._buffer) - self._offset
        if buffered < length:
            stop = self._position + min(max(length, buffered + self._window), self.remaining)
            self._buffer = self._buffer[self._offset :] + self._source.read(self._position + buffered, stop)
            self._offset = 0
            self._window = min(4 * self._window, _LARGEST_WINDOW)


@dataclass(frozen=True)
class Header:
    """What the header states.

    Attributes
    ----------
    footer_position, weights_position
        Offsets of the footer and of the index of weights. Only version 9 states the latter; otherwise 0.
    chromosomes
        Name and length in base pairs. The rest of the file refers to them by their place in this list.
    resolutions
        Bin widths in base pairs.
    """

    version: int
    footer_position: int
    weights_position: int
    genome: str
    attributes: dict[str, str]
    chromosomes: list[tuple[str, int]]
    resolutions: list[int]

    @property
    def length_code(self) -> str:
        """The `struct` code of lengths in the footer."""
        return "q" if self.version >= 9 else "i"

    @property
    def real_size(self) -> int:
        """Bytes per value of the footer's vectors."""
        return 4 if self.version >= 9 else 8


def read_header(source: ByteSource) -> Header:
    """Read the header up to the resolutions, which spares the megabytes of restriction sites after them."""
    cursor = Cursor(source, 0, "header")
    if cursor.take(min(len(_MAGIC), source.size)) != _MAGIC:
        raise NotHicError("it is not a Juicer .hic file")
    version, footer_position = cursor.fields("iq")
    if version not in VERSIONS:
        raise NotHicError(f"it is a .hic file of version {version}, not {VERSIONS[0]} to {VERSIONS[-1]}")
    # A writer fills this position in last, so an unfinished file has 0.
    cursor.require(0 < footer_position < source.size, "points to no footer, as in an incomplete file")
    genome = cursor.text()
    weights_position = cursor.fields("qq")[0] if version >= 9 else 0
    attributes = {}
    for _ in range(cursor.count(2)):
        key = cursor.text()
        cursor.require(key, "holds an attribute without a name")
        attributes[key] = cursor.text()
    chromosomes = _read_chromosomes(cursor, "q" if version >= 9 else "i")
    n_resolutions = cursor.count(4)
    cursor.require(n_resolutions < 1000, f"lists {n_resolutions:,} resolutions")
    resolutions = list(cursor.fields(f"{n_resolutions}i"))
    cursor.require(all(width > 0 for width in resolutions), "lists a resolution that is not positive")
    return Header(version, footer_position, weights_position, genome, attributes, chromosomes, resolutions)


def _read_chromosomes(cursor: Cursor, length_code: str) -> list[tuple[str, int]]:
    lengths: dict[str, int] = {}
    for _ in range(cursor.count(6)):
        name, (length,) = cursor.text(), cursor.fields(length_code)
        cursor.require(name and name not in lengths, "lists a chromosome without a name of its own")
        cursor.require(0 <= length < 1 << 40, "lists a chromosome of impossible length")
        lengths[name] = length
    cursor.require(lengths, "lists no chromosomes")
    return list(lengths.items())


class Footer:
    """The master index. The expected-value vectors that make up most of the footer are never read.

    Attributes
    ----------
    matrices
        Offset of the matrix of each pair of chromosome numbers. A pair without contacts is absent.
    """

    def __init__(self, source: ByteSource, header: Header) -> None:
        self._source = source
        self._header = header
        cursor = Cursor(source, header.footer_position, "master index")
        (length,) = cursor.fields(header.length_code)
        self._end = source.size - cursor.remaining + length
        self.matrices: dict[tuple[int, int], int] = {}
        for _ in range(cursor.count(16)):
            key, (position, _) = cursor.text(), cursor.fields("qi")
            match = _PAIR.fullmatch(key)
            pair = (int(match[1]), int(match[2])) if match else (-1, -1)
            valid = 0 <= pair[0] <= pair[1] < len(header.chromosomes) and pair not in self.matrices
            cursor.require(valid, "holds an invalid pair of chromosomes")
            self.matrices[pair] = position

    def read_weight_index(self) -> dict[tuple[str, int, int], int]:
        """Offset of each vector of weights, by its name, chromosome number and resolution."""
        position = self._header.weights_position or self._end
        if position == self._source.size:
            return {}
        cursor = Cursor(self._source, position, "index of weights")
        if not self._header.weights_position:
            self._skip_expected_values(cursor)
        index = {}
        for _ in range(cursor.count(20) if cursor.remaining else 0):
            name, (chrom,), unit = cursor.text(), cursor.fields("i"), cursor.text()
            resolution, offset, _ = cursor.fields("iq" + self._header.length_code)
            cursor.require(unit in UNITS, "holds an unknown unit")
            if unit == "BP":
                index[name, chrom, resolution] = offset
        return index

    def read_weights(self, position: int, bins: range) -> NDArray[np.float64]:
        """Part of the vector at `position`. Bins for which it has no usable weight are NaN."""
        size = self._header.real_size
        cursor = Cursor(self._source, position, "vector of weights")
        stored = range(cursor.count(size, self._header.length_code))[bins.start : bins.stop]
        cursor.skip(stored.start * size)
        weights = np.full(len(bins), np.nan)
        with np.errstate(invalid="ignore"):
            weights[: len(stored)] = np.frombuffer(cursor.take(len(stored) * size), f"<f{size}")
        # Beyond these bounds, dividing by the product of two weights could overflow.
        return np.where((weights > 1e-100) & (weights < 1e100), weights, np.nan)

    def _skip_expected_values(self, cursor: Cursor) -> None:
        """Hop over the normalised expected values, which have no index: one small read for each."""
        size = self._header.real_size
        for _ in range(cursor.count(16)):
            cursor.text()
            cursor.require(cursor.text() in UNITS, "follows a vector with an unknown unit")
            cursor.skip(4)
            cursor.skip(size * cursor.count(size, self._header.length_code))
            cursor.skip((4 + size) * cursor.count(4 + size))
