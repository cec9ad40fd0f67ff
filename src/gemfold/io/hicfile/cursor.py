"""Reading little-endian fields in sequence, from a source where each read is costly."""

import struct
from typing import Any, Protocol

from gemfold.errors import InputError

# The look-ahead starts small after each jump and grows while the reading is sequential.
_FIRST_WINDOW = 1 << 13
_LARGEST_WINDOW = 1 << 22
_LONGEST_TEXT = 1 << 24


class HicFormatError(InputError):
    """The bytes break the format. The message is the cause alone: the caller knows the file's name."""


class NotHicError(HicFormatError):
    """The bytes are not those of a .hic file in a version that this parser reads."""


class ByteSource(Protocol):
    """A file of `size` bytes."""

    size: int

    def read(self, start: int, stop: int) -> bytes:
        """Exactly the bytes from `start` up to `stop`, where 0 <= start <= stop <= size."""
        ...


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
