"""Delimited text that holds numbers: working out how it is written, and streaming its rows."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from gemfold.errors import InputError
from gemfold.io.text import open_text

UNKNOWN = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})

_NUMBER = re.compile(r"[+-]?((\d+(\.\d*|,\d+)?|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\xa0\u202f]\d{3})+([.,]\d+)?")
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
_DELIMITERS = ("\t", ";", None, ",")
_SAMPLE_LINES = 200
_SAMPLE_CHARS = 300_000
# Enough for a row of any dense matrix, and stops a file without line ends from being read whole.
_LINE_CHARS = 2**23


@dataclass(frozen=True)
class Table:
    """How a text file is written.

    Attributes
    ----------
    delimiter
        None stands for any run of white space.
    first_line
        Number of the first line of data, from 1.
    header
        Cells of the line above it, if there is one.
    sample
        Cells of the first rows of data.
    width
        Usual number of cells in a row.
    """

    path: Path
    delimiter: str | None
    first_line: int
    header: list[str]
    sample: list[list[str]]
    width: int

    @property
    def n_labels(self) -> int:
        """1 if each row begins with its name or number, as pandas and R write them, otherwise 0."""
        named = not any(is_value(row[0]) for row in self.sample)
        no_corner = len(self.header) > 2 and (not self.header[0] or len(self.header) == self.width - 1)
        counted = _counts_up([row[0] for row in self.sample])
        return int(named or (no_corner and counted))

    @property
    def decimal_comma(self) -> bool:
        """Whether the first rows show that a comma is a decimal mark, and not a thousands separator."""
        cells = [cell for row in self.sample for cell in row[1:]]
        with_comma = (cell for cell in cells if "," in cell and _NUMBER.fullmatch(cell))
        return any(self.delimiter == ";" or not _GROUPED.fullmatch(cell) for cell in with_comma)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Stream the number and text of each line of data."""
        with open_text(self.path) as stream:
            for number, line in enumerate(stream, 1):
                if number >= self.first_line and not is_skipped(line):
                    yield number, line

    def is_header(self, cells: list[str]) -> bool:
        """Recognise the header where it comes again, in files joined with ``cat``."""
        return bool(self.header) and trim(cells) == self.header


def sniff_table(path: Path) -> Table:
    """Find the delimiter, the header and the first row of data from the beginning of a file."""
    lines = _first_lines(path)
    if not lines:
        raise InputError(f"{path} is empty. Check the step that wrote it.")
    # The last lines decide, as the first may be a title or a header.
    last = [re.sub("[\xa0\u202f](?=\\d{3})", "'", line[:2000]) for _, line in lines[-5:]]
    delimiter = max(_DELIMITERS, key=lambda d: sum(is_number(c) for line in last for c in split(line, d)))
    rows = [trim(split(line, delimiter)) for _, line in lines]
    first = next((k for k, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise InputError(
            f"{path} has no rows of numbers; it begins {lines[0][1].strip()[:40]!r}. "
            "Give a contact map or a segregation table."
        )
    sample = [row for row in rows[first:] if _is_data(row)]
    width = max(Counter(map(len, sample)).items(), key=lambda item: (item[1], item[0]))[0]
    return Table(path, delimiter, lines[first][0], rows[first - 1] if first else [], sample, width)


def split(line: str, delimiter: str | None, limit: int = -1) -> list[str]:
    """Cut a line into cells without quotes or surrounding space."""
    return [cell.strip().strip('"').strip() for cell in line.lstrip("\ufeff").split(delimiter, limit)]


def trim(cells: list[str]) -> list[str]:
    """Drop the empty cells that spreadsheets and Juicer leave at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_skipped(line: str) -> bool:
    """Whether a line is blank, a comment, or an empty row of a spreadsheet."""
    text = line.lstrip(' \t\n,;"\xa0\ufeff\x1a')
    return not text or (text[0] == "#" and not text.startswith(_SPREADSHEET_ERRORS))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, in the notation of any country."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or one of the ways to write an unknown one."""
    return is_number(cell) or cell.lower() in UNKNOWN


def whole_number(cell: str, where: str) -> int:
    """Read a position or an id. R writes round ones like ``1e+05``."""
    try:
        value = float(cell)
        if value >= 0 and value.is_integer() and not re.fullmatch(r"\d{1,3}\.\d{3}", cell):
            return int(value)
    except ValueError:
        pass
    raise InputError(
        f"{where}: {cell[:40]!r} is not a position or an id. Write whole numbers as plain digits."
    )


def _first_lines(path: Path) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    size = 0
    with open_text(path) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(_LINE_CHARS), ""), 1):
            if not is_skipped(line):
                lines.append((number, line))
                size += len(line)
            if len(lines) >= _SAMPLE_LINES or (size > _SAMPLE_CHARS and len(lines) >= 8):
                break
    return lines


def _is_data(row: list[str]) -> bool:
    """Tell data from titles and headers. A damaged row counts as data, so that it gets reported."""
    if row and row[0] and is_value(row[0]):
        return True
    if len(row) < 3 or row[1].lower() == "start" or (len(row) > 3 and not row[0] and _counts_up(row[1:])):
        return False
    return all(map(is_value, row[1:3])) or sum(map(is_number, row)) >= max(2, len(row) / 2)


def _counts_up(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and all(int(a) < int(b) for a, b in pairwise(cells))
