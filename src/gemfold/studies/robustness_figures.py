"""The figure of the robustness study."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from gemfold.fit.result import Fit
from gemfold.model.gem import GEM
from gemfold.report import panels
from gemfold.report.panels import contact_scaling, describe, unit
from gemfold.report.style import DATA_COLOUR, WIDTH, letter, styled
from gemfold.studies.robustness import Refit

Results = Sequence[tuple[GEM, Refit]]


@styled()
def robustness(reference: Fit, results: Results) -> Figure:
    """Maps and 2D histograms at the largest, middle and smallest fraction; distances and P(s) at all."""
    results = sorted(results, key=lambda result: -result[1].fraction)
    shown = [results[index] for index in sorted({0, len(results) // 2, len(results) - 1})]
    figure = Figure((WIDTH, 7.4))
    top, bottom = figure.subfigures(2, height_ratios=(2, 1), squeeze=False).flat
    maps, histograms = top.subplots(2, len(shown), squeeze=False)
    original = reference.model.contact_probabilities()
    scale = panels.probability_scale(original)
    for square, histogram, (model, refit) in zip(maps, histograms, shown, strict=True):
        names, new = ("all contacts", _name(refit)), model.contact_probabilities()
        panels.split_map(square, original, new, reference.bins, names, scale=scale, bar=square is maps[-1])
        square.set_title(f"{refit.fraction_kept:.1%} kept" + ("" if refit.converged else ", not converged"))
        panels.agreement(histogram, original, new, names, bar=False)
        limits = histogram.get_xlim()
        histogram.axvline(refit.threshold, color=DATA_COLOUR, linestyle="--", linewidth=0.7)
        histogram.set_xlim(limits)
    _share_scale(list(histograms))
    distance, scaling = bottom.subplots(1, 2)
    _distances(distance, [refit for _, refit in results])
    _scaling(scaling, reference, results)
    letter([maps[0], histograms[0], distance, scaling])
    count = "" if reference.n_cells is None else f", $N_c$ = {reference.n_cells:,g}"
    figure.suptitle(rf"{describe(reference)}, $\xi$ = {reference.model.xi:.3g}{count}")
    return figure


def _name(refit: Refit) -> str:
    return f"top {100 * refit.fraction:g}%"


def _share_scale(histograms: Sequence[Axes]) -> None:
    images = [axes.images[0] for axes in histograms]
    most = max(image.get_clim()[1] for image in images)
    for image in images:
        image.set_clim(1, most)
    panels.colour_bar(histograms[-1], images[-1], "pairs")


def _distances(axes: Axes, refits: Sequence[Refit]) -> None:
    """Hollow points did not converge."""
    asked, kept, distance, converged = (
        np.array([getattr(refit, name) for refit in refits])
        for name in ("fraction", "fraction_kept", "sqrt_lse", "converged")
    )
    (line,) = axes.plot(asked, distance, "o-", clip_on=False, label="asked for")
    axes.plot(asked[~converged], distance[~converged], "o", color=line.get_color(), markerfacecolor="white")
    axes.plot(
        kept, distance, "x", color=DATA_COLOUR, markeredgewidth=0.6, clip_on=False, label="kept, with ties"
    )
    axes.set(xlabel="fraction of contacts", ylabel=f"{panels.LSE_LABEL} to the fit of all contacts")
    axes.set(xlim=(0, 1), ylim=(0, None))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()


def _scaling(axes: Axes, reference: Fit, results: Results) -> None:
    width, name = unit(reference.bins)

    def curve(model: GEM, **style: object) -> None:
        separation, mean = contact_scaling(model.contact_probabilities(), model.backbone)
        axes.loglog(separation * width, mean, **style)

    curve(reference.springs, color=DATA_COLOUR, linestyle="--", label="all", zorder=3)
    for model, refit in results:
        curve(model, color=colormaps["viridis"](0.95 * (1 - refit.fraction)), label=_name(refit))
    axes.set(xlabel=f"genomic separation $s$ ({name})", ylabel="$P(s)$")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.6, ncols=1 + len(results) // 12)
