"""Which resolution, weights and bins of a source a request stands for.

Some sources state only the lengths of their chromosomes, and `resolve_bins` lays a grid over them. Others
list their bins one by one: coolers, BED files, labelled matrices and segregation tables. Such a `BinTable`
may count from 1, start anywhere and have gaps, and `select_listed` fits a request to it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.names import listing, match_chrom
from gemfold.contacts.region import Bins, Region, format_bases, settle_regions
from gemfold.errors import EmptyRegionError, InputError
from gemfold.io.formats.reader import Description as Description
from gemfold.io.formats.reader import Request
from gemfold.io.limits import WHOLE, Layering

# For each chromosome, rows of ``start, end, id``.
BinTable = Mapping[str, NDArray[np.int64]]
MISSING = -1
# Narrower bins are bin numbers, where a difference of 1 is no matter of convention.
_NARROWEST = 10


def describe_levels(
    name: str, chromsizes: Mapping[str, int], weights: Mapping[int, Sequence[str]]
) -> Description:
    """Describe a source from the names of its weights at each resolution, noting where some are missing."""
    names = tuple(dict.fromkeys(name for some in weights.values() for name in some))
    notes = tuple(
        f"Weights at {format_bases(resolution)}: {listing(some) or 'none'}."
        for resolution, some in sorted(weights.items())
        if len(some) < len(names)
    )
    return Description(name, dict(chromsizes), tuple(sorted(weights)), names, notes)


def choose_resolution(requested: int | None, available: Sequence[int], location: str) -> int:
    """Return the requested resolution if the source has it, or its only one if none is requested."""
    if requested is None and len(available) == 1:
        return int(available[0])
    if requested is not None and requested in available:
        return requested
    if not len(available):
        raise InputError(f"{location} has no map with bins in base pairs. Bin the contacts at a fixed width.")
    options = listing(format_bases(int(width)) for width in sorted(available))
    if requested is None:
        raise InputError(f"{location} has several resolutions. Choose one with --resolution: {options}.")
    raise InputError(
        f"{location} has no resolution of {format_bases(requested)}. Use what it has: {options}."
    )


def choose_weights(requested: str, available: Sequence[str], location: str) -> str:
    """Return the source's spelling of the name of some stored weights, ignoring case."""
    matches = [name for name in available if name.lower() == requested.lower()]
    if requested in matches:
        return requested
    if len(matches) == 1:
        return matches[0]
    remedy = f"Use one of: {listing(available)}; or leave" if available else "It stores none: leave"
    raise InputError(
        f"{location} has no weights named {requested!r}. {remedy} them out and use --normalize balance."
    )


def resolve_bins(
    regions: tuple[Region, ...],
    chromsizes: Mapping[str, int],
    resolution: int,
    location: str,
    *,
    origins: Mapping[str, int] | None = None,
    layering: Layering = WHOLE,
) -> Bins:
    """Fit the requested regions to a source's chromosomes and bin grid.

    Regions snap outward to whole bins, are clipped to their chromosome and take the source's spelling
    of its name. Overlapping regions and maps too large to fit are refused.

    Parameters
    ----------
    regions
        May be empty if the source has only one chromosome, which is then taken whole.
    origins
        Start of the first bin, for chromosomes whose bins do not start at 0.
    """
    placed = []
    for region in match_regions(regions, list(chromsizes), location):
        origin = (origins or {}).get(region.chrom, 0)
        placed.append(_snap(region, origin, int(chromsizes[region.chrom]), int(resolution), location))
    bins = Bins(tuple(placed), int(resolution), {r.chrom: int(chromsizes[r.chrom]) for r in placed})
    for (chrom, start, end), (next_chrom, next_start, next_end) in pairwise(sorted(bins.spans)):
        if chrom == next_chrom and next_start < end:
            raise InputError(
                f"{location}: the regions {Region(chrom, start, end)} and "
                f"{Region(chrom, next_start, next_end)} share bins. Join them, or move them apart."
            )
    layering.check_size(len(bins), bins.resolution, location)
    return bins


