"""The parts that figures share: reductions of a map, genomic axes, titles, and panels.

Each panel is drawn into axes that the caller provides.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator, NullFormatter
from numpy.typing import NDArray

from gemfold.arrays import Array, Mask
from gemfold.contacts.region import Bins, format_bases
from gemfold.fit.methods import PAPER
from gemfold.fit.result import Fit
from gemfold.fit.scan import ScanPoint, best_point
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.report.style import COLOURS, DATA_COLOUR, MAP_COLOURS, plain

_NORMALIZATIONS = {
    "uniform": "uniform normalisation",
    "balance": "matrix balancing",
    "gam": "GAM",
    "none": "probabilities as given",
}
LSE_LABEL = r"LSE$^{1/2}$"
XI_LABEL = r"threshold $\xi$"
MOST_PIXELS = 1100
_POTENTIAL_BLOCKS = 50
_RATIOS = (1, 2, 4, 8, 10, 20, 40, 100, 200)
TAG = {"boxstyle": "square,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}


def contact_scaling(values: Array, backbone: Backbone, mask: Mask = None) -> tuple[NDArray[np.int64], Array]:
    """P(s): the separations s >= 1, in bins, that have data within a chain, and the mean value at each."""
    n = len(values)
    beads = np.arange(n)
    totals, counts = np.zeros(n), np.zeros(n)
    for start in range(0, n, 256):
        rows = slice(start, start + 256)
        separation = backbone.separation(beads[rows, None], beads)
        keep = separation > 0 if mask is None else (separation > 0) & mask[rows]
        totals += np.bincount(separation[keep], values[rows][keep], n)
        counts += np.bincount(separation[keep], minlength=n)
    present = np.flatnonzero(counts)
    return present, totals[present] / counts[present]


def coarsen(values: Array, factor: int, mask: Mask = None) -> Array:
    """Means over blocks of `factor` x `factor` entries; NaN where a whole block is masked."""
    starts = np.arange(0, len(values), factor)
    kept = np.ones(values.shape, dtype=bool) if mask is None else mask

    def block_sums(matrix: NDArray) -> Array:
        return np.add.reduceat(np.add.reduceat(matrix, starts, axis=0, dtype=float), starts, axis=1)

    with np.errstate(invalid="ignore"):
        return block_sums(np.where(kept, values, 0)) / block_sums(kept)


def unit(bins: Bins) -> tuple[float, str]:
    """The width of a bin in the unit that suits the region, and that unit's name."""
    if bins.resolution == 1:
        return 1.0, "bins"
    size, name = (1e6, "Mb") if len(bins) * bins.resolution >= 2e5 else (1e3, "kb")
    return bins.resolution / size, name


def chain_labels(bins: Bins) -> list[str]:
    """The chromosome of each chain, with its stretch if another chain shares that."""
    size, suffix = (1, "") if bins.resolution == 1 else (1e6, "M")
    chroms = [region.chrom for region in bins.regions]
    return [
        f"{chrom}:{start / size:g}-{end / size:g}{suffix}" if chroms.count(chrom) > 1 else chrom
        for chrom, start, end in bins.spans
    ]


def label_map(axes: Axes, bins: Bins) -> None:
    """Put genome positions on both axes of a map that is drawn from 0 to the number of bins."""
    label_track(axes, bins)
    axes.set_yticks(axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()])
    for border in np.cumsum(bins.lengths)[:-1]:
        axes.axhline(border, color="0.3", linewidth=0.3)


def label_track(axes: Axes, bins: Bins, most_ticks: int = 5) -> None:
    """Put genome positions on a horizontal axis that runs from 0 to the number of bins."""
    if len(bins.regions) == 1:
        width, name = unit(bins)
        first = bins.regions[0].start / bins.resolution * width
        last = first + len(bins) * width
        round_values = MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]).tick_values(first, last)
        values = [v for v in round_values if first - 1e-9 <= v <= last + 1e-9]
        ticks, labels = [(v - first) / width for v in values], [f"{v:.8g}" for v in values]
        axes.set_xlabel("bin" if name == "bins" else f"{plain(bins.regions[0].chrom)} ({name})")
    else:
        ends = np.cumsum(bins.lengths)
        ticks, labels = list(ends - np.array(bins.lengths) / 2), list(map(plain, chain_labels(bins)))
        for border in ends[:-1]:
            axes.axvline(border, color="0.3", linewidth=0.3)
    crowded = len(bins.regions) >= most_ticks or (most_ticks < 5 and any(":" in each for each in labels))
    axes.set_xticks(ticks, labels, rotation=90 if crowded else 0)


def describe_bins(bins: Bins) -> str:
    """The region and the resolution, short enough for a title."""
    where = str(bins) if len(bins.regions) <= 2 else f"{len(bins.regions)} regions"
    return f"{len(bins)} bins" if bins.resolution == 1 else f"{where} at {format_bases(bins.resolution)}"


def describe(fit: Fit) -> str:
    """A title that says what was fitted, and whether it was simulated."""
    parts = [plain(describe_bins(fit.bins))]
    if fit.method.has_couplings:
        parts.append(_NORMALIZATIONS[fit.normalization])
    if fit.options.model != PAPER:
        parts.append(f"{fit.options.model} model")
    return ("Simulated data: " if fit.source.simulated else "") + ", ".join(parts)


def colour_bar(axes: Axes, image: ScalarMappable, label: str) -> None:
    """A colour bar as tall as its panel."""
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.045, 1)), label=label)


def draw_map(axes: Axes, blocks: Array, size: int, bins: Bins, label: str | None, **style: Any) -> None:
    """Draw a map of blocks of `size` bins on genomic axes, with a colour bar if that has a `label`."""
    edge = len(blocks) * size
    image = axes.imshow(blocks, extent=(0, edge, edge, 0), **style)
    axes.set(xlim=(0, len(bins)), ylim=(len(bins), 0))
    label_map(axes, bins)
    if label:
        colour_bar(axes, image, label)


def name_triangles(axes: Axes, lower: str, upper: str) -> None:
    """Say in their corners what the two halves of a square show."""
    axes.text(0.03, 0.03, lower, transform=axes.transAxes, bbox=TAG)
    axes.text(0.97, 0.97, upper, transform=axes.transAxes, bbox=TAG, ha="right", va="top")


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
    style = {"cmap": MAP_COLOURS, "norm": scale, "interpolation_stage": "data"}
    draw_map(axes, shown, factor, bins, label if bar else None, **style)
    name_triangles(axes, *names)


def potentials(axes: Axes, model: GEM, bins: Bins) -> None:
    """Mean pair potentials, summed over blocks of beads."""
    ratio = min(_RATIOS, key=lambda size: abs(np.log(size * _POTENTIAL_BLOCKS / len(bins))))
    values = model.pair_potentials(np.arange(len(bins)) // ratio)
    used = np.abs(values[np.triu(values, 1) != 0])
    limit = float(np.quantile(used, 0.98)) if len(used) else 1.0
    signed = bool((model.k < 0).any())
    colours, scale = colormaps["RdBu_r" if signed else "Reds"], Normalize(-limit if signed else 0, limit)
    shown, label = np.where(values == 0, np.nan, values), f"pair potential ($k_BT$), binned 1:{ratio}"
    draw_map(axes, shown, ratio, bins, label, cmap=colours, norm=scale, interpolation="nearest")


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
    filled, scale = np.ma.masked_equal(histogram, 0), LogNorm(1, max(histogram.max(), 10))
    image = axes.imshow(
        filled, "viridis", scale, origin="lower", extent=(0, top, 0, top), interpolation="nearest"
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
