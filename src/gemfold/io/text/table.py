"""Large tables of numbers as text: working out how one is written, and streaming its rows.

Maps come from many programs and spreadsheets, which state neither their delimiter nor where the data begin.
`sniff_table` works that out from the first 200 lines, and returns a `Table`. `number_blocks` then reads the
whole file a block at a time, so that memory follows the region and not the file. Each block goes to NumPy's
fast parser first. If that fails, it is parsed line by line, which forgives more and can name a wrong line.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from math import gcd
from pathlib import Path

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.notation import is_number, parse_number, reads_two_ways
from gemfold.errors import InputError
from gemfold.io.text import (
    UNKNOWN,
    integers,
    is_skipped,
    is_text,
    is_value,
    open_text,
    rises_on_grid,
    split,
    trim,
)

_DELIMITERS = ("\t", ";", None, ",")
_SAMPLE_LINES = 200
_SAMPLE_CHARS = 300_000
# A header may list every contig of an assembly.
_MOST_COMMENTS = 1_000_000
# An empty bin as pandas writes it. A chromosome may begin with hundreds, so the sample goes on past them.
_LABEL_ALONE = re.compile(r"[^,;\t]+([,;\t])[^,;\t]*\1{3,}\s*|.{0,200}?[^,;\s][,;\t ]{100,}+\s*")
# What BED and BEDPE files have for a name or a strand.
_PLACEHOLDERS = (".", "*", "+", "-")
_MOST_EMPTY_BINS = 3000
_USUAL_NAME = re.compile(r"bin_?[12]|chrom|start|\bi j\b|\bx y\b", re.IGNORECASE)
BLOCK_CHARS = 2**20
#: For columns of names, the function that gives each name a number.
NameCodes = Mapping[int, Callable[[str], int]]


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
        Cells of the line above the data, if there is one.
    sample
        Cells of the first rows of data.
    width
        Number of columns of data. Empty cells and remarks at the end of a row do not count.
    span
        Number of cells that most rows have, including such empty cells and remarks.
    comments
        The comment lines above the data.
    top
        Number of the line below the header or title. Rows of empty cells may lie between it and the data.
    above
        Cells of the line above the header, which has the names if the header is a row of units.
    """

    path: Path
    delimiter: str | None
    first_line: int
    header: list[str]
    sample: list[list[str]]
    width: int
    span: int
    comments: list[str]
    top: int
    above: list[str]

    @cached_property
    def n_labels(self) -> int:
        """1 if each row begins with its name or number, as pandas and R write them, otherwise 0."""
        firsts, header = [row[0] for row in self.sample], self.header
        if not any(map(is_value, firsts)):
            return 1
        no_corner = len(header) > 2 and (not header[0] or len(header) == self.width - 1)
        if len(firsts) > self.width + 1 and self.width > 3 and len(set(firsts)) == len(firsts):
            return int(no_corner or rises_on_grid(firsts))
        return int((no_corner or header[1:3] == firsts[:2]) and rises_on_grid(firsts))

    @cached_property
    def n_index(self) -> int:
        """1 if each row begins with its number, otherwise 0."""
        return int(self.n_labels and not self.is_text_column(0))

    @cached_property
    def names(self) -> list[str]:
        """The columns' names in lower case, from the header or a comment in its place."""
        names = self.header or trim(split("".join(self.comments[-1:]).lstrip("# "), self.delimiter))
        if len(self.above) == len(names) > 2 and not _USUAL_NAME.search(" ".join(names)):
            names = self.above
        names = names[0].split() if len(names) == 1 else names
        padding = [""] if self.n_labels and len(names) == self.width - 1 else []
        return [*padding, *(name.lower() for name in names)]

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the first rows show that a comma is a decimal mark, and not a thousands separator."""
        return any(self.has_decimal_comma(cell) for row in self.sample for cell in row if "," in cell)

    def has_decimal_comma(self, cell: str) -> bool:
        """Whether a cell is a number whose comma cannot separate thousands."""
        if cell.count(",") != 1 or "." in cell or not is_number(cell):
            return False
        # Spreadsheets put semicolons between the cells just where the comma is the decimal mark.
        return self.delimiter == ";" or not reads_two_ways(cell)

    @cached_property
    def starts_symmetric(self) -> bool:
        """Whether the first four rows mirror the first four columns, as those of a bare matrix do."""
        corner = [tuple(row[:4]) for row in self.sample[:4]]
        return corner == list(zip(*corner, strict=False))

    def is_text_column(self, k: int) -> bool:
        """Whether a column has names or remarks, and no numbers, in the first rows."""
        cells = [row[k] for row in self.sample if k < len(row) and row[k]]
        return bool(cells) and all(map(is_text, cells))

    def is_empty_column(self, k: int) -> bool:
        """Whether a column has nothing in the first rows."""
        return not any(row[k] for row in self.sample if k < len(row))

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
    lines, comments = _first_lines(path)
    if not lines:
        raise InputError(f"{path} is empty. Check the step that wrote it.")
    delimiter = _delimiter([line for _, line in lines])
    rows = [trim(split(line.rstrip(f"\n{delimiter or ''}"), delimiter)) or [""] for _, line in lines]
    spans = [_span(line, delimiter) for _, line in lines]
    data = _rows_of_data(rows, spans)
    if not data:
        raise InputError(
            f"{path} has no rows of numbers; it begins {lines[0][1].strip()[:40]!r}. "
            "Give a contact map or a segregation table."
        )
    span, widths = _usual(spans[k] for k in data), {k: _without_remarks(rows[k]) for k in data}
    width = max(widths[k] for k in data if spans[k] == span)
    first, first_line = data[0], lines[data[0]][0]
    return Table(
        path,
        delimiter,
        first_line,
        header=rows[first - 1] if first else [],
        sample=[rows[k] for k in data],
        width=max(width, min(span, 3)) if width > 1 else width,
        span=span,
        comments=[line for number, line in comments if number < first_line],
        top=lines[first - 1][0] + 1 if first else 1,
        above=rows[first - 2] if first > 1 else [],
    )


def _span(line: str, delimiter: str | None) -> int:
    """Count the cells of a line, including empty ones."""
    return line.count(delimiter) + 1 if delimiter and '"' not in line else len(split(line, delimiter))


def _first_lines(path: Path) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """Return the first lines with content, and the comments among them, each with its number."""
    lines: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    size = count = 0
    with open_text(path) as stream:
        for number, line in enumerate(stream, 1):
            if is_skipped(line):
                if not count and (text := line.strip('\ufeff" \t\n,;')):
                    comments.append((number, text))
                if len(comments) > _MOST_COMMENTS:
                    raise InputError(f"{path} begins with over {_MOST_COMMENTS:,} comments. Remove them.")
                continue
            lines.append((number, line))
            if len(lines) > _MOST_EMPTY_BINS or not _LABEL_ALONE.fullmatch(line):
                size, count = size + len(line), count + 1
            if count >= _SAMPLE_LINES or (size > _SAMPLE_CHARS and count >= 8):
                break
    return lines, comments


def _delimiter(lines: list[str]) -> str | None:
    """Choose the delimiter that cuts the lines into the most numbers. None stands for white space."""
    # The last lines decide, as the first may be a title or a header.
    filled = [line for line in lines if not _LABEL_ALONE.fullmatch(line)] or lines
    last = [re.sub("[\xa0\u202f](?=\\d{3})", "'", line[:2000]) for line in filled[-5:]]

    def score(delimiter: str | None) -> int:
        rows = [split(line, delimiter) for line in last]
        # Spaces would make words among numbers of a column of remarks, and lose empty cells.
        tabbed = delimiter is None and all("\t" in line for line in last)
        if tabbed and (any(is_text(r[-1]) for r in rows if r) or all("\t\t" in line for line in last)):
            return 0
        return sum(is_value(cell) for row in rows for cell in row if cell)

    best = max(_DELIMITERS, key=score)
    return best if score(best) else max(("\t", ";", ","), key=lines[-1].count)


def _rows_of_data(rows: list[list[str]], spans: list[int]) -> list[int]:
    """Return the indices of the rows that are data, and not a title or a header.

    `rows` are the cells of the first lines without empty ones at the end, and `spans` count all their cells.
    A damaged row counts as data, so that it is reported later and not dropped in silence.
    """
    # pandas heads a Series that has two indices with a name that looks like a value.
    body = list(enumerate(rows))[rows[0] == ["", "", "0"] :]
    data = [k for k, row in body if _is_data(row)]
    data = data or [k for k, row in body if len(row) > 2 and any(map(is_number, row[2:]))]
    # Above the names of three index columns, pandas has a row for each level of the columns' index.
    if len(rows) > 4 and len(rows[3]) == 3 and [row[0] for row in rows[:3]] == rows[3]:
        data = [k for k in data if k > 3]
    named = bool(data) and data[0] > 0 and len(rows[data[0] - 1]) == len(rows[data[0]]) <= 4
    no_corner = len(data) > 2 and spans[data[0]] < spans[data[1]]
    if len(data) > 2 and not named and _numbers_the_columns([rows[k] for k in data], no_corner):
        data = data[1:]
    if not data or not is_text(rows[data[0]][0]):
        return data
    # The rows have labels. One just above the data with a like label is data too, with a damaged value.
    first = top = data[0]
    while top and _shape(rows[top - 1][:2]) == _shape(rows[first][:2]) and _has_value(rows[top - 1]):
        first = top = top - 1
    # A label with only empty cells after it is a bin without data, if a header lies above it or it
    # resembles the labels below. Otherwise it is a title.
    while top and len(rows[top - 1]) <= 2 < spans[top - 1] == spans[first]:
        top -= 1
    if not (top and len(rows[top - 1]) >= spans[first] - 2):
        top = next(k for k in range(top, first + 1) if _shape(rows[k][:1]) == _shape(rows[first][:1]))
    return [*range(top, data[0]), *data]


def _shape(cells: list[str]) -> list[str]:
    """The cells with each run of digits replaced by 0, so that ``chr1:5000`` and ``chr2:10000`` are alike."""
    return [re.sub(r"\d+", "0", cell) for cell in cells]


def _has_value(row: list[str]) -> bool:
    return any(map(is_value, row[1:]))


def _is_data(row: list[str]) -> bool:
    """Whether a row looks like data: it begins with a number, or with a label that numbers follow."""
    if row[0] and is_value(row[0]):
        return True
    if len(row) < 3 or "start" in (row[1].lower(), row[2].lower()) or row[1] == "Unnamed: 0":
        return False
    if len(row) > 3 and not row[0] and rises_on_grid(row[1:]):
        return False
    return all(map(is_value, row[1:3])) or sum(map(is_number, row)) >= max(2, len(row) / 2)


def _numbers_the_columns(rows: list[list[str]], no_corner: bool) -> bool:
    """Whether a first row of numbers is really a header, which names the columns by bin number or position.

    `no_corner` says that it is a cell shorter than the next row, as R writes a header above labelled rows.
    """
    numbers = integers(rows[0])
    steps = [b - a for a, b in pairwise(numbers)]
    if rows[0] in (["0", "1", "2"], ["0", "1", "2", "3"]) and len(rows) > 5:
        # pandas' names for the columns of a list, unless the pixels of bin 0 go on from (0, 1).
        partners = integers([row[1] for row in rows[1:] if row[0] == "0" and len(row) > 1])
        return not partners or min(partners) < 2 or gcd(*partners) >= 100
    # In a matrix without row labels, a rising first row is a header unless the first column repeats it.
    rises = len(numbers) > 4 and rises_on_grid(rows[0]) and (max(steps) == 1 or min(steps) >= 100)
    if rises and (no_corner or integers([row[0] for row in rows[:3]]) != numbers[:3]):
        return True
    # In a matrix with row labels, a header repeats those labels.
    labels = rows[0] if no_corner else rows[0][1:]
    if len(labels) < (3 if no_corner else 4) or not rises_on_grid(labels):
        return False
    if labels[: len(rows) - 1] != [row[0] for row in rows[1 : len(labels) + 1]]:
        return False
    if no_corner or is_text(rows[0][0]):
        return True
    # The first row of a matrix of distances rises too, but not in equal steps after an odd first one.
    return len(set(steps[1:])) == 1 and steps[0] != steps[1] and steps[1] % 100 == 0


def _without_remarks(row: list[str]) -> int:
    """The length of a row without the remarks that someone typed to the right of its numbers."""
    end = len(row)
    if end < 50:
        words = (k for k in range(3, end) if is_text(row[k]) and row[k] not in _PLACEHOLDERS)
        runs = (k for k in words if all(map(is_number, row[k - 3 : k])))
        end = next((k for k in runs if len(integers(row[k + 1 : k + 3])) < 2), end)
    while end > 1 and (not row[end - 1] or is_text(row[end - 1])):
        end -= 1
    return end


def _usual(counts: Iterable[int]) -> int:
    """The commonest count, and of equally common ones the largest."""
    return max(Counter(counts).items(), key=lambda item: (item[1], item[0]))[0]


def number_blocks(
    table: Table, columns: Sequence[int] | None = None, codes: NameCodes | None = None
) -> Iterator[Array]:
    """Stream some columns, by default all but the row labels, as non-empty arrays (n_rows, n_columns)."""
    columns = range(table.n_labels, table.width) if columns is None else columns
    refuse_thousands_points(table, columns[-1:] if len(columns) > 1 else ())
    with open_text(table.path) as stream:
        number = 1 + sum(1 for _ in islice(stream, table.first_line - 1))
        while text := stream.read(BLOCK_CHARS):
            lines = (text + stream.readline()).removesuffix("\n").split("\n")
            block = parse_lines(lines, number, table, columns, codes or {})
            number += len(lines)
            if len(block):
                yield block


def parse_lines(
    lines: list[str], first: int, table: Table, columns: Sequence[int], codes: NameCodes
) -> Array:
    """Parse some columns of consecutive lines, of which the first has the number `first`."""
    block = None if table.decimal_comma else _parse_plain(lines, table, columns, codes)
    return _parse_leniently(lines, first, table, columns, codes) if block is None else block


def refuse_thousands_points(table: Table, columns: Iterable[int]) -> None:
    """Refuse counts with a point between thousands, which would be read 1,000 times too small.

    The sign is that the columns hold only whole numbers up to 999 and numbers like ``1.234``.
    """
    cells = [row[k] for k in columns for row in table.sample if k < len(row)]
    plain = [cell for cell in cells if len(cell) <= 3 and cell.isdecimal()]
    grouped = [cell for cell in cells if "." in cell and re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell)]
    if grouped and len(plain) + len(grouped) == len(cells) and any(len(cell) == 3 for cell in plain):
        raise InputError(
            f"{table.path} has points between thousands, as in 1.234 for 1234. Save it with plain numbers."
        )


def _parse_plain(lines: list[str], table: Table, columns: Sequence[int], codes: NameCodes) -> Array | None:
    """Parse what programs write at NumPy's speed, or return None."""
    # NumPy would hand a converter the words of a comment or a header.
    if is_skipped(lines[0]) or (codes and any(line[:1] in "#%" for line in lines)):
        return None
    unused = (k for k in range(min(table.width, 12)) if k not in columns)
    converters: dict[int | str, Callable[[str], int]] = dict.fromkeys(unused, len)
    converters.update(codes.items())
    if table.span > table.width:
        lines = [line.rstrip(f"\n{table.delimiter or ''}") for line in lines]
    with suppress(ValueError):
        block = np.loadtxt(lines, delimiter=table.delimiter, comments=None, converters=converters, ndmin=2)
        if block.shape[1] == table.width > max(columns):
            return block[:, columns]
    return None


