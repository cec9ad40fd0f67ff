"""The map and the description of an open .hic file, whether it is on disk or behind an address."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.region import Region
from gemfold.io.formats.assemble import contact_map, from_blocks, stated_assembly
from gemfold.io.formats.layout import (
    Description,
    choose_resolution,
    choose_weights,
    describe_levels,
    resolve_bins,
)

FORMAT = "Juicer .hic"


class OpenHic(Protocol):
    """What both readers offer. Ranges count bins from the start of their chromosome; see `HicFile`."""

    @property
    def resolutions(self) -> Sequence[int]: ...

    @property
    def chromsizes(self) -> Mapping[str, int]: ...

    @property
    def assembly(self) -> str: ...

    def weight_names(self, resolution: int, /) -> Sequence[str]: ...

    def weights(self, name: str, resolution: int, chrom: str, bins: range, /) -> Array: ...

    def counts(self, resolution: int, chrom: str, rows: range, other: str, columns: range, /) -> Array: ...


def read_regions(
    file: OpenHic, location: str, regions: tuple[Region, ...], resolution: int | None, weights: str | None
) -> ContactMap:
    """One map of the regions, divided by the named weights if any. Messages call the file `location`."""
    width = choose_resolution(resolution, file.resolutions, location)
    bins = resolve_bins(regions, file.chromsizes, width, location)
    parts = [(chrom, range(start // width, -(-end // width))) for chrom, start, end in bins.spans]
    divisors = None
    if weights:
        name = choose_weights(weights, file.weight_names(width), location)
        divisors = np.concatenate([file.weights(name, width, *part) for part in parts])
    counts = from_blocks(bins, lambda a, b: file.counts(width, *parts[a], *parts[b]))
    return contact_map(
        bins, counts, Source(location, FORMAT, assembly=stated_assembly(file.assembly)), divisors
    )


def describe_contents(file: OpenHic) -> Description:
    """List the chromosomes, resolutions and weights."""
    names = {width: file.weight_names(width) for width in sorted(file.resolutions)}
    return describe_levels(FORMAT, file.chromsizes, names)
