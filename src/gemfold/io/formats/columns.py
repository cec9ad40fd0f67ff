"""What the columns of a list of pixels hold, by their names."""

import re
from collections.abc import Sequence

from gemfold.contacts.names import listing
from gemfold.errors import InputError
from gemfold.io.formats.request import Request
from gemfold.io.text.table import Table

_VALUE = re.compile(
    r"(n|raw|contact|read|observed)?[_. ]?"
    r"(counts?|values?|contacts?|interactions?|reads|if|freq(uency)?|score|weight|observed)|n|v"
)
_ID_STEM = r"(c?bin|id|index|idx|pos|position|start|(fragment)?mid|locus|region|frag|id_frag|anchor|node|row)"
_ID_PAIRS = (("i", "j"), ("row", "col"), ("row", "column"), ("x", "y"), ("from", "to"), ("source", "target"))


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
