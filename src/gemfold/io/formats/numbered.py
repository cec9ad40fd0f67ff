"""Lists of pixels ``i j value`` whose ids are bin numbers.

Plain triplets state nothing else, so whether they count from 0 or 1 must be worked out. A first line
``rows columns entries`` makes them hicstuff's graal format, from 0, or Matrix Market, from 1. TADbit's
``.abc`` counts from 0, below comments that give the chromosomes, the region and the resolution.
"""

import re
from dataclasses import replace
from itertools import count

import numpy as np

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats import placement
from gemfold.io.formats.assemble import from_pixels
from gemfold.io.formats.layout import MISSING, BinTable, as_table
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import streamed_map
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.limits import check_size
from gemfold.io.text import integers
from gemfold.io.text.table import Table, sniff_table

_PLAIN_NAME = "triplets"
_SIZED_NAME = "triplets with a size line"
_TADBIT_NAME = "TADbit"
_TADBIT_CHROM = re.compile(r"^# ?CRM (\S+?)[\s,;\"]+(\d+)", re.MULTILINE)
_TADBIT_REGION = re.compile(r"^# ?(\S+?)(?::(\d+)-(\d+))? resolution:([1-9]\d*)", re.MULTILINE)


def recognize_plain(table: Table, request: Request) -> Confidence:
    """Any list of pixels with numbers for ids may be this."""
    triplets = find_triplets(table, request)
    if not (triplets and triplets.are_numbers()):
        return Confidence.NONE
    return Confidence.SHAPE if request.matrix_start is None else Confidence.EVIDENT


