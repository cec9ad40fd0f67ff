"""Panels, each drawn into axes that the caller provides."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from gemfold.arrays import Array, Mask
from gemfold.contacts.region import Bins
from gemfold.fit.scan import ScanPoint, best_point
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.plots.curves import coarsen, contact_scaling
from gemfold.plots.genome import label_map, unit
from gemfold.plots.style import COLOURS, DATA_COLOUR, MAP_COLOURS

LSE_LABEL = r"LSE$^{1/2}$"
XI_LABEL = r"threshold $\xi$"
MOST_PIXELS = 1100
_POTENTIAL_BLOCKS = 50
_RATIOS = (1, 2, 4, 8, 10, 20, 40, 100, 200)
TAG = {"boxstyle": "square,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}


def colour_bar(axes: Axes, image: ScalarMappable, label: str) -> None:
    """A colour bar as tall as its panel."""
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.045, 1)), label=label)


def probability_scale(model: Array) -> LogNorm:
    """A logarithmic colour scale that spans a model's map, which has no zeros or noise to mislead it."""
    return LogNorm(float(np.clip(np.quantile(model, 0.02) / 1.5, 1e-5, 0.1)), 1)


def split_map(
    axes: Axes,
    lower: Array,
    upper: Array,
    bins: Bins,
    names: tuple[str, str] = ("data", "model"),
    *,
    mask: Mask = None,
    scale: LogNorm | None = None,
    bar: bool = True,
    label: str = "contact probability",
) -> None:
    """Two contact maps in one square. `mask` greys out entries of the lower one."""
    factor = -(-len(lower) // MOST_PIXELS)
    lower, upper = coarsen(lower, factor, mask), coarsen(upper, factor)
    scale = scale or probability_scale(upper)
    shown = np.maximum(np.where(np.tri(len(lower), dtype=bool), lower, upper), scale.vmin or 0)
    edge = len(lower) * factor
    image = axes.imshow(shown, MAP_COLOURS, scale, extent=(0, edge, edge, 0), interpolation_stage="data")
    axes.set(xlim=(0, len(bins)), ylim=(len(bins), 0))
    axes.text(0.03, 0.03, names[0], transform=axes.transAxes, bbox=TAG)
    axes.text(0.97, 0.97, names[1], transform=axes.transAxes, bbox=TAG, ha="right", va="top")
    label_map(axes, bins)
    if bar:
        colour_bar(axes, image, label)


def potentials(axes: Axes, model: GEM, bins: Bins) -> None:
    """Mean pair potentials, summed over blocks of beads."""
    ratio = min(_RATIOS, key=lambda size: abs(np.log(size * _POTENTIAL_BLOCKS / len(bins))))
    values = model.pair_potentials(np.arange(len(bins)) // ratio)
    used = np.abs(values[np.triu(values, 1) != 0])
    limit = float(np.quantile(used, 0.98)) if len(used) else 1.0
    signed = bool((model.k < 0).any())
    colours, scale = colormaps["RdBu_r" if signed else "Reds"], Normalize(-limit if signed else 0, limit)
    edge = len(values) * ratio
    image = axes.imshow(
        np.where(values == 0, np.nan, values),
        colours,
        scale,
        extent=(0, edge, edge, 0),
        interpolation="nearest",
    )
    axes.set(xlim=(0, len(bins)), ylim=(len(bins), 0))
    label_map(axes, bins)
    colour_bar(axes, image, f"pair potential ($k_BT$), binned 1:{ratio}")


def agreement(
    axes: Axes,
    first: Array,
    second: Array,
    names: tuple[str, str] = ("data", "model"),
    *,
    mask: Mask = None,
    bar: bool = True,
) -> None:
    """A 2D histogram of two maps' entries above the diagonal, with Pearson's r of those entries."""
    pairs = ~np.tri(len(first), dtype=bool) if mask is None else np.triu(mask, 1)
    x, y = first[pairs], second[pairs]
    top, count = max(float(x.max()), float(y.max())) * 1.001, 50
    cells = (y * (count / top)).astype(int) * count + (x * (count / top)).astype(int)
    histogram = np.bincount(cells, minlength=count**2).reshape(count, count)
    image = axes.imshow(
        np.ma.masked_equal(histogram, 0),
        "viridis",
        LogNorm(1, max(histogram.max(), 10)),
        origin="lower",
        extent=(0, top, 0, top),
        interpolation="nearest",
    )
    axes.axline((0, 0), slope=1, color="0.4", linewidth=0.6)
    if np.ptp(x) > 0 and np.ptp(y) > 0:
        label = f"$r$ = {np.corrcoef(x, y)[0, 1]:.3f}"
        axes.text(0.04, 0.96, label, transform=axes.transAxes, va="top", bbox=TAG)
    axes.set(xlabel=f"$c_{{ij}}$, {names[0]}", ylabel=f"$c_{{ij}}$, {names[1]}")
    axes.locator_params(nbins=5)
    if bar:
        colour_bar(axes, image, "pairs")


def scaling(axes: Axes, maps: Mapping[str, Array], backbone: Backbone, bins: Bins, mask: Mask = None) -> None:
    """P(s) of some maps. The first is the reference, drawn in black."""
    width, name = unit(bins)
    colours = (DATA_COLOUR, COLOURS[1], COLOURS[0], *COLOURS[2:])
    for (label, values), colour in zip(maps.items(), colours, strict=False):
        separation, mean = contact_scaling(values, backbone, mask)
        axes.loglog(separation * width, np.where(mean > 0, mean, np.nan), color=colour, label=label)
    axes.set(xlabel=f"genomic separation $s$ ({name})", ylabel="$P(s)$")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend()


def threshold_scan(axes: Axes, points: Sequence[ScanPoint]) -> None:
    """The error against xi, a curve for each N_c."""
    for n_cells in sorted({point.n_cells for point in points}, key=lambda value: value or 0):
        curve = sorted((point for point in points if point.n_cells == n_cells), key=lambda point: point.xi)
        scan_curve(axes, [point.xi for point in curve], curve, None if n_cells is None else f"{n_cells:,g}")
    best = best_point(points)
    axes.plot(best.xi, best.sqrt_lse, "*", color=DATA_COLOUR, markersize=8)
    axes.set(xlabel=XI_LABEL, ylabel=LSE_LABEL)
    if any(point.abandoned for point in points):
        axes.set_title(r"$\triangledown$ abandoned: upper limit", fontsize="small", loc="right")
    if best.n_cells is not None:
        axes.legend(title="$N_c$", loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)


def scan_curve(axes: Axes, x: Sequence[float], points: Sequence[ScanPoint], label: str | None = None) -> None:
    """Errors of a scan. Hollow circles did not converge; triangles were abandoned, and are joined by dots."""
    places, errors = np.array(x), np.array([point.sqrt_lse for point in points])
    abandoned = np.array([point.abandoned for point in points], dtype=bool)
    stopped = np.array([not point.converged for point in points], dtype=bool) & ~abandoned
    (line,) = axes.plot(places, np.where(abandoned, np.nan, errors), "o-", label=label)
    axes.plot(places, errors, ":", color=line.get_color(), linewidth=0.6)
    for chosen, marker in ((stopped, "o"), (abandoned, "v")):
        axes.plot(places[chosen], errors[chosen], marker, color=line.get_color(), markerfacecolor="white")
