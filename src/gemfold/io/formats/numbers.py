"""The rows of a table as arrays, a block at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from gemfold.arrays import Array
from gemfold.errors import InputError
from gemfold.io.formats.cells import UNKNOWN, is_skipped, is_text, split, trim
from gemfold.io.formats.table import Table
from gemfold.io.text import open_text

BLOCK_CHARS = 2**20

#: For columns of names, the function that gives each name a number.
Coders = Mapping[int, Callable[[str], int]]


def number_blocks(
    table: Table, columns: Sequence[int] | None = None, coders: Coders | None = None
) -> Iterator[Array]:
    """Stream some columns, by default all but the row labels, as non-empty arrays (n_rows, n_columns)."""
    columns = range(table.n_labels, table.width) if columns is None else columns
    refuse_thousands_points(table, columns[-1:] if len(columns) > 1 else ())
    with open_text(table.path) as stream:
        number = 1 + sum(1 for _ in islice(stream, table.first_line - 1))
        while text := stream.read(BLOCK_CHARS):
            lines = (text + stream.readline()).removesuffix("\n").split("\n")
            block = parse_lines(lines, number, table, columns, coders or {})
            number += len(lines)
            if len(block):
                yield block


def parse_lines(lines: list[str], first: int, table: Table, columns: Sequence[int], coders: Coders) -> Array:
    """Parse some columns of consecutive lines, of which the first has the number `first`."""
    block = None if table.decimal_comma else _parse_plain(lines, table, columns, coders)
    return _parse_leniently(lines, first, table, columns, coders) if block is None else block


def refuse_thousands_points(table: Table, columns: Iterable[int]) -> None:
    """Refuse values among which whole numbers below 1000 are mixed only with ones like ``1.234``."""
    cells = [row[k] for k in columns for row in table.sample if k < len(row)]
    plain = [cell for cell in cells if len(cell) <= 3 and cell.isdecimal()]
    grouped = [cell for cell in cells if "." in cell and re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell)]
    if grouped and len(plain) + len(grouped) == len(cells) and any(len(cell) == 3 for cell in plain):
        raise InputError(
            f"{table.path} has points between thousands, as in 1.234 for 1234. Save it with plain numbers."
        )


def _parse_plain(lines: list[str], table: Table, columns: Sequence[int], coders: Coders) -> Array | None:
    """Parse what programs write at NumPy's speed, or return None."""
    # NumPy would hand a coder the words of a comment or a header.
    if is_skipped(lines[0]) or (coders and any(line[:1] in "#%" for line in lines)):
        return None
    unused = (k for k in range(min(table.width, 12)) if k not in columns)
    converters: dict[int | str, Callable[[str], int]] = dict.fromkeys(unused, len)
    converters.update(coders.items())
    if table.span > table.width:
        lines = [line.rstrip(f"\n{table.delimiter or ''}") for line in lines]
    with suppress(ValueError):
        block = np.loadtxt(lines, delimiter=table.delimiter, comments=None, converters=converters, ndmin=2)
        if block.shape[1] == table.width > max(columns):
            return block[:, columns]
    return None


def _parse_leniently(
    lines: list[str], first: int, table: Table, columns: Sequence[int], coders: Coders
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
        rows.append(
            [coders[k](cells[k]) if k in coders else _parse_cell(cells[k], table, where) for k in columns]
        )
    return np.array(rows, dtype=np.float64)


def _is_spare(table: Table, cells: list[str]) -> bool:
    """Whether surplus cells are in a further column of a list of pixels that was empty in its first rows."""
    return len(cells) <= table.span and len(table.sample) > table.span and table.span < 12


def _parse_cell(cell: str, table: Table, where: str) -> float:
    # The first rows may have had no fraction to show the decimal mark.
    decimal_comma = table.decimal_comma or ("," in cell and table.has_decimal_comma(cell))
    # Where commas are decimal marks, a point separates thousands.
    if not (decimal_comma and "." in cell):
        with suppress(ValueError):
            return float(cell.replace(",", ".") if decimal_comma else cell)
    if cell.lower() in UNKNOWN:
        return np.nan
    raise InputError(
        f"{where}: {cell[:40]!r} is not a plain number. Write all numbers like 1234.5, without thousands "
        "separators, and NaN for an unknown value."
    )
