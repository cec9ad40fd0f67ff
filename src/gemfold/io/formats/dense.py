"""A square matrix as text: bare, or with labels as pandas, R, cworld, HOMER and TopDom write them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path

import numpy as np

from gemfold.arrays import Ints, Vector
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.names import chrom_key, chroms_in_name
from gemfold.contacts.notation import Locus
from gemfold.errors import InputError
from gemfold.io.formats import placement
from gemfold.io.formats.layout import MISSING, BinTable, as_table
from gemfold.io.formats.placement import CHAIN
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import streamed_map
from gemfold.io.text import integers, is_skipped, is_text, is_value, open_text, rises_on_grid, split
from gemfold.io.text.table import Table, parse_lines, refuse_thousands_points, sniff_table

FORMAT = "dense text"

# Labels may go on for this many columns of numbers, such as a start and an end.
_MOST_NUMBERED = 2
_RISING_ROWS = 8


@dataclass(frozen=True)
class _Matrix:
    """A table whose width is exact, with the line number and the label of each row."""

    table: Table
    n_labels: int
    lines: list[int]
    labels: list[str]

    def loci(self) -> tuple[list[Locus], list[Locus]]:
        """The loci in the labels of the rows, and of the columns. Each list is empty unless all are loci."""
        n, header = len(self.lines), self.table.header
        return placement.parse_labels(self.labels), placement.parse_labels(header[-n:]) if len(
            header
        ) >= n else []


def recognize(table: Table, request: Request) -> Confidence:
    """Any table may be a matrix. One that fits another format too must be square and symmetric."""
    n_labels = _count_labels(table)
    if table.width - n_labels == 3 == len(table.sample) and not request.bed:
        rows = [row[n_labels : table.width] for row in table.sample]
        if rows == [list(column) for column in zip(*rows, strict=False)]:
            return Confidence.EVIDENT
    if placement.interval_column(table) is not None:
        return Confidence.EVIDENT if _is_map(table, n_labels) else Confidence.FALLBACK
    labels = [_label(row, n_labels, None) for row in table.sample]
    if n_labels and len(set(labels)) == len(labels) and table.width > 4:
        repeated = all(row[:1] == row[1:2] for row in table.sample)
        if (repeated and is_text(labels[0])) or (is_text(labels[0]) and placement.parse_labels(labels)):
            return Confidence.PATTERN
    return Confidence.FALLBACK


def read(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read the matrix. Only the rows and columns that are asked for are parsed."""
    matrix = _survey(request)
    n_rows, listed, row_of = _axis(matrix, request)
    picked = placement.place_matrix(n_rows, request, listed)
    rows = np.array([row_of.get(row, MISSING) for row in picked.ids.tolist()]) if row_of else picked.ids
    known = np.flatnonzero(rows != MISSING)
    refuse_thousands_points(matrix.table, range(matrix.n_labels, matrix.table.width))
    if picked.summed:
        pixels = ((np.full(len(rows), rows[k]), rows, row) for k, row in _parsed(matrix, rows))
        return streamed_map(picked, pixels, request, Source(request.location, _name(listed)))
    values = np.full((len(rows), len(rows)), np.nan)
    for k, row in _parsed(matrix, rows[known]):
        values[known[k], known] = row
    return StoredMatrix(
        picked.bins, placement.square_values(values, picked.bins, rows, request), _name(listed)
    )


def _parsed(matrix: _Matrix, rows: Ints) -> Iterator[tuple[int, Vector]]:
    """Stream the square of these rows and columns: the place of each row among them, and its values."""
    columns, places = (rows + matrix.n_labels).tolist(), {matrix.lines[row]: k for k, row in enumerate(rows)}
    with open_text(matrix.table.path) as stream:
        for number, line in enumerate(islice(stream, max(places, default=0)), 1):
            if number in places and not is_skipped(line):
                yield places[number], parse_lines([line], number, matrix.table, columns, {})[0]


def describe(request: Request) -> Description:
    """Count the bins, or list those of the labels."""
    n_rows, listed, _ = _axis(_survey(request), request)
    return placement.describe_matrix(_name(listed), request, n_rows, listed)


def labelled_loci(path: Path) -> list[Locus]:
    """The loci that label a matrix, on a grid or not. The list is empty if there are none."""
    rows, columns = _survey(Request(path)).loci()
    return columns or rows


def _name(listed: BinTable | None) -> str:
    return f"{FORMAT} with coordinates" if listed else FORMAT


def _count_labels(table: Table) -> int:
    """Count the columns before the values."""
    interval = placement.interval_column(table)
    n = table.n_labels if interval is None else interval + 3
    while 0 < n < table.width - 1 and table.is_text_column(n):
        n += 1
    return n


def _label(cells: list[str], n_labels: int, interval: int | None) -> str:
    if interval is not None:
        return "\t".join(
            [*cells[interval : interval + 1], *map(str, integers(cells[interval + 1 : interval + 3]))]
        )
    return "\t".join(dict.fromkeys(cells[:n_labels]))


def _is_map(table: Table, n_labels: int) -> bool:
    """Whether values are square and, if they are all 0 or 1 like a GAM table's, symmetric or triangular."""
    n = table.width - n_labels
    if not n <= sum(1 for _ in islice(table.lines(), table.span + 1)) <= table.span - n_labels:
        return False
    # A matrix is symmetric if it and its transpose do the same to a random vector.
    probe = np.random.default_rng(0).integers(1, 2**31, table.span)
    by_row, by_column, sides = np.zeros_like(probe), np.zeros_like(probe), set()
    for i, (_, line) in enumerate(table.lines()):
        cells = split(line, table.delimiter)[n_labels : table.width]
        if not set(cells) <= {"0", "1", "0.0", "1.0"}:
            return sum(map(is_value, cells)) > len(cells) / 2
        ones = np.flatnonzero([cell[0] == "1" for cell in cells])
        by_row[i] = probe[ones].sum()
        by_column[ones] += probe[i]
        sides |= set(np.sign(ones - i).tolist())
    return bool((by_row == by_column).all()) or not {-1, 1} <= sides


