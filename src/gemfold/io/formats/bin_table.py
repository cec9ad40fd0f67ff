"""Sources that list their bins one by one: coolers, HiC-Pro's BED and segregation tables."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.errors import InputError
from gemfold.io.formats.layout import resolve_bins

# For each chromosome, rows of ``start, end, id``.
BinTable = Mapping[str, NDArray[np.int64]]

MISSING = -1


def usual_width(chromosomes: Iterable[NDArray[np.int64]]) -> int:
    """Return the commonest width among rows of ``start, end``, but for each chromosome's short last bin."""
    widths = [rows[:, 1] - rows[:, 0] for rows in (rows[np.argsort(rows[:, 0])] for rows in chromosomes)]
    inner = np.concatenate([width[:-1] for width in widths])
    if not len(inner):
        return int(np.concatenate(widths).max())
    values, counts = np.unique(inner, return_counts=True)
    return int(values[counts.argmax()])


def select_bins(
    regions: tuple[Region, ...], table: BinTable, resolution: int, location: str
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
    bins = resolve_bins(regions, chromsizes, resolution, location, origins=origins)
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
    if wrong.any():
        start, end, _ = rows[wrong.argmax()]
        raise InputError(
            f"{location} has unequal bins: {chrom}:{start:,}-{end:,} is off the grid of "
            f"{format_bases(resolution)}. The model needs beads of one size: bin the data at a fixed width, "
            "with each bin starting where the last one ends."
        )
    return rows
