"""Median distances between probes, from a sheet of FISH pairs, from a matrix, or from traces.

A sheet is read as people type it, with many spellings of its columns and units. A matrix may have any layout
that a contact map may have. All distances come out in nm.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gemfold.arrays import Pairs, Vector
from gemfold.contacts import notation
from gemfold.contacts.maps import ContactData, ContactMap
from gemfold.contacts.names import listing
from gemfold.contacts.notation import Locus
from gemfold.contacts.region import Bins, Region, RegionsLike, parse_regions
from gemfold.contacts.traces import Distances, Probes
from gemfold.errors import InputError, warn
from gemfold.io.atomic import PathLike
from gemfold.io.formats.dense import labelled_loci
from gemfold.io.formats.placement import CHAIN, read_bed
from gemfold.io.microscopy import CONDITION, PLAUSIBLE, chosen_scale, holds_traces, nm_per, squeezed, unit_in
from gemfold.io.microscopy.traces import read_traces, source_of
from gemfold.io.objects import takes_objects
from gemfold.io.read import read_whole
from gemfold.io.text import read_text
from gemfold.io.text.sheet import read_sheet

FORMAT = "FISH pairs"
_LAYOUT = (
    "A sheet of FISH pairs has the columns locus1, locus2 and distance_nm (the median), or chrom1, start1, "
    "end1, chrom2, start2, end2 and distance_nm."
)
_KINDS = {
    "chrom": "chr|chrom|chromosome",
    "locus": "start|chromstart|pos|position|locus|region|coordinates?",
    "end": "end|chromend|stop",
    "probe": "probe",
}
_LENGTH = re.compile(r"([\d.,' ]*\d\.?(?:e[+-]?\d+)?)\s*([^\d\s]*)", re.IGNORECASE)
_MISSING = ("", "na", "nan", "n/a", "nd", "-")
_WIDEST_RANGE = 100
_IN_PLANE = re.compile(
    r"(?<![\d.])2[-_ ]?d(?![a-z])|(?<![a-z])(xy|lateral|planar|plane|project(ed|ions?))", re.I
)
_SAYS_2D = re.compile("2-?d", re.I)
_IN_SPACE = re.compile(r"3[-_ ]?d(?![a-z])|xyz", re.I)
#: The median length of a Gaussian vector over that of its shadow on a plane: Maxwell's over Rayleigh's.
_SPACE_OVER_PLANE = 1.538172 / 1.177410
#: Groups of lines whose distances for the same pairs differ by this factor are not replicates.
_MOST_APART = 1.2


@takes_objects("a path or a DataFrame")
def read_distances(
    path: PathLike,
    region: RegionsLike = None,
    *,
    unit: str | None = None,
    bins: PathLike | None = None,
    resolution: int | str | None = None,
) -> Distances:
    """Read median distances from chromatin traces, or from a sheet of FISH pairs.

    Parameters
    ----------
    path
        A table of traces as in `read_traces`, or a sheet with the columns locus1, locus2 and distance_nm.
    region
        Of traces, keeps the probes whose centre lies in it. A sheet is read whole.
    unit
        Of the lengths, such as ``nm`` or ``micron``, in place of the header's.
    bins, resolution
        For traces that only number their probes; see `read_traces`.

    Returns
    -------
    Distances
        The median of each pair in nm. A pair on several lines of a sheet gets the median of those.

    Examples
    --------
    >>> with open("fish.csv", "w") as file:
    ...     print("locus1,locus2,distance_nm", file=file)
    ...     print("chrSim:0.25M,chrSim:1.55M,500", file=file)
    >>> gemfold.read_distances("fish.csv").values.tolist()
    [500.0]
    """
    chosen_scale(unit)  # so that the file is not blamed for it
    if holds_traces(path):
        return read_traces(path, region, unit=unit, bins=bins, resolution=resolution).median_distances()
    if bins or resolution:
        raise InputError(
            f"{path} is no table of traces, which --bins and --resolution are for. Leave them out."
        )
    return _plausible(read_pairs(path, unit))


def _plausible(distances: Distances) -> Distances:
    """The distances, with a warning if their stated unit must be wrong."""
    if len(distances.values) and not PLAUSIBLE[0] <= (typical := np.median(distances.values)) <= PLAUSIBLE[1]:
        warn(
            f"{distances.source.location}: the typical distance is {typical:.3g} nm, and in a nucleus it is "
            f"hundreds. The values look like {'microns' if typical < PLAUSIBLE[0] else 'nm'}. Check the "
            "unit; --length-unit overrides that of the file."
        )
    return distances


def read_pairs(path: PathLike, unit: str | None = None) -> Distances:
    """Read the sheet. `unit` is that of the distances that state none themselves."""
    try:
        rows = read_sheet(path, ("locus1", "locus2", "distance"), _as_required)
    except InputError as error:
        if "has no header" in str(error):
            raise InputError(f"{path} is no table of traces, and has no header of pairs. {_LAYOUT}") from None
        raise InputError(f"{error} {_LAYOUT}" if "header lacks" in str(error) else str(error)) from None
    named = [(line, *_by_meaning(cells, f"{path}, line {line}")) for line, cells in rows]
    decimal_commas = any(_shows_decimal_comma(row["distance"]) for _, row, _ in named)
    found, assemblies, skipped, kept, flat = [], set(), [], [], []
    for line, row, heading in named:
        if row["distance"].lower() in _MISSING:
            skipped.append(str(line))
            continue
        try:
            length = _length(row["distance"], row.get("unit") or unit or unit_in(heading), decimal_commas)
            found.append((_probe(row, "1"), _probe(row, "2"), *length))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        assemblies.add(row.get("assembly"))
        kept.append(row)
        flat.append(
            _in_plane(heading) or row.get("dimensions") == "2" or any(map(_SAYS_2D.fullmatch, row.values()))
        )
    if not found:
        raise InputError(f"{path} has no row with a distance. {_LAYOUT}")
    firsts, seconds, numbers, scales = zip(*found, strict=True)
    values, bare = np.array(numbers) * [scale or 1 for scale in scales], ~np.array(scales, dtype=bool)
    notes: tuple[str, ...] = ()
    if skipped:
        notes += (f"Line(s) {listing(skipped)} have no distance, and are left out.",)
    if bare.any():
        scale, note = guess_scale(values[bare], path, "name the column distance_nm or distance_um")
        values[bare] *= scale
        notes += (note,)
    numbered = {probe: number for number, probe in enumerate(sorted({*firsts, *seconds}))}
    pairs = np.array([[numbered[a], numbered[b]] for a, b in zip(firsts, seconds, strict=True)])
    values[flat] *= _SPACE_OVER_PLANE
    above = "\n".join(read_text(path).split("\n")[: rows[0][0] - 1])
    doubts = _about_planes(sum(flat), above) + _about_groups(kept, pairs, values, path)
    for doubt in doubts:
        warn(f"{path}: {doubt}")
    notes += doubts
    pairs, values, repeated = _one_each(pairs, values)
    notes += repeated
    probes = Probes(*map(np.array, zip(*numbered, strict=True)))
    source = source_of(path, FORMAT, notes, _assembly(assemblies, path))
    return Distances(probes, pairs, values, source=source)


def _in_plane(text: str) -> bool:
    return bool(_IN_PLANE.search(text)) and not _IN_SPACE.search(text)


def _about_planes(n_flat: int, above: str) -> tuple[str, ...]:
    """Say that distances in a plane were lengthened, or that the text `above` the rows hints at such."""
    if n_flat:
        return (
            f"{n_flat:,} distance(s) are in a plane. They are multiplied by {_SPACE_OVER_PLANE:.3f}, which "
            "gives the median in space for a Gaussian chain that has no preferred direction.",
        )
    if (word := _IN_PLANE.search(above)) and _in_plane(above):
        return (
            f"The header says {word[0]!r}, and the distances are taken to be in space. If "
            "they are in a plane, b is 23% too small: name their column distance_2D_nm.",
        )
    return ()


def _about_groups(
    rows: list[dict[str, str]], pairs: Pairs, values: Vector, path: PathLike
) -> tuple[str, ...]:
    """Refuse lines of several conditions, and name any other column whose groups disagree."""
    table = pd.DataFrame(rows)
    pair, logs = np.unique(np.sort(pairs), axis=0, return_inverse=True)[1].ravel(), pd.Series(np.log(values))
    notes: tuple[str, ...] = ()
    for name, column in table.drop(columns="distance").items():
        groups = column.dropna().unique()
        if CONDITION.fullmatch(squeezed(name)) and len(groups) > 1:
            raise InputError(
                f"{path}: the column {name} has {listing(groups, 6)}, whose distances must not be pooled. "
                "Keep the lines of the one that the map is of or, to pool them, remove the column."
            )
        if not 1 < len(groups) <= 10:
            continue
        medians = logs.groupby([pair, column]).median().unstack()
        medians = medians[medians.count(axis=1) > 1]
        offsets = medians.sub(medians.mean(axis=1), axis=0)
        shift = offsets.mean()[offsets.count() >= 3]
        # The scatter tells a condition from single cells, which differ by chance.
        if shift.max() - shift.min() > max(np.log(_MOST_APART), 5 * offsets.sem().max()):
            notes += (
                f"Lines whose {name} is {shift.idxmax()} have {np.exp(shift.max() - shift.min()):.2f} times "
                f"the distances of those with {shift.idxmin()}, and are pooled with them. If these are "
                "conditions, keep the lines of one.",
            )
    return notes


def _one_each(pairs: Pairs, values: Vector) -> tuple[Pairs, Vector, tuple[str, ...]]:
    """A pair on several lines, one for each cell or replicate, gets their median."""
    lines: dict[tuple[int, ...], list[float]] = {}
    for pair, value in zip(np.sort(pairs).tolist(), values.tolist(), strict=True):
        lines.setdefault(tuple(pair), []).append(value)
    if len(lines) == len(pairs):
        return pairs, values, ()
    note = (
        f"The {len(pairs):,} lines have {len(lines):,} different pair(s). Each gets the median of its lines."
    )
    return np.array(list(lines)), np.array([np.median(each) for each in lines.values()]), (note,)


def _meaning(name: str) -> str:
    """What a column holds, whether it is called ``Chrom 1``, ``chr_A`` or ``Median distance (nm)``."""
    words = re.findall(r"[^\W_]+", re.sub(r"(distance|dist)(?=[23]d|xy)|([23]d|xy)(?=dist)", r"\g<0> ", name))
    if {"distance", "dist", "median"} & set(words) or (words and nm_per(words[-1]) and len(words) == 1):
        other = {"mean", "average", "sd", "std", "sem", "error", "genomic", "bp", "kb", "mb", "min", "max"}
        other |= {"x", "z", "axial", "1d", "squared", "rms"} - ({"x", "z"} if "y" in words else set())
        return name if other & set(words) else "distance"
    joined = "".join(words).removesuffix("bp")
    for kind, spellings in _KINDS.items():
        if match := re.fullmatch(f"({spellings})([12ab]?)", joined):
            return kind + match[2].replace("a", "1").replace("b", "2")
    if re.fullmatch("dim(ension(ality)?)?s?", joined):
        return "dimensions"
    return {"units": "unit", "genome": "assembly", "genomeassembly": "assembly"}.get(joined, name)


def _as_required(name: str) -> str:
    return _meaning(name).replace("probe", "locus")


def _by_meaning(cells: dict[str, str], where: str) -> tuple[dict[str, str], str]:
    """A row by the meaning of its columns, and the heading of its distance."""
    headings = [name for name in cells if _meaning(name) == "distance"]
    headings = [name for name in headings if not _in_plane(name)] or headings
    headings = [name for name in headings if "median" in name] or headings
    if len(headings) > 1:
        raise InputError(f"{where} has several distances: {', '.join(headings)}. Keep one such column.")
    row = {_meaning(name): cell for name, cell in cells.items()}
    return row | {"distance": cells[headings[0]] if headings else ""}, "".join(headings)


def _probe(row: dict[str, str], side: str) -> Locus:
    """The first or second locus of a row, from one cell or from those of its chromosome, start and end."""
    # Beside coordinates, a column "probe" holds names.
    text = row.get(f"locus{side}") or row.get(f"probe{side}", "")
    chrom, _, place = text.rpartition(":")
    chrom = chrom.strip() or row.get(f"chrom{side}") or row.get("chrom", "")
    if not chrom or not place.strip()[:1].isdigit():
        raise InputError(
            f"cannot read locus {side}, {text!r}. Give a chromosome and a place, like chr21:29.4M-29.5M."
        )
    start, end = notation.split_span(place)
    end = end or row.get(f"end{side}", start)
    if any(re.fullmatch(r"\d(\.\d{1,2})?E\+\d+", each) for each in (start, end)):
        raise InputError(f"a spreadsheet has rounded the position {start}. Save it with all its digits.")
    return notation.parse_locus(f"{chrom}:{start}-{end}")


def _length(text: str, unit: str | None, decimal_commas: bool) -> tuple[float, float | None]:
    """A distance, and the length of its unit in nm if that is stated.

    `decimal_commas` says whether other distances of the sheet show that its comma is the decimal mark.
    """
    number, own_unit = _cut_unit(text)
    unit = own_unit or unit
    scale = nm_per(unit) if unit else None
    if unit and not scale:
        raise InputError(f"{unit!r} is no unit of length. Write nm or um.")
    mark = _likely_mark(number, scale, decimal_commas) if notation.reads_two_ways(number) else None
    if notation.reads_two_ways(number) and not mark:
        raise InputError(f"the distance {text!r} can be read in two ways. Write it like 1200 nm or 1.2 um.")
    with suppress(InputError):
        if 0 < (value := notation.parse_number(number, mark)) < np.inf:
            return value, scale
    raise InputError(f"the distance is {text!r}. Give one number above 0, like 350 or 0.35 um.")


def _cut_unit(text: str) -> tuple[str, str]:
    """The number in a cell, and the unit after it. Each is empty if there is none."""
    match = _LENGTH.fullmatch(" ".join(text.split()))
    return (match[1], match[2]) if match else ("", "")


def _shows_decimal_comma(text: str) -> bool:
    """Whether the comma of a distance cannot separate thousands. No nucleus is 100,000 nm wide."""
    number, _ = _cut_unit(text)
    return "," in number and (
        notation.decimal_mark(number) == "," or bool(re.fullmatch(r"\d{3},\d{3}", number))
    )


def _likely_mark(number: str, scale: float | None, decimal_commas: bool) -> str | None:
    """The decimal mark of a distance like ``12,500`` or ``1.250``, or None if its size does not settle it."""
    mark = number[-4]
    if scale not in (None, 1):
        return mark  # Nothing in a nucleus is a thousand microns apart.
    as_fraction = notation.parse_number(number, mark)
    if mark == ".":
        return None if scale and (as_fraction < 10 or (decimal_commas and as_fraction < 100)) else "."
    # No FISH distance is a few nm, so the comma of 12,500 nm separates thousands.
    if scale and as_fraction < PLAUSIBLE[0]:
        return "."
    return "," if decimal_commas else None


def _assembly(in_rows: set[str | None], path: PathLike) -> str | None:
    above = re.findall(r'^"?#+\s*(?:genome[ _])?assembly\s*[:=]\s*([\w.-]+)', read_text(path), re.I | re.M)
    names = sorted({name.lower(): name for name in (*in_rows, *above) if name}.values())
    if len(names) > 1:
        raise InputError(f"{path} names the assemblies {', '.join(names)}. Lift all probes over to one.")
    return names[0] if names else None


@takes_objects("a path or a DataFrame")
def read_distance_matrix(
    path: PathLike, region: RegionsLike = None, *, unit: str | None = None, **layout: Any
) -> Distances:
    """Read a matrix of median distances.

    Parameters
    ----------
    path
        A matrix in any format of `read_contacts`. NaN, an empty cell and 0 mean that a pair was not measured.
    unit
        Such as ``nm`` or ``micron``. Without it the size of the values decides, with a warning.
    region, **layout
        As in `read_contacts`. For a bare matrix, `region` may start anywhere. Labels, or the BED file
        ``bins``, may list probes at any spacing.

    Returns
    -------
    Distances
        The measured pairs in nm, with a probe for each row of the matrix.

    Examples
    --------
    >>> np.save("medians.npy", [[0, 0.2, 0.3], [0.2, 0, 0.25], [0.3, 0.25, 0]])
    >>> place = {"region": "chr21:0-90k", "resolution": "30kb"}
    >>> gemfold.read_distance_matrix("medians.npy", unit="micron", **place).values.tolist()
    [200.0, 300.0, 250.0]
    """
    scale = chosen_scale(unit)
    data, probes, bins = _placed(path, region, layout)
    if not isinstance(data, ContactMap):
        raise InputError(f"{path} is a GAM table, not a matrix of distances. Leave out --values distances.")
    pairs = np.argwhere(np.triu(data.values > 0, 1))
    if not len(pairs):
        raise InputError(f"{path} has no distance off the diagonal in {probes}. Check the region.")
    values, notes = data.values[tuple(pairs.T)], data.source.notes
    if np.median(np.nan_to_num(data.values.diagonal())) > np.median(values):
        raise InputError(
            f"{path} is largest on its diagonal, as contacts are. Leave out --values distances, or give a "
            "matrix whose diagonal is 0."
        )
    if scale is None:
        scale, note = guess_scale(values, path, "give --length-unit")
        notes += (note,)
    source = replace(data.source, notes=notes)
    return _plausible(Distances(probes, pairs, values * scale, source=source, bins=bins))


def _placed(
    path: PathLike, region: RegionsLike, layout: dict[str, Any]
) -> tuple[ContactData, Probes, Bins | None]:
    """The matrix, the probe of each row, and their bins if they are the bins of a map."""
    bins: Bins | None
    try:
        data = read_whole(path, region, sum_bins=False, **layout)
        bins = data.bins
    except InputError as error:
        if layout.get("exclude"):  # which only a map's bins allow
            raise
        # Probes seldom lie on the grid that a map needs, so the rows are read as they are, and placed here.
        try:
            data = read_whole(path, CHAIN, format=layout.get("format"))
        except InputError:
            raise error from None
        if layout.get("bins") or data.source.format.endswith("with coordinates"):
            bed, n_rows = layout.get("bins"), len(data.bins)
            loci = read_bed(Path(bed)).loci if bed else labelled_loci(Path(path))
            if len(loci) != n_rows or not loci[0][0]:
                raise
            return data, Probes(*map(np.array, zip(*loci, strict=True))), None
        bins = _from_its_start(region, layout.get("resolution"))
        if data.bins.resolution > 1 or bins is None or len(bins) != len(data.bins):
            raise
    return data, Probes(bins.chroms, bins.starts, bins.ends), bins


def _from_its_start(region: RegionsLike, resolution: int | str | None) -> Bins | None:
    """Bins that begin exactly where each region does, or None if the ends or the width are not given."""
    regions: tuple[Region, ...] = parse_regions(region)
    width = notation.parse_bases(resolution or 0)
    return Bins(regions, width) if regions and width and all(each.end for each in regions) else None


def guess_scale(values: Vector, path: PathLike, remedy: str) -> tuple[float, str]:
    """The unit in nm of distances that state none, and a note on it, which is also raised as a warning."""
    low, typical, high = np.quantile(values, [0.01, 0.5, 0.99], method="nearest")
    if high > _WIDEST_RANGE * low:
        raise InputError(
            f"{path} states no unit, and its distances run from {values.min():g} to {values.max():g}. Write "
            f"them all in one unit, and {remedy}."
        )
    scale, name = (1e3, "microns") if typical < PLAUSIBLE[0] else (1.0, "nm")
    note = f"The distances state no unit, and are taken as {name} from their size. To be sure, {remedy}."
    warn(f"{path}: {note}")
    return scale, note
