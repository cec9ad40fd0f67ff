"""The peaks that loops make in a contact map, found from the map alone.

Smoothing suits the many pixels that are like their surroundings, and flattens the few that are not. So the
spatial fit looks for peaks first, much as HiCCUPS does (Rao et al. 2014). The reads of 3 x 3 pixels are
compared with what the highest of three backgrounds predicts: the ring around them, and the stripes along
either anchor. A peak must be well above that background, by more than counting noise can explain.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gemfold.fit.workers import in_parallel, slices

#: The backgrounds are boxes of these shapes, in bins, without the second, inner box.
_BACKGROUNDS = (((11, 11), (5, 5)), ((3, 11), (3, 5)), ((11, 3), (5, 3)))
#: From the first value to the second, a pixel goes from no peak to a certain one: its reads over the
#: background, and their excess in standard deviations of counting noise.
_ENRICHMENT, _SIGMAS = (1.2, 1.4), (3.0, 4.5)
#: Nearer the diagonal, a pixel has too little background.
NEAREST = 3
#: The map is searched in strips of this many rows, with a margin as wide as a background reaches.
_ROWS, _MARGIN = 128, 5


def patch_sums(values: NDArray) -> NDArray:
    """The sum over 3 x 3 pixels, where a step from the centre along either axis halves the weight."""
    for axis in (0, 1):
        values = ndimage.correlate1d(values, [0.5, 1, 0.5], axis, mode="constant")
    return values


def without_piles(reads: NDArray) -> NDArray:
    """No pixel above all eight around it. A lone pile of reads is more often a repeat than a loop."""
    around = np.arange(9).reshape(3, 3) != 4
    return np.minimum(reads, ndimage.maximum_filter(reads, footprint=around, mode="constant"))


def peak_shares(reads: NDArray, decay: NDArray) -> NDArray:
    """How surely each pixel belongs to a peak, from 0 to 1.

    Parameters
    ----------
    reads, decay
        The counts, and those that separation and visibility alone predict. Both have the shape
        (n_bins, n_bins), and are 0 for pixels that are not known.
    """
    shares = np.zeros(reads.shape, np.result_type(reads, decay))

    def search(rows: slice) -> None:
        first = max(rows.start - _MARGIN, 0)
        strip = np.s_[first : rows.stop + _MARGIN, first:]
        found = _upper_shares(np.triu(reads[strip]), np.triu(decay[strip]))
        shares[rows, first:] = found[rows.start - first : rows.stop - first]

    in_parallel(search, slices(len(reads), _ROWS))
    return shares + shares.T


def _upper_shares(reads: NDArray, decay: NDArray) -> NDArray:
    background = np.zeros_like(decay)
    for outer, inner in _BACKGROUNDS:
        # One read is added to both, which pulls an empty background towards the decay.
        seen, expected = (_box_sums(each, outer) - _box_sums(each, inner) + 1 for each in (reads, decay))
        np.maximum(background, seen / np.maximum(expected, 1), out=background)
    seen, expected = patch_sums(reads), patch_sums(decay) * background
    # The weights add up to 4 and their squares to 9/4, so the root of a patch has the deviation 3/8.
    sigmas = (np.sqrt(seen + 0.25) - np.sqrt(expected + 0.25)) * (8 / 3)
    shares = _ramp(sigmas, *_SIGMAS) * _ramp(seen / (expected + 1e-9), *_ENRICHMENT) * (decay > 0)
    return np.triu(shares, NEAREST)


def _box_sums(values: NDArray, shape: tuple[int, int]) -> NDArray:
    return ndimage.uniform_filter(values, shape, mode="constant") * (shape[0] * shape[1])


def _ramp(values: NDArray, low: float, high: float) -> NDArray:
    return np.clip((values - low) / (high - low), 0, 1)
