"""One self-contained HTML page about a fit. Python reduces the data, and plotly.js draws them.

The templates escape all text, so the words here are plain. The page needs no network, and large maps are
coarsened, which bounds its size. Each view supplies what is particular to its method.
"""

import base64
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import jinja2
import numpy as np
from numpy.typing import NDArray
from plotly.offline import get_plotlyjs

from gemfold._version import __version__
from gemfold.contacts.maps import Probabilities
from gemfold.contacts.region import format_bases
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.fit.scan import edges
from gemfold.model.predictions import Predictions
from gemfold.model.sampling import sample
from gemfold.report.page import loops
from gemfold.report.page.loops import Loop
from gemfold.report.panels import chain_labels, coarsen, contact_scaling

#: The name, the value and the meaning of a figure at the top of the page.
KeyFigure = tuple[str, str, str]
MAX_PIXELS = 320
N_STRUCTURES = 8
_REGIONS_IN_TITLE = 3
_SCANNED = {"xi": "threshold \N{GREEK SMALL LETTER XI}", "n_cells": "N_c"}


def map_page(
    fit: Fit,
    target: Probabilities,
    figures: list[KeyFigure],
    found: list[Loop],
    distances: dict[str, Any] | None = None,
    colour_range: tuple[float, float] | None = None,
) -> str:
    """The page of a fit to the contact map `target`: key figures, caveats, maps, P(s), loops and structures.

    Parameters
    ----------
    found
        The possible loops.
    distances, colour_range
        For a model of distances: what the script draws of those, and the ends of the contacts' colour
        scale. The map of differences then shows ratios.
    """
    if target.bins != fit.bins:
        raise InputError(f"The fit of {fit.bins} has other bins than this map. Give the map that was fitted.")
    if held_out := fit.result.held_out:
        error, baseline = held_out["sqrt_lse_offdiag"], held_out["baseline"]["sqrt_lse_offdiag"]
        figures = [*figures, ("Held-out error", f"{error:.3g}", f"the fitted half itself: {baseline:.3g}")]
    return fill(
        "page",
        fit,
        figures=figures,
        spatial=distances is not None,
        even=fit.normalization != "visibility",
        couplings=loop_rows(fit, found),
        from_map=any(loop.enrichment for loop in found),
        shortest=loops.SHORTEST,
        reach=loops.REACH,
        block=block_size(fit.model.n_beads),
        data=plot_data(fit, target, found, colour_range) | {"spatial": distances},
    )


def fill(name: str, fit: Fit, **own_values: object) -> str:
    """The template NAME.html with the script NAME.js, and what every page says about its fit."""
    own = files(__name__)
    loader, strict = jinja2.PackageLoader(__name__, "."), jinja2.StrictUndefined
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=strict, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(f"{name}.html").render(
        title=title(fit),
        subtitle=subtitle(fit),
        caveats=caveats(fit),
        settings=settings(fit),
        version=__version__,
        style=(own / "page.css").read_text("utf-8"),
        script=(own / f"{name}.js").read_text("utf-8"),
        plotly=get_plotlyjs(),
        **own_values,
    )


def block_size(n_bins: int) -> int:
    """Bins along the side of one pixel of the maps."""
    return -(-n_bins // MAX_PIXELS)


def plot_data(
    fit: Fit, target: Probabilities, loops: list[Loop], colour_range: tuple[float, float] | None
) -> dict[str, Any]:
    """Everything that is plotted. Arrays are packed by `pack`."""
    model, bins = fit.model, fit.bins
    structures = [pack(structure.T) for structure in sample(model, N_STRUCTURES)]  # first, to spare memory
    predicted = model.contact_probabilities()
    separations, measured = contact_scaling(target.values, model.backbone, target.mask)
    return {
        "chains": [
            {"chrom": chrom, "label": label, "start": int(start), "end": int(end), "length": int(length)}
            for (chrom, start, end), length, label in zip(
                bins.spans, bins.lengths, chain_labels(bins), strict=True
            )
        ],
        "resolution": int(bins.resolution),
        "circular": bool(model.backbone.circular),
        "maps": _maps(predicted, target, colour_range),
        "scaling": {
            "separations": pack(separations),
            "data": pack(measured),
            "model": pack(contact_scaling(predicted, model.backbone, target.mask)[1]),
        },
        "couplings": [loop.pair for loop in loops],
        "structures": structures,
        "gaps": [] if fit.in_gap is None else np.flatnonzero(fit.in_gap).tolist(),
    }


def _maps(
    predicted: NDArray[np.float64], target: Probabilities, colour_range: tuple[float, float] | None
) -> dict[str, Any]:
    block = block_size(len(predicted))
    measured, modelled = coarsen(target.values, block, target.mask), coarsen(predicted, block)
    compared = coarsen(predicted, block, target.mask)
    # Distances follow the ratio of contacts, which a plain difference shows only beside the diagonal.
    difference = 1 - measured / compared if colour_range else compared - measured
    # Quantiles, so that neither a few stray pixels nor the diagonal set the colour scales.
    present = measured[measured > 0]
    present = present if len(present) else modelled
    top = np.log10(max(present.max(), modelled.max()))
    low = min(float(np.log10(np.quantile(present, 0.02))), top - 1)
    limit = max(float(np.quantile(np.abs(difference[~np.isnan(difference)]), 0.99)), 1e-6)
    if colour_range:
        low, top = np.log10(colour_range)
        limit = 1.0
    return {
        "block": block,
        "data": pack(measured),
        "model": pack(modelled),
        "difference": pack(difference),
        "logRange": [low, top],
        "differenceLimit": limit,
    }


def pack(values: NDArray) -> str:
    """Little-endian float32 in base64, row after row: compact, and able to hold NaN as JSON is not."""
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def title(fit: Fit) -> str:
    """The regions, cut short if there are many."""
    regions = fit.bins.regions
    more = len(regions) - _REGIONS_IN_TITLE
    return " + ".join(map(str, regions[:_REGIONS_IN_TITLE])) + (f" and {more} more" if more > 0 else "")


def subtitle(fit: Fit) -> str:
    """Size and kind of the model, and its input."""
    name = PurePath(fit.source.location).name
    label = "Simulated data: " if fit.source.simulated else ""
    return f"{label}{fit.bins.size_text()}, {fit.options.model} model, input: {name}"


def size_figure(fit: Fit, about_b: str) -> KeyFigure:
    """The radius of gyration in b."""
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
        which = "without data" if fit.method.has_couplings else "with little or no data"
        found.append(f"Bins {which} ({fit.n_empty:,} of {len(fit.bins):,}) are {fate}.")
    if len(fit.bins.regions) > 1 and fit.method.has_couplings:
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


def correlation_figures(pearson: float | None, corrected: float | None) -> list[KeyFigure]:
    """Pearson's r, as it is and with the decay taken out."""
    first, second = ("undefined" if value is None else f"{value:.3f}" for value in (pearson, corrected))
    return [
        ("Pearson r", first, "model against data"),
        ("Distance-corrected r", second, "with P(s) taken away"),
    ]
