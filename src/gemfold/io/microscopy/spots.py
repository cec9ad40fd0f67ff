"""The spots of a table of traces: where each lies in nm, which probe it shows, and which trace it is in.

Files leave each of the three in doubt. Their unit may be wrong, their probes may have only numbers, and the
numbers of their traces may begin again in each field of view.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gemfold.contacts.names import chrom_key, listing
from gemfold.contacts.notation import Locus, parse_bases, parse_locus, parse_number, reads_two_ways
from gemfold.contacts.region import Region, RegionsLike, parse_regions
from gemfold.errors import InputError, warn
from gemfold.io.atomic import PathLike
from gemfold.io.cool_writer import SIMULATED
from gemfold.io.formats.placement import read_bed
from gemfold.io.microscopy import CONDITION, PLAUSIBLE, chosen_scale, known_columns, nm_per, squeezed
from gemfold.io.microscopy.layouts import AXES, FOF_CT, PROBE, Header, read_cells
from gemfold.io.text import UNKNOWN
from gemfold.sizes import MAX_LAYERED_BINS

_NUMBERED = "(id|index|number|num|no|name)?"
_CELL = re.compile(f"(cell|nucleus){_NUMBERED}")
#: Columns within each of whose values the traces may be numbered anew. A trace can cross a Sub_Cell_ROI_ID.
_GROUP = re.compile(
    "(extracellroi|roi|fov|field(ofview)?|(bio(logical)?|tech(nical)?)?rep(licate)?|exp(eriment)?|batch|sample"
    f"|dataset|embryo|well|slide|coverslip|file){_NUMBERED}"
)
_COPY = re.compile(f"(allele|homolog(ue)?|haplotype){_NUMBERED}")
_ROWS = "block of rows"
_PLACE_THEM = (
    "Say where they lie: --bins with a BED file of the probes or, if they are evenly spaced, --region "
    "CHR:START-END and --resolution."
)


@dataclass(frozen=True, eq=False)
class Spots:
    """A table of traces.

    Attributes
    ----------
    table
        A row for each spot that has a position and a trace: `AXES` in nm, and numbers for its ``trace`` and
        its ``cell``. Its probe is given by `PROBE` or, if the file does not place it, by a name in ``probe``.
    probe_column
        The file's own name for the column that numbers the probes, if it has one.
    """

    table: pd.DataFrame
    format: str
    assembly: str | None
    notes: tuple[str, ...]
    probe_column: str | None = None


def read_spots(path: PathLike, unit: str | None = None) -> Spots:
    """Read a table of traces, plain or gzipped. `unit` overrides that of its header."""
    header, cells, others = read_cells(path)
    table = pd.DataFrame({name: _numbers(cells[name], path) for name in AXES}).join(_probes(cells, path))
    probe = PROBE if "chrom" in table else ["probe"]
    if table["z"].isna().all() and table["x"].notna().any():
        raise InputError(
            f"{path}: no spot has a Z, and distances in a plane are too short. Give traces in 3D."
        )
    ids = _stripped(cells["trace_id"])
    table["trace"] = ids.mask(ids.isin(["-1", "-1.0"]))  # what programs give to spots that they cannot assign
    table = table[np.isfinite(table[AXES]).all(axis=1)]
    stray = table[["trace", *probe]].isna().any(axis=1)
    table = table[~stray].astype(dict.fromkeys(probe[1:], np.int64))
    if table.empty:
        raise InputError(f"{path} has no spot with X, Y, Z, a probe and a trace. Give the whole core table.")
    others = others.loc[table.index]
    table["trace"], table["cell"], notes = _traces(table["trace"], _numbered(table[probe]), others, path)
    table, missing = _with_a_place(table, probe)
    scales, guessed = _scales(table, header, unit, path)
    table[AXES] *= scales
    notes += missing + guessed + _pooled(others, path)
    notes += (f"{stray.sum():,} spots without a trace or a probe are left out.",) if stray.any() else ()
    column = header.names[known_columns(header.names)["probe"]] if "probe" in cells else None
    return Spots(table, header.format, header.settings.get("genome_assembly") or None, notes, column)


def _warned(note: str, path: PathLike) -> tuple[str]:
    warn(f"{path}: {note}")
    return (note,)


def _stripped(cells: pd.Series) -> pd.Series:
    """Cells without the space around them, and NaN for the unknown. Most columns have few different ones."""
    names = {cell: cell.strip() for cell in cells.dropna().unique() if cell.strip().lower() not in UNKNOWN}
    return cells.map(names).astype(object)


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


def _probes(cells: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    """The columns `PROBE` if the file places its probes, and ``probe`` if it numbers them."""
    table = pd.DataFrame({"probe": _stripped(cells["probe"])} if "probe" in cells else {}, index=cells.index)
    if set(PROBE) <= set(cells):
        loci = pd.DataFrame({name: _numbers(cells[name], path) for name in PROBE[1:]})
        loci["chrom"] = _stripped(cells["chrom"])
        # A spreadsheet rounds to 2.94E+07, and 25.000 or 29.4 would be read as a few bases.
        doubtful = r"\d\.\d{1,2}E\+\d+" + r"|\d{1,3}\.\d+" * bool(loci["chrom_end"].max() < 1000)
        for text in cells["chrom_end"].dropna().unique():
            if re.fullmatch(doubtful, text.strip()) and not text.endswith(".0"):
                raise InputError(
                    f"{path}: a probe ends at {text}, which is rounded or not in base pairs. Save positions "
                    "as plain digits."
                )
    else:
        texts = _stripped(cells["locus" if "locus" in cells else "probe"])
        if "locus" not in cells and not texts.dropna().head(1).str.contains(":").any():
            return table
        try:
            found = {text: parse_locus(text) for text in texts.dropna().unique()}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        loci = pd.DataFrame.from_dict(found, "index", columns=PROBE).reindex(texts).set_axis(cells.index)
    # 1 and chr1 are spelled as whichever comes first. pyHiM writes xxxxx until it is told the chromosome.
    first: dict[str, str] = {}
    names = [name for name in loci["chrom"].dropna().unique() if not re.fullmatch("x{3,}|", name)]
    loci["chrom"] = loci["chrom"].map({name: first.setdefault(chrom_key(name), name) for name in names})
    if "probe" in table and len(loci.dropna().drop_duplicates()) <= 1 < table["probe"].nunique():
        return table
    if (backwards := (loci["chrom_end"] < loci["chrom_start"]) | (loci["chrom_start"] < 0)).any():
        raise InputError(
            f"{path}, line {backwards.idxmax()}: the probe starts below 0 or after its end. Check the order "
            "of the columns."
        )
    return table.join(loci)


def _traces(
    ids: pd.Series, probes: pd.Series, others: pd.DataFrame, path: PathLike
) -> tuple[pd.Series, pd.Series, tuple[str, ...]]:
    """The number of each spot's trace and of its cell, and notes on IDs that stand for several traces.

    Two traces taken for one give wrong distances, while one taken for two only loses some. So every column
    that is named like a cell or a field divides the traces, and any other does if the probes show that.
    """

    def named(*patterns: re.Pattern) -> list[str]:
        return [name for name in others if any(each.fullmatch(squeezed(name)) for each in patterns)]

    def divided(trace: pd.Series, by: pd.Series) -> pd.Series:
        return _numbered(pd.DataFrame({"trace": trace, "by": by}))

    def repeats(trace: pd.Series) -> int:
        return int((trace * (probes.max() + 1) + probes).duplicated().sum())

    trace, dividing, groups = _numbered(ids.to_frame()), [], pd.DataFrame(index=ids.index)
    for name in named(_GROUP, CONDITION) + named(_CELL) + named(_COPY):
        values = _stripped(others[name])
        if values.isna().any():  # a spot outside every cell is in that of its trace
            by_trace = values.groupby(trace)
            values = values.where(by_trace.transform("nunique") != 1, by_trace.transform("first"))
        groups[name], before, trace = values, trace.max(), divided(trace, values)
        dividing += [name] * bool(trace.max() > before)
    note = "The same Trace_ID in another {} is taken as another trace, which makes {:,} traces."
    notes: tuple[str, ...] = (note.format(" or ".join(dividing), trace.max() + 1),) if dividing else ()

    if (n_repeats := repeats(trace)) >= 10:
        candidates = [*others.drop(columns=list(groups)).items(), (_ROWS, (trace != trace.shift()).cumsum())]
        for name, values in candidates:
            parts = divided(trace, values)
            added, mended = parts.max() - trace.max(), n_repeats - repeats(parts)
            # A number or a brightness of each spot would mend the repeats too, but by cutting traces to bits.
            if mended >= max(0.8 * n_repeats, 1.5 * added) and len(parts) >= 3 * (parts.max() + 1):
                groups[name], trace = values, parts
                notes += _warned(note.format(name, trace.max() + 1), path)
                break
    in_cell = any(groups[name].notna().all() for name in named(_CELL))
    return (
        trace,
        _numbered(groups.drop(columns=[*named(_COPY), _ROWS], errors="ignore")) if in_cell else trace,
        notes,
    )


def _pooled(others: pd.DataFrame, path: PathLike) -> tuple[str, ...]:
    """Warn of traces from several conditions."""
    notes: tuple[str, ...] = ()
    for name in others:
        if (
            CONDITION.fullmatch(squeezed(name))
            and len(values := _stripped(others[name]).dropna().unique()) > 1
        ):
            note = f"The column {name} has {listing(values, 6)}, and their traces are pooled."
            notes += _warned(f"{note} For the distances of one, keep only its rows.", path)
    return notes


def _with_a_place(table: pd.DataFrame, probe: list[str]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Drop the spots whose position is only a placeholder, and return notes on them.

    Some programs put missing spots at a place like (0, 0, 0). Such a place holds several probes of a trace.
    """
    level = table[(table["x"] == table["y"]) & (table["x"] == table["z"])]
    distinct = level.drop_duplicates(["trace", "x", *probe])
    marks = distinct["x"][distinct.duplicated(["trace", "x"])].unique()
    marked = level["x"][level["x"].isin(marks)]
    note = "{1:,} spots at X = Y = Z = {0:g} are taken as missing."
    return table.drop(marked.index), tuple(note.format(*each) for each in marked.value_counts().items())


