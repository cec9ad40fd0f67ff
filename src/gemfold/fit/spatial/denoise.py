"""Counts with less noise: each is shrunk towards what the pixels around it predict."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Vector
from gemfold.contacts.coverage import Counts, cosegregation
from gemfold.contacts.maps import Segregation
from gemfold.contacts.profile import Band
from gemfold.contacts.resample import split, why_not_resamplable
from gemfold.fit.options import FitOptions
from gemfold.fit.signed.reads import Reads, estimate_depth
from gemfold.fit.signed.smooth import Smoother
from gemfold.fit.signed.strength import choose_strength, likeliest_strength, prior_map, shrink
from gemfold.model.backbone import Backbone

#: The smoother's own visibilities leave out nearer pairs, each of which would help to predict itself.
_NEAREST = 6
#: Pixels of an evenly visible map that are added to those of each bin, which matters where reads are few.
_PSEUDO_PIXELS = 2
#: Reads have a strength of 10 or more. Whole numbers that scatter far more were scaled and rounded, or hold
#: duplicates, so their noise is estimated like that of floats.
_NOT_READS = 3
#: With no prior at all an empty pixel would ask for an infinite distance.
_WEAKEST = 1e-3
#: A count this many standard deviations from its shrunken value is taken for a sharp feature, such as a loop.
_SHARP = 3.0
#: The strength that still holds for such a count, since a lone pile of reads far from the diagonal is more
#: often a repeat than a contact.
_SHARP_STRENGTH = 10.0


def denoised(counts: Counts, backbone: Backbone, options: FitOptions) -> tuple[NDArray, dict[str, Any]]:
    """The expected value of each known pixel of `counts`, in float32, and the figures that describe it.

    ``reads_per_unit`` among these is the number of reads that a value of 1 stands for.
    """
    smoother = Smoother(backbone, counts.known, np.float32, _distant_visibility(counts))
    values: NDArray = counts.values.astype(np.float32)
    data = counts.data
    strength, per_unit, unit = options.regularization, 1.0, "reads"
    if isinstance(data, Segregation) and not why_not_resamplable(data):
        first, second = (
            cosegregation(half.detected) * counts.known for half in split(data, 0.5, options.seed)
        )
        reads, unit = Reads(values, np.inf, (first, second), "slices"), "slices"
        prior = prior_map(reads, smoother, values)
        strength = choose_strength(reads, smoother, counts.known) if strength is None else strength
    else:
        likeliest = 0.0
        if not why_not_resamplable(data):
            prior, likeliest = _prior(values, smoother)
        if likeliest < _NOT_READS:
            # Scaled first, so that no unit of the map is beyond the range of float32.
            mean = counts.values[counts.known].mean()
            values = (counts.values / mean).astype(np.float32)
            depth, unit = estimate_depth(values, counts.known, smoother), "estimated reads"
            if likeliest:
                depth = min(depth, mean)  # a whole number stands for at most one read
            values *= depth
            per_unit = float(depth / mean)
            prior, likeliest = _prior(values, smoother)
        strength = likeliest if strength is None else strength
    expected = shrink_within_noise(values, prior, max(strength, _WEAKEST))
    return expected, {"regularization": float(strength), "depth_unit": unit, "reads_per_unit": per_unit}


def shrink_within_noise(counts: NDArray, prior: NDArray, strength: float) -> NDArray:
    """`shrink`, but by little more than counting noise explains. One strength must suit the whole map."""
    firm, loose = shrink(counts, prior, strength), shrink(counts, prior, min(strength, _SHARP_STRENGTH))
    # The root of a Poisson count plus 3/8 has the standard deviation 1/2.
    root = np.sqrt(counts + 3 / 8)
    near = np.clip(np.sqrt(firm + 3 / 8), root - _SHARP / 2, root + _SHARP / 2) ** 2 - 3 / 8
    return np.clip(near, np.minimum(firm, loose), np.maximum(firm, loose))


def _prior(reads: NDArray, smoother: Smoother) -> tuple[NDArray, float]:
    prior = smoother.predict(reads)
    return prior, likeliest_strength(smoother.sampled(reads), smoother.sampled(prior))


def _distant_visibility(counts: Counts) -> Vector:
    """A visibility above 0 for each bin, from pairs that are too far apart for any one to matter."""
    known = counts.known & ~np.tri(len(counts.known), k=_NEAREST - 1, dtype=bool)
    band = Band.of(counts.values, counts.data.bins, known)
    filled = 2 * np.count_nonzero(band.values) / np.count_nonzero(~counts.masked)
    return (filled * np.nan_to_num(band.factors()[0], nan=1.0) + _PSEUDO_PIXELS) / (filled + _PSEUDO_PIXELS)