def read_plain(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read the matrix, which ends with the last bin that has a line unless the region says otherwise."""
    triplets = open_triplets(request)
    whole = not placement.selects_rows(request) and request.matrix_start is None
    first, n_rows = _numbering(triplets, request, whole)
    # Twice as many bins point to a wrong resolution, not to empty ones.
    if (implied := placement.rows_implied(request)) and n_rows < implied < 2 * n_rows:
        request.assume(
            f"the last {implied - n_rows:,} bin(s) of the region have no line, and were taken as empty"
        )
        n_rows = implied
    return _read_numbered(triplets, request, _PLAIN_NAME, first, n_rows)


def describe_plain(request: Request) -> Description:
    """Count the bins."""
    first, n_rows = _numbering(open_triplets(request), request, whole=False)
    return placement.describe_matrix(f"{_PLAIN_NAME}, numbered from {first}", request, n_rows)


def _read_numbered(
    triplets: Triplets, request: Request, name: str, first: int, n_rows: int, listed: BinTable | None = None
) -> StoredMatrix | ContactMap | LayeredMap:
    """Read a matrix of `n_rows` rows whose ids count from `first`. See `place_matrix` for `listed`."""
    picked = placement.place_matrix(n_rows, request, listed)
    bins, rows, missing = picked.bins, picked.ids, picked.ids == MISSING
    if picked.summed:
        pixels = (tuple(block.T) for block in triplets.blocks())
        return streamed_map(
            replace(picked, ids=rows + first), pixels, request, Source(request.location, name)
        )
    values = from_pixels(triplets.blocks(), np.where(missing, MISSING, rows + first), bins, request.location)
    values[missing] = values[:, missing] = np.nan
    return StoredMatrix(bins, placement.checked_placement(values, bins, request), name)


def _check_ids(request: Request, low: int, high: int, first: int, n_rows: int) -> None:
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
    _check_ids(request, low, high, first, high + 1 - first)
    return first, high + 1 - first


def _first_id(triplets: Triplets, request: Request, low: int, high: int) -> int:
    """The id of the first bin, 0 or 1, from the smallest and largest id. A guess is said."""
    if request.first_id is not None:
        return request.first_id
    implied = placement.rows_implied(request)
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


TRIPLETS = Reader(
    _PLAIN_NAME, ("first_id", "matrix_start", "column"), read_plain, describe_plain, recognize_plain
)


def recognize_sized(table: Table, request: Request) -> Confidence:
    """A banner says so, or the first line bounds the ids below it and counts their lines."""
    if _banner(table):
        return Confidence.STATED
    size, triplets = integers(table.sample[0]), find_triplets(table, request)
    if not triplets or len(size) != 3 or size[0] != size[1] or len(table.sample) < 4:
        return Confidence.NONE
    ids = integers(triplets.sample_ids[2:])
    if not ids or max(ids) > size[0]:
        return Confidence.NONE
    pixels = triplets.without_first_line()
    low, high, count = pixels.extent()
    # A pixel this far along would not head a sorted list.
    in_order = any(ids[k::2] == sorted(ids[k::2]) and ids[k] < ids[k - 2] for k in (0, 1)) or ids[0] == low
    bounded = high < size[0] or (high == size[0] and low > 0)
    if bounded and count == size[2] and (high < size[0] or in_order):
        return Confidence.STATED
    return Confidence.EVIDENT.only_if(
        high < size[0] and ids[::2] == sorted(ids[::2]) and pixels.grid_step() == 1
    )


def read_sized(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read the matrix."""
    return _read_numbered(*_open_sized(request))


def describe_sized(request: Request) -> Description:
    """Count the bins."""
    _, request, name, first, n_rows = _open_sized(request)
    return placement.describe_matrix(f"{name}, numbered from {first}", request, n_rows)


def _banner(table: Table) -> list[str]:
    """The words of Matrix Market's first line, or nothing if the file has none."""
    words = "".join(table.comments[:1]).lower().split()
    return words if words[:1] == ["%%matrixmarket"] else []


def _open_sized(request: Request) -> tuple[Triplets, Request, str, int, int]:
    """Return the pixels, the request with any bins that were found, the format, the first id and the size."""
    table = sniff_table(request.path)
    banner, size = _banner(table), integers(table.sample[0][:3])
    if {"array", "pattern", "complex", "skew-symmetric"} & set(banner) or len(size) != 3:
        raise InputError(
            f"{request.path} does not list real values below a line `rows columns entries`. "
            "Save it as a sparse matrix of counts."
        )
    if size[0] != size[1]:
        raise InputError(
            f"{request.path} is {size[0]:,} x {size[1]:,}. Give a map of a region against itself."
        )
    triplets, market = open_triplets(request).without_first_line(), bool(banner) or request.format == "mtx"
    low, high, count = triplets.extent()
    if count != size[2]:
        mismatch = f"its first line states {size[2]:,} pixels, but {count:,} follow"
        if market:
            raise InputError(f"{request.path}: {mismatch}. Download or copy it again.")
        request.assume(
            f"{mismatch}, so it may be incomplete; if that line is a pixel, give --format triplets"
        )
    first = int(market or high == size[0]) if request.first_id is None else request.first_id
    if low > 0 and first == 0 and request.first_id is None:
        request.note("the ids count from 0, as hicstuff's do; --first-id changes that")
    _check_ids(request, low, high, first, size[0])
    fragments = request.path.with_name("fragments_list.txt")
    placed = request.bed or placement.selects_rows(request) or request.matrix_start is not None
    if not market and not placed and fragments.is_file():
        request.note(f"the bins are in {fragments}")
        request = replace(request, bed=fragments)
    return triplets, request, "Matrix Market" if market else "graal", first, size[0]


SIZED = Reader(_SIZED_NAME, ("bed", "first_id", "matrix_start"), read_sized, describe_sized, recognize_sized)


def recognize_tadbit(table: Table, request: Request) -> Confidence:
    """The comments are TADbit's."""
    header = "\n".join(table.comments)
    # Some versions put two tabs before the value.
    three = table.width == 3 or (table.width == 4 and table.is_empty_column(2))
    return Confidence.STATED.only_if(three and _TADBIT_CHROM.search(header) and _TADBIT_REGION.search(header))


def read_tadbit(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read regions of the matrix."""
    triplets = open_triplets(request)
    n_rows, table = _tadbit_bins(triplets, request)
    return _read_numbered(triplets, request, _TADBIT_NAME, request.first_id or 0, n_rows, table)


def describe_tadbit(request: Request) -> Description:
    """List the chromosomes and the resolution of the header."""
    return placement.describe_matrix(_TADBIT_NAME, request, *_tadbit_bins(open_triplets(request), request))


def _tadbit_bins(triplets: Triplets, request: Request) -> tuple[int, BinTable]:
    header = "\n".join(triplets.table.comments)
    sizes = {name: int(size) for name, size in _TADBIT_CHROM.findall(header)}
    region = _TADBIT_REGION.search(header)
    if not sizes or not region or "BADROWS" in header:
        raise InputError(
            f"{request.path} lacks the header of a TADbit map of one region against itself. Write such a "
            "map, or give --format triplets."
        )
    step, span = int(region[4]), slice(None)
    # TADbit gives a chromosome one bin more than fit into it, even if that one is empty.
    loci = [(c, s, min(s + step, size)) for c, size in sizes.items() for s in range(0, size + 1, step)]
    low, high, _ = triplets.extent()
    if region[2]:
        start, end = int(region[2]), int(region[3])
        # Its own names count in bins. An end that cannot is in base pairs.
        start, end = (start, end) if end <= len(loci) else (start // step, -(-end // step))
        span = slice(start, max(end, min(start + high + 1, end + 1)))
    loci = loci[span]
    _check_ids(request, low, high, request.first_id or 0, len(loci))
    table = as_table(loci, count())
    return len(loci), {chrom: rows[rows[:, 1] > rows[:, 0]] for chrom, rows in table.items()}


TADBIT = Reader(_TADBIT_NAME, ("first_id", "column"), read_tadbit, describe_tadbit, recognize_tadbit)
