"""Giving coordinates to a matrix that has none."""

import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.contacts.region import Bins, Region, format_bases, settle_regions
from gemfold.errors import InputError
from gemfold.io.formats.assemble import from_square
from gemfold.io.formats.bed import read_bed
from gemfold.io.formats.bin_table import MISSING, BinTable, UnequalBinsError, describe_listed, select_listed
from gemfold.io.formats.layout import Description, resolve_bins
from gemfold.io.formats.request import Request

CHAIN = Bins.unplaced(1).regions[0].chrom

# Stands in for the length of a chromosome that only the region names.
_ENDLESS = 2**62


def selects_rows(request: Request) -> bool:
    """Whether the regions, like ``chain:10-50``, pick rows by number and do not place the matrix."""
    return bool(request.regions) and all(region.chrom == CHAIN for region in request.regions)


def place_matrix(n_rows: int, request: Request, listed: BinTable | None = None) -> tuple[Bins, Ints]:
    """Return the bins of a square matrix, and the row that each stands for, or `MISSING`.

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
            return select_listed(request, listed, location)
        except UnequalBinsError as error:
            raise InputError(f"{error} To fit the rows as they are, give --region {CHAIN}.") from None
    regions, resolution = settle_regions(request.regions), request.resolution
    if request.matrix_start is not None:
        return _cut(n_rows, request.matrix_start, regions, request)
    if not regions or selects_rows(request):
        bins = resolve_bins(regions, {CHAIN: n_rows}, 1, location)
        return Bins(bins.regions, 1), bins.starts
    if resolution is None:
        raise InputError(f"{location} has no coordinates. To place it at {regions[0]}, add --resolution.")
    if len(regions) == 1 and regions[0].end is None:
        start = regions[0].start - regions[0].start % resolution
        regions = (Region(regions[0].chrom, start, start + n_rows * resolution),)
    if any(region.end is None for region in regions):
        raise InputError(f"{location} has no chromosome lengths. Give each region as CHR:START-END.")
    bins = resolve_bins(regions, {region.chrom: _ENDLESS for region in regions}, resolution, location)
    if len(bins) != n_rows:
        raise InputError(
            f"{location} has {n_rows:,} rows, but {bins} has {len(bins):,} bins of "
            f"{format_bases(resolution)}. To cut that region from a whole chromosome, add --matrix-start 0. "
            f"Or give the region that the whole matrix covers, or pick rows with one like {CHAIN}:0-{n_rows}."
        )
    return Bins(bins.regions, resolution), np.arange(n_rows)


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
    """Warn if a matrix that the region placed is empty for just as long as a whole chromosome would be."""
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
        return describe_listed(name, request, listed)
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


def _cut(n_rows: int, start: int, regions: tuple[Region, ...], request: Request) -> tuple[Bins, Ints]:
    """Take regions from a matrix of one chromosome whose first row lies at `start`."""
    step, location = request.resolution, request.location
    if not step or len({region.chrom for region in regions}) != 1:
        raise InputError(f"{location}: --matrix-start needs --resolution, and a --region on one chromosome.")
    chrom = regions[0].chrom
    bins = resolve_bins(regions, {chrom: start + n_rows * step}, step, location, origins={chrom: start})
    return Bins(bins.regions, step), (bins.starts - start) // step
