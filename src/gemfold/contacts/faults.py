"""Signs that a map is not the plain Hi-C that the models take it for. They need no fit.

`faults_of` is the one list of them, which `fit`, `compare` and the workflow share. Each check rests on a
statistic that must be both beyond counting noise, which keeps shallow maps quiet, and large enough to move
the distances, which keeps deep maps quiet. Its message says what the fault does to the distances, and the
remedy. benchmarks/faults.py counts false alarms and missed faults, and docs/trust.md gives its results.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Band
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, relative_coverage
from gemfold.contacts.region import Bins, format_bases

#: The exponent of P(s) above which values do not fall. Probabilities may be those of a compact GAM map.
FLATTEST_COUNTS, FLATTEST_PROBABILITIES = -0.2, -0.05
#: A region is nearly all empty if its data lie in this share of it.
MOST_USED = 0.25
#: So many pixels must be missing. Chance leaves none where 15 are expected in one of three million maps.
MISSING_PIXELS = 15
#: The signs of a background, of which one is enough. Each gives the least exponent of P(s) far out, the least
#: rise of that exponent from near to far, the most structure that is left far out, and whether that structure
#: is measured at even visibility. A compact polymer's plateau follows visibility, so that one is strict.
BACKGROUNDS = ((-0.7, 0.3, 0.22, False), (-0.4, 0.1, 0.27, False), (-0.24, 0.1, 0.235, True))
#: A bait is this much more visible than the median bin. Beyond the second, nothing else explains it.
BAIT, MOST_VISIBLE = 1.4, 50
#: Below this `_interaction`, the enrichment of some bins is no visibility.
LEAST_INTERACTION = 0.75
#: A gain or loss has at least so many bins, and changes their coverage by this factor.
FEWEST_COPIED, COPIED = 8, 1.25
#: Its step in units of the scatter of the coverage.
CLEAR_STEP = 1.7
#: Without the `_interaction` of a gain, it must change by this factor, and either by the second right at its
#: ends or twice as clearly.
LARGE_STEP, SHARP_STEP = 1.6, 1.5
#: It must then also have so many bins. A shorter dip is mostly one of mapping, which visibility takes up.
LONG = 12
#: Domains and loops make pixels at one separation differ by about this share, at any depth.
_FOLDING = 0.3
_SIGMAS, _ROUNDS, _FEWEST_BINS = 3, 10, 24
#: Only the reader sees a map before its weights. It leaves what it finds among the notes, after these words.
_BEFORE_WEIGHTS = "Without its weights, "


def faults_of(
    data: ContactData | LayeredMap | Probabilities, ignore_diags: int | None = None
) -> dict[str, str]:
    """Why a model of this map may mislead: a message for each kind of fault, and nothing for a sound map.

    The kinds are ``flat``, ``empty``, ``weights``, ``threshold``, ``cut``, ``background``, ``baits``,
    ``copies`` and ``isolated``. The first `ignore_diags` diagonals do not count.
    """
    first = max(ignore_diags or 0, 1)
    coverage = data.coverage() if isinstance(data, LayeredMap) else relative_coverage(data)
    found = {"empty": _nearly_empty(data.bins, coverage >= MIN_COVERAGE)}
    if isinstance(data, Probabilities) and data.normalization != "gam":
        band = Band.of(data.values, data.bins, data.mask)
        found["flat"] = _not_falling(data.bins, band, FLATTEST_PROBABILITIES)
    elif isinstance(data, ContactMap):
        whole = _Survey.of(data, first)
        found |= _of_contacts([whole], whole)
    elif isinstance(data, LayeredMap):
        # Single pixels are judged in a typical stretch and where baits would be, and the rest by the blocks.
        parts = data.typical_part(), data.part_around(int(coverage.argmax()))
        found |= _of_contacts([_Survey.of(part, first) for part in parts], _Survey.of(data.in_blocks(), 2))
    found["weights"] = " ".join(note for note in data.source.notes if note.startswith(_BEFORE_WEIGHTS))
    return {kind: message for kind, message in found.items() if message}


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the checks ask of a dense map, from the diagonal `first` on."""

    data: ContactMap
    first: int

    @classmethod
    def of(cls, data: ContactMap, first: int) -> "_Survey":
        """Pass over the diagonals that a pipeline has removed, too."""
        return cls(
            data, next((s for s in range(first, first + 4) if (data.values.diagonal(s) > 0).any()), first)
        )

    @cached_property
    def seen(self) -> Flags:
        return relative_coverage(self.data) >= MIN_COVERAGE

    @cached_property
    def band(self) -> Band:
        band = Band.of(self.data.values, self.data.bins)
        kept = self.seen[band.first] & self.seen[band.second] & (band.steps >= self.first)
        return Band(band.first[kept], band.second[kept], band.values[kept], band.n_bins)

    @cached_property
    def visibility(self) -> Vector:
        return np.nan_to_num(self.band.factors(rounds=_ROUNDS)[0])

    @cached_property
    def read(self) -> float:
        """The value of one read. Of values that are no counts, the smallest are taken for one each."""
        values = self.band.values[self.band.values > 0]
        if (values % 1).any() or values.max() >= 2**53:
            return float(np.quantile(values, 0.02))
        return float(np.gcd.reduce(values.astype(np.int64)))

    @cached_property
    def chains(self) -> list[slice]:
        return [slice(*span) for span in pairwise(accumulate(self.data.bins.lengths, initial=0))]

    @cached_property
    def decays(self) -> list["_Decay"]:
        return [
            _Decay.of(self.data.values[own, own], self.visibility[own], self.first) for own in self.chains
        ]


