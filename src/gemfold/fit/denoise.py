"""Counts with less noise: each is shrunk towards the prior map, which `smoothing` predicts from around it.

If a pixel's true rate is gamma-distributed about the prior, and its count is Poisson, its posterior mean is

    prior * (strength + count) / (strength + prior).

A pixel with far more reads than `strength` keeps its count, and one with far fewer takes the prior. So the
data must be in units of reads, and where they are not, the depth is estimated from their scatter. The
strength is the likeliest one, or that with which one half of the data best predicts the other.
The spatial model shrinks less within the peaks of loops, which `peaks` finds.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.coverage import Band, Counts, cosegregation
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import gam_probabilities
from gemfold.contacts.resample import split, why_not_resamplable
from gemfold.fit.options import FitOptions
from gemfold.fit.peaks import patch_sums, peak_shares, without_piles
from gemfold.fit.smoothing import Smoother, VisibilitySmoother
from gemfold.model.backbone import Backbone

#: The depth is estimated on the faintest pixels that together hold this share of the map.
_FAINT_SHARE = 0.2
#: Reads in the mean pixel: what the estimate of the depth starts from, and the most that it gives.
_FIRST_GUESS, _DEEPEST = 100.0, 1e6
#: The strengths that are tried, in reads.
STRENGTHS = tuple(float(f"{value:.2g}") for value in np.logspace(-1, 4, 31))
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
#: The strength within a peak, whose pixels differ from the prior by about a quarter.
_PEAK_STRENGTH = 15.0
#: These ranges of separations get a strength of their own. Where the cuts of the enzyme fall within a bin
#: makes its nearest pixels scatter, by an amount that depends on the experiment and the resolution.
_NEAR_BANDS = ((1, 1), (2, 3))
#: The standard deviation that is allowed beforehand to the log of such a strength, about that of the map.
_BAND_SPREAD = 0.5


@dataclass(frozen=True, eq=False)
class Reads:
    """A map in units of reads.

    Attributes
    ----------
    counts
        The probabilities times `depth`, before they were clipped at 1; shape (n_bins, n_bins).
    depth
        The count that stands for a probability of 1.
    halves
        Two maps with independent noise, each at half the depth.
    unit
        What was split: ``reads``, ``slices``, or ``estimated reads`` where the data hold neither.
    """

    counts: Matrix
    depth: float
    halves: tuple[Matrix, Matrix]
    unit: str


def as_reads(
    data: ContactData | Probabilities, target: Probabilities, known: Flags, smoother: Smoother, seed: int
) -> Reads:
    """The reads behind `target`, which is `data` normalised. `known` marks its pixels off the diagonal."""
    rates = target.values
    if isinstance(data, Segregation) and not why_not_resamplable(data):
        # The denominator of the GAM formula, in slices: how many hold one bin of a pair but not the other.
        seen = float(data.detected[data.detected.any(axis=1)].mean())
        depth = max(2 * seen * (1 - seen) * data.detected.shape[1], 1.0)
        first, second = (gam_probabilities(half.detected) * depth / 2 for half in split(data, 0.5, seed))
        return Reads(rates * depth, depth, (first, second), "slices")

    if isinstance(data, ContactMap) and target.n_cells:
        rates = np.nan_to_num(data.values) / target.n_cells
    if isinstance(data, ContactMap) and not why_not_resamplable(data):
        whole, unit = np.nan_to_num(data.values), "reads"
        depth = whole[known].sum() / rates[known].sum()
    else:
        depth, unit = estimate_depth(rates, known, smoother), "estimated reads"
        whole = np.maximum(np.round(rates * depth), rates > 0)
    # Each pixel is shared out as its reads are, so that the halves keep the normalisation of the whole.
    drawn, _ = split(ContactMap(target.bins, whole), 0.5, seed)
    counts = rates * depth
    first = counts * drawn.values / np.maximum(whole, 1)
    return Reads(counts, float(depth), (first, counts - first), unit)


def estimate_depth(rates: Matrix, known: Flags, smoother: Smoother) -> float:
    """The depth at which counting noise explains how faint pixels scatter about their prediction."""
    mean = rates[known].mean()
    depth = _FIRST_GUESS / mean
    for _ in range(2):
        predicted = smoother.predict(rates * depth)[known] / depth
        order = np.argsort(predicted)
        faint = order[: np.searchsorted(np.cumsum(predicted[order]), _FAINT_SHARE * predicted.sum()) + 1]
        total, scatter = predicted[faint].sum(), np.sum((rates[known] - predicted)[faint] ** 2)
        depth = total / max(scatter, total * mean / _DEEPEST)
    return float(depth)


def shrink(counts: NDArray, prior: NDArray, strength: float) -> NDArray:
    """The posterior mean. A pixel whose prior is `strength` reads lands halfway between count and prior."""
    return prior * (strength + counts) / (strength + prior)


def prior_map(reads: Reads, smoother: Smoother, counts: Matrix) -> Matrix:
    """The prior for `counts`, which are all of `reads` or one half."""
    # A slice adds to many pixels at once, so the pixels of a GAM map share their noise.
    return smoother.predict(counts, reads.halves if reads.unit == "slices" else None)


def likeliest_strength(counts: NDArray, prior: NDArray, about: float | None = None) -> float:
    """The strength under which the counts are likeliest, for a prior that did not see a pixel's own count.

    For a few pixels, give a strength that the result should be `about`, unless they say otherwise.
    """
    counts, prior = counts.astype(float), prior.astype(float)

    @cache
    def surprise(index: int) -> float:
        shape = STRENGTHS[index]
        gammas = special.gammaln(counts + shape) - special.gammaln(shape)
        total = np.sum(shape * np.log1p(prior / shape) + counts * np.log(prior + shape) - gammas)
        return float(total + (np.log(shape / (about or shape)) / _BAND_SPREAD) ** 2 / 2)

    # The likelihood has one peak.
    peak = bisect_left(range(len(STRENGTHS) - 1), True, key=lambda i: surprise(i + 1) >= surprise(i))
    return STRENGTHS[peak]


def choose_strength(reads: Reads, smoother: Smoother, known: Flags) -> float:
    """The strength with which each half of the data predicts the other with the least squared error."""
    upper, ceiling = np.triu(known), reads.depth / 2
    errors = np.zeros(len(STRENGTHS))
    for fitted, scored in (reads.halves, reads.halves[::-1]):
        counts, prior = fitted[upper], prior_map(reads, smoother, fitted)[upper]
        truth = np.minimum(scored[upper], ceiling)
        errors += [np.sum((np.minimum(shrink(counts, prior, s), ceiling) - truth) ** 2) for s in STRENGTHS]
    return STRENGTHS[int(np.argmin(errors))]


class Denoised(NamedTuple):
    """A map with less noise. The arrays are float32, of shape (n_bins, n_bins).

    Attributes
    ----------
    reads
        The expected count of each known pixel.
    peaks
        How surely each pixel belongs to the peak of a loop, from 0 to 1.
    details
        The statistics that describe the denoising. Where the reads were estimated, ``reads_per_unit`` is how
        many of them a value of 1 stands for.
    """

    reads: NDArray
    peaks: NDArray
    details: dict[str, Any]


def denoised(counts: Counts, backbone: Backbone, options: FitOptions) -> Denoised:
    """Shrink `counts` towards their prior map: less within peaks, and as far as suits the nearest pairs."""
    smoother = VisibilitySmoother(backbone, counts.known, _distant_visibility(counts))
    data, strength = counts.data, options.regularization
    if isinstance(data, Segregation) and not why_not_resamplable(data):
        # The pixels of GAM share their noise, so neither their likelihood nor a patch of them tells much.
        values: NDArray = counts.values.astype(np.float32)
        first, second = (
            cosegregation(half.detected) * counts.known for half in split(data, 0.5, options.seed)
        )
        reads = Reads(values, np.inf, (first, second), "slices")
        strength = choose_strength(reads, smoother, counts.known) if strength is None else strength
        expected = shrink_within_noise(values, prior_map(reads, smoother, values), max(strength, _WEAKEST))
        details: dict[str, Any] = {"regularization": float(strength), "depth_unit": "slices"}
        return Denoised(expected, np.zeros_like(expected), details)

    values, prior, likeliest, details = _in_reads(counts, smoother)
    details["regularization"] = float(likeliest if strength is None else strength)
    strength = max(details["regularization"], _WEAKEST)
    expected = shrink_within_noise(values, prior, strength)
    for band in _NEAR_BANDS:
        at: tuple[NDArray, ...] = smoother.near(*band)
        own = strength * likeliest_strength(values[at], prior[at], likeliest) / likeliest
        expected[at] = expected[at[::-1]] = shrink_within_noise(values[at], prior[at], own)

    trimmed = without_piles(values)
    peaks = peak_shares(trimmed, smoother.decay(values) * counts.known)
    at = np.nonzero(peaks)
    # The prior is too flat within a peak, so it is first raised to the reads of the pixel's patch.
    raised = prior[at] * (patch_sums(trimmed)[at] + 1) / (patch_sums(prior * counts.known)[at] + 1)
    expected[at] += peaks[at] * (shrink(values[at], raised, min(strength, _PEAK_STRENGTH)) - expected[at])
    return Denoised(expected, peaks, details)


def _in_reads(counts: Counts, smoother: Smoother) -> tuple[NDArray, NDArray, float, dict[str, Any]]:
    """The map in reads, its prior, the likeliest strength, and the statistics of the unit."""
    likeliest = 0.0
    if not why_not_resamplable(counts.data):
        values = counts.values.astype(np.float32)
        prior, likeliest = _prior(values, smoother)
        if likeliest >= _NOT_READS:
            return values, prior, likeliest, {"depth_unit": "reads"}
    # Scaled first, so that no unit of the map is beyond the range of float32.
    mean = counts.values[counts.known].mean()
    values = (counts.values / mean).astype(np.float32)
    depth = estimate_depth(values, counts.known, smoother)
    if likeliest:
        depth = min(depth, mean)  # a whole number stands for at most one read
    values *= depth
    unit = {"depth_unit": "estimated reads", "reads_per_unit": float(depth / mean)}
    return values, *_prior(values, smoother), unit


def shrink_within_noise(counts: NDArray, prior: NDArray, strength: float) -> NDArray:
    """`shrink`, but no count moves by much more than its counting noise, so that sharp loops survive."""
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