def match_regions(regions: tuple[Region, ...], chroms: Sequence[str], location: str) -> tuple[Region, ...]:
    """Respell the regions' chromosomes as the source does. No region stands for its only chromosome."""
    if regions := settle_regions(regions, chroms):
        return tuple(Region(match_chrom(r.chrom, chroms, location), r.start, r.end) for r in regions)
    if len(chroms) != 1:
        raise InputError(
            f"{location} has {len(chroms):,} chromosomes. Choose with --region CHR or CHR:START-END "
            f"from: {listing(chroms)}."
        )
    return (Region(chroms[0]),)


def _snap(region: Region, origin: int, length: int, resolution: int, location: str) -> Region:
    end = length if region.end is None else region.end
    if region.start >= length or end <= origin:
        raise EmptyRegionError(
            f"{location}: the region {region} lies outside {region.chrom}, which covers "
            f"{origin:,}-{length:,} here. Check the coordinates and the genome assembly."
        )
    start = max(origin, region.start - (region.start - origin) % resolution)
    return Region(region.chrom, start, min(length, end + (origin - end) % resolution))


class UnequalBinsError(InputError):
    """The listed bins do not lie on one grid."""


def usual_width(chromosomes: Iterable[NDArray[np.int64]]) -> int:
    """The commonest width among rows of ``start, end``, ignoring each chromosome's short last bin."""
    widths = [rows[:, 1] - rows[:, 0] for rows in (rows[np.argsort(rows[:, 0])] for rows in chromosomes)]
    inner = np.concatenate([width[:-1] for width in widths])
    if not len(inner):
        return int(np.concatenate(widths).max())
    values, counts = np.unique(inner, return_counts=True)
    return int(values[counts.argmax()])


def bin_width(table: BinTable) -> int:
    """Return the resolution of listed bins, also where each is written one base short."""
    # A first bin may start at 1 though the others start at round numbers, or be short.
    parts = [rows[np.argsort(rows[:, 0])] for rows in table.values()]
    parts = [rows[1:] for rows in parts if len(rows) > 2] or parts
    width = usual_width(parts)
    if width < _NARROWEST - 1:
        return width
    steps = np.concatenate([np.diff(rows[:, 0]) for rows in parts])
    votes = np.count_nonzero(steps % (width + 1) == 0) - np.count_nonzero(steps % width == 0)
    return width + 1 if votes > 0 or (width % 100 == 99 and len(steps) < 2) else width


def half_open(table: BinTable, resolution: int, note: Callable[[str], None]) -> BinTable:
    """Sort bins, and rewrite those that count from 1 or include their end as 0-based and half-open."""
    result = {}
    for chrom, listed in table.items():
        rows = listed[np.argsort(listed[:, 0], kind="stable")].astype(np.int64)
        starts, ends = rows[:, 0], rows[:, 1]
        if resolution >= _NARROWEST:
            if (starts % resolution == 1).all():
                starts -= 1
                ends -= ends - starts == resolution + 1
                note("the bins count from 1 in the file, and from 0 here")
            elif starts[0] == 1 and (starts[1:] % resolution == 0).all():
                starts[0] = 0
                note("the first bin starts at 1 in the file, and at 0 here")
            if len(rows) > 1 and (ends - starts == resolution - 1)[:-1].all() and starts[1] != ends[0]:
                ends += ends - starts < resolution
                note("each bin ends one base short in the file, which is made up here")
        # A cooler must begin at 0, so a grid that does not is written with a short first bin.
        if len(rows) > 2 and starts[0] == 0 and 0 < ends[0] == starts[1] < resolution:
            rows = rows[1:]
            note(f"the short first bin of {chrom} is left out")
        result[chrom] = rows
    return result


