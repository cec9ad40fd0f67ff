"""Sheets as people and spreadsheets save them. Uses the standard library only."""

import csv
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.text import read_text, trim

_DELIMITERS = "\t,;"
_HEADER_WITHIN = 10_000


def read_sheet(
    path: PathLike,
    required: Sequence[str],
    meaning: Callable[[str], str] = str,
    stop_after: int | None = None,
) -> list[tuple[int, dict[str, str]]]:
    """Read a table with a header, separated by tabs, commas or semicolons.

    The header is the first line that names every required column. Lines above it, blank rows and
    lines that start with ``#`` are skipped. Where a column has many spellings, `meaning` turns each into the
    name that is required. No more than `stop_after` rows are read.

    Returns
    -------
    list of (int, dict)
        Each row's line number, from 1, and its cells by lower-case column name. Names and cells are
        stripped, and empty cells are left out.
    """
    lines = read_text(path).split("\n")
    start, delimiter, header = _find_header(lines, [name.lower() for name in required], meaning, path)
    for name in header:
        if name and header.count(name) > 1:
            raise InputError(
                f"{path}, line {start}: the column {name!r} appears twice. Remove or rename one."
            )
    rows = []
    for number, cells in _records(lines, start, delimiter, path):
        # Sheets joined with `cat` repeat the header.
        if any(cells) and _names(cells) != header:
            rows.append((number, _row(header, cells, delimiter, f"{path}, line {number}")))
        if len(rows) == stop_after:
            break
    return rows


def _find_header(
    lines: list[str], required: list[str], meaning: Callable[[str], str], path: PathLike
) -> tuple[int, str, list[str]]:
    """Return the header's line number, its delimiter and its column names."""
    # A header may be commented out, as in BED files, but a plain one wins over a comment that lists columns.
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip(f" {_DELIMITERS}"))
    numbered = sorted(islice(filled, _HEADER_WITHIN), key=lambda item: _is_comment(item[1]))
    closest: list[str] = []
    for number, line in numbered:
        splits = [(d, _names(_split(line.lstrip("# "), d, path))) for d in _DELIMITERS]
        for delimiter, names in sorted(splits, key=lambda split: -len(split[1])):
            found = set(required) & set(map(meaning, names))
            if any(names) and found == set(required):
                return number, delimiter, names
            if len(found) > len(set(required) & set(map(meaning, closest))):
                closest = names
    for number, line in numbered:
        if not closest and not _is_comment(line) and set(required) <= set(map(meaning, _names(line.split()))):
            raise InputError(
                f"{path}, line {number}: the columns are separated by spaces, which cannot show an empty "
                "cell. Separate them with tabs, commas or semicolons."
            )
    if closest:
        missing = ", ".join(name for name in required if name not in map(meaning, closest))
        raise InputError(
            f"{path}: the header lacks {missing}; it has {', '.join(closest)}. Add what is missing."
        )
    raise InputError(
        f"{path} has no header. Add a line that names the columns ({', '.join(required)}), "
        "separated by tabs, commas or semicolons."
    )


def _records(lines: list[str], start: int, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    remaining = enumerate(lines[start:], start + 1)
    for number, line in remaining:
        if not line or _is_comment(line):
            continue
        # A quoted cell may hold line breaks: the record goes on for as long as a quote is open.
        while (cells := _split(line + "\n", delimiter, path)) and cells[-1].endswith("\n"):
            parts = [line]
            for _, following in remaining:
                parts.append(following)
                if '"' in following:
                    break
            else:
                raise InputError(f'{path}, line {number}: a quote (") is never closed. Close or remove it.')
            line = "\n".join(parts)
        yield number, [cell.strip() for cell in cells]


def _row(header: list[str], cells: list[str], delimiter: str, where: str) -> dict[str, str]:
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 < len(header) and len(cells) == 1 and len(filled[0].replace(",", " ").split()) > 1:
        raise InputError(
            f"{where} is not divided into cells. Separate them with {delimiter!r}, like the header."
        )
    if any(cells[len(header) :]):
        raise InputError(
            f"{where} has more cells than the header has columns. Name every column, and put quotes "
            f"around a cell that contains {delimiter!r}."
        )
    # A column without a name is the row index that pandas and R write.
    return {name: cell for name, cell in zip(header, cells, strict=False) if name and cell}


def _split(line: str, delimiter: str, path: PathLike) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Save it as CSV or tab-separated text.") from None


def _names(cells: list[str]) -> list[str]:
    return trim([cell.strip().lstrip("\ufeff").lower() for cell in cells])


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith("#")
