"""What all lists of pixels share: a line has two ids, which are positions, numbers or names, and a value.

This module finds those three columns, by their names or their places, and streams them.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.names import listing
from gemfold.errors import InputError
from gemfold.io.formats.placement import interval_column
from gemfold.io.formats.reader import Request
from gemfold.io.text import integers, is_text
from gemfold.io.text.table import Table, number_blocks, sniff_table

# Above this, doubles no longer hold every whole number.
_LARGEST_ID = 2**53
_MOST_COLUMNS = 12
_MOST_UNNAMED_COLUMNS = 6
_VALUE = re.compile(
    r"(n|raw|contact|read|observed)?[_. ]?"
    r"(counts?|values?|contacts?|interactions?|reads|if|freq(uency)?|score|weight|observed)|n|v"
)
_ID_STEM = r"(c?bin|id|index|idx|pos|position|start|(fragment)?mid|locus|region|frag|id_frag|anchor|node|row)"
_ID_PAIRS = (("i", "j"), ("row", "col"), ("row", "column"), ("x", "y"), ("from", "to"), ("source", "target"))


@dataclass(frozen=True)
class Triplets:
    """A table of pixels, with the numbers of its two columns of ids and its column of values."""

    table: Table
    columns: tuple[int, int, int]

    @property
    def path(self) -> Path:
        """The file."""
        return self.table.path

    @property
    def sample_ids(self) -> list[str]:
        """The ids of the first rows, as they are written."""
        return [row[k] for row in self.table.sample for k in self.columns[:2] if k < len(row)]

    def are_numbers(self) -> bool:
        """Whether the ids are numbers, and not names."""
        return not all(map(is_text, self.sample_ids))

    def blocks(self, number_of: Callable[[str], int] | None = None) -> Iterator[Array]:
        """Stream rows ``id, id, value``, whose ids are whole numbers from 0 up, or names with a number."""
        codes = dict.fromkeys(self.columns[:2], number_of) if number_of else None
        for block in number_blocks(self.table, self.columns, codes):
            ids = block[:, :2]
            valid = ((ids >= 0) & (ids < _LARGEST_ID) & (ids == np.floor(ids))).all(axis=1)
            if not valid.all():
                line = " ".join(f"{value:.12g}" for value in block[valid.argmin()])
                raise InputError(
                    f"{self.path} has the line `{line}`. Three columns are read as `i j value`, where i and "
                    "j are positions or bin numbers: make them whole numbers from 0 up."
                )
            yield block

    def grid_step(self) -> int:
        """The spacing of the ids in the first block: the resolution for positions, 1 for bin numbers."""
        ids = next(self.blocks())[:, :2].astype(np.int64)
        return max(int(np.gcd.reduce(ids - ids.min(), axis=None)), 1)

    def extent(self, watch: Callable[[int, int], None] | None = None) -> tuple[int, int, int]:
        """The smallest id, the largest and the number of pixels. `watch` sees the first two as they grow."""
        low, high, count = _LARGEST_ID, -1, 0
        for block in self.blocks():
            low, high = min(low, int(block[:, :2].min())), max(high, int(block[:, :2].max()))
            count += len(block)
            if watch:
                watch(low, high)
        return low, high, count

    def without_first_line(self) -> "Triplets":
        """The pixels below a size line."""
        second = next(islice(self.table.lines(), 1, None), None)
        if second is None:
            raise InputError(f"{self.path} has a size line and no pixels. Check the step that wrote it.")
        return replace(self, table=replace(self.table, first_line=second[0], sample=self.table.sample[1:]))


def find_triplets(table: Table, request: Request) -> Triplets | None:
    """See a table as pixels, if it can be. The choice of the values is left to `open_triplets`."""
    if table.starts_symmetric and not (request.format or request.bed):
        return None
    found = _ids_and_spare(table, bool(request.format))
    return Triplets(table, (*found[0], found[1][0])) if found else None


def open_triplets(request: Request) -> Triplets:
    """Take a file as pixels, with the column of values that is asked for or named."""
    table = sniff_table(request.path)
    found = _ids_and_spare(table, True)
    if not found:
        raise InputError(f"{table.path} does not have the three columns `i j value`. Check its format.")
    triplets = Triplets(table, (*found[0], value_column(table, request, found[1])))
    if table.header[:2] == ["0", "1"] and "0" not in triplets.sample_ids and triplets.grid_step() == 1:
        request.assume(
            f"the line `{' '.join(table.header)}` was taken for the columns' names, as pandas writes them; "
            "if it is a pixel, put a line of names above it"
        )
    return triplets


def _ids_and_spare(table: Table, forced: bool) -> tuple[tuple[int, int], list[int]] | None:
    """Return the columns of the ids, and those that may hold the values."""
    texts = [k for k in range(min(table.width, _MOST_COLUMNS)) if table.is_text_column(k)]
    named_ids = texts == [0, 1] and table.width == 3
    columns = list(range(0 if named_ids else table.n_labels, table.width))
    if not 3 <= len(columns) <= _MOST_COLUMNS:
        return None
    names = table.names[: table.width] if len(table.names) >= table.width else []
    ids, values = id_columns(names), named_values(names, columns)
    if len(columns) == 3 and not ids and len(values) == 1:
        first, second = (k for k in columns if k not in values)
        ids = first, second
    # Without a name for the values, bin1 and bin2 may head a dense matrix, and x and y a table of spots.
    if not ids or (len(columns) > 3 and not values and not _is_long(table, columns)):
        ids = columns[0], columns[1]
        if not (forced or len(columns) == 3 or (_is_long(table, columns) and not texts)):
            return None
    spare = sorted((k for k in columns if k not in (*ids, *texts)), key=table.is_empty_column)
    return (ids, spare) if spare and (named_ids or not set(ids) & set(texts)) else None


def _is_long(table: Table, columns: list[int]) -> bool:
    """Whether a table of over three columns is a list of pixels: it is narrow, long, and no BED file."""
    if len(columns) > _MOST_UNNAMED_COLUMNS or len(table.sample) <= table.span + 1:
        return False
    ids = all(integers(row[columns[0] : columns[2]]) for row in table.sample)
    return ids and interval_column(table) is None


def numbered_pair(names: Sequence[str], stem: str) -> tuple[int, int] | None:
    """Find two columns like ``start1`` and ``start2``, or ``binX`` and ``binY``."""
    for marks in ("12", "ab", "xy", "ij"):
        patterns = [re.compile(rf"{stem}[_. ]?{mark}([_. ]?id)?") for mark in marks]
        found = [[k for k, name in enumerate(names) if pattern.fullmatch(name)] for pattern in patterns]
        if all(found):
            return found[0][0], found[1][0]
    return None


def id_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Find the two columns of bin numbers or positions."""
    plain = ((names.index(a), names.index(b)) for a, b in _ID_PAIRS if a in names and b in names)
    return numbered_pair(names, _ID_STEM) or next(plain, None)