def _scales(
    table: pd.DataFrame, header: Header, unit: str | None, path: PathLike
) -> tuple[list[float], tuple[str, ...]]:
    """The unit of each axis in nm, and a note if the size of the traces chose it or belies it."""
    chosen_scale(unit)
    units = [unit] * 3 if unit else header.units()
    scales = [nm_per(each or "") or 0 for each in units]
    for each, scale in zip(units, scales, strict=True):
        if not scale and (each or any(units) or header.format == FOF_CT):
            cause = f"has X, Y and Z in {each!r}, which is no known length" if each else "states no unit"
            raise InputError(
                f"{path} {cause}. Put ##XYZ_Unit=micron or ##XYZ_Unit=nm in its header, or give "
                "--length-unit."
            )
    by_trace = table.groupby(["trace", "chrom"] if "chrom" in table else "trace")
    offsets = np.hypot(*(table[axis] - by_trace[axis].transform("median") for axis in "xy"))
    # About the distance between two spots, in the file's own numbers.
    size = 2 * float(offsets[offsets > 0].median())
    likely, name = (1e3, "microns") if size < PLAUSIBLE[0] else (1.0, "nm")
    if not any(units):
        note = f"The file states no unit, and is taken to be in {name} from the size of its traces."
        return [likely] * 3, _warned(f"{note} To be sure, give --length-unit.", path)
    if np.isnan(size) or PLAUSIBLE[0] <= size * scales[0] <= PLAUSIBLE[1]:
        return scales, ()
    note = f"In the stated unit, {units[0]}, a trace would be {size * scales[0]:.3g} nm wide."
    # Several tables of the 4DN portal have this fault. Small numbers may be pixels, and are left as they are.
    if not unit and set(scales) == {1e3} and PLAUSIBLE[0] <= size <= PLAUSIBLE[1]:
        return [1.0] * 3, _warned(
            f"{note} The values look like nm, and are read as nm; see --length-unit.", path
        )
    return scales, _warned(
        f"{note} The values look like {name}. Check the unit; --length-unit sets it.", path
    )


