"""Coordinates in the labels of a matrix's rows and columns."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from gemfold.contacts.notation import Locus, parse_number
from gemfold.io.text.cells import integers
from gemfold.io.text.table import Table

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
    """Whether labels leave no doubt that the rows are neighbours: they have no numbers, or count evenly."""
    found = [m for m in map(_LAST_NUMBER.fullmatch, labels) if m]
    steps = {round(float(b[2]) - float(a[2]), 6) for a, b in pairwise(found)}
    return not found or (len(found) == len(labels) and len({m[1] for m in found}) == 1 and len(steps) < 2)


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
    return int(parse_number(text.replace("e.", "e+"), "."))
