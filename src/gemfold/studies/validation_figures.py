"""The figures of the studies of the method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from gemfold.arrays import Array
from gemfold.io.tables import Record
from gemfold.model.form_factors import FORM_FACTORS
from gemfold.report.panels import LSE_LABEL, colour_bar
from gemfold.report.style import COLOURS, DATA_COLOUR, WIDTH, letter, styled

_UNSTABLE = "#d0d0d0"
_DISTANCE_COLOURS = colormaps["viridis"].with_extremes(bad=_UNSTABLE)
_OBJECTIVES = {"lse": "minimum of the LSE", "quadratic": "minimum of $J'$"}


@styled()
def form_factors() -> Figure:
    """Each form factor, and its contact probability against <r^2> on linear and logarithmic axes."""
    figure = Figure((WIDTH, 2.3))
    capture, linear, logarithmic = figure.subplots(1, 3)
    distances, near, wide = np.linspace(0, 3, 601), np.linspace(1e-6, 5, 400), np.geomspace(1e-2, 1e3, 200)
    for name, form in FORM_FACTORS.items():
        capture.plot(distances, form.capture(distances, 1), label=name.replace("gaussian", "Gaussian"))
        linear.plot(near, form.probability(near, 1))
        logarithmic.loglog(wide, form.probability(wide, 1))
    capture.set(xlabel=r"$r / \xi$", ylabel=r"form factor $\mu(r)$")
    capture.legend()
    for axes in (linear, logarithmic):
        axes.set(xlabel=r"$\langle r_{ij}^2 \rangle / \xi^2$", ylabel="contact probability $c_{ij}$")
    letter([capture, linear, logarithmic])
    return figure


@styled()
def stability_diagram(records: Sequence[Record]) -> Figure:
    """The error of direct mapping in the plane of noise and couplings: whole, and its lowest tenth in M."""
    table = pd.DataFrame(records).astype({"distance": float, "critical_noise": float})
    table["distance"] = table["distance"].where(table["stable"])
    few = table[table["n_couplings"] <= table["n_couplings"].max() / 10]
    parts = [table, few] if few["n_couplings"].nunique() > 1 else [table]
    errors = table["distance"][table["distance"] > 0]
    scale = LogNorm(errors.min(), errors.max()) if errors.nunique() > 1 else LogNorm(1e-6, 1)
    figure = Figure((WIDTH, 3.4))
    panels = figure.subplots(1, len(parts), squeeze=False)[0]
    for axes, part in zip(panels, parts, strict=True):
        _plane(axes, part, scale)
    colour_bar(panels[-1], ScalarMappable(scale, _DISTANCE_COLOURS), "distance $d$ to the true couplings")
    handles = [Patch(color=_UNSTABLE), Line2D([], [], color=DATA_COLOUR, marker="o")]
    labels = ["no stable model", r"critical noise $\bar\varepsilon$"]
    figure.legend(handles, labels, loc="outside lower center", ncols=2)
    letter(panels)
    n_beads, xi = records[0]["n_beads"], records[0]["xi"]
    figure.suptitle(rf"Simulated data: direct mapping of noisy maps, {n_beads:,} beads, $\xi$ = {xi:g}")
    return figure


@styled()
def objectives(records: Sequence[Record]) -> Figure:
    """The LSE against J': errors and recovered couplings on sampled maps, and errors on the regions."""
    sampled = [record for record in records if "n_structures" in record]
    regions = [record for record in records if "region" in record]
    widths = [1, 1] * bool(sampled) + [1.2] * bool(regions)
    figure = Figure((WIDTH, 2.6))
    panels = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
    if sampled:
        _by_structures(panels[0], sampled, "sqrt_lse")
        panels[0].set(yscale="log", ylabel=LSE_LABEL)
        _by_structures(panels[1], sampled, "coupling_pearson")
        panels[1].set(ylabel="$r$ with the true couplings")
    if regions:
        _by_region(panels[-1], regions)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    letter(panels)
    return figure


def _plane(axes: Axes, table: pd.DataFrame, scale: LogNorm) -> None:
    grid = table.pivot(index="noise", columns="n_couplings", values="distance")
    counts, noise = np.maximum(_edges(grid.columns), 0), np.exp(_edges(np.log(grid.index)))
    axes.pcolormesh(counts, noise, grid.to_numpy(), cmap=_DISTANCE_COLOURS, norm=scale, rasterized=True)
    axes.plot(table.groupby("n_couplings")["critical_noise"].first(), "o-", color=DATA_COLOUR, clip_on=False)
    axes.set(yscale="log", xlabel="number of couplings $M$", ylabel=r"noise $\varepsilon$")
    axes.set(xlim=counts[[0, -1]], ylim=noise[[0, -1]])


def _edges(centres: ArrayLike) -> Array:
    """The borders of cells around ascending values."""
    values = np.asarray(centres, dtype=float)
    halves = np.diff(values) / 2 if len(values) > 1 else np.array([0.5])
    return np.r_[values[0] - halves[0], values[1:] - halves[: len(values) - 1], values[-1] + halves[-1]]


def _by_structures(axes: Axes, records: Sequence[Record], key: str) -> None:
    for objective, label in _OBJECTIVES.items():
        points = sorted(
            (r["n_structures"], r.get(key, np.nan)) for r in records if r["objective"] == objective
        )
        axes.semilogx(*zip(*points, strict=True), "o-", label=label)
    axes.set(xlabel="structures in the map", title=f"Simulated data, {records[0]['n_bins']:,} beads")


def _by_region(axes: Axes, records: Sequence[Record]) -> None:
    for (objective, label), colour, shift in zip(_OBJECTIVES.items(), COLOURS, (-0.2, 0.2), strict=False):
        own = [record for record in records if record["objective"] == objective]
        errors = [record["sqrt_lse"] for record in own]
        bars = axes.barh(np.arange(len(own)) + shift, errors, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.3f", padding=2)
    names = [f"{r['region']}\n{r['normalization']}" + ", simulated" * r["simulated"] for r in own]
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.margins(x=0.25)
    axes.set(xlabel=LSE_LABEL, title=r"Each at its best $\xi$")