def select_listed(request: Request, table: BinTable, location: str) -> tuple[Bins, NDArray[np.int64]]:
    """Fit a request to all the bins that a text file lists, as they are written. See `select_bins`."""
    resolution = choose_resolution(request.resolution, [bin_width(table)], location)
    regions = match_regions(request.regions, list(table), location)
    table = half_open({r.chrom: table[r.chrom] for r in regions}, resolution, request.note)
    return select_bins(regions, table, resolution, location, request.layering)


def describe_listed(name: str, request: Request, table: BinTable) -> Description:
    """Describe a source from the bins that it lists."""
    resolution = bin_width(table)
    table = half_open(table, resolution, request.note)
    note_unequal(request, table, resolution)
    for chrom, rows in table.items():
        if len(table) == 1 and rows[0, 0] >= resolution:
            request.note(f"the bins cover {Region(chrom, int(rows[0, 0]), int(rows[-1, 1]))}")
    return Description(name, {chrom: int(rows[-1, 1]) for chrom, rows in table.items()}, (resolution,))


def note_unequal(request: Request, table: BinTable, resolution: int) -> None:
    """Tell the reader of a description that its resolution does not hold throughout."""
    try:
        for chrom, rows in table.items():
            sort_and_check(chrom, rows, resolution, request.location)
    except InputError:
        request.note(f"the bins of {chrom} do not lie on one grid, which a fit needs")


def as_table(loci: Iterable[tuple[str, int, int]], ids: Iterable[int]) -> BinTable:
    """Group bins by chromosome."""
    rows = defaultdict(list)
    for (chrom, start, end), number in zip(loci, ids, strict=False):
        rows[chrom].append((start, end, number))
    return {chrom: np.array(some, dtype=np.int64) for chrom, some in rows.items()}


def select_bins(
    regions: tuple[Region, ...], table: BinTable, resolution: int, location: str, layering: Layering = WHOLE
) -> tuple[Bins, NDArray[np.int64]]:
    """Fit regions to listed bins, which may start anywhere and have gaps but must lie on one grid.

    Returns
    -------
    bins, ids
        `ids` has the source's id of each bin, or `MISSING` for one that it does not list.
    """
    table = {chrom: sort_and_check(chrom, rows, resolution, location) for chrom, rows in table.items()}
    chromsizes = {chrom: int(rows[-1, 1]) for chrom, rows in table.items()}
    origins = {chrom: int(rows[0, 0]) for chrom, rows in table.items()}
    bins = resolve_bins(regions, chromsizes, resolution, location, origins=origins, layering=layering)
    ids = []
    for chrom, start, end in bins.spans:
        starts, rows = np.arange(start, end, resolution), table[chrom]
        found = rows[np.searchsorted(rows[:, 0], starts)]
        ids.append(np.where(found[:, 0] == starts, found[:, 2], MISSING))
    return bins, np.concatenate(ids)


def sort_and_check(chrom: str, rows: NDArray[np.int64], resolution: int, location: str) -> NDArray[np.int64]:
    """Sort one chromosome's bins, and refuse them if they repeat or are not all `resolution` wide."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    starts, widths = rows[:, 0], rows[:, 1] - rows[:, 0]
    if len(repeated := starts[1:][np.diff(starts) == 0]):
        raise InputError(f"{location} lists the bin at {chrom}:{repeated[0]:,} twice. Remove one.")
    wrong = (widths != resolution) | (widths <= 0)
    wrong[-1] = not 0 < widths[-1] <= resolution
    wrong |= (starts - starts[0]) % max(resolution, 1) != 0
    if starts[0] < 0:
        raise InputError(
            f"{location} has negative positions on {chrom}, as 32-bit numbers give past 2.1 Gb. "
            "Split the chromosome, and write the file again."
        )
    if wrong.any():
        start, end, _ = rows[wrong.argmax()]
        raise UnequalBinsError(
            f"{location} has unequal bins: {chrom}:{start:,}-{end:,} is off the grid of "
            f"{format_bases(resolution)}. The model needs beads of one size: bin the data at a fixed width, "
            "with each bin starting where the last one ends."
        )
    return rows
