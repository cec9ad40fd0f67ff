"""What a source holds, and which of its bins a request stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from gemfold.contacts.names import listing, match_chrom
from gemfold.contacts.region import Bins, Region, format_bases, settle_regions
from gemfold.errors import EmptyRegionError, InputError
from gemfold.io.limits import check_size


@dataclass(frozen=True)
class Description:
    """What ``gemfold info`` prints.

    Attributes
    ----------
    chromosomes
        Length of each in base pairs; the end of the data where the source states no length.
    resolutions
        Bin widths in base pairs, finest first. Empty for a matrix without coordinates.
    weights
        Names of the stored balancing weights.
    """

    format: str
    chromosomes: Mapping[str, int] = field(default_factory=dict)
    resolutions: tuple[int, ...] = ()
    weights: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def describe_levels(
    name: str, chromsizes: Mapping[str, int], weights: Mapping[int, Sequence[str]]
) -> Description:
    """Describe a source from the names of its weights at each resolution, noting where some are missing."""
    names = tuple(dict.fromkeys(name for some in weights.values() for name in some))
    notes = tuple(
        f"Weights at {format_bases(resolution)}: {listing(some) or 'none'}."
        for resolution, some in sorted(weights.items())
        if len(some) < len(names)
    )
    return Description(name, dict(chromsizes), tuple(sorted(weights)), names, notes)


def choose_resolution(requested: int | None, available: Sequence[int], location: str) -> int:
    """Return the requested resolution if the source has it, or its only one if none is requested."""
    if requested is None and len(available) == 1:
        return int(available[0])
    if requested is not None and requested in available:
        return requested
    if not len(available):
        raise InputError(f"{location} has no map with bins in base pairs. Bin the contacts at a fixed width.")
    options = listing(format_bases(int(width)) for width in sorted(available))
    if requested is None:
        raise InputError(f"{location} has several resolutions. Choose one with --resolution: {options}.")
    raise InputError(
        f"{location} has no resolution of {format_bases(requested)}. Use what it has: {options}."
    )


def choose_weights(requested: str, available: Sequence[str], location: str) -> str:
    """Return the source's spelling of the name of some stored weights, ignoring case."""
    matches = [name for name in available if name.lower() == requested.lower()]
    if requested in matches:
        return requested
    if len(matches) == 1:
        return matches[0]
    remedy = f"Use one of: {listing(available)}; or leave" if available else "It stores none: leave"
    raise InputError(
        f"{location} has no weights named {requested!r}. {remedy} them out and use --normalize balance."
    )


def resolve_bins(
    regions: tuple[Region, ...],
    chromsizes: Mapping[str, int],
    resolution: int,
    location: str,
    *,
    origins: Mapping[str, int] | None = None,
) -> Bins:
    """Fit the requested regions to a source's chromosomes and bin grid.

    Regions snap outward to whole bins, are clipped to their chromosome and take the source's spelling
    of its name. Overlapping regions and maps too large to fit are refused.

    Parameters
    ----------
    regions
        May be empty if the source has only one chromosome, which is then taken whole.
    origins
        Start of the first bin, for chromosomes whose bins do not start at 0.
    """
    placed = []
    for region in match_regions(regions, list(chromsizes), location):
        origin = (origins or {}).get(region.chrom, 0)
        placed.append(_snap(region, origin, int(chromsizes[region.chrom]), int(resolution), location))
    bins = Bins(tuple(placed), int(resolution), {r.chrom: int(chromsizes[r.chrom]) for r in placed})
    for (chrom, start, end), (next_chrom, next_start, next_end) in pairwise(sorted(bins.spans)):
        if chrom == next_chrom and next_start < end:
            raise InputError(
                f"{location}: the regions {Region(chrom, start, end)} and "
                f"{Region(chrom, next_start, next_end)} share bins. Join them, or move them apart."
            )
    check_size(len(bins), bins.resolution, location)
    return bins


def match_regions(regions: tuple[Region, ...], chroms: Sequence[str], location: str) -> tuple[Region, ...]:
    """Respell the regions' chromosomes as the source does. No region stands for its only chromosome."""
    if regions := settle_regions(regions, chroms):
        return tuple(Region(match_chrom(r.chrom, chroms, location), r.start, r.end) for r in regions)
    if len(chroms) != 1:
        raise InputError(
            f"{location} has {len(chroms):,} chromosomes. Choose with --region CHR or CHR:START-END "
            f"from: {listing(chroms)}."
        )
    return (Region(chroms[0]),)


def _snap(region: Region, origin: int, length: int, resolution: int, location: str) -> Region:
    end = length if region.end is None else region.end
    if region.start >= length or end <= origin:
        raise EmptyRegionError(
            f"{location}: the region {region} lies outside {region.chrom}, which covers "
            f"{origin:,}-{length:,} here. Check the coordinates and the genome assembly."
        )
    start = max(origin, region.start - (region.start - origin) % resolution)
    return Region(region.chrom, start, min(length, end + (origin - end) % resolution))
