"""Chromatin traces from the core table of the 4DN FISH Omics Format (FOF-CT).

`read_spots` reads the table, which has a row for each spot. `read_traces` arranges the spots of a region by
trace and probe.
"""

import csv
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from gemfold.contacts.maps import Source
from gemfold.contacts.names import chrom_key, listing
from gemfold.contacts.notation import parse_number, reads_two_ways
from gemfold.contacts.region import Region, RegionsLike, parse_regions
from gemfold.contacts.traces import Probes, Traces
from gemfold.errors import InputError, warn
from gemfold.io.atomic import PathLike
from gemfold.io.microscopy import nm_per
from gemfold.io.objects import takes_objects
from gemfold.io.text import open_text

FORMAT = "FOF-CT traces"
AXES = ["x", "y", "z"]
PROBE = ["chrom", "chrom_start", "chrom_end"]
_REQUIRED = ["trace_id", *AXES, *PROBE]
#: The format wants trace numbers to be unique. Some files number them anew in each cell or field of view.
_CELL = ["extra_cell_roi_id", "cell_id"]
_SETTING = re.compile(r"#+\s*(\w[\w-]*)\s*(?::?=|:)\s*(.*)")
_DELIMITERS = ",\t;"
#: Published traces step 0.8 to 1.0 times as far along Z as along X and Y. Past this factor a unit is wrong.
_MOST_UNEVEN = 3


@dataclass(frozen=True, eq=False)
class Spots:
    """A core table.

    Attributes
    ----------
    table
        A row for each spot that has a position and a trace: `AXES` in nm, `PROBE`, and numbers for its
        ``trace`` and its ``cell``.
    """

    table: pd.DataFrame
    assembly: str | None
    notes: tuple[str, ...]


def read_spots(path: PathLike, unit: str | None = None) -> Spots:
    """Read a core table, plain or gzipped. `unit` overrides that of its header."""
    with open_text(path) as stream:
        settings, columns, delimiter, n_above = _header(stream, path)
    with open_text(path) as stream:
        cells = _cells(stream, columns, delimiter, n_above, path)
    table = pd.DataFrame({name: _numbers(cells[name], path) for name in AXES + PROBE[1:]})
    scale = _scale(unit or settings.get("xyz_unit"), path)
    table["chrom"] = _spelled_alike(cells["chrom"].str.strip())
    ids = _identifiers(cells)
    table["trace"] = _numbered(ids)
    in_cell = "cell_id" in ids and ids["cell_id"].notna().all()
    table["cell"] = _numbered(ids.drop(columns="trace_id")) if in_cell else table["trace"]

    table, notes = _with_a_place(table)
    table[AXES] *= scale
    # Tracing programs give the number -1 to spots that they could not assign.
    stray = (ids["trace_id"].isna() | ids["trace_id"].isin(["-1", "-1.0"]))[table.index]
    stray |= table[PROBE].isna().any(axis=1)
    table = table[~stray].astype(dict.fromkeys(PROBE[1:], np.int64))
    if table.empty:
        raise InputError(f"{path} has no spot with X, Y, Z, a probe and a trace. Give the whole core table.")
    backwards = (table["chrom_end"] < table["chrom_start"]) | (table["chrom_start"] < 0)
    if backwards.any():
        raise InputError(
            f"{path}, line {backwards.idxmax()}: the probe starts below 0 or after its end. Check the order "
            "of the columns."
        )
    notes += (f"{stray.sum():,} spots without a trace or a probe are left out.",) if stray.any() else ()
    return Spots(table, settings.get("genome_assembly") or None, notes)


def _spelled_alike(chroms: pd.Series) -> pd.Series:
    """``1`` and ``chr1`` as whichever comes first."""
    first: dict[str, str] = {}
    return chroms.map({name: first.setdefault(chrom_key(name), name) for name in chroms.dropna().unique()})


