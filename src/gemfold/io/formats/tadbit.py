"""TADbit's ``.abc``: triplets from 0, below comments that give the chromosomes, region and resolution."""

import re
from itertools import count

from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading
from gemfold.io.formats.bin_table import BinTable, as_table
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.indexed import check_ids, read_numbered
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import describe_matrix
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, open_triplets
from gemfold.io.text.table import Table

FORMAT = "TADbit"
OPTIONS = ("first_id", "column")

_CHROMOSOME = re.compile(r"^# ?CRM (\S+?)[\s,;\"]+(\d+)", re.MULTILINE)
_REGION = re.compile(r"^# ?(\S+?)(?::(\d+)-(\d+))? resolution:([1-9]\d*)", re.MULTILINE)


def claim(table: Table, request: Request) -> Claim:
    """The comments are TADbit's."""
    header = "\n".join(table.comments)
    # Some versions put two tabs before the value.
    three = table.width == 3 or (table.width == 4 and table.is_empty_column(2))
    return Claim.STATED.given(three and _CHROMOSOME.search(header) and _REGION.search(header))


def read(request: Request) -> Reading:
    """Read regions of the matrix."""
    triplets = open_triplets(request)
    n_rows, table = _bins(triplets, request)
    return read_numbered(triplets, request, FORMAT, request.first_id or 0, n_rows, table)


def describe(request: Request) -> Description:
    """List the chromosomes and the resolution of the header."""
    return describe_matrix(FORMAT, request, *_bins(open_triplets(request), request))


def _bins(triplets: Triplets, request: Request) -> tuple[int, BinTable]:
    header = "\n".join(triplets.table.comments)
    sizes, region = {name: int(size) for name, size in _CHROMOSOME.findall(header)}, _REGION.search(header)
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
    check_ids(request, low, high, request.first_id or 0, len(loci))
    table = as_table(loci, count())
    return len(loci), {chrom: rows[rows[:, 1] > rows[:, 0]] for chrom, rows in table.items()}
