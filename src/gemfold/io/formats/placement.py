"""Giving coordinates to the rows of a matrix.

They come from its labels (`parse_labels`), from a BED file beside it (`read_bed`), or else from the region
and the resolution that the user gives. `place_matrix` chooses among these.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from math import gcd
from pathlib import Path

import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.contacts.notation import Locus, parse_number
from gemfold.contacts.region import Bins, Region, format_bases, settle_regions
from gemfold.errors import InputError
from gemfold.io.formats import layout
from gemfold.io.formats.assemble import from_square
from gemfold.io.formats.layout import MISSING, BinTable, Picked, UnequalBinsError
from gemfold.io.formats.reader import Description, Request
from gemfold.io.text import integers, split, whole_number
from gemfold.io.text.table import Table, sniff_table

_POSITION = r"(\d+|\d+(?:,\d{2,})*,\d{3,}|\d+(?:\.\d*)?e\+\d+)"
# cworld and my5C put a name and the genome first, and GenomicRanges a strand last. R turns the punctuation of
# a header into points.
_INTERVALS = (
    re.compile(rf"(?:[^|]*\|[^|]*\|(?=[^|]+$))?(.+)[:\t]{_POSITION}[-_\t]{_POSITION}(?::[*+-])?"),
    re.compile(r"(.+)[-_.:| ](\d+)[-_.:| ](\d+)"),
    re.compile(r"()(\d+)[-_\t](\d+)"),
)
_START = re.compile(r"(?:X|(.+?)[-_.:\t])??(\d+(?:\.0)?|\d(?:\.\d+)?e[+.]\d\d)")
_LAST_NUMBER = re.compile(r"(.*?)(\d+(?:\.\d+)?)\D*")
# Numbers that lie closer than this, as in bin_1 and bin_2, are not positions.
_FINEST = 100
_BED_COLUMNS = (
    ("chrom", "chr", "chromosome", "seqnames"),
    ("start", "start_pos", "chromstart"),
    ("end", "stop", "end_pos", "chromend"),
    ("id", "bin", "bin_id", "index", "name"),
)
CHAIN = Bins.unplaced(1).regions[0].chrom
# Stands in for the length of a chromosome that only the region names.
_ENDLESS = 2**62


def parse_labels(labels: Sequence[str]) -> list[Locus]:
    """Read ``name|genome|chr:start-end``, ``chr:start-end``, ``chr-start`` or positions alone.

    The list is empty unless all labels are such. Positions alone have an empty name. Cells of one label
    are joined by tabs.
    """
    for pattern in _INTERVALS:
        loci = [(m[1], _position(m[2]), _position(m[3])) for m in map(pattern.fullmatch, labels) if m]
        widths = [end - start for _, start, end in loci]
        if not loci or len(loci) < len(labels) or min(widths) < 0:
            continue
        # Without a colon, scaffold_1_5000 may be a start on scaffold_1: the starts would then repeat.
        # Without a name, 1_5000 may be a number and a position: the widths would then differ.
        distinct = len({locus[:2] for locus in loci}) == len(loci) and (loci[0][0] or len(set(widths)) < 4)
        if max(widths) > 0 if pattern is _INTERVALS[0] else distinct and max(widths) >= _FINEST - 1:
            return loci
    starts = [(m[1] or "", _position(m[2])) for m in map(_START.fullmatch, labels) if m]
    return bins_at(starts) if len(starts) == len(labels) else []


def bins_at(starts: Sequence[tuple[str, int]]) -> list[Locus]:
    """The bins that have these starts or midpoints. The list is empty unless they lie on a grid."""
    step = gcd(*(b - a for (chrom, a), (other, b) in pairwise(sorted(starts)) if chrom == other))
    if step < _FINEST:
        return []
    back = step // 2 if all(2 * (start % step) == step for _, start in starts) else 0
    return [(chrom, start - back, start - back + step) for chrom, start in starts]


def are_consecutive(labels: Sequence[str]) -> bool:
    """Whether labels suggest adjacent bins: they hold no numbers, or numbers that rise in equal steps."""
    found = [m for m in map(_LAST_NUMBER.fullmatch, labels) if m]
    steps = {round(float(b[2]) - float(a[2]), 6) for a, b in pairwise(found)}
    return not found or (len(found) == len(labels) and len({m[1] for m in found}) == 1 and len(steps) < 2)


def interval_column(table: Table) -> int | None:
    """Where the columns ``chrom start end`` of one bin for each row begin: 0, 1 after an id, or None."""
    if table.starts_symmetric:
        return None  # a bare matrix, whose rows may rise in equal steps too
    for k in (0, 1):
        rows = ((row, integers(row[k + 1 : k + 3])) for row in table.sample)
        bins = [(row[k], pair[0], pair[1]) for row, pair in rows if len(pair) == 2]
        steps = [(b[1] - a[1], a[2] - a[1]) for a, b in pairwise(sorted(bins)) if a[0] == b[0]]
        on_grid = sum(
            width >= 9 and step > 0 and 0 in (step % width, step % (width + 1)) for step, width in steps
        )
        if len(bins) > len(table.sample) / 2 and on_grid > len(steps) / 2:
            return k
    return None


def _position(text: str) -> int:
    return int(parse_number(text.replace("e.", "e+"), "."))


@dataclass(frozen=True)
class Bed:
    """The bins in the order of the file, each with its id as written, or an empty one."""

    path: Path
    loci: list[Locus]
    ids: list[str]

    def by_line(self) -> BinTable:
        """The bins, numbered from 0."""
        return layout.as_table(self.loci, count())

    def numbers(self) -> list[int]:
        """The ids if all are whole numbers, and otherwise nothing."""
        numbers = integers(self.ids)
        self.refuse_repeats(numbers)
        return numbers

    def refuse_repeats(self, ids: list[int] | list[str]) -> None:
        """Refuse ids that do not tell the bins apart."""
        for name, times in Counter(ids).most_common(1):
            if times > 1:
                raise InputError(f"{self.path} has the id {name} on several lines. Give each bin its own.")


def read_bed(path: Path) -> Bed:
    """Read a BED file, or a table such as ``cooler dump -t bins`` or hicstuff's fragments_list.txt."""
    text = sniff_table(path)
    chrom, start, end, name = _bed_columns(text)
    loci, ids = [], []
    for number, line in text.lines():
        where, cells = f"{path}, line {number}", split(line, text.delimiter)
        if text.is_header(cells):
            continue
        if len(cells) <= max(chrom, start, end) or not cells[chrom]:
            raise InputError(f"{where} is not `chrom start end`. Give the BED file of the matrix's bins.")
        loci.append((cells[chrom], whole_number(cells[start], where), whole_number(cells[end], where)))
        ids.append(cells[name] if 0 <= name < len(cells) else "")
    return Bed(path, loci, ids)


