"""Giving coordinates to a matrix that has none."""

import numpy as np

from gemfold.arrays import Ints
from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.errors import InputError
from gemfold.io.formats.layout import Description, resolve_bins
from gemfold.io.formats.request import Request

CHAIN = Bins.unplaced(1).regions[0].chrom

# Stands in for the length of a chromosome that only the region names.
_ENDLESS = 2**62


def selects_rows(request: Request) -> bool:
    """Whether the regions, like ``chain:10-50``, pick rows by number and do not place the matrix."""
    return bool(request.regions) and all(region.chrom == CHAIN for region in request.regions)


def place_matrix(n_rows: int, request: Request, hint: str = "") -> tuple[Bins, Ints]:
    """Return the bins of a square matrix, and the row that each stands for.

    Genomic regions say where the whole matrix lies, so they must have as many bins as it has rows.
    `hint` is added to the message if they do not.
    """
    location, regions, resolution = request.location, request.regions, request.resolution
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
            f"{format_bases(resolution)}. Give the region that the whole matrix covers, or pick rows "
            f"with one like {CHAIN}:0-{n_rows}.{hint}"
        )
    return Bins(bins.regions, resolution), np.arange(n_rows)


def describe_matrix(name: str, n_rows: int) -> Description:
    """Describe a matrix without coordinates."""
    note = f"{n_rows:,} bins without coordinates. --region and --resolution say where they lie."
    return Description(name, notes=(note,))