def _survey(request: Request) -> _Matrix:
    """Find the rows and their labels, and check that there are as many as columns."""
    table = sniff_table(request.path)
    n_labels, interval, delimiter = _count_labels(table), placement.interval_column(table), table.delimiter
    lines: list[int] = []
    heads: list[list[str]] = []
    with open_text(table.path) as stream:
        for number, line in islice(enumerate(stream, 1), table.top - 1, None):
            _refuse_cells_lost_in_spaces(table, number, line)
            if not is_skipped(line):
                cells = split(line, delimiter, n_labels + _MOST_NUMBERED)[: n_labels + _MOST_NUMBERED]
                if cells[:1] == table.header[:1] and table.is_header(split(line, delimiter)):
                    continue
            elif not n_labels and _is_empty_bin(table, line, len(lines)):
                cells = []
            else:
                continue
            lines.append(number)
            heads.append(cells)
    # Empty rows below a spreadsheet's data are bins only if they complete the square.
    while heads and not heads[-1] and len(lines) != table.span:
        del lines[-1], heads[-1]
    if not n_labels and len(lines) == table.span + 1 and rises_on_grid(table.sample[0]):
        table, lines, heads = replace(table, header=table.sample[0]), lines[1:], heads[1:]
    # Columns of numbers that the square has no room for are labels, if they count up.
    while 2 < len(lines) < table.span - n_labels:
        column = [cell for cells in heads[:_RISING_ROWS] for cell in cells[n_labels : n_labels + 1]]
        mirrored = column[:3] == table.sample[0][n_labels : n_labels + 3]
        if len(column) < 3 or not rises_on_grid(column) or mirrored:
            break
        n_labels += 1
    labels = [_label(cells, n_labels, interval) for cells in heads] if n_labels else []
    n_rows, n_columns = len(lines), table.width - n_labels
    if not n_columns <= n_rows <= max(table.span, table.width) - n_labels:
        raise InputError(
            f"{request.location} is not a square matrix: it has {n_rows:,} rows of {n_columns:,} numbers. "
            "Give a map of a region against itself, and check that it is complete. If it has another "
            "layout, name that with --format."
        )
    return _Matrix(replace(table, width=n_labels + n_rows), n_labels, lines, labels)


def _refuse_cells_lost_in_spaces(table: Table, number: int, line: str) -> None:
    """Refuse the row of an empty bin between spaces, where the bin would vanish from every other row."""
    if table.delimiter or not line.endswith("  \n") or len(line.split(None, 2)) > 1:
        return
    if line.count(" ") == next(table.lines())[1].count(" "):
        raise InputError(
            f"{table.path}, line {number} has empty cells, which spaces cannot keep apart. Write NaN for an "
            "unknown value, or separate the cells with tabs or commas."
        )


def _is_empty_bin(table: Table, line: str, row: int) -> bool:
    """Whether a line is a row of empty cells, and the column of its number is empty as well."""
    if not table.delimiter or row >= table.span or "#" in line:
        return False
    return line.count(table.delimiter) + 1 == table.span and table.is_empty_column(row)


def _axis(matrix: _Matrix, request: Request) -> tuple[int, BinTable | None, dict[int, int]]:
    """Return the number of bins, any coordinates in the labels, and each bin's row if some have none."""
    n, header = len(matrix.lines), matrix.table.header
    rows, columns = matrix.loci()
    # R mangles the names in a header, so they are compared only where the colons show that it has not.
    spelled = chrom_key if all(":" in label for label in header[-n:]) else lambda _: ""
    if rows and columns and [(spelled(c), s) for c, s, _ in rows] != [(spelled(c), s) for c, s, _ in columns]:
        raise InputError(
            f"{request.location} has other bins in its columns than in its rows. Give a map of a region "
            "against itself, with both in one order."
        )
    if loci := rows or columns:
        if loci[0][0]:
            return n, as_table(loci, count()), {}
        named = [region.chrom for region in request.regions if not placement.selects_rows(request)]
        chrom = next(iter(named or sorted(chroms_in_name(request.path.name))), CHAIN)
        request.note(f"the labels are positions without a chromosome, which is called {chrom} here")
        return n, as_table(((chrom, start, end) for _, start, end in loci), count()), {}
    if request.bed:
        return n, None, {}
    numbers = integers(matrix.labels)
    if numbers and rises_on_grid(matrix.labels) and n < (n_bins := numbers[-1] - numbers[0] + 1) <= 2 * n:
        request.assume(
            "the rows' numbers have gaps, which were kept as unknown bins; remove the labels to close them"
        )
        return n_bins, None, {number - numbers[0]: k for k, number in enumerate(numbers)}
    labels = matrix.labels or header[-n:] * (len(header) >= n)
    if not placement.are_consecutive(labels) and not placement.selects_rows(request):
        request.assume(
            f"the labels, from {labels[0][:40]!r} to {labels[-1][:40]!r}, are not all coordinates, so the "
            "rows were taken for adjacent bins of one chain; write each like chr1:0-10000, or give --bins"
        )
    return n, None, {}


DENSE = Reader(FORMAT, ("bed", "matrix_start"), read, describe, recognize)