def _bed_columns(text: Table) -> list[int]:
    found = [next((k for k, name in enumerate(text.names) if name in names), -1) for names in _BED_COLUMNS]
    if -1 in found[:3]:
        if interval_column(text) != 1 and not text.is_text_column(1):
            return [0, 1, 2, 3]
        # The first column is an id, or the row's number if R or pandas wrote it before a whole BED line.
        return [1, 2, 3, 4 if text.n_index and text.width > 4 and len(text.header) == 4 else 0]
    if "start_pos" in text.names:
        # hicstuff's ids start again with each chromosome, and are not those of its matrix.
        return [*found[:3], -1]
    return [0, 1, 2, 3] if found == [0, 1, 2, -1] else found


def selects_rows(request: Request) -> bool:
    """Whether the regions, like ``chain:10-50``, pick rows by number and do not place the matrix."""
    return bool(request.regions) and all(region.chrom == CHAIN for region in request.regions)


def place_matrix(n_rows: int, request: Request, listed: BinTable | None = None) -> Picked:
    """Return the bins of a square matrix, and the rows that they stand for.

    `listed` has the bins that the file itself gives its rows. Without them or a BED file, genomic regions
    say where the whole matrix lies, unless the request says where it starts.
    """
    location, listed = request.location, _listed(n_rows, request, listed)
    if selects_rows(request) and not (listed and CHAIN in listed and request.resolution):
        listed = None
    if listed:
        if request.matrix_start is not None:
            raise InputError(f"{location} has coordinates already. Leave --matrix-start out.")
        try:
            return layout.select_listed(request, listed, location)
        except UnequalBinsError as error:
            raise InputError(f"{error} To fit the rows as they are, give --region {CHAIN}.") from None
    regions, resolution = settle_regions(request.regions), request.resolution
    if request.matrix_start is not None:
        return _cut(n_rows, request.matrix_start, regions, request)
    if not regions or selects_rows(request):
        bins = layout.resolve_bins(regions, {CHAIN: n_rows}, 1, location)
        return Picked.one_each(Bins(bins.regions, 1), bins.starts)
    if resolution is None:
        raise InputError(f"{location} has no coordinates. To place it at {regions[0]}, add --resolution.")
    if len(regions) == 1 and regions[0].end is None:
        start = regions[0].start - regions[0].start % resolution
        regions = (Region(regions[0].chrom, start, start + n_rows * resolution),)
    if any(region.end is None for region in regions):
        raise InputError(f"{location} has no chromosome lengths. Give each region as CHR:START-END.")
    bins = layout.resolve_bins(regions, {region.chrom: _ENDLESS for region in regions}, resolution, location)
    if len(bins) != n_rows:
        raise InputError(
            f"{location} has {n_rows:,} rows, but {bins} has {len(bins):,} bins of "
            f"{format_bases(resolution)}. To cut that region from a whole chromosome, add --matrix-start 0. "
            f"Or give the region that the whole matrix covers, or pick rows with one like {CHAIN}:0-{n_rows}."
        )
    return Picked.one_each(Bins(bins.regions, resolution), np.arange(n_rows))