def _identifiers(cells: pd.DataFrame) -> pd.DataFrame:
    """The columns that tell traces apart. A spot whose cell is not known takes that of its trace."""
    ids = cells[[name for name in (*_CELL, "trace_id") if name in cells]].apply(lambda c: c.str.strip())
    for name in ids.columns[:-1]:
        by_trace = ids.groupby("trace_id")[name]
        ids[name] = ids[name].where(by_trace.transform("nunique") != 1, by_trace.transform("first"))
    return ids


def _with_a_place(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Drop the spots without a position, and return notes on them.

    Some programs put missing spots at a place like (0, 0, 0). Such a place holds several probes of a trace.
    """
    table = table[np.isfinite(table[AXES]).all(axis=1)]
    level = table[(table["x"] == table["y"]) & (table["x"] == table["z"])]
    distinct = level.drop_duplicates(["trace", "x", *PROBE])
    marks = distinct["x"][distinct.duplicated(["trace", "x"])].unique()
    marked = level["x"][level["x"].isin(marks)]
    note = "{1:,} spots at X = Y = Z = {0:g} are taken as missing."
    return table.drop(marked.index), tuple(note.format(*each) for each in marked.value_counts().items())


def _header(stream: TextIO, path: PathLike) -> tuple[dict[str, str], list[str], str, int]:
    """The header's settings, the names of the columns, their delimiter and the lines above the first row."""
    settings: dict[str, str] = {}
    columns: list[str] = []
    for number, line in enumerate(stream):
        # A spreadsheet pads the lines of the header with delimiters, and puts quotes around some.
        bare = line.replace('"', "").strip(f"{_DELIMITERS} \r\n\ufeff")
        if setting := _SETTING.fullmatch(bare):
            settings[setting[1].lower()] = setting[2].strip()
        elif "trace_id" in _names(bare) and (not bare.startswith("#") or "chrom_end" in _names(bare)):
            columns = _names(line.lstrip("#"))
        elif bare and not bare.startswith("#"):
            columns = columns or _names(settings.get("columns", ""))
            if not columns and not re.search(r"\d\W+\d", bare):
                continue  # a title
            _check(columns, settings, path)
            delimiter = max(_DELIMITERS, key=line.count)
            return settings, columns, delimiter if delimiter in line else r"\s+", number
    raise InputError(f"{path} has a header and no spots. Give the whole core table.")


def _names(line: str) -> list[str]:
    line = line.strip("()[] \r\n\ufeff").rstrip(_DELIMITERS)
    parts = re.split(f"[{_DELIMITERS}]", line) if set(line) & set(_DELIMITERS) else line.split()
    return [part.strip("\"' ()").lower() for part in parts]


def _check(columns: list[str], settings: dict[str, str], path: PathLike) -> None:
    missing = [name.title().replace("_Id", "_ID") for name in _REQUIRED if name not in columns]
    table = settings.get("table_namespace", "core")
    if table.lower().endswith("vol_core"):
        raise InputError(
            f"{path} is the table {table}, which has single molecules, many for each spot. Give the table "
            "with the centre of each spot, 4dn_FOF-CT_core."
        )
    if not missing:
        return
    if not table.lower().endswith("core"):
        raise InputError(
            f"{path} is the table {table}, without traces. Give the core table, 4dn_FOF-CT_core."
        )
    raise InputError(
        f"{path} does not name the columns {', '.join(missing)}. Traces need a line like "
        "##Columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)."
    )


def _cells(stream: TextIO, columns: list[str], delimiter: str, n_above: int, path: PathLike) -> pd.DataFrame:
    """The columns that are used, as text, indexed by the number of the line."""
    for _ in range(n_above):
        stream.readline()
    used = {columns.index(name): name for name in _REQUIRED + _CELL if name in columns}
    try:
        cells = pd.read_csv(
            stream, sep=delimiter, header=None, dtype=str, skipinitialspace=True, skip_blank_lines=False
        )
    except (pd.errors.ParserError, csv.Error):
        raise InputError(
            f"{path} has rows with more cells than the first, or an open quote. Give every row the columns "
            "of the header."
        ) from None
    if max(used) >= cells.shape[1]:
        raise InputError(
            f"{path}, line {n_above + 1} has {cells.shape[1]} cells, and the header names {len(columns)} "
            "columns. Make them agree."
        )
    cells.index += n_above + 1
    comments = cells[0].str.startswith("#", na=False)
    # Tables joined with `cat` number their traces alike, and would mix different cells.
    if (again := cells[0][comments].str.contains("columns", case=False)).any():
        raise InputError(
            f"{path}, line {again.idxmax()}: a second table starts here. Join tables under one header, with "
            "a Trace_ID of its own for each trace."
        )
    return cells.loc[~comments, list(used)].rename(columns=used)


def _numbers(cells: pd.Series, path: PathLike) -> pd.Series:
    """A column of text as numbers, with NaN for those that are missing."""
    try:
        return cells.astype(float)
    except ValueError:
        text = cells.str.strip().dropna()
    text = text[~text.str.lower().isin(["", "na", "nan", "n/a", ".", "-"])]
    # A comma groups the digits of a genome position. In X, Y and Z it is the decimal mark, unless the column
    # has only commas like that of 12,500 among numbers without one.
    commas = text[text.str.contains(",")]
    doubtful = len(commas) < len(text) and all(map(reads_two_ways, commas))
    comma_mark = "." if cells.name not in AXES else None if doubtful else ","
    numbers = []
    for line, cell in text.items():
        try:
            numbers.append(parse_number(cell, comma_mark if "," in cell else "."))
        except InputError:
            raise InputError(
                f"{path}, line {line}: {str(cells.name).title()} is {cells[line]!r}. Write a number like "
                "1234.5, or leave out the row of a missing spot."
            ) from None
    return pd.Series(numbers, text.index, dtype=float).reindex(cells.index)


def _numbered(ids: pd.DataFrame) -> pd.Series:
    return ids.groupby(list(ids), dropna=False, sort=False).ngroup()


def _scale(unit: str | None, path: PathLike) -> float:
    scale = nm_per(unit or "")
    if scale is None:
        cause = f"has X, Y and Z in {unit!r}, which is no known length" if unit else "states no unit"
        raise InputError(f"{path} {cause}. Put ##XYZ_Unit=micron or ##XYZ_Unit=nm in its header.")
    return scale


@takes_objects("a path or a DataFrame")
def read_traces(path: PathLike, region: RegionsLike = None, *, unit: str | None = None) -> Traces:
    """Read chromatin traces from the core table of the 4DN FISH Omics Format.

    Parameters
    ----------
    path
        The table, plain or gzipped, with the columns Trace_ID, X, Y, Z, Chrom, Chrom_Start and Chrom_End.
    region
        Keeps the probes whose centre lies in it. A file with several chromosomes needs one.
    unit
        Of X, Y and Z, such as ``nm`` or ``micron``, in place of the header's.

    Returns
    -------
    Traces
        Positions in nm, shape (n_traces, n_probes, 3), with NaN for a missing spot. Of several spots for one
        probe in one trace, it holds that nearest to the trace's centre.

    Examples
    --------
    >>> traces = gemfold.read_traces("traces.csv")
    >>> traces.positions.shape  # traces, probes, axes
    (300, 16, 3)
    """
    spots = read_spots(path, unit)
    table = _within(spots.table, parse_regions(region), path)
    outside = len(spots.table.drop(table.index).drop_duplicates(PROBE))
    table, notes = _one_spot_each(table.drop_duplicates(["trace", *PROBE, *AXES]), path)
    notes += (f"{outside:,} probe(s) outside the region are left out.",) if outside else ()
    by_probe = table.groupby(PROBE)
    chroms, starts, ends = zip(*by_probe.size().index, strict=True)
    trace = np.unique(table["trace"], return_inverse=True)[1]
    positions = np.full((trace.max() + 1, len(starts), 3), np.nan)
    positions[trace, by_probe.ngroup()] = table[AXES]
    cells = np.zeros(len(positions), dtype=np.int64)
    cells[trace] = table["cell"]
    notes += _check_depth(table, path)
    source = source_of(path, FORMAT, spots.notes + notes, spots.assembly)
    probes = Probes(np.array(chroms), np.array(starts), np.array(ends))
    return Traces(probes, positions, cells, source)


def source_of(path: PathLike, format: str, notes: tuple[str, ...], assembly: str | None) -> Source:
    """The provenance of a local file."""
    with Path(path).open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return Source(str(path), format, checksum, notes, assembly=assembly)


def extents(table: pd.DataFrame) -> list[Region]:
    """The stretch of each chromosome that has probes."""
    spans = table.groupby("chrom", sort=False).agg({"chrom_start": "min", "chrom_end": "max"})
    return [Region(str(chrom), start, max(end, start + 1)) for chrom, start, end in spans.itertuples()]


def _within(table: pd.DataFrame, regions: tuple[Region, ...], path: PathLike) -> pd.DataFrame:
    names = table["chrom"].unique()
    if not regions and len(names) > 1:
        raise InputError(f"{path} has probes on {listing(names)}. Choose a chromosome with --region.")
    centres = (table["chrom_start"] + table["chrom_end"]) / 2
    kept = np.full(len(table), not regions)
    for region in regions:
        on = table["chrom"].isin([name for name in names if chrom_key(name) == chrom_key(region.chrom)])
        kept |= (on & (centres >= region.start) & (centres < (region.end or np.inf))).to_numpy()
    if not kept.any():
        raise InputError(
            f"{path} has no probe in {'+'.join(map(str, regions))}. Its probes lie in "
            f"{listing(map(str, extents(table)))}. Check the chromosome, the region and the assembly."
        )
    return table[kept]


def _check_depth(table: pd.DataFrame, path: PathLike) -> tuple[str, ...]:
    """Refuse traces in a plane, and warn of a Z in another unit, such as the number of the image."""
    if table["z"].nunique() == 1 < len(table):
        raise InputError(
            f"{path}: every spot has the same Z, and distances in a plane are shorter than those in space. "
            "Give traces in three dimensions."
        )
    steps = table.groupby(["trace", "chrom"])[AXES].diff().dropna().abs()
    if len(steps) < 30:
        return ()
    x, y, z = steps.quantile(0.75)
    across = (x + y) / 2
    if across / _MOST_UNEVEN <= z <= across * _MOST_UNEVEN:
        return ()
    note = (
        f"Most steps between spots are within {z:.3g} nm along Z, and {across:.3g} nm along X and Y. Check "
        "that all three have one unit."
    )
    warn(f"{path}: {note}")
    return (note,)


def _one_spot_each(table: pd.DataFrame, path: PathLike) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Keep, for each probe of a trace, the spot nearest to the trace's centre.

    A second spot is a sister chromatid, a probe imaged again, or a false one, which is often far off.
    """
    n_extra = int(table.duplicated(["trace", *PROBE]).sum())
    if not n_extra:
        return table, ()
    if n_extra > len(table) / 3:
        raise InputError(
            f"{path}: {n_extra:,} of {len(table):,} spots repeat a probe in their trace, so a trace seems to "
            "hold several chromosomes. Give each copy in each cell a Trace_ID of its own."
        )
    offsets = table[AXES] - table.groupby(["trace", "chrom"])[AXES].transform("median")
    nearest_first = table.iloc[np.argsort((offsets**2).sum(axis=1).to_numpy(), kind="stable")]
    note = f"{n_extra:,} spots repeat a probe in their trace. The one nearest to the trace's centre is kept."
    return nearest_first.drop_duplicates(["trace", *PROBE]), (note,)
