"""The bounds on every text file, so that a damaged one is refused before it fills the memory or the day.

Size alone is no sign of damage, since the pixels of one chromosome unpack to several GB. The signs are a line
without end, blank lines without end, and a gzip that unpacks to far more than data do.
"""

import gzip
import io
from collections.abc import Generator
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

from gemfold.errors import InputError

GZIP_MAGIC = b"\x1f\x8b"
#: In bytes. A row of a matrix of 300,000 bins, with every digit of each number, has 7.5 MB.
LONGEST_LINE = 8_000_000
#: A spreadsheet may save all of its 1,048,576 rows, though they are empty.
MOST_BLANK_LINES = 1_100_000
#: Pixels and annotations pack 3 to 20 times, and one line repeated 130 to 1,000 times. So do the empty rows
#: of a dense matrix, which is why any stretch of a gzip may unpack to `MOST_EXCESS` bytes beyond this ratio.
RATIO, MOST_EXCESS = 100, 1_000_000_000
# From these on, the whole file is checked at the speed of unpacking before more of it is parsed.
_SUSPECT_EXCESS, _SUSPECT_BLANK = 2_000_000, 10_000
_CHUNK = 2**17
# With what spreadsheets leave in an empty row, and the zero bytes of UTF-16.
_BLANK = b' \t\r\n,;"#\0'


class BoundedBytes(io.RawIOBase):
    """The content of a file, plain or gzipped. Reading raises an `InputError` where it passes a bound."""

    def __init__(self, path: Path) -> None:
        self._chunks, self._rest = _chunks(path), memoryview(b"")

    def readable(self) -> bool:
        """True."""
        return True

    def readinto(self, buffer: Any) -> int:
        """Fill `buffer` as far as one chunk goes, and return the number of bytes."""
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size

    def close(self) -> None:
        """Close the file."""
        self._chunks.close()
        super().close()


def _chunks(path: Path, look_ahead: bool = True) -> Generator[bytes, None, None]:
    line = blank = excess = packed = 0
    with path.open("rb") as file:
        gzipped = file.peek(2)[:2] == GZIP_MAGIC
        with gzip.GzipFile(fileobj=file) if gzipped else nullcontext(file) as content:
            while chunk := content.read(_CHUNK):
                line, blank = _open_line(chunk, line, path), _blank_lines(chunk, blank, path)
                if gzipped:
                    excess, packed = max(excess + len(chunk) - RATIO * (file.tell() - packed), 0), file.tell()
                    _check_excess(excess, chunk, path)
                if look_ahead and (excess > _SUSPECT_EXCESS or blank > _SUSPECT_BLANK):
                    look_ahead, status = False, path.stat()
                    _check_whole(path, status.st_ino, status.st_size, status.st_mtime_ns)
                yield chunk


def _check_excess(excess: int, chunk: bytes, path: Path) -> None:
    """Only the long rows of a matrix have a reason to repeat, so short lines get a tenth of the allowance."""
    if excess > MOST_EXCESS or (excess > MOST_EXCESS / 10 and chunk.count(b"\n") > len(chunk) / 200):
        raise InputError(
            f"{path} unpacks to more than {RATIO} times its size, for {excess / 1e6:,.0f} MB or more, so it "
            "repeats itself. Check the step that wrote it. If it is sound, run gunzip on it."
        )


@lru_cache
def _check_whole(path: Path, *version: int) -> None:
    """Readers open a file several times, and each `version` of it is checked once."""
    for _ in _chunks(path, look_ahead=False):
        pass


def _open_line(chunk: bytes, before: int, path: Path) -> int:
    """The bytes since the last line end, of which there were `before` at the start of the chunk."""
    last = chunk.rfind(b"\n")
    last = last if last >= 0 else chunk.rfind(b"\r")
    if before + (chunk.find(chunk[last]) if last >= 0 else len(chunk)) > LONGEST_LINE:
        raise InputError(
            f"{path} has a line of more than {LONGEST_LINE / 1e6:g} MB. Check that it is text, and has kept "
            "its line ends."
        )
    return len(chunk) - 1 - last if last >= 0 else before + len(chunk)


def _blank_lines(chunk: bytes, before: int, path: Path) -> int:
    """A running count of line ends, less the characters between them, so that a stray word hides nothing."""
    if not before and len(chunk[:1024].translate(None, _BLANK)) > 256:
        return 0  # nearly every chunk of a large file, which is spared the count
    count = before + max(chunk.count(b"\n"), chunk.count(b"\r")) - len(chunk.translate(None, _BLANK))
    if count > MOST_BLANK_LINES:
        raise InputError(
            f"{path} has more than {MOST_BLANK_LINES:,} blank lines. Remove them, and check the step that "
            "wrote it."
        )
    return max(count, 0)
