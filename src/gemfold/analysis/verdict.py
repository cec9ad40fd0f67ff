"""Whether to trust a fit, for what, and why, in plain words.

The page of a fit, the lines of ``gemfold fit`` and the workflow's table of samples all ask `judge`. It sets
no limit of its own: the warnings of `gemfold.fit.misleading` decide, and this module words the outcome.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gemfold.arrays import Ints
from gemfold.contacts.region import Region
from gemfold.fit.result import Fit
from gemfold.fit.scan import edges
from gemfold.fit.uncertainty import interval_factors

#: The answers to "can I trust it?", the best first.
YES, WITH_CARE, NO = LEVELS = ("yes", "with care", "no")
_SCANNED = {"xi": "threshold xi", "n_cells": "N_c"}
_GAPS_NAMED, _PAIRS_SAMPLED = 5, 2000


class Use(NamedTuple):
    """Something that a model may be used for, one of `LEVELS`, and the reason."""

    topic: str
    trust: str
    reason: str


@dataclass(frozen=True)
class Verdict:
    """What `judge` finds.

    Attributes
    ----------
    trust, headline
        One of `LEVELS`, and the same as a sentence that names the model's purpose.
    doubts, evidence
        What speaks against the fit, each with its remedy; and how well it follows its data.
    uses
        What the model is and is not good for. None is trusted more than the fit itself.
    gaps, about_gaps
        The stretches without data, and a sentence that names the longest; empty if there are none.
    """

    trust: str
    headline: str
    doubts: list[str]
    evidence: str
    uses: list[Use]
    gaps: list[Region]
    about_gaps: str

    @property
    def why(self) -> str:
        """The doubts or, without any, the evidence."""
        return " ".join(self.doubts) or self.evidence

    def lines(self) -> list[tuple[str, str]]:
        """For the terminal, where the warnings have given their remedies already."""
        why = " ".join(doubt.partition(". ")[0].rstrip(".") + "." for doubt in self.doubts) or self.evidence
        return [
            ("Verdict", self.headline),
            ("Why", why),
            *[("Gaps", self.about_gaps)] * bool(self.about_gaps),
        ]


def judge(fit: Fit) -> Verdict:
    """The verdict on a fit: ``no`` unless it converged, ``with care`` if anything casts doubt on it."""
    doubts = [f"The fit did not converge: it stopped after {fit.iterations:,} steps."] * (not fit.converged)
    doubts += fit.warnings
    doubts += [
        f"The best {_SCANNED[name]} is at the edge of the values scanned. A wider scan may fit better."
        for name in edges(fit.scan)
    ]
    trust = NO if not fit.converged else WITH_CARE if doubts else YES
    own = _uses_of_couplings(fit) if fit.method.has_couplings else _uses_of_distances(fit)
    uses = [use._replace(trust=max(use.trust, trust, key=LEVELS.index)) for use in own]
    if fit.method.has_couplings:
        purpose = "as a model of the contact map, but not for distances"
    elif own[0].trust == YES:
        purpose = "for distances between loci"
    else:
        purpose = "as a model of the contact map, but its distances are unchecked"
    headline = {
        YES: f"This fit can be trusted {purpose}.",
        WITH_CARE: f"Use this fit with care, and only {purpose.partition(',')[0]}.",
        NO: "Do not trust this fit.",
    }[trust]
    chroms, starts, ends = fit.bins.chroms, fit.bins.starts, fit.bins.ends
    gaps = [Region(str(chroms[a]), int(starts[a]), int(ends[b - 1])) for a, b in gap_runs(fit)]
    return Verdict(trust, headline, doubts, _evidence(fit, doubts), uses, gaps, _about_gaps(fit, gaps))


def gap_runs(fit: Fit) -> Ints:
    """The first bin of each gap of the data and the next after it, chain by chain; shape (n_gaps, 2)."""
    chains = np.where(fit.seen, -1, fit.bins.chain_of)
    borders = np.flatnonzero(np.diff(chains, prepend=-1, append=-1))
    return np.c_[borders[:-1], borders[1:]][chains[borders[:-1]] >= 0]


def _about_gaps(fit: Fit, gaps: list[Region]) -> str:
    if not (count := int(np.asarray(fit.in_gap).sum() if gaps else fit.n_empty)):
        return ""
    fate = "were fitted as zeros" if fit.keep_empty else "are masked"
    text = (
        f"{count:,} of {len(fit.bins):,} bins have little or no data and {fate}. The model only guesses there"
    )
    longest = sorted(gaps, key=lambda gap: gap.start - (gap.end or 0))[:_GAPS_NAMED]
    named = "; ".join(str(gap) for gap in gaps if gap in longest)
    more = f" and {len(gaps) - _GAPS_NAMED:,} more, none longer" * (len(gaps) > _GAPS_NAMED)
    return f"{text}: {named}{more}." if gaps else f"{text}."


def _evidence(fit: Fit, doubts: list[str]) -> str:
    found = ["The fit converged, and raised no warning."] * (not doubts)
    misfit, r = getattr(fit.result, "misfit", None), fit.scores.pearson_distance_corrected
    if (agreement := getattr(fit.result, "agreement", None)) and agreement.error is not None:
        return " ".join([*found, f"It misses the measured distances by {agreement.error:.1%}."])
    if misfit is not None:
        missed = f"misses the contacts by {misfit:.0%} beyond" if misfit else "follows the map to within"
        found.append(f"It {missed} counting noise.")
    if r is not None:
        found.append(f"Its domains and loops match the data's with a correlation of {r:.2f}.")
    return " ".join(found)


def _uses_of_couplings(fit: Fit) -> list[Use]:
    tether = " A weak tether sets the distance between chains that share no coupling."
    return [
        Use("The contact map", YES, "The model's map is the nearest to the data that such a polymer gives."),
        Use("Couplings", WITH_CARE, "They are effective springs, and no evidence of a molecular bridge."),
        Use("Distances between loci", NO, fit.uncertainty.note + tether * (len(fit.bins.regions) > 1)),
    ]


def _uses_of_distances(fit: Fit) -> list[Use]:
    seen = np.flatnonzero(fit.seen)
    errors = fit.log_error(*np.random.default_rng(0).choice(seen, (2, _PAIRS_SAMPLED)))
    if np.isnan(errors).all():
        uses = [Use("Distances between loci", WITH_CARE, fit.uncertainty.note)]
    else:
        width = interval_factors(np.nanmedian(errors))[1] - 1
        reason = f"A typical pair's median over cells is known to within {width:.0%} (90% interval)."
        reason += " Distances between regions are unchecked." * (len(fit.bins.regions) > 1)
        uses = [Use("Distances between loci", YES, reason)]
    if n_loops := getattr(fit.result, "n_loops", None):
        missed = getattr(fit.result, "n_loops_missed", None)
        reason = f"Of the map's {n_loops:,} peak(s), which may be loops, the model misses {missed or 'none'}."
        uses.append(Use("Loops", WITH_CARE if missed else YES, reason))
    if fit.bead_size:
        uses.append(
            Use("Lengths in nm", YES, f"The bond between neighbouring bins is {fit.bead_size:.3g} nm.")
        )
    else:
        reason = "Contacts give no scale, so lengths are in b, the distance between neighbouring bins."
        uses.append(Use("Lengths in nm", NO, f"{reason} `gemfold calibrate` finds it from microscopy."))
    return [*uses, Use("The shape in one cell", NO, "A structure is a random draw from the model.")]
