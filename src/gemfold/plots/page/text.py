"""The words and tables of the page, as plain text. The template escapes them."""

from pathlib import PurePath

import numpy as np

from gemfold.contacts.region import format_bases
from gemfold.fit.result import Fit
from gemfold.fit.scan import edges
from gemfold.model.predictions import Predictions
from gemfold.plots.page.loops import Loop

_REGIONS_IN_TITLE = 3
_SCANNED = {"xi": "threshold \N{GREEK SMALL LETTER XI}", "n_cells": "N_c"}


def title(fit: Fit) -> str:
    """The regions, cut short if there are many."""
    regions = fit.bins.regions
    more = len(regions) - _REGIONS_IN_TITLE
    return " + ".join(map(str, regions[:_REGIONS_IN_TITLE])) + (f" and {more} more" if more > 0 else "")


def subtitle(fit: Fit) -> str:
    """Size and kind of the model, and its input."""
    width = f" of {format_bases(fit.bins.resolution)}" if fit.bins.resolution > 1 else ""
    name = PurePath(fit.source.location).name
    label = "Simulated data: " if fit.source.simulated else ""
    return f"{label}{len(fit.bins):,} bins{width}, {fit.options.model} model, input: {name}"


def key_figures(fit: Fit) -> list[tuple[str, str, str]]:
    """Name, value and meaning of each headline figure."""
    figures = _spatial_figures(fit) if fit.is_spatial else _coupling_figures(fit)
    if held_out := fit.details.get("held_out"):
        error, baseline = held_out["sqrt_lse_offdiag"], held_out["baseline"]["sqrt_lse_offdiag"]
        figures.append(("Held-out error", f"{error:.3g}", f"the fitted half itself: {baseline:.3g}"))
    return figures


def _coupling_figures(fit: Fit) -> list[tuple[str, str, str]]:
    scores, k = fit.scores, fit.model.k
    negative = np.count_nonzero(k < 0)
    return [
        (
            "Error, \N{SQUARE ROOT}LSE",
            f"{scores.sqrt_lse:.3g}",
            f"{scores.sqrt_lse_offdiag:.3g} off the diagonal",
        ),
        ("Pearson r", _correlation(scores.pearson), "model against data"),
        ("Distance-corrected r", _correlation(scores.pearson_distance_corrected), "with P(s) taken away"),
        ("Couplings", f"{len(k):,}", f"{negative:,} negative" if negative else "none negative"),
        (
            "Threshold \N{GREEK SMALL LETTER XI}",
            f"{fit.model.xi:.3g} b",
            f"{fit.model.form_factor} form factor",
        ),
        _size(fit, "b is the bare bond length"),
    ]


def _spatial_figures(fit: Fit) -> list[tuple[str, str, str]]:
    scores, misfit = fit.scores, fit.details.get("misfit")
    return [
        *(
            []
            if misfit is None
            else [("Misfit", f"{misfit:.0%}" if misfit else "none seen", "beyond counting noise")]
        ),
        ("Pearson r", _correlation(scores.pearson_offdiag), "model against data"),
        ("Distance-corrected r", _correlation(scores.pearson_distance_corrected), "with P(s) taken away"),
        ("Exponent", f"{fit.model.exponent:g}", f"contacts fall as distance^-{fit.model.exponent:g}"),
        ("Masked bins", f"{fit.n_empty:,}", f"of {len(fit.bins):,}"),
        _size(fit, "neighbours are b apart"),
    ]


def _size(fit: Fit, about_b: str) -> tuple[str, str, str]:
    radius = Predictions(fit, bead_size=1).radius_of_gyration()
    return "Radius of gyration", f"{radius:.3g} b", about_b + "; gaps left out" * bool(np.any(fit.in_gap))


def caveats(fit: Fit) -> list[str]:
    """What is particular to this fit and limits it."""
    found = list(fit.warnings)
    if not fit.converged:
        found.append(f"The fit did not converge: it stopped after {fit.iterations:,} iterations.")
    found += [
        f"The best {_SCANNED[name]} is at the edge of the values scanned. A wider scan may fit better."
        for name in edges(fit.scan)
    ]
    if fit.n_empty:
        fate = "fitted as zeros" if fit.keep_empty else "masked: the model only interpolates there"
        which = "with little or no data" if fit.is_spatial else "without data"
        found.append(f"Bins {which} ({fit.n_empty:,} of {len(fit.bins):,}) are {fate}.")
    if len(fit.bins.regions) > 1 and not fit.is_spatial:
        found.append(
            "A weak tether joins the chains. It sets the distance between any that share no coupling."
        )
    return found + [f"Input: {note.rstrip('.')}." for note in fit.source.notes]


def settings(fit: Fit) -> list[tuple[str, str]]:
    """The rest of the summary, under the names that ``summary.json`` uses."""
    summary = fit.summary()
    names = ["region", "normalization", "n_cells", "solver", "circular", "persistence", "converged"]
    names += ["iterations", "fit_seconds", "ignore_diags", "min_coverage", *fit.details]
    pairs = [(name, summary[name]) for name in names]
    pairs += [("input", fit.source.location), ("sha256", fit.source.sha256 or None)]
    return [
        (name, f"{value:.6g}" if isinstance(value, float) else str(value))
        for name, value in pairs
        if isinstance(value, str | int | float)
    ]


def loop_rows(fit: Fit, loops: list[Loop]) -> list[tuple[str, ...]]:
    """The loci, their separation, and the enrichment or else the number, k and energy of the couplings."""
    resolution, chroms, starts = fit.bins.resolution, fit.bins.chroms, fit.bins.starts
    rows = []
    for loop in loops:
        steps = int(fit.model.backbone.separation(*np.array(loop.pair)))
        apart = format_bases(steps * resolution) if resolution > 1 else f"{steps:,} bins"
        loci = [f"{chroms[bead]}:{starts[bead]:,}" for bead in loop.pair]
        merged = [str(loop.n_couplings), f"{loop.k:#.3g}", f"{loop.energy:#.3g}"]
        figures = [f"{loop.enrichment:.2f}"] if loop.enrichment else merged
        rows.append((*loci, "other chain" if steps < 0 else apart, *figures))
    return rows


def _correlation(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.3f}"
