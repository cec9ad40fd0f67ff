"""Triplets below a line ``rows columns entries``: hicstuff's graal format from 0, Matrix Market from 1."""

from dataclasses import replace

from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.indexed import check_ids, read_numbered
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import describe_matrix, selects_rows
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.text.cells import integers
from gemfold.io.text.table import Table, sniff_table

FORMAT = "triplets with a size line"
OPTIONS = ("bed", "first_id", "matrix_start")


def claim(table: Table, request: Request) -> Claim:
    """A banner says so, or the first line bounds the ids below it and counts their lines."""
    if _banner(table):
        return Claim.STATED
    size, triplets = integers(table.sample[0]), find_triplets(table, request)
    if not triplets or len(size) != 3 or size[0] != size[1] or len(table.sample) < 4:
        return Claim.NONE
    ids = integers(triplets.sample_ids[2:])
    if not ids or max(ids) > size[0]:
        return Claim.NONE
    pixels = triplets.without_first_line()
    low, high, count = pixels.extent()
    # A pixel this far along would not head a sorted list.
    in_order = any(ids[k::2] == sorted(ids[k::2]) and ids[k] < ids[k - 2] for k in (0, 1)) or ids[0] == low
    bounded = high < size[0] or (high == size[0] and low > 0)
    if bounded and count == size[2] and (high < size[0] or in_order):
        return Claim.STATED
    return Claim.EVIDENT.given(high < size[0] and ids[::2] == sorted(ids[::2]) and pixels.grid_step() == 1)


def read(request: Request) -> Reading:
    """Read the matrix."""
    request, triplets, name, first, n_rows = _open(request)
    return read_numbered(triplets, request, name, first, n_rows)


def describe(request: Request) -> Description:
    """Count the bins."""
    request, _, name, first, n_rows = _open(request)
    return describe_matrix(f"{name}, numbered from {first}", request, n_rows)


def _banner(table: Table) -> list[str]:
    words = "".join(table.comments[:1]).lower().split()
    return words if words[:1] == ["%%matrixmarket"] else []


def _open(request: Request) -> tuple[Request, Triplets, str, int, int]:
    """Return the request with any bins that were found, the pixels, the format, the first id and the size."""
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
    check_ids(request, low, high, first, size[0])
    fragments = request.path.with_name("fragments_list.txt")
    placed = request.bed or selects_rows(request) or request.matrix_start is not None
    if not market and not placed and fragments.is_file():
        request.note(f"the bins are in {fragments}")
        request = replace(request, bed=fragments)
    return request, triplets, "Matrix Market" if market else "graal", first, size[0]