@dataclass(frozen=True, eq=False)
class _Decay:
    """Sums over the pairs of visible bins of one chain, at each separation from 0 up.

    `exposure` is that of v_i v_j over the known pixels, and `filled` counts those with a contact.
    """

    pairs: Vector
    exposure: Vector
    filled: Vector
    total: Vector

    @classmethod
    def of(cls, values: Matrix, visibility: Vector, first: int) -> "_Decay":
        sums, seen = np.zeros((4, len(values))), (visibility > 0).astype(float)
        for i in np.flatnonzero(seen):
            row, others = values[i, i + first :], seen[i + first :]
            known = ~np.isnan(row) * others
            row = np.where(known, row, 0)
            sums[:, first : len(values) - i] += (
                others,
                visibility[i] * visibility[i + first :] * known,
                row > 0,
                row,
            )
        return cls(*sums)


def _of_contacts(near: list[_Survey], whole: _Survey) -> dict[str, str | None]:
    data, found = near[0].data, {}
    flattest = FLATTEST_PROBABILITIES if data.kind == "probabilities" else FLATTEST_COUNTS
    if flat := _not_falling(data.bins, near[0].band, flattest):
        return {"flat": flat}  # the rest would only follow from it
    found["isolated"] = _isolated(whole)
    near = [part for part in near if part.band.values.any()]
    if not near or not whole.band.values.any():
        return found
    found["threshold"] = _thresholded(near[0])
    # A threshold ends the contacts too, and baits leave no sign of the other faults that can be trusted.
    if not found["threshold"]:
        found["cut"] = _cut(near[0]) or _cut(whole)
    if data.kind == "counts":
        found["copies"] = _copies(whole)
    found["baits"] = None if found.get("copies") else next(filter(None, map(_baited, near)), None)
    if data.kind != "probabilities" and not any(found.values()):
        found["background"] = _background(whole)
    return found


def _not_falling(bins: Bins, band: Band, flattest: float) -> str | None:
    slope = band.slope()
    if slope is None or slope < flattest:
        return None
    return (
        f"The values of {bins} do not fall with separation: they go as s^{slope:.2f}, and Hi-C as about "
        "s^-1. They may be observed/expected ratios or distances. Give the observed contacts, or "
        "fit distances with --values distances."
    )


def _nearly_empty(bins: Bins, seen: Flags) -> str | None:
    """Where the data lie, if that is in a small part of the region."""
    filled = np.flatnonzero(seen)
    apart = (np.diff(filled) > 0.1 * len(bins)) | (np.diff(bins.chain_of[filled]) > 0)
    stretches = sorted((run for run in np.split(filled, np.flatnonzero(apart) + 1) if len(run) > 2), key=len)
    if not stretches or sum(run[-1] - run[0] + 1 for run in stretches) > MOST_USED * len(bins):
        return None
    run = stretches[-1]
    others = f", the longest of {len(stretches)} stretches with data" * (len(stretches) > 1)
    return (
        f"{bins} is nearly all empty: {len(filled):,} of its {len(bins):,} bins have data. The model only "
        f"guesses the others, and they slow the fit. Give --region {_place(bins, run[0], run[-1])}{others}."
    )


