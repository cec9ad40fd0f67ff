"""Whether a finished model has the loops of its map.

A loop is a few pixels among thousands, so a model can miss it and still show no misfit. This check
finds the summits of the map's peaks, and compares the model's count at each with the reads.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from gemfold.arrays import Ints, Vector
from gemfold.contacts.coverage import Counts
from gemfold.contacts.layered import LayeredCounts
from gemfold.fit.peaks import patch_sums, peak_shares, without_piles
from gemfold.fit.workers import in_parallel
from gemfold.model.ensemble import Ensemble

#: A loop is missed if the model has under this share of its reads, and lacks more than noise explains.
MISSED_BELOW, _SIGMAS = 0.75, 3
#: A summit is the highest pixel within a square of this many bins.
_APART = 7
_LONGEST_STRETCH = 1000


def check_loops(
    counts: Counts | LayeredCounts, visibility: Vector, model: Ensemble, depth: float, details: dict[str, Any]
) -> dict[str, Any]:
    """The fields of `SpatialResult` on loops, given its `depth` and the `details` of the denoising.

    The map is searched in squares along its diagonal. GAM has none, as its pixels share their noise.
    """
    if details["depth_unit"] == "slices":
        return {}
    per_unit, bins = details.get("reads_per_unit", 1.0), counts.data.bins
    stretches = counts.data.stretches() if isinstance(counts, LayeredCounts) else _stretches(bins.lengths)
    found = in_parallel(lambda own: _summits(counts.part(own), own, visibility[own], per_unit), [*stretches])
    first, second, reads = map(np.concatenate, zip(*found, strict=True))
    if not len(reads):
        return {"n_loops": 0, "n_loops_missed": 0}
    fitted = per_unit * depth * visibility[first] * visibility[second] * model.pair_contacts(first, second)
    lacking = 2 * (np.sqrt(reads) - np.sqrt(fitted))  # in standard deviations of counting noise
    missed = (fitted < MISSED_BELOW * reads) & (lacking > _SIGMAS)
    worst = np.argmax(lacking * missed)
    anchors = (f"{bins.chroms[ends[worst]]}:{bins.starts[ends[worst]]:,}" for ends in (first, second))
    return {
        "n_loops": len(reads),
        "n_loops_missed": int(missed.sum()),
        "loop_strength": float(fitted.sum() / reads.sum()),
        "worst_loop": " and ".join(anchors) if missed.any() else None,
    }


def _stretches(lengths: Iterable[int]) -> Iterator[Ints]:
    start = 0
    for length in lengths:
        yield from np.array_split(np.arange(start, start := start + length), -(-length // _LONGEST_STRETCH))


def _summits(counts: Counts, bins: Ints, visibility: Vector, per_unit: float) -> tuple[Ints, Ints, Vector]:
    """The two `bins` and the reads of each summit of a certain peak."""
    reads = (counts.values * per_unit).astype(np.float32)
    exposure = np.outer(visibility, visibility) * counts.known
    steps = np.abs(np.arange(len(bins))[:, None] - np.arange(len(bins)))
    seen, exposed = (np.bincount(steps.ravel(), each.ravel()) for each in (reads, exposure))
    decay = (exposure * (seen / exposed.clip(1e-30))[steps]).astype(np.float32)
    trimmed = without_piles(reads)
    heights = np.triu(patch_sums(trimmed) * (peak_shares(trimmed, decay) == 1))
    first, second = np.nonzero((heights > 0) & (heights == ndimage.maximum_filter(heights, _APART)))
    return bins[first], bins[second], reads[first, second].astype(float)
