"""Tracks for genome browsers and bedtools."""

import math
from collections.abc import Iterable

from gemfold.io.atomic import PathLike, write_text


def write_bedgraph(path: PathLike, rows: Iterable[tuple[str, int, int, float]], comment: str = "") -> None:
    """Write rows of chrom, start, end and value, but those with NaN, in the order of ``sort -k1,1 -k2,2n``.

    There is no ``track`` line, which bedGraphToBigWig refuses.
    """
    kept = sorted(row for row in rows if math.isfinite(row[3]))
    lines = (f"{chrom}\t{start}\t{end}\t{value:.5g}\n" for chrom, start, end, value in kept)
    write_text(path, (f"# {comment}\n" if comment else "") + "".join(lines))
