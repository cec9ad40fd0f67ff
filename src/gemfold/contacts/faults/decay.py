"""Faults in how contacts fall with separation: no decay, a threshold, a cut, or a background."""

import numpy as np

from gemfold.arrays import Ints, Matrix, Vector
from gemfold.contacts.coverage import Band
from gemfold.contacts.faults.survey import FEWEST_BINS, SIGMAS, Survey
from gemfold.contacts.region import Bins

#: The exponent of P(s) above which values do not fall. Probabilities may be those of a compact GAM map.
FLATTEST_COUNTS, FLATTEST_PROBABILITIES = -0.2, -0.05
#: A fault must empty this many pixels. Where 15 are expected, chance fills none in one map of three million.
MISSING_PIXELS = 15
#: The signs of a background, of which one is enough. Each gives the least exponent of P(s) far out, the least
#: rise of that exponent from near to far, the most structure that is left far out, and whether that structure
#: is measured at even visibility. A compact polymer's plateau follows visibility, so that one is strict.
BACKGROUNDS = ((-0.7, 0.3, 0.22, False), (-0.4, 0.1, 0.27, False), (-0.24, 0.1, 0.235, True))


def not_falling(bins: Bins, band: Band, flattest: float) -> str | None:
    """Values whose exponent against separation is `flattest` or more."""
    slope = band.slope()
    if slope is None or slope < flattest:
        return None
    return (
        f"The values of {bins} do not fall with separation: they go as s^{slope:.2f}, and Hi-C as about "
        "s^-1. They may be observed/expected ratios or distances. Give the observed contacts, or "
        "fit distances with --values distances."
    )


