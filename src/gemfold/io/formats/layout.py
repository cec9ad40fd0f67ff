"""Which resolution, weights and bins of a source a request stands for.

Some sources state only the lengths of their chromosomes, and `resolve_bins` lays a grid over them. Others
list their bins one by one: coolers, BED files, labelled matrices and segregation tables. Such a `BinTable`
may count from 1, start anywhere and have gaps, and `select_listed` fits a request to it. The answer is
`Picked`: the source's rows, and the bin that each goes into. Several share one if the resolution is a
multiple of the source's, or if the rows are restriction fragments.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Ints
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
#: Stands for the width of bins that have none in common, such as restriction fragments.
FRAGMENTS = 0
_OF_FRAGMENTS = "unequal bins, as restriction fragments are"


@dataclass(frozen=True, eq=False)
class Picked:
    """The rows of a source that make up the bins of a request.

    Attributes
    ----------
    ids
        The source's id of each row, or `MISSING` for one that it does not list.
    into
        The bin of each row, in rising order.
    width
        Of the source's rows in base pairs, or `FRAGMENTS`.
    """

    bins: Bins
    ids: Ints
    into: Ints
    width: int

    @classmethod
    def one_each(cls, bins: Bins, ids: Ints) -> "Picked":
        """A row for each bin."""
        return cls(bins, ids, np.arange(len(ids)), bins.resolution)

    @classmethod
    def on_grid(cls, bins: Bins, width: int) -> "Picked":
        """All rows of this width, each with its number along its chromosome as its id."""
        fine = Bins(bins.regions, width)
        origins, firsts = np.array([start for _, start, _ in bins.spans]), np.cumsum([0, *bins.lengths])
        into = firsts[fine.chain_of] + (fine.starts - origins[fine.chain_of]) // bins.resolution
        return cls(bins, fine.starts // width, into, width)

    @property
    def summed(self) -> bool:
        """Whether the bins are not the source's own."""
        return self.width != self.bins.resolution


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
    return Description(name, dict(chromsizes), tuple(sorted(set(weights) - {FRAGMENTS})), names, notes)