def _thresholded(survey: _Survey) -> str | None:
    """Counts that have zeros, and then no value up to one that is common.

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


def _cut(survey: _Survey) -> str | None:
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
            length = _length(survey.data.bins, reach)
            return (
                f"The contacts of {survey.data.bins} end abruptly at a separation of {length}, as if the "
                "file had been cut there. Longer distances are then not measured, and zeros make them too "
                f"long. Give the whole map, or a region of at most {length}."
            )
    return None


def _background(survey: _Survey) -> str | None:
    """A decay that levels off, to a plateau without structure.

    Real maps level off too, from a few Mb on, but there they have compartments. Random ligations add the same
    to every pixel, which both flattens P(s) and dilutes that structure.
    """
    own, decay = max(zip(survey.chains, survey.decays, strict=True), key=lambda each: each[1].pairs.sum())
    seen = np.flatnonzero(survey.visibility[own])
    # In a shorter chain, one loop between its ends is enough to level the decay.
    if len(seen) < 2 * _FEWEST_BINS or (length := seen[-1] - seen[0] + 1) < 16 * survey.first:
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
        and far - near > max(rise + error, _SIGMAS * error)
        and _structure(values, v if evened else np.sign(v), seen) < most
        for flat, rise, most, evened in BACKGROUNDS
    ):
        return None
    return (
        f"The contacts of {survey.data.bins} level off, from s^{near:.1f} to s^{far:.1f}, and distant pairs "
        "are all alike, as with a background of random ligations. Far distances will then be too short: by "
        "25% if a fifth of the reads are background. Check the library's share of contacts between "
        f"chromosomes, and do not trust distances beyond {_length(survey.data.bins, length // 4)}."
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


def _interaction(survey: _Survey, chosen: Flags, among: Flags | None = None) -> tuple[float, float]:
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


def _is_enriched(ratio: float, error: float, sigmas: float = _SIGMAS + 1) -> bool:
    # The root of a count has even noise down to 0, which its logarithm has not.
    return ratio < LEAST_INTERACTION and 2 * (1 - np.sqrt(ratio)) > sigmas * error


def _baited(survey: _Survey) -> str | None:
    """Bins that are far more visible than the others, but not with each other."""
    v, bins = survey.visibility, survey.data.bins
    # If half of the bins are baits, the median is one of theirs.
    v = v / np.quantile(v[v > 0], 0.4)
    # Noise alone makes mild baits of some bins, and so those need more proof.
    tried = {3 * BAIT: _SIGMAS - 0.5, 1.5 * BAIT: _SIGMAS + 1, BAIT: _SIGMAS + 1}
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


def _copies(survey: _Survey) -> str | None:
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
        if len(seen) < _FEWEST_BINS:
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
                    f"{_place(bins, seen[first], seen[last])} has {np.exp(sign * step):.1f} times the "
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


def _isolated(survey: _Survey) -> str | None:
    """A chain that has data, and no contact with the others that do."""
    data, seen = survey.data, survey.seen
    chains = [
        (r.chrom, own) for r, own in zip(data.bins.regions, survey.chains, strict=True) if seen[own].any()
    ]
    alone = []
    for chrom, own in chains if len(chains) > 1 else ():
        partners = (data.values[own] > 0)[seen[own]].any(axis=0) & seen
        partners[own] = False
        if not partners.any():
            alone.append(chrom)
    if not alone:
        return None
    return (
        f"{len(alone):,} region(s), the first on {alone[0]}, have no contact with the others, so the "
        "distances to them mean nothing. Give a file that has those contacts, or fit each alone."
    )


def of_stored(stored: ContactMap, divisors: Vector) -> tuple[str, ...]:
    """Notes on a map before it is divided by its weights. `faults_of` makes warnings of them."""
    survey = _Survey.of(stored, 1)
    dropped = survey.band.values.any() and not (survey.band.values % 1).any() and _thresholded(survey)
    notes = of_weights(relative_coverage(stored), divisors)
    return (*notes, f"{_BEFORE_WEIGHTS}n{dropped[1:]}") if dropped else notes


def of_weights(sums: Vector, divisors: Vector) -> tuple[str, ...]:
    """A note if weights make the rows' `sums` less even, and their inverses make them more even."""
    kept = (sums > 0) & (divisors > 0) & np.isfinite(divisors)
    if kept.sum() < 10:
        return ()
    sums, divisors = np.log(sums[kept]), np.log(divisors[kept])
    before, after, inverted = (np.std(sums - sign * divisors) for sign in (0, 1, -1))
    # Right weights fall as the sums rise. These must rise with them, by four standard errors.
    if (
        after < 1.2 * before
        or inverted > after
        or np.corrcoef(sums, divisors)[0, 1] > -4 / np.sqrt(len(sums) + 16)
    ):
        return ()
    return (
        f"{_BEFORE_WEIGHTS}the map's coverage varies by {before:.0%}, and with them by {after:.0%}: the "
        "weights make it less even, and may be divisors stored as factors, or the reverse. Bins with many "
        "reads will seem too close to all others, and those with few too far. Leave --weights out.",
    )


def _length(bins: Bins, steps: int) -> str:
    return format_bases(int(steps) * bins.resolution) if bins.resolution > 1 else f"{steps:,} bins"


def _place(bins: Bins, first: int, last: int) -> str:
    """Some bins of one chain, written as --region takes them."""
    ends = int(bins.starts[first]), int(bins.ends[last])
    start, end = (f"{end / 10**6:.10g}M" if end >= 10**5 and not end % 1000 else str(end) for end in ends)
    return f"{bins.chroms[first]}:{start}-{end}"
