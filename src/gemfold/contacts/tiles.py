"""Dividing a chromosome into overlapping windows, and cutting a window out of a map."""

from dataclasses import replace

import numpy as np

from gemfold.contacts.maps import ContactData, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.errors import EmptyRegionError


def tile(chrom: str, start: int, end: int, window: int | None, resolution: int) -> list[Region]:
    """Windows of one length that cover a stretch, each overlapping the next by at least half.

    They are spread evenly, so that the last is no stub. `window` is in base pairs, and is rounded up to
    whole bins. A stretch that is no longer than that, or a `window` of None, gives one window.
    """
    first, last = start // resolution, -(-end // resolution)
    size = last - first if window is None else min(-(-window // resolution), last - first)
    spare = last - first - size
    n_steps = -(-spare // max(size // 2, 1))
    starts = [first + spare * number // max(n_steps, 1) for number in range(n_steps + 1)]
    return [Region(chrom, at * resolution, min((at + size) * resolution, end)) for at in starts]


def cut(data: ContactData, window: Region) -> ContactData:
    """The bins of `data` that overlap `window`, as reading it from the source would give them."""
    bins = data.bins
    inside = (bins.chroms == window.chrom) & (bins.ends > window.start)
    inside = np.flatnonzero(inside & (bins.starts < (window.end or np.inf)))
    if not len(inside):
        raise EmptyRegionError(f"{data.source.location} has no bins in {window}. Choose another region.")
    rows = slice(inside[0], inside[-1] + 1)
    region = Region(window.chrom, int(bins.starts[inside[0]]), int(bins.ends[inside[-1]]))
    sizes = {chrom: size for chrom, size in bins.chromsizes.items() if chrom == window.chrom}
    part = Bins((region,), bins.resolution, sizes)
    if isinstance(data, Segregation):
        return replace(data, bins=part, detected=data.detected[rows])
    return replace(data, bins=part, values=data.values[rows, rows])
