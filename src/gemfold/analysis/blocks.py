"""Changed pairs merged into blocks, which a reader can go through one by one.

Neighbouring pairs that changed in one direction form a landscape whose height is the size of the change. Each
pair belongs to the peak that it climbs to, and two peaks are one block unless the pass between them is under
half as high as the lower one. So a large changed area falls into its separate features.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.names import same_chrom
from gemfold.contacts.notation import Locus
from gemfold.contacts.region import Bins, Feature

_PASS, _FRINGE = 0.5, 0.05
_AROUND = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)]


@dataclass(frozen=True)
class Block:
    """Adjacent pairs that changed in one direction.

    Attributes
    ----------
    sides
        The two stretches of the genome that hold it, without the fringe at each end that has 5% of its
        squared ratios.
    peak
        The middles, in bp, of the two bins of the pair that changed most.
    n_pairs, log2_ratio, peak_log2_ratio, q_value
        The number of its pairs, their mean ratio, that at the peak, and their least q-value.
    """

    sides: tuple[Locus, Locus]
    peak: tuple[int, int]
    n_pairs: int
    log2_ratio: float
    peak_log2_ratio: float
    q_value: float

    @property
    def direction(self) -> str:
        """``closer`` or ``farther``, in B."""
        return "closer" if self.log2_ratio < 0 else "farther"

    @property
    def strength(self) -> float:
        """The sum of its pairs' absolute log2 ratios."""
        return self.n_pairs * abs(self.log2_ratio)


def blocks_of(bins: Bins, ratio: Matrix, q_value: Matrix, changed: Flags) -> list[Block]:
    """The blocks of the `changed` pairs, strongest first. All matrices have shape (n_bins, n_bins)."""
    # A block reaches across masked bins, and not from one chain to the next.
    place = np.cumsum(np.isfinite(ratio).any(axis=1)) + bins.chain_of + 1
    loci, middles, found = bins.loci(), (bins.starts + bins.ends) // 2, []
    for sign in (-1, 1):
        first, second = np.nonzero(np.triu(changed & (sign * ratio > 0)))
        if not len(first):
            continue
        peaks = _peaks(place[first], place[second], sign * ratio[first, second])
        order = np.argsort(peaks, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(peaks[order])) + 1):
            i, j, top = first[members], second[members], peaks[members[0]]
            spans = (_core(ends, ratio[i, j] ** 2, at) for ends, at in ((i, first[top]), (j, second[top])))
            one, other = ((*loci[low][:2], loci[high][2]) for low, high in spans)
            peak = int(middles[first[top]]), int(middles[second[top]])
            figures = ratio[i, j].mean(), ratio[first[top], second[top]], q_value[i, j].min()
            found.append(Block((one, other), peak, len(members), *map(float, figures)))
    return sorted(found, key=lambda block: -block.strength)


def _core(places: Ints, weights: Vector, peak: int) -> tuple[int, int]:
    """The first and last bin of a block along one axis, without the thin arms that would blow up its box."""
    below = np.cumsum(np.bincount(places, weights)) / weights.sum()
    low, high = np.searchsorted(below, [_FRINGE, 1 - _FRINGE]).tolist()
    return min(low, peak), max(high, peak)


def _peaks(rows: Ints, columns: Ints, heights: Vector) -> Ints:
    """For each pixel, the index of the highest pixel of its block."""
    own = np.arange(len(rows))
    grid = np.full((rows.max() + 2, columns.max() + 2), -1)
    grid[rows, columns] = own
    around = np.array([grid[rows + down, columns + right] for down, right in _AROUND])
    around = np.where(around < 0, own, around)
    rank = np.argsort(np.argsort(heights))  # no ties, so that climbing ends
    peak = _followed(around[rank[around].argmax(axis=0), own])

    side, here = np.nonzero(peak[around] > peak)
    there = around[side, here]
    passes = np.minimum(heights[here], heights[there])
    highest = np.argsort(-passes)
    _, first = np.unique((peak[here] * len(own) + peak[there])[highest], return_index=True)
    for crossing in highest[np.sort(first)]:
        ends = [here[crossing], there[crossing]]
        for k in (0, 1):
            while peak[ends[k]] != ends[k]:
                ends[k] = peak[ends[k]]
        low, high = sorted(ends, key=lambda pixel: rank[pixel])
        if passes[crossing] >= _PASS * heights[low]:
            peak[low] = high
    return _followed(peak)


def _followed(pointers: Ints) -> Ints:
    """Where each chain of pointers ends."""
    while (pointers != (further := pointers[pointers])).any():
        pointers = further
    return pointers


def features_at(block: Block, labels: Mapping[Feature, str]) -> list[list[str]]:
    """For each side of a block, the labels of the features that overlap it, nearest to its peak first."""
    found = []
    for (chrom, start, end), peak in zip(block.sides, block.peak, strict=True):
        inside = [
            (max(each.start - peak, peak - each.end, 0), label)
            for each, label in labels.items()
            if each.start < end and max(each.end, each.start + 1) > start
            if same_chrom(each.chrom, chrom)
        ]
        found.append(list(dict.fromkeys(name for _, name in sorted(inside))))
    return found
