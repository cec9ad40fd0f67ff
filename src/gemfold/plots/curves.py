"""Reductions of a map for display."""

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Array, Mask
from gemfold.model.backbone import Backbone


def contact_scaling(values: Array, backbone: Backbone, mask: Mask = None) -> tuple[NDArray[np.int64], Array]:
    """P(s): the separations s >= 1, in bins, that have data within a chain, and the mean value at each."""
    n = len(values)
    beads = np.arange(n)
    totals, counts = np.zeros(n), np.zeros(n)
    for start in range(0, n, 256):
        rows = slice(start, start + 256)
        separation = backbone.separation(beads[rows, None], beads)
        keep = separation > 0 if mask is None else (separation > 0) & mask[rows]
        totals += np.bincount(separation[keep], values[rows][keep], n)
        counts += np.bincount(separation[keep], minlength=n)
    present = np.flatnonzero(counts)
    return present, totals[present] / counts[present]


def coarsen(values: Array, factor: int, mask: Mask = None) -> Array:
    """Means over blocks of `factor` x `factor` entries; NaN where a whole block is masked."""
    starts = np.arange(0, len(values), factor)
    kept = np.ones(values.shape, dtype=bool) if mask is None else mask

    def block_sums(matrix: NDArray) -> Array:
        return np.add.reduceat(np.add.reduceat(matrix, starts, axis=0, dtype=float), starts, axis=1)

    with np.errstate(invalid="ignore"):
        return block_sums(np.where(kept, values, 0)) / block_sums(kept)
