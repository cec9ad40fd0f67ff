"""A square matrix as text: bare, or with labels as pandas, R, cworld, HOMER and TopDom write them."""

from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading
from gemfold.io.formats.bin_table import MISSING, BinTable, as_table
from gemfold.io.formats.cells import counts_up, integers, is_skipped, is_text, is_value, split
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.labels import Locus, interval_column, parse_labels
from gemfold.io.formats.layout import Description
from gemfold.io.formats.names import chrom_key, chroms_in_name
from gemfold.io.formats.numbers import parse_lines, refuse_thousands_points
from gemfold.io.formats.placement import CHAIN, describe_matrix, place_matrix, selects_rows, square_values
from gemfold.io.formats.request import Request
from gemfold.io.formats.table import Table, sniff_table
from gemfold.io.text import open_text

FORMAT = "dense text"
OPTIONS = ("bed", "matrix_start")


@dataclass(frozen=True)
class _Matrix:
    """A table whose width is exact, with the line number and the label of each row."""

    table: Table
    n_labels: int
    lines: list[int]
    labels: list[str]


def claim(table: Table, request: Request) -> Claim:
    """Any table may be this. One that other layouts claim too must be square and symmetric."""
    n_labels = _count_labels(table)
    if table.width - n_labels == 3 == len(table.sample) and not request.bed:
        rows = [row[n_labels : table.width] for row in table.sample]
        if rows == [list(column) for column in zip(*rows, strict=False)]:
            return Claim.EVIDENT
    if interval_column(table) is not None:
        return Claim.EVIDENT if _is_map(table, n_labels) else Claim.FALLBACK
    labels = [_label(row, n_labels, None) for row in table.sample]
    if n_labels and len(set(labels)) == len(labels) and table.width > 4:
        repeated = all(row[:1] == row[1:2] for row in table.sample)
        if (repeated and is_text(labels[0])) or (is_text(labels[0]) and parse_labels(labels)):
            return Claim.PATTERN
    return Claim.FALLBACK


def read(request: Request) -> Reading:
    """Read the matrix. Only the rows and columns that are asked for are parsed."""
    matrix = _survey(request)
    n_rows, listed, row_of = _axis(matrix, request)
    bins, rows = place_matrix(n_rows, request, listed)
    rows = np.array([row_of.get(row, MISSING) for row in rows.tolist()]) if row_of else rows
    known = np.flatnonzero(rows != MISSING)
    columns, places = (rows[known] + matrix.n_labels).tolist(), {matrix.lines[rows[k]]: k for k in known}
    refuse_thousands_points(matrix.table, range(matrix.n_labels, matrix.table.width))
    values = np.full((len(rows), len(rows)), np.nan)
    with open_text(request.path) as stream:
        for number, line in enumerate(islice(stream, max(places, default=0)), 1):
            if number in places and not is_skipped(line):
                values[places[number], known] = parse_lines([line], number, matrix.table, columns, {})[0]
    return Reading(bins, square_values(values, bins, rows, request), _name(listed))


def describe(request: Request) -> Description:
    """Count the bins, or list those of the labels."""
    n_rows, listed, _ = _axis(_survey(request), request)
    return describe_matrix(_name(listed), request, n_rows, listed)


def _name(listed: BinTable | None) -> str:
    return f"{FORMAT} with coordinates" if listed else FORMAT


def _count_labels(table: Table) -> int:
    """Count the columns before the values."""
    interval = interval_column(table)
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
            return all(map(is_value, cells))
        ones = np.flatnonzero([cell[0] == "1" for cell in cells])
        by_row[i] = probe[ones].sum()
        by_column[ones] += probe[i]
        sides |= set(np.sign(ones - i).tolist())
    return bool((by_row == by_column).all()) or not {-1, 1} <= sides


