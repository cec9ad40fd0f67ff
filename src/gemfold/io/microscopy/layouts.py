"""The text of a table of traces, in the layouts that tracing programs and laboratories write.

All have a row for each spot. They differ in how they name the columns, the unit and the trace:

- The core table of the 4DN FISH Omics Format (FOF-CT) has ``##XYZ_Unit=`` and ``##Columns=(...)`` lines. Some
  files repeat the names in a row, which is then the one to believe.
- pyHiM writes Astropy's ECSV: YAML in comments, and then names and cells between spaces.
- Bintu et al. 2018 have a title with the unit, and Su et al. 2020 the unit in the names, as ``Z(nm)``.
- Spacewalk's text has no column of traces. A line ``trace 0`` opens each.
"""

import csv
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import TextIO

import pandas as pd

from gemfold.contacts.notation import is_number
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.limits import available_memory_bytes
from gemfold.io.microscopy import known_columns, names_in, unit_in
from gemfold.io.text import is_value, open_text, split, trim

FOF_CT, ECSV, SPACEWALK, PLAIN = "FOF-CT traces", "ECSV traces", "Spacewalk traces", "table of traces"
AXES = ["x", "y", "z"]
PROBE = ["chrom", "chrom_start", "chrom_end"]
#: The format fixes the first columns of a core table.
_CORE = ["Spot_ID", "Trace_ID", "X", "Y", "Z", "Chrom", "Chrom_Start", "Chrom_End"]
_SETTING = re.compile(r"#+\s*(\w[\w-]*)\s*(?::?=|:)\s*(.*)")
_OPENS_TRACE = r"(?i)trace\b"
_DELIMITERS = "\t;,"
_LONGEST_HEADER = 10_000
#: The peak memory that a cell takes while it is text.
_CELL_BYTES = 80


@dataclass
class Header:
    """What stands above the first spot.

    Attributes
    ----------
    settings
        Of the lines like ``##key=value``, by the key in lower case.
    titles
        The lines that are neither comments nor names.
    n_lines
        The number of lines above the first of the body.
    """

    format: str = PLAIN
    settings: dict[str, str] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    n_lines: int = 0

    def units(self) -> list[str | None]:
        """The unit that is stated for each of X, Y and Z: in its name, in a setting or in a title."""
        words = re.findall(r"(?:\bin |\(|\bunits?\W+)(?=([^\W\d]{2,})\b)", " ".join(self.titles))
        stated = self.settings.get("xyz_unit") or next(filter(unit_in, words), None)
        if stated and stated[0].isalpha():  # as in "micron (um)", but not "100 nm"
            stated = unit_in(stated) or stated
        columns = known_columns(self.names)
        return [unit_in(self.names[columns[axis]]) or stated for axis in AXES]


def read_cells(path: PathLike) -> tuple[Header, pd.DataFrame, pd.DataFrame]:
    """The header, the cells of the known `COLUMNS`, and those of the others under their own names.

    The cells are text or NaN, and are indexed by the number of their line.
    """
    with open_text(path) as stream:
        header, first = _header(stream, path)
    columns = _columns(header, path)
    with open_text(path) as stream:
        cells = _body(stream, first, header, path)
    if header.format == SPACEWALK and "trace_id" not in columns:
        opens = cells[0].str.match(_OPENS_TRACE, na=False)
        columns["trace_id"] = cells.shape[1]
        cells[cells.shape[1]] = opens.cumsum().astype(str)
        cells = cells[~opens]
    known = pd.DataFrame({name: cells[place] for name, place in columns.items()})
    others = {name: cells[k] for k, name in enumerate(header.names) if name and k not in columns.values()}
    return header, known, pd.DataFrame(others, index=cells.index)


def _header(stream: TextIO, path: PathLike) -> tuple[Header, str]:
    """The header, and the first line with a spot."""
    header, named, opened = Header(), False, None
    # A spreadsheet pads the lines of the header with delimiters, and puts quotes around some.
    lines = (
        (n, line, line.replace('"', "").strip(f"{_DELIMITERS} \n\ufeff")) for n, line in enumerate(stream)
    )
    for number, line, bare in islice((each for each in lines if each[2]), _LONGEST_HEADER):
        if bare.startswith("#") and _take_settings(bare, header):
            continue
        if {"x", "y"} <= set(found := known_columns(names_in(line))) and len(found) > 2:
            header.names, named = names_in(line), not bare.startswith("#")
        elif bare.startswith("#"):
            continue
        elif re.fullmatch(rf"{_OPENS_TRACE}\W*\d*", bare):
            header.format, opened = SPACEWALK, number if opened is None else opened
        elif named or _has_numbers(line):
            header.n_lines = number if opened is None else opened
            return header, line
        else:
            header.titles.append(bare)
    raise InputError(f"{path} has a header and no spots. Give the whole core table.")


