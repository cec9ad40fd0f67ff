"""``i j value`` with bin numbers, and no coordinates."""

import numpy as np

from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading, from_pixels
from gemfold.io.formats.bin_table import MISSING, BinTable
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import (
    checked_placement,
    describe_matrix,
    place_matrix,
    rows_implied,
    selects_rows,
)
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.limits import check_size
from gemfold.io.text.table import Table

FORMAT = "triplets"
OPTIONS = ("first_id", "matrix_start", "column")


def claim(table: Table, request: Request) -> Claim:
    """Any list of pixels with numbers for ids may be this."""
    triplets = find_triplets(table, request)
    if not (triplets and triplets.are_numbers()):
        return Claim.NONE
    return Claim.SHAPE if request.matrix_start is None else Claim.EVIDENT


def read(request: Request) -> Reading:
    """Read the matrix, which ends with the last bin that has a line unless the region says otherwise."""
    triplets = open_triplets(request)
    first, n_rows = _numbering(
        triplets, request, whole=not selects_rows(request) and request.matrix_start is None
    )
    # Twice as many bins point to a wrong resolution, not to empty ones.
    if (implied := rows_implied(request)) and n_rows < implied < 2 * n_rows:
        request.assume(
            f"the last {implied - n_rows:,} bin(s) of the region have no line, and were taken as empty"
        )
        n_rows = implied
    return read_numbered(triplets, request, FORMAT, first, n_rows)


def describe(request: Request) -> Description:
    """Count the bins."""
    first, n_rows = _numbering(open_triplets(request), request, whole=False)
    return describe_matrix(f"{FORMAT}, numbered from {first}", request, n_rows)


def read_numbered(
    triplets: Triplets, request: Request, name: str, first: int, n_rows: int, listed: BinTable | None = None
) -> Reading:
    """Read a matrix of `n_rows` rows whose ids count from `first`. See `place_matrix` for `listed`."""
    bins, rows = place_matrix(n_rows, request, listed)
    missing = rows == MISSING
    values = from_pixels(triplets.blocks(), np.where(missing, MISSING, rows + first), bins, request.location)
    values[missing] = values[:, missing] = np.nan
    return Reading(bins, checked_placement(values, bins, request), name)


def check_ids(request: Request, low: int, high: int, first: int, n_rows: int) -> None:
    """Refuse ids that lie outside the matrix."""
    if low < first or high >= first + n_rows:
        raise InputError(
            f"{request.path} has the bin {low if low < first else high}, but its ids should run from {first} "
            f"to {first + n_rows - 1}. Check its header, and give the first bin's number with --first-id."
        )


def _numbering(triplets: Triplets, request: Request, whole: bool) -> tuple[int, int]:
    """Return the id of the first bin, and the number of bins. A `whole` map must not be too large."""

    def watch(low: int, high: int) -> None:
        first = min(low, 1) if request.first_id is None else request.first_id
        check_size(high + 1 - first, 1, request.location, at_least=True)

    low, high, _ = triplets.extent(watch if whole else None)
    first = _first_id(triplets, request, low, high)
    check_ids(request, low, high, first, high + 1 - first)
    return first, high + 1 - first


def _first_id(triplets: Triplets, request: Request, low: int, high: int) -> int:
    if request.first_id is not None:
        return request.first_id
    implied = rows_implied(request)
    if low == 0 or high == implied:
        return min(low, 1)
    first, grounds = 1, "as there is no bin 0"
    if high + 1 == implied:
        first, grounds = 0, "as that fills the region"
    elif "bin1_id" in triplets.table.names:
        first, grounds = 0, "as cooler's do"
    elif "id_frag_a" in triplets.table.names:
        first, grounds = 0, "as hicstuff's do"
    request.assume(
        f"the ids were taken to count from {first}, {grounds}; if they count from {1 - first}, every bin is "
        f"one off: give --first-id {1 - first}"
    )
    return first
