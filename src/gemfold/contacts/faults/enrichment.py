"""Bins with more or fewer reads than a visibility explains: baits, and gained or lost copies."""

import numpy as np

from gemfold.arrays import Flags, Vector
from gemfold.contacts.faults.survey import FEWEST_BINS, SIGMAS, Survey, region_text

#: A bait is `BAIT` times as visible as the median bin. Beyond `MOST_VISIBLE`, nothing else explains it.
BAIT, MOST_VISIBLE = 1.4, 50
#: Below this `_interaction`, a visibility does not explain the enrichment of some bins.
LEAST_INTERACTION = 0.75
#: A gain or loss has at least so many bins, and changes their coverage by this factor.
FEWEST_COPIED, COPIED = 8, 1.25
#: Its step in units of the scatter of the coverage.
CLEAR_STEP = 1.7
#: Without the `_interaction` of a gain, the coverage must change by the factor `LARGE_STEP`. It must also
#: change by `SHARP_STEP` right at both ends, or else have twice the `CLEAR_STEP`.
LARGE_STEP, SHARP_STEP = 1.6, 1.5
#: It must then also have so many bins. A shorter dip is mostly one of mapping, which visibility takes up.
LONG = 12
#: Domains and loops make pixels at one separation differ by about this share, at any depth.
_FOLDING = 0.3


def _interaction(survey: Survey, chosen: Flags, among: Flags | None = None) -> tuple[float, float]:
    """The ratio both * neither / one^2 of the contacts of pairs with two, no and one `chosen` bin.

    A visibility multiplies, which gives 1, and bins that are close in space give more. Capture keeps a read
    if either end is a bait, and a gained copy may touch the rest as it does itself: both give 1 / enrichment.

    Returns
    -------
    ratio, error
        The three kinds of pair are compared at equal separations. The error is that of the logarithm.
    """
    band, v = survey.band, survey.visibility
    kept = slice(None) if among is None else among[band.first] & among[band.second]
    kind = (3 * band.steps + chosen[band.first] + chosen[band.second])[kept]
    pixels, observed, exposure = (
        np.bincount(kind, weights[kept], 3 * band.steps.max() + 3).reshape(-1, 3)
        for weights in (np.ones(len(band.values)), band.values, v[band.first] * v[band.second])
    )
    shared = (exposure > 0).all(axis=1) & observed.any(axis=1)
    pixels, observed, exposure = pixels[shared], observed[shared], exposure[shared]
    expected = exposure * (observed.sum(axis=1) / exposure.sum(axis=1))[:, None]
    weights = 1 / ((survey.read / expected + _FOLDING**2 / pixels) @ [1, 4, 1])
    neither, one, both = weights @ (observed / expected)
    return (neither * both / one**2, weights.sum() ** -0.5) if one else (1.0, np.inf)


def _is_enriched(ratio: float, error: float, sigmas: float = SIGMAS + 1) -> bool:
    # The root of a count has even noise down to 0, which its logarithm has not.
    return ratio < LEAST_INTERACTION and 2 * (1 - np.sqrt(ratio)) > sigmas * error


def baits(survey: Survey) -> str | None:
    """Bins that are far more visible than the others, but not with each other."""
    v, bins = survey.visibility, survey.data.bins
    # If half of the bins are baits, the median is one of theirs.
    v = v / np.quantile(v[v > 0], 0.4)
    # Noise alone makes mild baits of some bins, and so those need more proof.
    tried = {3 * BAIT: SIGMAS - 0.5, 1.5 * BAIT: SIGMAS + 1, BAIT: SIGMAS + 1}
    limits = [
        limit for limit, sigmas in tried.items() if _is_enriched(*_interaction(survey, v > limit), sigmas)
    ]
    if not limits and v.max() < MOST_VISIBLE:
        return None
    limit = limits[0] if limits else MOST_VISIBLE
    top = int(v.argmax())
    return (
        f"{np.count_nonzero(v > limit):,} bin(s) have over {limit:.2g} times the usual visibility, such as "
        f"{bins.chroms[top]}:{bins.starts[top]:,}, as the baits of capture Hi-C or the peaks of HiChIP do. "
        "Their enrichment does not multiply, so baits will seem too far from each other, by 20% at 20-fold, "
        "and zeros between the other bins distort the rest. Give the pixels without a bait as NaN, or use "
        "Hi-C."
    )