def named_values(names: Sequence[str], among: Sequence[int]) -> list[int]:
    """Those of some columns whose names say that they hold contacts."""
    return [k for k in among if k < len(names) and _VALUE.fullmatch(names[k])]


def value_column(table: Table, request: Request, spare: Sequence[int]) -> int:
    """Choose the column of values among those that do not say where a pixel lies."""
    names = [table.names[k] if k < len(table.names) else "" for k in range(table.span + table.width)]
    if request.column:
        # A column of balanced values is empty in the first rows if the first bins have no weight.
        spare = [*spare, *range(table.width, table.span)]
        for k in spare:
            if request.column.lower() in (names[k], str(k + 1)):
                return k
        options = listing(names[k] or str(k + 1) for k in spare)
        raise InputError(f"{table.path} has no column of values {request.column!r}. Use one of: {options}.")
    spare = [k for k in spare if not table.is_text_column(k)]
    spare = [k for k in spare if names[k] or not table.is_empty_column(k)] or spare
    if not spare:
        raise InputError(f"{table.path} has no column of values. Add one, or give a contact map.")
    named = named_values(names, spare)
    chosen = (named or spare)[0]
    if len(spare) > 1:
        which = repr(names[chosen]) if names[chosen] else chosen + 1
        tell = request.note if len(named) == 1 else request.assume
        tell(f"the values are those of column {which}; --column chooses another")
    return chosen
