"""Signs that a map is not the plain Hi-C that the models take it for. They need no fit.

`faults_of` is the one list of them, which `fit`, `compare` and the workflow share. Each check rests on a
statistic that must be both beyond counting noise, which keeps shallow maps quiet, and large enough to move
the distances, which keeps deep maps quiet. Its message says what the fault does to the distances, and the
remedy. benchmarks/faults.py counts false alarms and missed faults, and docs/trust.md gives its results.

The checks of P(s) are in `decay`, and those of single bins and stretches in `enrichment`.
"""

import numpy as np

from gemfold.arrays import Flags, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Band
from gemfold.contacts.faults import decay, enrichment
from gemfold.contacts.faults.survey import Survey, region_text
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, relative_coverage
from gemfold.contacts.region import Bins

#: A region is nearly all empty if its data lie in this share of it.
MOST_USED = 0.25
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
        found["flat"] = decay.not_falling(data.bins, band, decay.FLATTEST_PROBABILITIES)
    elif isinstance(data, ContactMap):
        whole = Survey.of(data, first)
        found |= _of_contacts([whole], whole)
    elif isinstance(data, LayeredMap):
        # Single pixels are judged in a typical stretch and where baits would be, and the rest by the blocks.
        parts = data.typical_part(), data.part_around(int(coverage.argmax()))
        found |= _of_contacts([Survey.of(part, first) for part in parts], Survey.of(data.in_blocks(), 2))
    found["weights"] = " ".join(note for note in data.source.notes if note.startswith(_BEFORE_WEIGHTS))
    return {kind: message for kind, message in found.items() if message}


def _of_contacts(near: list[Survey], whole: Survey) -> dict[str, str | None]:
    """A map's faults. `near` are maps of single pixels, and `whole` may be summed over blocks."""
    data, found = near[0].data, {}
    flattest = decay.FLATTEST_PROBABILITIES if data.kind == "probabilities" else decay.FLATTEST_COUNTS
    if flat := decay.not_falling(data.bins, near[0].band, flattest):
        return {"flat": flat}  # the rest would only follow from it
    found["isolated"] = _isolated(whole)
    near = [part for part in near if part.band.values.any()]
    if not near or not whole.band.values.any():
        return found
    found["threshold"] = decay.thresholded(near[0])
    # A threshold ends the contacts too, and baits leave no sign of the other faults that can be trusted.
    if not found["threshold"]:
        found["cut"] = decay.cut_short(near[0]) or decay.cut_short(whole)
    if data.kind == "counts":
        found["copies"] = enrichment.copies(whole)
    found["baits"] = None if found.get("copies") else next(filter(None, map(enrichment.baits, near)), None)
    if data.kind != "probabilities" and not any(found.values()):
        found["background"] = decay.background(whole)
    return found


def _nearly_empty(bins: Bins, seen: Flags) -> str | None:
    """Where the data lie, if that is in a small part of the region."""
    filled = np.flatnonzero(seen)
    apart = (np.diff(filled) > 0.1 * len(bins)) | (np.diff(bins.chain_of[filled]) > 0)
    stretches = sorted((run for run in np.split(filled, np.flatnonzero(apart) + 1) if len(run) > 2), key=len)
    if not stretches or sum(run[-1] - run[0] + 1 for run in stretches) > MOST_USED * len(bins):
        return None
    longest = region_text(bins, stretches[-1][0], stretches[-1][-1])
    others = f", the longest of {len(stretches)} stretches with data" * (len(stretches) > 1)
    return (
        f"{bins} is nearly all empty: {len(filled):,} of its {len(bins):,} bins have data. The model only "
        f"guesses the others, and they slow the fit. Give --region {longest}{others}."
    )


def _isolated(survey: Survey) -> str | None:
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
    survey = Survey.of(stored, 1)
    dropped = survey.band.values.any() and not (survey.band.values % 1).any() and decay.thresholded(survey)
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