def copies(survey: Survey) -> str | None:
    """A stretch whose coverage steps up or down at both of its ends.

    GC content moves the coverage of Hi-C by as much over Mb, but gradually, and as a visibility. So the step
    must be large and sharp, or else come with the `_interaction` of a gain.
    """
    band, bins = survey.band, survey.data.bins
    decay = (np.bincount(band.steps, band.values) / np.bincount(band.steps).clip(1))[band.steps]
    # Between counting reads, which near pairs dominate, and counting pixels alike, which is noisy.
    weights = np.divide(1, np.sqrt(decay), out=np.zeros(len(decay)), where=decay > 0)
    observed, expected = (band.by_bin(each * weights) for each in (band.values, decay))
    variance = survey.read * band.by_bin(band.values * weights**2)
    for own in survey.chains:
        seen = own.start + np.flatnonzero(observed[own])
        if len(seen) < FEWEST_BINS:
            continue
        for sign in (1, -1):
            track = sign * np.log(observed[seen] / expected[seen])
            clearness, step, first, last = _best_stretch(track)
            if clearness < CLEAR_STEP:
                continue
            index, reach = np.arange(len(bins)), seen[last] - seen[first] + 1
            inside = (seen[first] <= index) & (index <= seen[last])
            around = (seen[first] - reach <= index) & (index <= seen[last] + reach)
            noise = np.sqrt(
                np.median(variance[seen[first : last + 1]] / observed[seen[first : last + 1]] ** 2)
            )
            edge = min(_rise(track, first), _rise(-track, last + 1)) - noise
            sharp = edge > np.log(SHARP_STEP) or clearness > 2 * CLEAR_STEP
            sharp &= step > np.log(LARGE_STEP) and last - first + 1 >= LONG
            if sharp or (sign > 0 and _is_enriched(*_interaction(survey, inside, around))):
                cause = "a gain of copies or capture" if sign > 0 else "a loss of copies or poor mapping"
                return (
                    f"{region_text(bins, seen[first], seen[last])} has {np.exp(sign * step):.1f} times the "
                    f"coverage of its two sides, as after {cause}. Its distances to the rest may be too "
                    f"{'short' if sign > 0 else 'long'}, by about 10% for a factor of 2, and its copies may "
                    "fold in different ways. Leave it out with --exclude, or fit it alone."
                )
    return None


def _rise(track: Vector, near: int) -> float:
    """The largest rise from three bins to the next three, within two bins of this one."""
    places = range(max(near - 2, 1), min(near + 3, len(track) - 1))
    return max(float(np.median(track[k : k + 3]) - np.median(track[max(k - 3, 0) : k])) for k in places)


def _best_stretch(track: Vector) -> tuple[float, float, int, int]:
    """The stretch that stands highest above both sides: its step over the scatter, its step, first and last.

    Each side is as long as the stretch. Short ones are marked down, since there are more of them to try.
    """
    # A median of three takes out single bins that map poorly, and keeps a step where it is.
    track = np.median([np.r_[track[0], track[:-1]], track, np.r_[track[1:], track[-1]]], axis=0)
    sums, squares = (np.r_[0, np.cumsum(track**power)] for power in (1, 2))
    best = 0.0, 0.0, 0, 0
    for length in np.unique(np.geomspace(FEWEST_COPIED, 0.6 * len(track), 60).astype(int)):
        starts = np.arange(4, len(track) - length - 3)
        edges = np.array([starts - length, starts, starts + length, starts + 2 * length]).clip(0, len(track))
        sizes = np.diff(edges, axis=0)
        means = np.diff(sums[edges], axis=0) / sizes
        scatter = np.diff(squares[edges], axis=0) - sizes * means**2
        variance = np.maximum(scatter.sum(axis=0) / (sizes.sum(axis=0) - 3), scatter[1] / (length - 1))
        step = means[1] - np.maximum(means[0], means[2])
        score = (step > np.log(COPIED)) * step / np.sqrt(variance.clip(1e-6)) / (1 + 12 / length)
        k = score.argmax()
        best = max(best, (score[k], step[k], starts[k], starts[k] + length - 1))
    return best