def _survey(request: Request) -> _Matrix:
    """Find the rows and their labels, and check that there are as many as columns."""
    table = sniff_table(request.path)
    n_labels, interval, delimiter = _count_labels(table), interval_column(table), table.delimiter
    lines: list[int] = []
    labels, blanks = [], set()
    with open_text(table.path) as stream:
        for number, line in islice(enumerate(stream, 1), table.top - 1, None):
            if is_skipped(line):
                if not n_labels and _is_empty_bin(table, line, len(lines)):
                    blanks.add(number)
                    lines.append(number)
                    labels.append("")
                continue
            cells = split(line, delimiter, max(n_labels, 1))
            if not (cells[:1] == table.header[:1] and table.is_header(split(line, delimiter))):
                lines.append(number)
                labels.append(_label(cells, n_labels, interval) if n_labels else cells[0])
    # Empty rows below a spreadsheet's data are bins only if they complete the square.
    while lines and lines[-1] in blanks and len(lines) != table.span:
        blanks.discard(lines.pop())
        labels.pop()
    if not n_labels and len(lines) == table.span + 1 and counts_up(table.sample[0]):
        table, lines, labels = replace(table, header=table.sample[0]), lines[1:], labels[1:]
    elif (
        not n_labels
        and 2 < len(lines) < table.span
        and counts_up(labels)
        and labels[:3] != table.sample[0][:3]
    ):
        n_labels = 1
    n_rows, n_columns = len(lines), table.width - n_labels
    if not n_columns <= n_rows <= max(table.span, table.width) - n_labels:
        raise InputError(
            f"{request.location} is not a square matrix: it has {n_rows:,} rows of {n_columns:,} numbers. "
            "Give a map of a region against itself, and check that it is complete. If it has another "
            "layout, name that with --format."
        )
    return _Matrix(replace(table, width=n_labels + n_rows), n_labels, lines, labels if n_labels else [])


def _is_empty_bin(table: Table, line: str, row: int) -> bool:
    """Whether a line is a row of empty cells, and the column of its number is empty as well."""
    if (
        not table.delimiter
        or row >= table.span
        or "#" in line
        or line.count(table.delimiter) + 1 != table.span
    ):
        return False
    return not any(cells[row] for cells in table.sample if row < len(cells))


def _axis(matrix: _Matrix, request: Request) -> tuple[int, BinTable | None, dict[int, int]]:
    """Return the number of bins, any coordinates in the labels, and each bin's row if some have none."""
    n, header = len(matrix.lines), matrix.table.header
    rows, columns = parse_labels(matrix.labels), parse_labels(header[-n:]) if len(header) >= n else []
    if rows and columns and [locus[1] for locus in rows] != [locus[1] for locus in columns]:
        _refuse_other_columns(request)
    if (
        rows
        and columns
        and all(":" in label for label in header[-n:])
        and _spelled_alike(rows) != _spelled_alike(columns)
    ):
        _refuse_other_columns(request)
    if (
        not rows
        and not columns
        and any((":" in x and parse_labels([x])) or x.count("\t") == 2 for x in matrix.labels)
    ):
        request.assume(
            "only some labels are coordinates, so none was used; mend the others to place the matrix"
        )
    if loci := rows or columns:
        if loci[0][0]:
            return n, as_table(loci, count()), {}
        named = [region.chrom for region in request.regions if not selects_rows(request)]
        chrom = next(iter(named or sorted(chroms_in_name(request.path.name))), CHAIN)
        request.note(f"the labels are positions without a chromosome, which is called {chrom} here")
        return n, as_table(((chrom, start, end) for _, start, end in loci), count()), {}
    numbers = integers(matrix.labels)
    if counts_up(matrix.labels) and n < numbers[-1] - numbers[0] + 1 <= 2 * n and not request.bed:
        request.assume(
            "the rows' numbers have gaps, which were kept as unknown bins; remove the labels to close them"
        )
        return (
            numbers[-1] - numbers[0] + 1,
            None,
            {number - numbers[0]: k for k, number in enumerate(numbers)},
        )
    return n, None, {}


def _spelled_alike(loci: list[Locus]) -> list[str]:
    return [chrom_key(chrom) for chrom, _, _ in loci]


def _refuse_other_columns(request: Request) -> None:
    raise InputError(
        f"{request.location} has other bins in its columns than in its rows. Give a map of a region against "
        "itself, with both in one order."
    )