def placed(
    spots: Spots, region: RegionsLike, resolution: int | str | None, bins: PathLike | None, path: PathLike
) -> Spots:
    """The spots with the columns `PROBE`: the file's own, or else those of a BED file or of an even grid."""
    table, column = spots.table, spots.probe_column
    if "chrom" in table and not bins:
        return spots
    if not column:
        raise InputError(f"{path} places its probes itself, and does not number them. Leave --bins out.")
    labels, regions = table["probe"].dropna().unique().tolist(), parse_regions(region)
    if bins:
        bed = read_bed(Path(bins))
        loci, names, what = bed.loci, bed.ids, str(bins)
    elif resolution and len(regions) == 1 and regions[0].end:
        loci, names, what = _grid(regions[0], parse_bases(resolution)), [], f"{regions[0]} at {resolution}"
    else:
        raise InputError(
            f"{path} has {len(labels):,} probes in the column {column!r}, and no genome coordinates for "
            f"them, or only placeholders. {_PLACE_THEM}"
        )
    row_of = _rows_of(labels, names, len(loci))
    if not row_of:
        raise InputError(
            f"{path} has {len(labels):,} probes in the column {column!r} ({listing(labels, 12)}), which do "
            f"not match the {len(loci):,} of {what}. Give --bins a BED file with these names in its fourth "
            "column."
        )
    first = min(row_of, key=row_of.__getitem__)
    note = f"The probes are placed by {what}: {column} {first} is " + "{}:{:,}-{:,}.".format(
        *loci[row_of[first]]
    )
    if unplaced := [label for label in labels if label not in row_of]:
        notes = _warned(f"{note} It lacks {listing(unplaced, 12)}, whose spots are left out.", path)
    elif len(loci) > len(labels):
        notes = _warned(f"{note} Only {len(labels):,} of its {len(loci):,} probes have spots.", path)
    else:
        notes = (note,)
    where = pd.DataFrame([loci[row] for row in row_of.values()], index=list(row_of), columns=PROBE)
    table = table.drop(columns=PROBE, errors="ignore").join(where, on="probe", how="inner").sort_index()
    # The file's assembly is not that of these coordinates. pyHiM writes mm10 for any species.
    assembly = SIMULATED if spots.assembly == SIMULATED else None
    return Spots(table, spots.format, assembly, spots.notes + notes, column)


