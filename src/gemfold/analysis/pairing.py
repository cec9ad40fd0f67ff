"""Two maps made comparable, and the permutation null against which their difference is tested.

Both maps are first put on the same bins and under the same mask. The null then says what they would be if
nothing but depth and coverage had changed: their reads, or GAM slices, are pooled and shared out at random.
For a pixel with t reads in all,

    reads in A ~ Binomial(t, p_ij),   logit p_ij = a_i + a_j,

where a is one term for each bin, fitted to the two maps.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from gemfold.arrays import Flags, Vector
from gemfold.contacts.coverage import Counts
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError
from gemfold.model.backbone import Backbone

MapPair = tuple[ContactData, ContactData]
_FEWEST_BINS = 5
_MANY_EQUAL = 20
#: Two slices in one tube are found 1.8 times as often as one.
_MOST_DETECTION_RATIO = 1.5
_ROUNDS = 40
_STRATA_PER_E_FOLD = 4


def check_comparable(a: ContactData, b: ContactData) -> None:
    """Refuse data whose noise is not known, and data from two kinds of assay."""
    for data in (a, b):
        if reason := why_not_resamplable(data):
            raise InputError(
                f"{data.source.location} {reason}, and a comparison needs to know the counting noise. Give "
                "raw read counts without weights, or a GAM table of many slices."
            )
    if type(a) is not type(b):
        raise InputError(f"Of {_names(a, b)}, one is a GAM table and one a Hi-C map. Give two of one kind.")


def doubts_about(a: ContactData, b: ContactData) -> list[str]:
    """Signs that two maps of unchanged cells would differ by more than the test allows for."""
    if isinstance(a, Segregation) and isinstance(b, Segregation):
        shares = [
            each.detected.sum() / max(each.detected.any(axis=1).sum(), 1) / each.detected.shape[1]
            for each in (a, b)
        ]
        if max(shares) <= _MOST_DETECTION_RATIO * min(shares):
            return []
        return [
            f"{_names(a, b)} find a window in {shares[0]:.0%} and {shares[1]:.0%} of their slices. If the "
            "slices of one are thicker, or pooled, its distant loci will seem closer. Compare tables from "
            "one protocol."
        ]
    return [
        f"The values of {each.source.location} seem to have been scaled: many are equal, and no two differ "
        "by 1. Their noise is then taken for change. Give the raw read counts."
        for each in (a, b)
        if isinstance(each, ContactMap) and _is_scaled(each)
    ]


def _is_scaled(data: ContactMap) -> bool:
    """Among reads, two pixels differ by 1 about twice as often as they are equal."""
    values, counts = np.unique(data.values[np.triu(data.values > 0, 1)], return_counts=True)
    return bool((counts - 1)[values > 1].sum() >= _MANY_EQUAL and not (np.diff(values) == 1).any())


def on_same_bins(a: ContactData, b: ContactData, resolution: int | None = None) -> tuple[MapPair, list[str]]:
    """Both maps on the bins that they share, spelt as in `a`, and a note for each thing that this changed.

    The reads are summed into bins of `resolution`, by default the narrowest that hold whole bins of both.
    """
    if [chrom_key(r.chrom) for r in a.bins.regions] != [chrom_key(r.chrom) for r in b.bins.regions]:
        raise InputError(
            f"{_names(a, b)} cover {a.bins} and {b.bins}. Give a region that both have, with --region."
        )
    widths = a.bins.resolution, b.bins.resolution
    if 1 in widths and (widths[0] != widths[1] or len(a.bins) != len(b.bins)):
        raise InputError(
            f"{_names(a, b)} have {len(a.bins):,} and {len(b.bins):,} bins, and no genome coordinates to "
            "match them by. Give maps with coordinates, or two matrices of the same bins."
        )
    width = resolution or math.lcm(*widths)
    if width % math.lcm(*widths) or (isinstance(a, Segregation) and widths != (width, width)):
        raise InputError(
            f"{_names(a, b)} have bins of {' and '.join(map(format_bases, widths))}, which cannot both be "
            f"made into bins of {format_bases(width)}. Give a --resolution that is a multiple of both"
            + (", and --merge-windows." if isinstance(a, Segregation) else ".")
        )
    regions = tuple(_shared_region(a, b, chain, width) for chain in range(len(a.bins.regions)))
    bins = Bins(regions, width, a.bins.chromsizes)
    notes = [
        f"The bins of {format_bases(each.bins.resolution)} of {name} were summed to {format_bases(width)}."
        for name, each in zip("AB", (a, b), strict=True)
        if each.bins.resolution != width
    ]
    if max(_extent(a.bins), _extent(b.bins)) - _extent(bins) >= width:
        notes.append(f"A covers {a.bins} and B {b.bins}, so only {bins} is compared.")
    for ours, theirs in zip(a.bins.regions, b.bins.regions, strict=True):
        sizes = a.bins.chromsizes.get(ours.chrom), b.bins.chromsizes.get(theirs.chrom)
        if sizes[0] and sizes[1] and abs(sizes[0] - sizes[1]) >= max(widths):
            raise InputError(
                f"{_names(a, b)} give {ours.chrom} the lengths {sizes[0]:,} and {sizes[1]:,}, so their "
                "assemblies differ. Map both samples to one assembly."
            )
    return (_rebinned(a, bins), _rebinned(b, bins)), notes


def under_one_mask(
    a: ContactData, b: ContactData, ignore_diags: int | None, min_coverage: float
) -> tuple[MapPair, Flags]:
    """Both maps without what the spatial model would mask in either, and the pixels that are left."""
    first, second = (Counts.of(each, ignore_diags).well_covered(min_coverage).known for each in (a, b))
    known = first & second
    seen = np.count_nonzero(known, axis=1) > 0
    if seen.sum() < _FEWEST_BINS:
        raise InputError(
            f"{_names(a, b)} both have data in {seen.sum()} bin(s) of {a.bins}, and a comparison needs "
            f"{_FEWEST_BINS}. Choose a longer region, or lower --min-coverage."
        )

    def masked(data: ContactData) -> ContactData:
        if isinstance(data, Segregation):
            return replace(data, detected=data.detected & seen[:, None])
        return replace(data, values=np.where(known, data.values, np.nan))

    return (masked(a), masked(b)), known


def _names(a: ContactData, b: ContactData) -> str:
    return f"{a.source.location} and {b.source.location}"


def _extent(bins: Bins) -> int:
    return sum(end - start for _, start, end in bins.spans)


def _shared_region(a: ContactData, b: ContactData, chain: int, width: int) -> Region:
    """The whole bins of `width` that both maps have on one chain."""
    ours, theirs = a.bins.spans[chain], b.bins.spans[chain]
    chrom, starts, ends = ours[0], (ours[1], theirs[1]), (ours[2], theirs[2])
    widths = a.bins.resolution, b.bins.resolution
    # Bins mostly count from the chromosome's first base, but a map of a locus may count from its own.
    for origin in (0, *starts):
        if not any((origin - start) % own for start, own in zip(starts, widths, strict=True)):
            break
    else:
        raise InputError(
            f"The bins of {_names(a, b)} start at {starts[0]:,} and {starts[1]:,} of {chrom}, so they do not "
            "line up. Bin both samples alike."
        )
    start, end = max(starts) + (origin - max(starts)) % width, min(ends)
    # A short last bin stays only if both maps end in it, as they do where the chromosome ends.
    if max(ends) - end >= max(widths):
        end -= (end - start) % width
    if end <= start:
        raise InputError(f"{_names(a, b)} cover {a.bins} and {b.bins}, which share no bin. Check --region.")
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


class ReadPermutation:
    """Shares each pixel's pooled reads out at random, in the ratio that depths and coverages predict.

    Given a pixel's total, its count in A is binomial whatever the structure that both maps share. So
    the odds, one factor for each bin, are estimated without any model of that structure.

    Attributes
    ----------
    observed, pooled
        The two maps, and their sum.
    """

    def __init__(self, a: ContactMap, b: ContactMap, backbone: Backbone) -> None:
        self.observed: MapPair = (a, b)
        self.pooled = pooled = replace(a, values=a.values + b.values)
        self._pixels = first, second = np.nonzero(np.triu(pooled.values > 0, 1))
        self._totals = pooled.values[first, second].astype(np.int64)
        steps = backbone.separation(first, second)
        strata = np.where(steps > 0, 1 + _STRATA_PER_E_FOLD * np.log(np.maximum(steps, 1)), 0).astype(int)
        self._shares, self._with_decay = _shares(a.values[first, second], self._totals, first, second, strata)

    def draw(self, random: np.random.Generator, own_decay: bool = False) -> MapPair:
        """Two maps that add up to the pool. With `own_decay` each also keeps its decay with separation."""
        (first, second), shares = self._pixels, self._with_decay if own_decay else self._shares
        values = self.pooled.values * 0  # unknown pixels stay NaN
        values[first, second] = values[second, first] = random.binomial(self._totals, shares)
        return replace(self.pooled, values=values), replace(self.pooled, values=self.pooled.values - values)


class SlicePermutation:
    """Permutes the slices of two GAM tables, so that each gets as many as it had.

    Slices can change places only if they detect each window equally well. So detections are first dropped
    at random, window by window, from the table that has more.
    """

    def __init__(self, a: Segregation, b: Segregation, random: np.random.Generator) -> None:
        least = np.minimum(a.detected.mean(axis=1), b.detected.mean(axis=1))
        self._pool = np.hstack([_thinned(each.detected, least, random) for each in (a, b)])
        self._table, self._n_first = a, a.detected.shape[1]
        self.pooled: ContactData = replace(a, detected=self._pool)
        first, second = self._split(self._pool)
        self.observed: MapPair = (first, replace(second, source=b.source))

    def draw(self, random: np.random.Generator) -> MapPair:
        """Two tables that together have the slices of the pool."""
        return self._split(random.permutation(self._pool, axis=1))

    def _split(self, slices: Flags) -> MapPair:
        first, second = (replace(self._table, detected=part) for part in np.hsplit(slices, [self._n_first]))
        return first, second


def _thinned(detected: Flags, frequency: Vector, random: np.random.Generator) -> Flags:
    own = detected.mean(axis=1)
    return detected & (random.random(detected.shape) * own[:, None] < frequency[:, None])


def _shares(
    reads: Vector, totals: NDArray, first: NDArray, second: NDArray, strata: NDArray
) -> tuple[Vector, Vector]:
    """The share of each pixel's reads that A gets, from a logistic regression on the pixel's two bins.

    The second result also follows the pixel's separation.
    """
    n_bins = int(second.max()) + 1

    def step(odds: Vector, groups: tuple[NDArray, ...], size: int) -> Vector:
        """Newton's step for the log odds of each group of pixels, with the other groups held."""
        shares = expit(odds)
        slope, curvature = (
            sum(np.bincount(group, each, size) for group in groups)
            for each in (reads - totals * shares, totals * shares * (1 - shares))
        )
        return np.clip(slope / (curvature + 1) / len(groups), -1, 1)

    # A change in the decay with separation gets terms of its own, or the bins at the ends would absorb it.
    coverage = np.full(len(reads), logit(reads.sum() / totals.sum()))
    decay = np.zeros(len(reads))
    for _ in range(_ROUNDS):
        by_bin = step(coverage + decay, (first, second), n_bins)
        coverage += by_bin[first] + by_bin[second]
        decay += step(coverage + decay, (strata,), int(strata.max()) + 1)[strata]
    with_decay = expit(coverage + decay)
    # Those terms are then dropped, since that change is one to be found, and the depth is set again.
    for _ in range(5):
        coverage += step(coverage, (np.zeros_like(strata),), 1)
    return expit(coverage), with_decay