def _take_settings(comment: str, header: Header) -> bool:
    """Note the format or the settings that a comment states, and return whether it does."""
    if re.match(r"#+\s*(%ECSV|format\s*=\s*sw)", comment, re.IGNORECASE):
        header.format = ECSV if "%" in comment else SPACEWALK
    elif re.match(r"#+\s*(fof-ct|table_namespace)", comment, re.IGNORECASE):
        header.format = FOF_CT
    if header.format in (ECSV, SPACEWALK):
        for key, value in re.findall(r"(\w+)=([^\s,;'\]]+)", comment):
            header.settings["genome_assembly" if key == "genome" else key.lower()] = value
        if unit := re.search(r"name: x, unit: (\w+)", comment, re.IGNORECASE):
            header.settings["xyz_unit"] = unit[1]
        return True
    if setting := _SETTING.fullmatch(comment):
        header.settings[setting[1].lower()] = setting[2].strip()
    return bool(setting)


def _has_numbers(line: str) -> bool:
    """Whether a line is a row of spots, and not a title or the rest of a description."""
    for cells in (trim(split(line, delimiter)) for delimiter in (*_DELIMITERS, None)):
        numbers = sum(map(is_number, cells))
        if numbers >= 2 and (numbers >= len(cells) / 3 or sum(map(is_value, cells[:8])) >= 5):
            return True
    return False


def _columns(header: Header, path: PathLike) -> dict[str, int]:
    """The places of the known columns, unless one that is needed is missing."""
    table = header.settings.get("table_namespace", "core")
    if table.lower().endswith("vol_core"):
        raise InputError(
            f"{path} is the table {table}, which has single molecules, many for each spot. Give the table "
            "with the centre of each spot, 4dn_FOF-CT_core."
        )
    is_core = table.lower().endswith("core")
    listed = names_in(header.settings["columns"]) if "columns" in header.settings else None
    header.names = header.names or listed or (_CORE if is_core and header.format == FOF_CT else [])
    columns = known_columns(header.names)
    needed = [*["trace_id"] * (header.format != SPACEWALK), *AXES]
    needed += [] if is_core and {"probe", "locus"} & set(columns) else PROBE
    if not (missing := [name.title().replace("_Id", "_ID") for name in needed if name not in columns]):
        return columns
    if not is_core:
        raise InputError(
            f"{path} is the table {table}, without traces. Give the core table, 4dn_FOF-CT_core."
        )
    plane = "Distances in a plane are shorter than those in space. " * (missing == ["Z"])
    raise InputError(
        f"{path} does not name the columns {', '.join(missing)}. {plane}Traces need a line like "
        f"##Columns=({', '.join(_CORE)})."
    )


def _body(stream: TextIO, first: str, header: Header, path: PathLike) -> pd.DataFrame:
    """All cells below the header, by line and column. `first` is the line of the first spot."""
    for _ in range(header.n_lines):
        stream.readline()
    columns = known_columns(header.names)
    cuts = {each: split(first, each) for each in (*[None] * (header.format == SPACEWALK), *_DELIMITERS, None)}
    # A cell may hold spaces or commas, so the first delimiter that gives enough cells is the one.
    enough = (each for each in cuts if len(cuts[each]) > max(columns.values()))
    delimiter = next(enough, max(cuts, key=lambda each: len(cuts[each])))
    row = cuts[delimiter]
    # Without loci, nothing else would show that the columns have slipped.
    slipped = "chrom" not in columns and len(trim(row)) > len(header.names)
    if len(row) <= max(columns.values()) or slipped:
        raise InputError(
            f"{path}, line {header.n_lines + 1} has {len(row)} cells, and the header names "
            f"{len(header.names)} columns. Make them agree."
        )
    width = max(len(row), len(header.names)) + 1
    most = available_memory_bytes() // (width * _CELL_BYTES)
    try:
        cells = pd.read_csv(
            stream,
            sep=delimiter or r"\s+",
            names=range(width),
            dtype=str,
            skipinitialspace=True,
            skip_blank_lines=False,
            nrows=most,
        )
    except (pd.errors.ParserError, csv.Error):
        raise InputError(
            f"{path} has rows with more cells than the first, or an open quote. Give every row the columns "
            "of the header."
        ) from None
    if len(cells) == most:
        raise InputError(f"{path} has over {most:,} spots, too many for the memory. Keep one region's rows.")
    cells.index += header.n_lines + 1
    comments = cells[0].str.startswith("#", na=False)
    # Tables joined with `cat` number their traces alike, and may differ in their columns and unit.
    again = cells[columns["x"]] == header.names[columns["x"]]
    again |= cells[0].where(comments, "").str.contains("columns|ecsv|format=", case=False)
    if again.any():
        raise InputError(
            f"{path}, line {again.idxmax()}: a second table starts here. Join tables under one header, with "
            "a Trace_ID of its own for each trace."
        )
    if (surplus := cells.pop(width - 1)[~comments].dropna().str.strip() != "").any():
        raise InputError(
            f"{path}, line {surplus.idxmax()} has more cells than the first row. Give every row the columns "
            "of the header."
        )
    return cells[~comments].dropna(how="all")
