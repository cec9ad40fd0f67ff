"""Libraries made comparable: on the same bins, under the same mask, and checked against each other.

`gemfold.fit.misleading` checks one map at a time. The checks here are those that take two to see.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from gemfold.arrays import Flags
from gemfold.contacts.coverage import Band, Counts
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.contacts.resample import why_not_resamplable
from gemfold.contacts.traces import Probes, Traces
from gemfold.errors import InputError
from gemfold.model.backbone import Backbone

Sample = ContactData | Traces
_FEWEST_BINS = 5
_MANY_EQUAL = 20
#: Two slices in one tube are found 1.8 times as often as one.
_MOST_DETECTION_RATIO = 1.5
#: A map was cut if it has no read where this many are expected. Chance does that once in 10^13 maps.
_MISSING_READS = 30
#: The first diagonal stands alone if it leaves the trend of the next five by this factor and many errors.
_FIRST_DIAGONAL, _SIGMAS = 1.15, 5


def check_comparable(samples: Sequence[Sample]) -> None:
    """Refuse data whose noise is not known, data from two kinds of assay, and a replicate that is a copy."""
    kinds = {ContactMap: "a Hi-C map", Segregation: "a GAM table", Traces: "a set of traces"}
    for data in samples:
        if not isinstance(data, Traces) and (reason := why_not_resamplable(data)):
            raise InputError(
                f"{data.source.location} {reason}, and a comparison needs to know the counting noise. Give "
                "raw read counts without weights, or a GAM table of many slices."
            )
        if type(data) is not type(first := samples[0]):
            raise InputError(
                f"Of {_names(first, data)}, one is {kinds[type(first)]} and one {kinds[type(data)]}. Give "
                "data of one kind."
            )
    if len(samples) > 2 and (copies := _copies(samples)):
        raise InputError(f"{copies} Give each library once.")


def same_data(a: Sample, b: Sample) -> bool:
    """Whether two samples hold the same numbers."""

    def content(data: Sample) -> np.ndarray:
        if isinstance(data, Traces):
            return data.positions
        return data.detected if isinstance(data, Segregation) else data.values

    return np.array_equal(content(a), content(b), equal_nan=True)


def _copies(samples: Sequence[Sample]) -> str | None:
    for a, b in combinations(samples, 2):
        if same_data(a, b):
            return f"{_names(a, b)} hold the same data."
    return None


def doubts_about(samples: Sequence[Sample]) -> list[str]:
    """Signs that maps of unchanged cells would differ by more than the test allows for."""
    found = [
        f"The values of {each.source.location} seem to have been scaled: many are equal, and no two differ "
        "by 1. Their noise is then taken for change. Give the raw read counts."
        for each in samples
        if isinstance(each, ContactMap) and _is_scaled(each)
    ]
    if tables := [each for each in samples if isinstance(each, Segregation)]:
        a, *_, b = sorted(tables, key=_detection)
        if _detection(b) > _MOST_DETECTION_RATIO * _detection(a):
            found.append(
                f"{_names(a, b)} find a window in {_detection(a):.0%} and {_detection(b):.0%} of their "
                "slices. If the slices of one are thicker, or pooled, its distant loci will seem closer. "
                "Compare tables from one protocol."
            )
    return found + ([f"{copies} Check the two names."] if (copies := _copies(samples)) else [])


def _detection(table: Segregation) -> float:
    return float(table.detected.sum() / max(table.detected.any(axis=1).sum(), 1) / table.detected.shape[1])


def _is_scaled(data: ContactMap) -> bool:
    """Among reads, two pixels differ by 1 about twice as often as they are equal."""
    values, counts = np.unique(data.values[np.triu(data.values > 0, 1)], return_counts=True)
    return bool((counts - 1)[values > 1].sum() >= _MANY_EQUAL and not (np.diff(values) == 1).any())


def moved_onto(a: Sample, b: Sample) -> Sample:
    """`b` with the coordinates of `a`, such as one allele with those of the other, if equally long."""
    if isinstance(a, Traces) or isinstance(b, Traces):
        assert isinstance(a, Traces) and isinstance(b, Traces)
        shift = a.probes.starts.min() - b.probes.starts.min()
        if abs(a.probes.ends.max() - b.probes.ends.max() - shift) < np.median(
            a.probes.ends - a.probes.starts
        ):
            chroms = np.repeat(a.probes.chroms[:1], len(b.probes))
            return replace(b, probes=Probes(chroms, b.probes.starts + shift, b.probes.ends + shift))
        sizes = f"probes over {a.probes} and {b.probes}"
    elif (a.bins.lengths, a.bins.resolution) == (b.bins.lengths, b.bins.resolution):
        return replace(b, bins=a.bins)
    else:
        sizes = f"{a.bins.size_text()} in {a.bins} and {b.bins.size_text()} in {b.bins}"
    raise InputError(f"{_names(a, b)} have {sizes}. Give two regions of equal length, at one resolution.")


def on_same_bins(
    maps: Sequence[ContactData], labels: Sequence[str], resolution: int | None = None
) -> tuple[list[ContactData], list[str]]:
    """All maps on the bins that they share, spelt as in the first, and a note for each thing that changed.

    The reads are summed into bins of `resolution`. For two maps it defaults to the narrowest that hold whole
    bins of both. Among replicates, another width is more likely a wrong file, and is refused.
    """
    a, widths = maps[0], [each.bins.resolution for each in maps]
    width = resolution or math.lcm(*widths)
    for b in maps[1:]:
        _check_bins(a, b, width, may_differ=bool(resolution) or len(maps) == 2)
    regions = tuple(_shared_region(maps, chain, width) for chain in range(len(a.bins.regions)))
    bins = Bins(regions, width, a.bins.chromsizes)
    notes = [
        f"The bins of {format_bases(own)} of {label} were summed to {format_bases(width)}."
        for label, own in zip(labels, widths, strict=True)
        if own != width
    ]
    if max(_extent(each.bins) for each in maps) - _extent(bins) >= width:
        others = " and ".join(
            f"{label} {each.bins}" for label, each in zip(labels[1:], maps[1:], strict=True)
        )
        notes.append(f"{labels[0]} covers {a.bins} and {others}, so only {bins} is compared.")
    return [_rebinned(each, bins) for each in maps], notes


def _check_bins(a: ContactData, b: ContactData, width: int, may_differ: bool) -> None:
    if [chrom_key(r.chrom) for r in a.bins.regions] != [chrom_key(r.chrom) for r in b.bins.regions]:
        raise InputError(
            f"{_names(a, b)} cover {a.bins} and {b.bins}. Give a region that both have, with --region, or "
            "set one against the other with --region-a and --region-b."
        )
    widths = a.bins.resolution, b.bins.resolution
    if 1 in widths and (widths[0] != widths[1] or len(a.bins) != len(b.bins)):
        raise InputError(
            f"{_names(a, b)} have {len(a.bins):,} and {len(b.bins):,} bins, and no genome coordinates to "
            "match them by. Give maps with coordinates, or two matrices of the same bins."
        )
    have = f"{_names(a, b)} have bins of {' and '.join(map(format_bases, widths))}"
    if widths[0] != widths[1] and not may_differ:
        raise InputError(f"{have}. Give maps on the same bins, or a --resolution that is a multiple of both.")
    if width % math.lcm(*widths) or (isinstance(a, Segregation) and widths != (width, width)):
        raise InputError(
            f"{have}, which cannot both be made into bins of {format_bases(width)}. Give a --resolution that "
            "is a multiple of both" + (", and --merge-windows." if isinstance(a, Segregation) else ".")
        )
    for ours, theirs in zip(a.bins.regions, b.bins.regions, strict=True):
        sizes = a.bins.chromsizes.get(ours.chrom), b.bins.chromsizes.get(theirs.chrom)
        if sizes[0] and sizes[1] and abs(sizes[0] - sizes[1]) >= max(widths):
            raise InputError(
                f"{_names(a, b)} give {ours.chrom} the lengths {sizes[0]:,} and {sizes[1]:,}, so their "
                "assemblies differ. Map both samples to one assembly."
            )


def within_reach(
    maps: Sequence[ContactData], backbone: Backbone, ignore_diags: int | None
) -> tuple[list[ContactData], list[str]]:
    """The maps without the separations that were removed from any, near or far, and a warning for each."""
    hic = [each for each in maps if isinstance(each, ContactMap)]
    if not hic:
        return list(maps), []
    steps = np.maximum(backbone.separation(*np.ogrid[: backbone.n_beads, : backbone.n_beads]), 0)
    seen = np.all([np.nansum(each.values, axis=1) > 0 for each in hic], axis=0)
    known = np.triu(np.outer(seen, seen) & (steps > 0))
    for each in hic:
        known &= ~np.isnan(each.values)
    pixels = np.bincount(steps[known])
    reads = np.array([np.bincount(steps[known], each.values[known]) for each in hic])
    starts, cuts = {}, {}
    for each, own in zip(hic, reads, strict=True):
        if not own.any():
            continue
        start, reach = np.flatnonzero(own)[[0, -1]].tolist()
        if pixels[ignore_diags or 0 : start].any() and own[start] >= _MISSING_READS:
            starts[start] = each.source.location
        # What it should have further out: by its own last diagonals, or by the other maps.
        last, after, outer = np.s_[
            max(reach - 2, 1) : reach + 1, reach + 1 : reach + 4, reach // 2 : reach + 1
        ]
        alone = own[last].sum() * min(pixels[after].sum() / pixels[last].sum(), 1)
        beside = reads[:, reach + 1 :].sum() * own[outer].sum() / reads[:, outer].sum()
        if max(alone, beside) >= _MISSING_READS:
            cuts[reach] = each.source.location
    start, reach, found = max(starts, default=0), min(cuts, default=len(steps)), []
    if starts:
        found.append(
            f"The first {start} diagonals of {starts[start]} are empty, as if removed. They are "
            f"left out of every map, as with --ignore-diags {start}."
        )
    if cuts:
        found.append(
            f"The contacts of {cuts[reach]} end abruptly at a separation of "
            f"{hic[0].bins.length_text(reach)}, as if the file had been cut "
            "there. The pairs beyond it are left out of every map. Give the whole map to compare them too."
        )
    if not found:
        return list(maps), []
    removed = (steps > reach) | ((steps > 0) & (steps < start))
    return [replace(each, values=np.where(removed, np.nan, each.values)) for each in hic], found


def first_diagonal(a: ContactData, b: ContactData) -> str | None:
    """How the first diagonal differs between two Hi-C maps, if the next five do not lead up to that."""
    if not isinstance(a, ContactMap) or not isinstance(b, ContactMap):
        return None
    known = ~np.isnan(a.values + b.values)
    bands = (Band.of(each.values, each.bins, known) for each in (a, b))
    first, second = (np.bincount(band.steps, band.values, 7)[1:7] for band in bands)
    if not (first * second).all():
        return None
    ratio, error, places = np.log(second / first), np.sqrt(1 / first + 1 / second), np.log(np.arange(1, 7))
    line, covariance = np.polyfit(places[1:], ratio[1:], 1, w=1 / error[1:], cov="unscaled")
    misses = np.sum(((ratio - np.polyval(line, places)) / error)[1:] ** 2) / 3
    excess, noise = ratio[0] - line[1], np.sqrt((error[0] ** 2 + covariance[1, 1]) * max(misses, 1))
    if abs(excess) < max(np.log(_FIRST_DIAGONAL), _SIGMAS * noise):
        return None
    return (
        f"The first diagonal alone differs: {b.source.location} has {abs(np.expm1(excess)):.0%} "
        f"{'more' if excess > 0 else 'fewer'} reads between neighbours than {a.source.location}, relative "
        "to the next diagonals. Libraries do that."
    )


def shared_pixels(maps: Sequence[ContactData], ignore_diags: int | None, min_coverage: float) -> Flags:
    """The pixels that the spatial model would mask in none of the maps."""
    known = np.all([Counts.of(each, ignore_diags).well_covered(min_coverage).known for each in maps], axis=0)
    check_enough(maps, maps[0].bins, known)
    return known


def under_one_mask(
    maps: Sequence[ContactData], ignore_diags: int | None, min_coverage: float
) -> tuple[list[ContactData], Flags]:
    """The maps without what the spatial model would mask in any, and the pixels that are left."""
    known = shared_pixels(maps, ignore_diags, min_coverage)
    seen = np.count_nonzero(known, axis=1) > 0

    def masked(data: ContactData) -> ContactData:
        if isinstance(data, Segregation):
            return replace(data, detected=data.detected & seen[:, None])
        return replace(data, values=np.where(known, data.values, np.nan))

    return [masked(each) for each in maps], known


def check_enough(samples: Sequence[Sample], bins: Bins, known: Flags) -> None:
    """Refuse samples in which too few bins have a `known` pair."""
    seen = np.count_nonzero(known, axis=1) > 0
    if seen.sum() < _FEWEST_BINS:
        raise InputError(
            f"{_names(*samples)} share data in {seen.sum()} bin(s) of {bins}, and a comparison needs "
            f"{_FEWEST_BINS}. Choose a longer region that all have measured, or lower --min-coverage."
        )


def _names(*samples: Sample) -> str:
    *others, last = (each.source.location for each in samples)
    return f"{', '.join(others)} and {last}"


def _extent(bins: Bins) -> int:
    return sum(end - start for _, start, end in bins.spans)


def _shared_region(maps: Sequence[ContactData], chain: int, width: int) -> Region:
    """The whole bins of `width` that all maps have on one chain."""
    (chrom, *_), starts, ends = zip(*(each.bins.spans[chain] for each in maps), strict=True)
    widths = [each.bins.resolution for each in maps]
    # Bins mostly count from the chromosome's first base, but a map of a locus may count from its own.
    for origin in (0, *starts):
        if not any((origin - start) % own for start, own in zip(starts, widths, strict=True)):
            break
    else:
        raise InputError(
            f"The bins of {_names(*maps)} start at {' and '.join(f'{start:,}' for start in starts)} of "
            f"{chrom}, so they do not line up. Bin all samples alike."
        )
    start, end = max(starts) + (origin - max(starts)) % width, min(ends)
    # A short last bin stays only if all maps end in it, as they do where the chromosome ends.
    if max(ends) - end >= max(widths):
        end -= (end - start) % width
    if end <= start:
        covered = " and ".join(str(each.bins) for each in maps)
        raise InputError(
            f"{_names(*maps)} cover {covered}, which share no bin. Check --region, or set one against the "
            "other with --region-a and --region-b."
        )
    return Region(chrom, start, end)


def _rebinned(data: ContactData, bins: Bins) -> ContactData:
    own, step = data.bins, bins.resolution // data.bins.resolution
    starts, ends = (np.array([span[k] for span in bins.spans])[own.chain_of] for k in (1, 2))
    kept = np.flatnonzero((own.starts >= starts) & (own.starts < ends))
    if isinstance(data, Segregation):
        return replace(data, bins=bins, detected=data.detected[kept])
    values = data.values[np.ix_(kept, kept)]
    if step > 1:
        borders = np.flatnonzero((own.starts - starts)[kept] % bins.resolution == 0)
        # A read stands in both triangles, and must count once on the new diagonal.
        upper = np.add.reduceat(np.add.reduceat(np.triu(values), borders, axis=0), borders, axis=1)
        values = upper + np.triu(upper, 1).T
    return ContactMap(bins, values, data.kind, data.source)