def rows_implied(request: Request) -> int | None:
    """The number of rows that a matrix must have to fill the regions, if they say."""
    regions, step = settle_regions(request.regions), request.resolution
    if not (regions and step) or selects_rows(request) or request.matrix_start is not None:
        return None
    counts = [-(-region.end // step) - region.start // step for region in regions if region.end]
    return sum(counts) if len(counts) == len(regions) else None


def square_values(values: Array, bins: Bins, rows: Ints, request: Request) -> Array:
    """Make the rows and columns that were taken from a full matrix symmetric, with missing bins unknown."""
    values[rows == MISSING] = values[:, rows == MISSING] = np.nan
    return checked_placement(from_square(values, bins, request.location, rows), bins, request)


def checked_placement(values: Array, bins: Bins, request: Request) -> Array:
    """Return the values, with a warning if the matrix seems to begin at position 0 and not at the region.

    The sign is that as many of its first rows are empty as there are bins before the region.
    """
    before = bins.regions[0].start // bins.resolution
    placed = request.matrix_start is None and not bins.chromsizes and not selects_rows(request)
    if placed and 0 < before < len(bins) and not (values[:before] > 0).any():
        request.assume(
            f"the first row was placed at {bins.regions[0].chrom}:{bins.regions[0].start:,}, but the first "
            f"{before:,} rows are empty; if the matrix starts at position 0, add --matrix-start 0"
        )
    return values


def describe_matrix(name: str, request: Request, n_rows: int, listed: BinTable | None = None) -> Description:
    """Describe a square matrix. See `place_matrix`."""
    if listed := _listed(n_rows, request, listed):
        return layout.describe_listed(name, request, listed)
    note = f"{n_rows:,} bins without coordinates. --region and --resolution say where they lie."
    return Description(name, notes=(note,))


def _listed(n_rows: int, request: Request, own: BinTable | None) -> BinTable | None:
    if request.bed is None:
        return own
    bed = read_bed(request.bed)
    if len(bed.loci) != n_rows:
        raise InputError(
            f"{request.location} has {n_rows:,} rows, but {request.bed} lists {len(bed.loci):,} bins. "
            "Give the bins of this matrix, one line for each row."
        )
    return bed.by_line()


def _cut(n_rows: int, start: int, regions: tuple[Region, ...], request: Request) -> Picked:
    """Take regions from a matrix of one chromosome whose first row lies at `start`."""
    step, location = request.resolution, request.location
    if not step or len({region.chrom for region in regions}) != 1:
        raise InputError(f"{location}: --matrix-start needs --resolution, and a --region on one chromosome.")
    chrom = regions[0].chrom
    bins = layout.resolve_bins(
        regions, {chrom: start + n_rows * step}, step, location, origins={chrom: start}
    )
    return Picked.one_each(Bins(bins.regions, step), (bins.starts - start) // step)
