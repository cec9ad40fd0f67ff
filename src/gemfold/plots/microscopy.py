"""Figures of a model against measured distances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.traces import Distances
from gemfold.fit.microscopy.agreement import MEDIAN_OVER_RMS, Agreement
from gemfold.fit.microscopy.calibration import Calibration, median_distances
from gemfold.fit.microscopy.distances import on_bins
from gemfold.fit.result import Fit
from gemfold.plots.genome import describe, label_map, unit
from gemfold.plots.panels import TAG, colour_bar
from gemfold.plots.spatial import DISTANCE_COLOURS, distance_range
from gemfold.plots.style import COLOURS, DATA_COLOUR, WIDTH, letter, styled

#: The leading digits of the ticks, for an axis whose ends are more than this factor apart.
_TICKS = ((300, (1,)), (30, (1, 3)), (6, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))
_MOST_POINTS, _FEW_POINTS = 20_000, 60


@styled()
def calibration_figure(fit: Fit, calibration: Calibration) -> Figure:
    """Predicted against measured distances, and both against separation."""
    figure = Figure((WIDTH, 3.6))
    panels = figure.subplots(1, 2)
    against_measured(panels[0], calibration.measured, calibration.predicted)
    against_separation(panels[1], fit, calibration.measured, calibration.predicted)
    letter(panels)
    figure.suptitle(f"{describe(fit)}\n{_figures(calibration.bead_size, calibration.agreement)}")
    return figure


@styled()
def distance_overview(fit: Fit, measured: Distances) -> Figure:
    """A fit to distances: the two maps in one square, their agreement, and the rise with separation."""
    assert fit.bead_size
    figure = Figure((WIDTH, 4.4))
    grid = figure.subplot_mosaic("AB;AC", width_ratios=(2.1, 1))
    lower, upper = median_maps(fit, measured)
    # Scattered probes would be lost among the bins between them.
    if fit.n_empty > len(fit.bins) / 2:
        seen = np.ix_(*[~np.asarray(fit.in_gap)] * 2)
        _split_map(grid["A"], lower[seen], upper[seen])
        ticks = np.unique(np.linspace(0, len(seen[0]) - 1, 6).round().astype(int))
        width, name = unit(fit.bins)
        labels = [
            f"{start * width / fit.bins.resolution:.5g}" for start in fit.bins.starts[seen[1][0, ticks]]
        ]
        grid["A"].set(xticks=ticks + 0.5, yticks=ticks + 0.5, xticklabels=labels, yticklabels=labels)
        grid["A"].set_xlabel(f"bins with a probe, side by side ({name})")
    else:
        _split_map(grid["A"], lower, upper)
        label_map(grid["A"], fit.bins)
    predicted = median_distances(fit, measured) * fit.bead_size
    against_measured(grid["B"], measured, predicted)
    against_separation(grid["C"], fit, measured, predicted)
    letter(grid.values())
    figure.suptitle(f"{describe(fit)}\n{_figures(fit.bead_size, Agreement(**fit.details['agreement']))}")
    return figure


def median_maps(fit: Fit, measured: Distances) -> tuple[Matrix, Matrix]:
    """The measured and the model's median distances between bins in nm, with NaN on the diagonal."""
    predicted = np.sqrt(fit.model.square_distances()) * (MEDIAN_OVER_RMS * (fit.bead_size or 1))
    np.fill_diagonal(predicted, np.nan)
    return on_bins(measured, fit.bins, fit.options)[0], predicted


def shown_pairs(predicted: Vector, most: int = _MOST_POINTS) -> np.ndarray:
    """The pairs that have a prediction, or a random sample of them."""
    return np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(predicted)))[:most]


def against_measured(axes: Axes, measured: Distances, predicted: Vector) -> None:
    """A point for each pair, around the line of equality."""
    shown = shown_pairs(predicted)
    both = np.array([measured.values[shown], predicted[shown]])
    limits = both.min() / 1.2, both.max() * 1.2
    axes.loglog(*both, color=COLOURS[0], **_points(len(shown)))
    axes.plot(limits, limits, color="0.3", linewidth=0.6)
    axes.set(xlim=limits, ylim=limits, xlabel="measured median (nm)", ylabel="model's median (nm)")
    _tidy(axes)


def against_separation(axes: Axes, fit: Fit, measured: Distances, predicted: Vector) -> None:
    """Measured and predicted distances of the pairs on one chromosome."""
    shown, (width, name) = shown_pairs(predicted), unit(fit.bins)
    steps = measured.separations[shown] * width / fit.bins.resolution
    if np.isnan(steps).all():
        axes.text(0.5, 0.5, "no pair lies on one chromosome", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    # Side by side, since evenly spaced probes would hide one set behind the other.
    shift = 1.02 if len(shown) > _FEW_POINTS else 1
    axes.loglog(
        steps / shift, measured.values[shown], color=DATA_COLOUR, label="measured", **_points(len(shown))
    )
    axes.loglog(steps * shift, predicted[shown], color=COLOURS[1], label="model", **_points(len(shown), "x"))
    axes.set(xlabel=f"genomic separation ({name})", ylabel="median distance (nm)")
    for handle in axes.legend(loc="upper left", handletextpad=0).get_lines():
        handle.set(alpha=1, markersize=4)
    _tidy(axes)


def _split_map(axes: Axes, lower: Matrix, upper: Matrix) -> None:
    low, high = distance_range(upper)
    shown, edge = np.where(np.tri(len(lower), dtype=bool), lower, upper), len(lower)
    image = axes.imshow(shown, DISTANCE_COLOURS, vmin=low, vmax=high, extent=(0, edge, edge, 0))
    axes.text(0.03, 0.03, "measured", transform=axes.transAxes, bbox=TAG)
    axes.text(0.97, 0.97, "model", transform=axes.transAxes, bbox=TAG, ha="right", va="top")
    colour_bar(axes, image, "median distance (nm)")


def _points(count: int, marker: str = "o") -> dict:
    if count <= _FEW_POINTS:
        return {"linestyle": "", "marker": marker, "markersize": 4.5}
    return {"linestyle": "", "marker": "o", "markersize": 1.8, "markeredgewidth": 0, "alpha": 0.4}


def _tidy(axes: Axes) -> None:
    """Plain numbers on logarithmic axes that span about a decade."""

    def label(axis: Axis) -> None:
        low, high = axis.get_view_interval()
        digits = next(digits for span, digits in _TICKS if high > span * low)
        axis.set_major_locator(LogLocator(subs=digits, numticks=100))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())

    label(axes.xaxis)
    label(axes.yaxis)
    axes.set_box_aspect(1)


def _figures(bead_size: float, found: Agreement) -> str:
    parts = {
        "error {:.3f}": found.error,
        "$r$ = {:.3f}": found.pearson,
        "{:.3f} with separation taken out": found.pearson_detrended,
    }
    known = [text.format(value) for text, value in parts.items() if value is not None]
    return ", ".join([f"$b$ = {bead_size:.4g} nm from {found.n_pairs:,} pair(s)", *known])
