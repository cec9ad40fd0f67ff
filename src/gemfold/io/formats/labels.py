"""Coordinates in the labels of a matrix's rows and columns."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from gemfold.io.formats.cells import integers
from gemfold.io.formats.table import Table

Locus = tuple[str, int, int]

# cworld and my5C put a name and the genome first. R turns the punctuation of a header into points.
_INTERVALS = (
    re.compile(r"(?:[^|]*\|[^|]*\|(?=[^|]+$))?(.+)[:\t]([\d,]+|[\d.]+e\+\d+)[-_\t]([\d,]+|[\d.]+e\+\d+)"),
    re.compile(r"(.+)[-_.:](\d+)[-_.:](\d+)"),
)
_START = re.compile(r"(?:(.+)[-_.:\t])?(\d+|\d(?:\.\d+)?e\+\d+)")
# Numbers that lie closer than this, as in bin_1 and bin_2, are not positions.
_FINEST = 100


def parse_labels(labels: Sequence[str]) -> list[Locus]:
    """Read ``name|genome|chr:start-end``, ``chr:start-end``, ``chr-start`` or a position alone.

    The list is empty unless all labels are such. A position alone has an empty name. Cells of one label
    are joined by tabs.
    """
    for pattern, narrowest in zip(_INTERVALS, (1, _FINEST - 1), strict=True):
        loci = [(m[1], _position(m[2]), _position(m[3])) for m in map(pattern.fullmatch, labels) if m]
        widths = [end - start for _, start, end in loci]
        # Without a colon, scaffold_1_5000 may be a start on scaffold_1: the starts would then repeat.
        distinct = narrowest == 1 or len({locus[:2] for locus in loci}) == len(loci)
        if loci and len(loci) == len(labels) and min(widths) >= 0 and max(widths) >= narrowest and distinct:
            return loci
    starts = [(m[1] or "", _position(m[2])) for m in map(_START.fullmatch, labels) if m]
    step = gcd(*(b - a for (chrom, a), (other, b) in pairwise(starts) if chrom == other))
    if len(starts) < len(labels) or step < _FINEST:
        return []
    midpoints = all(2 * (start % step) == step for _, start in starts)
    return [
        (chrom, start - midpoints * step // 2, start - midpoints * step // 2 + step)
        for chrom, start in starts
    ]


def interval_column(table: Table) -> int | None:
    """The first of three columns ``chrom start end`` that have one bin to a row, after an id or not."""
    if table.starts_symmetric:
        return None  # a bare matrix, whose rows may rise in equal steps too
    for k in (0, 1):
        bins = [
            (row[k], pair[0], pair[1])
            for row in table.sample
            if len(pair := integers(row[k + 1 : k + 3])) == 2
        ]
        steps = [(b[1] - a[1], a[2] - a[1]) for a, b in pairwise(sorted(bins)) if a[0] == b[0]]
        on_grid = sum(
            width >= 9 and step > 0 and 0 in (step % width, step % (width + 1)) for step, width in steps
        )
        if len(bins) > len(table.sample) / 2 and on_grid > len(steps) / 2:
            return k
    return None


def _position(text: str) -> int:
    return int(float(text.replace(",", "") or 0))
