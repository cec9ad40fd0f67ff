"""The rows of a table as arrays, a block at a time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.io.formats.table import UNKNOWN, Table, is_skipped, split, trim
from gemfold.io.text import open_text

BLOCK_CHARS = 2**20


def number_blocks(table: Table) -> Iterator[NDArray[np.float64]]:
    """Stream a table as non-empty arrays of shape (n_rows, n_columns), without its row labels."""
    n_labels, decimal_comma = table.n_labels, table.decimal_comma
    with open_text(table.path) as stream:
        number = 1 + sum(1 for _ in islice(stream, table.first_line - 1))
        while text := stream.read(BLOCK_CHARS):
            lines = (text + stream.readline()).removesuffix("\n").split("\n")
            block = None if decimal_comma else _parse_plain(lines, table, n_labels)
            if block is None:
                block = _parse_leniently(lines, number, table, n_labels, decimal_comma)
            number += len(lines)
            if len(block):
                yield block


def _parse_plain(lines: list[str], table: Table, n_labels: int) -> NDArray[np.float64] | None:
    """Parse what programs write at NumPy's speed, or return None."""
    if is_skipped(lines[0]):
        return None
    with suppress(ValueError):
        # Splitting at any white space also copes with a tab at the end of each line.
        delimiter = None if table.delimiter == "\t" else table.delimiter
        labels: dict[int | str, Callable[[str], int]] | None = {0: len} if n_labels else None
        block = np.loadtxt(lines, delimiter=delimiter, comments=None, converters=labels, ndmin=2)
        if block.shape[1] == table.width:
            return block[:, n_labels:]
    return None


def _parse_leniently(
    lines: list[str], first: int, table: Table, n_labels: int, decimal_comma: bool
) -> NDArray[np.float64]:
    """Parse what people and spreadsheets write, or name the line that is wrong."""
    rows = []
    for number, line in enumerate(lines, first):
        cells = split(line.partition(" #")[0], table.delimiter)
        if is_skipped(line) or table.is_header(cells):
            continue
        if len(cells) < table.width == len(line.split()):
            cells = line.split()
        where = f"{table.path}, line {number}"
        if not len(trim(cells)) <= table.width <= len(cells):
            raise InputError(
                f"{where} has {len(trim(cells))} cells where other lines have {table.width}. "
                "Give every line the same number, and check that the file is complete."
            )
        rows.append([_parse_cell(cell, decimal_comma, where) for cell in cells[n_labels : table.width]])
    return np.array(rows, dtype=np.float64)


def _parse_cell(cell: str, decimal_comma: bool, where: str) -> float:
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
