"""Text files in whatever encoding they were saved, and the cells of their lines. Uses no NumPy."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from math import remainder
from pathlib import Path
from typing import TextIO

from gemfold.contacts.notation import is_number, parse_number, reads_two_ways
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.text.bounds import GZIP_MAGIC, BoundedBytes

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What Windows calls Latin-1 has dashes and quotes where the standard has control characters.
_ESCAPED_AS_LATIN_1 = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
UNKNOWN = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


def read_text(path: PathLike, largest_mb: int = 100) -> str:
    """Read a small file as UTF-8, UTF-16 or Latin-1, with Unix line ends and no byte-order mark."""
    with reading(path), _open_bytes(path) as stream:
        data = stream.read(largest_mb * 10**6 + 1)
    if data.startswith(_WORKBOOK_MAGIC):
        raise InputError(
            f"{path} is a workbook or a zip archive, not text. Save it as CSV or tab-separated text."
        )
    if len(data) > largest_mb * 10**6:
        raise InputError(
            f"{path} has more than {largest_mb} MB of text, the limit for its kind. Check that it is the "
            "right file."
        )
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError:
        # Byte by byte, since text pasted from another editor may be all that is not UTF-8.
        text = data.decode("utf-8-sig", "surrogateescape").translate(_ESCAPED_AS_LATIN_1)
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """Stream a text file, plain or gzipped, within the `bounds`. What cannot be decoded becomes U+FFFD."""
    encoding = detect_encoding(read_head(path))
    with reading(path), io.TextIOWrapper(_open_bytes(path), encoding, errors="replace") as stream:
        yield stream


def read_head(path: PathLike, size: int = 4096) -> bytes:
    """Return the first bytes of a file, unpacked if it is gzipped."""
    with reading(path), gzip.GzipFile(path) if is_gzipped(path) else Path(path).open("rb") as stream:
        return stream.read(size)


def is_gzipped(path: PathLike) -> bool:
    """Tell by content, since browsers unpack downloads and keep the name."""
    with reading(path), Path(path).open("rb") as stream:
        return stream.read(2) == GZIP_MAGIC


def detect_encoding(head: bytes) -> str:
    """Name the Unicode encoding of a file from its first bytes."""
    for marks, encoding in _MARKS.items():
        if head.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte that it pairs with each ASCII character.
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8-sig"


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn a failure to open or unpack `path` into an `InputError`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path} is a damaged or incomplete gzip file. Download or copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.") from None


def _open_bytes(path: PathLike) -> io.BufferedReader:
    return io.BufferedReader(BoundedBytes(Path(path)))


def split(line: str, delimiter: str | None, limit: int = -1) -> list[str]:
    """Cut a line into cells without quotes or surrounding space."""
    line = line.lstrip("\ufeff")
    cells = line.split(delimiter, limit)
    if delimiter and '"' in line and any(cell.count('"') == 1 for cell in cells):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip('"').strip() for cell in cells]


def trim(cells: list[str]) -> list[str]:
    """Drop the empty cells that spreadsheets and Juicer leave at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_skipped(line: str) -> bool:
    """Whether a line is blank, a comment, or an empty row of a spreadsheet."""
    text = line.lstrip(' \t\n,;"\xa0\ufeff\x1a')
    return not text or (text[0] in "#%" and not text.startswith(_SPREADSHEET_ERRORS))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or one of the ways to write an unknown one."""
    return is_number(cell) or cell.lower() in UNKNOWN


def whole_number(cell: str, where: str) -> int:
    """Read a position or an id. R writes round ones like ``1e+05``."""
    with suppress(InputError):
        value = parse_number(cell, ".", grouped=False)
        if 0 <= value < 2**53 and value.is_integer() and not reads_two_ways(cell):
            return int(value)
    raise InputError(
        f"{where}: {cell[:40]!r} is not a position or an id. Write whole numbers as plain digits."
    )


def is_text(cell: str) -> bool:
    """Whether a cell is a name or a remark."""
    return not is_value(cell) and cell.lower() not in ("true", "false")


def integers(cells: Sequence[str]) -> list[int]:
    """Read cells as whole numbers from 0 up. The list is empty unless all are."""
    try:
        return [whole_number(cell, "") for cell in cells]
    except InputError:
        return []


def rises_on_grid(cells: Sequence[str]) -> bool:
    """Whether cells are numbers that rise in multiples of one step, as bin numbers and positions do."""
    try:
        numbers = [parse_number(cell, ".", grouped=False) for cell in cells]
    except InputError:
        return False
    steps = [b - a for a, b in pairwise(numbers)]
    least = min(steps, default=1)
    if not numbers or not all(0 <= number < 2**53 for number in numbers) or least < 1e-6:
        return False
    return all(abs(remainder(step, least)) < 1e-9 for step in steps)