def _parse_leniently(
    lines: list[str], first: int, table: Table, columns: Sequence[int], codes: NameCodes
) -> Array:
    """Parse what people and spreadsheets write, or name the line that is wrong."""
    rows, width = [], max(table.width, max(columns) + 1)
    for number, line in enumerate(lines, first):
        cells = split(line.partition(" #")[0], table.delimiter)
        if is_skipped(line) or table.is_header(cells):
            continue
        if len(cells) < width == len(line.split()):
            cells = line.split()
        where = f"{table.path}, line {number}"
        surplus = [cell for cell in cells[width:] if cell]
        if len(cells) < width or (surplus and not is_text(surplus[0]) and not _is_spare(table, cells)):
            raise InputError(
                f"{where} has {len(trim(cells))} cells where other lines have {width}. "
                "Give every line the same number, and check that the file is complete."
            )
        row = [codes[k](cells[k]) if k in codes else _parse_cell(cells[k], table, where) for k in columns]
        rows.append(row)
    return np.array(rows, dtype=np.float64)


def _is_spare(table: Table, cells: list[str]) -> bool:
    """Whether a row's extra cells lie in a column that a list of pixels left empty in its first rows."""
    return len(cells) <= table.span and len(table.sample) > table.span and table.span < 12


def _parse_cell(cell: str, table: Table, where: str) -> float:
    """Read one number, or NaN for an unknown one. Separators of thousands are refused."""
    # The first rows may have had no fraction to show the decimal mark.
    decimal_comma = table.decimal_comma or ("," in cell and table.has_decimal_comma(cell))
    with suppress(InputError):
        return parse_number(cell, "," if decimal_comma else ".", grouped=False)
    if cell.lower() in UNKNOWN:
        return np.nan
    raise InputError(
        f"{where}: {cell[:40]!r} is not a plain number. Write all numbers like 1234.5, without thousands "
        "separators, and NaN for an unknown value."
    )