def choose_resolution(requested: int | None, available: Sequence[int], location: str) -> int:
    """The source's resolution to read: the coarsest that divides the requested one, or else its only one."""
    even = sorted(int(width) for width in available if width != FRAGMENTS)
    if requested is None and len(even) == 1:
        return even[0]
    if requested and (divisors := [width for width in even if requested % width == 0]):
        return divisors[-1]
    if requested and FRAGMENTS in available:
        return FRAGMENTS
    if FRAGMENTS in available and not even:
        raise UnequalBinsError(
            f"{location} has {_OF_FRAGMENTS}, and the model needs beads of one size. Give --resolution, such "
            "as 10kb, to sum them into even bins."
        )
    if not even:
        raise InputError(
            f"{location} has no map with even bins in base pairs. Bin the contacts at a fixed width, or give "
            "--resolution if it lists restriction fragments."
        )
    options = listing(map(format_bases, even))
    if requested is None:
        raise InputError(f"{location} has several resolutions. Choose one with --resolution: {options}.")
    raise InputError(
        f"{location} has no resolution of {format_bases(requested)}. Use what it has: {options}; or "
        "a multiple."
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
    """Return the resolution of listed bins, also where each is written one base short, or `FRAGMENTS`."""
    # A first bin may start at 1 though the others start at round numbers, or be short.
    parts = [rows[np.argsort(rows[:, 0])] for rows in table.values()]
    parts = [rows[1:] for rows in parts if len(rows) > 2] or parts
    width = usual_width(parts)
    widths = np.concatenate([rows[:-1, 1] - rows[:-1, 0] for rows in parts])
    if len(np.unique(widths)) > 3 and np.mean(np.abs(widths - width) <= 1) < 0.5:
        return FRAGMENTS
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


def select_listed(request: Request, table: BinTable, location: str) -> Picked:
    """Fit a request to all the bins that a text file lists, as they are written. See `select_bins`."""
    width = choose_resolution(request.resolution, [bin_width(table)], location)
    regions = match_regions(request.regions, list(table), location)
    table = half_open({r.chrom: table[r.chrom] for r in regions}, width, request.note)
    return select_bins(regions, table, width, location, request.layering, request.resolution)


def describe_listed(name: str, request: Request, table: BinTable) -> Description:
    """Describe a source from the bins that it lists."""
    resolution = bin_width(table)
    table = half_open(table, resolution, request.note)
    note_unequal(request, table, resolution)
    for chrom, rows in table.items():
        if len(table) == 1 and rows[0, 0] >= max(resolution, 2):
            request.note(f"the bins cover {Region(chrom, int(rows[0, 0]), int(rows[-1, 1]))}")
    return describe_levels(name, {chrom: int(rows[-1, 1]) for chrom, rows in table.items()}, {resolution: ()})


def note_unequal(request: Request, table: BinTable, resolution: int) -> None:
    """Tell the reader of a description that its resolution does not hold throughout."""
    if resolution == FRAGMENTS:
        request.note(f"it has {_OF_FRAGMENTS}, which --resolution sums into even ones")
        return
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
    regions: tuple[Region, ...],
    table: BinTable,
    width: int,
    location: str,
    layering: Layering = WHOLE,
    resolution: int | None = None,
    *,
    from_zero: bool = False,
) -> Picked:
    """Fit regions to listed bins, which may start anywhere and have gaps.

    Parameters
    ----------
    width
        Of the listed bins, which must lie on one grid unless they are `FRAGMENTS`.
    resolution
        Of the bins to make, if they are wider. A listed bin goes into the one that holds its middle.
    from_zero
        The chromosomes have bins before the first that is listed.
    """
    resolution = resolution or width
    table = {chrom: sort_and_check(chrom, rows, width, location) for chrom, rows in table.items()}
    chromsizes = {chrom: int(rows[:, 1].max()) for chrom, rows in table.items()}
    origins = {}
    for chrom, rows in table.items():
        # Wider bins begin at multiples of their width, as those of other files and programs do.
        first = int(rows[0, 0])
        phase = first % width if width else 0
        origins[chrom] = phase if from_zero else first - (first - phase) % resolution
    bins = resolve_bins(regions, chromsizes, resolution, location, origins=origins, layering=layering)
    ids, into = [], []
    for (chrom, start, end), before in zip(bins.spans, np.cumsum([0, *bins.lengths]), strict=False):
        middles = table[chrom][:, :2].sum(axis=1) // 2
        inside = np.flatnonzero((start <= middles) & (middles < end))
        inside = inside[np.argsort(middles[inside], kind="stable")]
        ids.append(table[chrom][inside, 2])
        into.append(before + (middles[inside] - start) // resolution)
    picked = Picked(bins, np.concatenate(ids), np.concatenate(into), width)
    if not picked.summed:
        every = np.full(len(bins), MISSING)
        every[picked.into] = picked.ids
        return Picked.one_each(bins, every)
    usual = int(np.median(np.concatenate([rows[:, 1] - rows[:, 0] for rows in table.values()])))
    if usual > resolution:
        raise InputError(
            f"{location} has fragments of about {format_bases(usual)}, so most bins of "
            f"{format_bases(resolution)} would hold none. Choose a coarser resolution."
        )
    return picked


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
    if wrong.any() and (resolution != FRAGMENTS or widths.max() <= 0):
        start, end, _ = rows[wrong.argmax()]
        raise UnequalBinsError(
            f"{location} has unequal bins: {chrom}:{start:,}-{end:,} is off the grid of "
            f"{format_bases(resolution)}. The model needs beads of one size: bin the data at a fixed width, "
            "with each bin starting where the last one ends."
        )
    return rows