def thresholded(survey: Survey) -> str | None:
    """A map from which the pixels under a threshold were dropped: it has zeros, and no small values.

    However the means of pixels vary, Poisson counts fill the gap between 0 and their common values. Values
    that are no counts thin out towards the smallest, since the weights of bins vary; a threshold is an edge.
    """
    rows = np.flatnonzero(survey.seen)
    rows = rows[:: -(-len(rows) // 300)]
    wanted = survey.seen & (np.arange(len(survey.seen)) >= rows[:, None] + survey.first)
    values = survey.data.values[rows][wanted]
    n_absent, values = np.count_nonzero(~(values > 0)), values[values > 0]
    if n_absent < max(MISSING_PIXELS, 0.01 * len(values)) or len(values) < 2 * MISSING_PIXELS:
        return None
    least, counted = values.min(), not (values % 1).any()
    if counted:
        edge = survey.read * max(least / survey.read // 4, 1)
        if least < 2 * survey.read:
            return None
    else:
        edge = least / 10
        lowest = values[values < least + 2 * edge]
        if len(np.unique(lowest)) < max(len(lowest) / 4, 8):  # one read each, on another scale
            return None
    at_edge, above = np.histogram(values, least + edge * np.array([0, 1, 2 - 1e-9]))[0]
    fewest = max(MISSING_PIXELS, 0.75 * above) if counted else max(4 * MISSING_PIXELS, 0.9 * above)
    if at_edge < max(fewest, 0.01 * len(values)):
        return None
    gap = (
        "1 read" if least == 2 else f"1 to {least - 1:.0f} reads" if counted else f"a value under {least:.3g}"
    )
    return (
        f"No pixel of {survey.data.bins} holds {gap}, though many are empty and many hold little more: "
        "pixels under a threshold seem to have been dropped. Far distances will be too long, by up to "
        "several times. Give the map with all its pixels."
    )


def cut_short(survey: Survey) -> str | None:
    """Contacts that end where many more are expected, even if P(s) went on to fall as s^-3."""
    for decay in survey.decays:
        if not decay.filled.any():
            continue
        reach = int(np.flatnonzero(decay.filled)[-1])
        last, steps = slice(max(int(0.8 * reach), survey.first), reach + 1), np.arange(len(decay.pairs))
        share = decay.filled[last].sum() / (decay.pairs[last].sum() + 1)
        rate = -np.log1p(-share) * ((last.start + reach) / 2 / steps[reach + 1 :]) ** 3
        expected = decay.pairs[reach + 1 :] @ -np.expm1(-rate)
        # Pixels that are filled in one corner of the map are not independent, so more must be missing.
        if expected >= (1 if share > 0.5 else 1.5) * MISSING_PIXELS:
            length = survey.data.bins.length_text(reach)
            return (
                f"The contacts of {survey.data.bins} end abruptly at a separation of {length}, as if the "
                "file had been cut there. Longer distances are then not measured, and zeros make them too "
                f"long. Give the whole map, or a region of at most {length}."
            )
    return None


def background(survey: Survey) -> str | None:
    """A decay that levels off, to a plateau without structure.

    Real maps level off too, from a few Mb on, but there they have compartments. Random ligations add the same
    to every pixel, which both flattens P(s) and dilutes that structure.
    """
    own, decay = max(zip(survey.chains, survey.decays, strict=True), key=lambda each: each[1].pairs.sum())
    seen = np.flatnonzero(survey.visibility[own])
    # In a shorter chain, one loop between its ends is enough to level the decay.
    if len(seen) < 2 * FEWEST_BINS or (length := seen[-1] - seen[0] + 1) < 16 * survey.first:
        return None
    start, steps = max(survey.first, 2), np.arange(len(decay.total))
    spans = (
        (start, 1.5 * start),
        (length / 8, length / 4),
        (length / 4, 0.42 * length),
        (0.55 * length, length),
    )
    chosen = np.array([(low <= steps) & (steps <= high) for low, high in spans])
    total, exposure = chosen @ decay.total, chosen @ decay.exposure
    if not total.all():
        return None
    level, where = np.log(total / exposure), chosen @ (decay.exposure * np.log(steps.clip(1))) / exposure
    near, far = np.diff(level)[::2] / np.diff(where)[::2]
    error = np.sqrt(survey.read * (1 / total[2:]).sum()) / (where[3] - where[2])
    if far > 0.3 + 2 * error:  # a ring comes back to its start: its contacts rise again
        return None
    values, v = survey.data.values[own, own], survey.visibility[own]
    if not any(
        far - error > flat
        and far - near > max(rise + error, SIGMAS * error)
        and _structure(values, v if evened else np.sign(v), seen) < most
        for flat, rise, most, evened in BACKGROUNDS
    ):
        return None
    return (
        f"The contacts of {survey.data.bins} level off, from s^{near:.1f} to s^{far:.1f}, and distant pairs "
        "are all alike, as with a background of random ligations. Far distances will then be too short: by "
        "25% if a fifth of the reads are background. Check the library's share of contacts between "
        f"chromosomes, and do not trust distances beyond {survey.data.bins.length_text(length // 4)}."
    )


def _structure(values: Matrix, visibility: Vector, seen: Ints) -> float:
    """The coefficient of variation, without noise, of tiles over a third of the chain from the diagonal.

    The pairs of even bins and those of odd bins in a tile share its structure and not its noise, so the mean
    product of their deviations holds the structure alone. One standard error is added.
    """
    size = max((seen[-1] - seen[0] + 1) // 32, 2)
    tile = (seen - seen[0]) // size
    far = np.triu_indices(tile[-1] + 1, (tile[-1] + 1) // 3)
    deviations, means = [], []
    for half in (0, 1):
        bins, observed, exposure = seen[half::2], *np.zeros((2, tile[-1] + 1, tile[-1] + 1))
        for i, own in zip(bins, tile[half::2], strict=True):
            known = ~np.isnan(row := values[i, bins])
            observed[own] += np.bincount(tile[half::2][known], row[known], len(observed))
            exposure[own] += (
                np.bincount(tile[half::2], known * visibility[bins], len(observed)) * visibility[i]
            )
        means.append(exposure[far] * observed[far].sum() / max(exposure[far].sum(), 1e-300))
        deviations.append(observed[far] - means[-1])
    products, scale = deviations[0] * deviations[1], means[0] @ means[1]
    return float(np.sqrt((max(products.sum(), 0) + np.linalg.norm(products)) / scale)) if scale else np.inf