def _grid(region: Region, width: int) -> list[Locus]:
    """Probes side by side, from the very start of a region."""
    end = region.end or 0
    if width < 1 or (end - region.start) / width > MAX_LAYERED_BINS:
        raise InputError(f"Probes of {width:,} bp are too many for {region}. Give their spacing, like 30kb.")
    return [(region.chrom, start, start + width) for start in range(region.start, end, width)]


def _rows_of(labels: list[str], names: list[str], n_rows: int) -> dict[str, int]:
    """The row of a list of loci for each label of a probe, by the rows' `names` or else by their order."""

    def key(text: str) -> int | str:
        match = re.fullmatch(r"\D*(\d{1,15})(\.0)?", text)  # 7, 7.0, 007 and RT7 are one probe
        return int(match[1]) if match else text

    by_name: dict[str, int] = {}
    for spelling in (str, key):
        rows = {spelling(name): row for row, name in enumerate(names)}
        if len(rows) == n_rows == len(names) and len(by_name) < len(labels):
            by_name = {label: rows[spelling(label)] for label in labels if spelling(label) in rows} or by_name
    numbers = {label: number for label in labels if isinstance(number := key(label), int)}
    if len(by_name) == len(labels):
        return by_name
    # Names that merely count the rows from 0 must not be matched to probes that count from 1.
    if by_name and [key(name) for name in names] != list(range(n_rows)):
        return by_name if len(by_name) > len(labels) / 2 else {}
    if len(set(numbers.values())) < len(labels):
        return {}
    if len(labels) == n_rows:
        return {label: row for row, label in enumerate(sorted(labels, key=numbers.__getitem__))}
    first = min(1, *numbers.values())
    return (
        {label: n - first for label, n in numbers.items()} if max(numbers.values()) - first < n_rows else {}
    )
