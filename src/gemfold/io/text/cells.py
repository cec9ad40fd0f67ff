"""The cells of a line of delimited text. Uses the standard library only."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import remainder

from gemfold.contacts.notation import is_number, parse_number, reads_two_ways
from gemfold.errors import InputError

UNKNOWN = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})

_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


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


def counts_up(cells: Sequence[str]) -> bool:
    """Whether cells are numbers that rise along a grid, as bin numbers and positions in any unit do."""
    try:
        numbers = [parse_number(cell, ".", grouped=False) for cell in cells]
    except InputError:
        return False
    steps = [b - a for a, b in pairwise(numbers)]
    least = min(steps, default=1)
    if not numbers or not all(0 <= number < 2**53 for number in numbers) or least < 1e-6:
        return False
    return all(abs(remainder(step, least)) < 1e-9 for step in steps)
