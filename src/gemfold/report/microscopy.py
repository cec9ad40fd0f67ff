"""A model against measured distances: the view of a fit to microscopy, and the files of a calibration."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gemfold.analysis.calibration import Calibration
from gemfold.arrays import Matrix, Vector
from gemfold.contacts.traces import Distances
from gemfold.errors import expect
from gemfold.fit.agreement import MEDIAN_OVER_RMS, Agreement, median_distances
from gemfold.fit.microscopy import MicroscopyResult, on_bins
from gemfold.fit.result import Fit, expect_fit
from gemfold.io.archive import CALIBRATION_FILE, write_scale
from gemfold.io.atomic import PathLike
from gemfold.model.predictions import Predictions
from gemfold.report.page import Curves, KeyFigure, Map, Panels, block_size, difference_map
from gemfold.report.page.loci import pack
from gemfold.report.panels import coarsen, colour_bar, describe, label_map, name_triangles, unit
from gemfold.report.spatial import EVEN_CONTACTS, distance_range
from gemfold.report.style import COLOURS, DATA_COLOUR, DISTANCE_COLOURS, WIDTH, letter, save, styled
from gemfold.report.views import Line, View

#: The leading digits of the ticks, for an axis whose ends are more than this factor apart.
_TICKS = ((300, (1,)), (30, (1, 3)), (6, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))
_MOST_POINTS, _FEW_POINTS = 20_000, 60
_PAGE_POINTS = 4000


class MicroscopyView(View):
    """Shows a fit to measured distances."""

    def overview(self, data: Distances) -> Figure:
        """The figure ``fit.png``."""
        return distance_overview(self.fit, data)

    def key_figures(self) -> list[KeyFigure]:
        """The errors, the correlations and the sizes."""
        fit = self.fit
        found, size = MicroscopyResult.of(fit).agreement, fit.bead_size or 1
        held_out = fit.result.held_out or {"error": None, "baseline": {"error": 0}}
        baseline = held_out["baseline"]["error"]
        figures = [
            ("Error", "{:.1%}", found.error, "of the fitted medians"),
            ("Held-out error", "{:.1%}", held_out["error"], f"the medians alone: {baseline:.1%}"),
            ("Pearson r", "{:.3f}", found.pearson, "of log distances"),
            ("Distance-corrected r", "{:.3f}", found.pearson_detrended, "with separation taken out"),
            ("Bead size", "{:.0f} nm", size, "the bond length b"),
            (
                "Radius of gyration",
                "{:,.0f} nm",
                Predictions(fit).radius_of_gyration(),
                "of the bins with data",
            ),
        ]
        return [(name, form.format(value), text) for name, form, value, text in figures if value is not None]

    def panels(self, data: Distances | None) -> Panels:
        """The measured and the model's distances: as maps, against each other, and against separation."""
        fit, scattered = self.fit, _is_scattered(self.fit)
        bins = np.flatnonzero(~np.asarray(fit.in_gap)) if scattered else np.arange(len(fit.bins))

        def in_pixels(values: Matrix) -> Matrix:
            values = values[np.ix_(bins, bins)]
            return coarsen(np.nan_to_num(values), block_size(len(bins)), ~np.isnan(values))

        predicted = _model_medians(fit)
        colours = ("distances", *distance_range(modelled := in_pixels(predicted)), "nm")
        maps = [Map("model", "Model's median distance", pack(modelled), *colours)]
        note = "Grey was not measured."
        note += " Only bins with a probe are shown, each as wide as the space around it." * scattered
        if data is None:
            return Panels("Median distances", maps, note, bins)
        measured = on_bins(data, fit.bins, fit.options)[0]
        maps.insert(0, Map("data", "Measured median distance", pack(in_pixels(measured)), *colours))
        maps.append(difference_map("Model over measured", in_pixels(100 * (predicted / measured - 1)), "%"))
        return Panels("Median distances", maps, note, bins, _page_curves(fit, data))

    def lines(self) -> list[Line]:
        """What ``gemfold fit`` prints about the result."""
        fit, result = self.fit, MicroscopyResult.of(self.fit)
        lines = [("Model", f"spatial, in nm, with the bead size b = {fit.bead_size:.4g} nm")]
        if fit.n_empty:
            lines.append(
                ("Masked bins", f"{fit.n_empty:,}, without a probe or with few spots; they hang on the chain")
            )
        lines += [self.convergence(), *agreement_lines(result.agreement)]
        if result.held_out:
            error, baseline = result.held_out["error"], result.held_out["baseline"]["error"]
            lines.append(
                ("Held out", f"{error:.3f} on cells not fitted (the fitted half's medians: {baseline:.3f})")
            )
        return lines

    def map_metadata(self) -> dict[str, object]:
        """The values are not probabilities, and no counts stand behind them."""
        return {"content": EVEN_CONTACTS, "depth": None}


def agreement_lines(found: Agreement) -> list[Line]:
    """An `Agreement`, for the terminal."""
    if found.error is None:
        return [("Error", "unknown; one pair sets the scale, and cannot test the model")]
    lines = [("Error", f"{found.error:.3f}, the standard deviation of log(predicted / measured)")]
    for name, value, rest in (
        ("Pearson r", found.pearson, found.pearson_detrended),
        ("Spearman rho", found.spearman, found.spearman_detrended),
    ):
        if value is not None:
            detrended = "" if rest is None else f" ({rest:.3f} with separation taken out)"
            lines.append((name, f"{value:.3f}{detrended}"))
    return lines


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
    if _is_scattered(fit):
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
    figure.suptitle(f"{describe(fit)}\n{_figures(fit.bead_size, MicroscopyResult.of(fit).agreement)}")
    return figure


def median_maps(fit: Fit, measured: Distances) -> tuple[Matrix, Matrix]:
    """The measured and the model's median distances between bins in nm, with NaN on the diagonal."""
    return on_bins(measured, fit.bins, fit.options)[0], _model_medians(fit)


def _model_medians(fit: Fit) -> Matrix:
    predicted = np.sqrt(fit.model.square_distances()) * (MEDIAN_OVER_RMS * (fit.bead_size or 1))
    np.fill_diagonal(predicted, np.nan)
    return predicted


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
    name_triangles(axes, "measured", "model")
    colour_bar(axes, image, "median distance (nm)")


def _points(count: int, marker: str = "o") -> dict:
    if count <= _FEW_POINTS:
        return {"linestyle": "", "marker": marker, "markersize": 4.5}
    return {"linestyle": "", "marker": "o", "markersize": 1.8, "markeredgewidth": 0, "alpha": 0.4}


def _tidy(axes: Axes) -> None:
    """Plain numbers on logarithmic axes that span about a decade."""

    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        digits = next(digits for span, digits in _TICKS if high > span * low)
        axis.set_major_locator(LogLocator(subs=digits, numticks=100))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())

    axes.set_box_aspect(1)


def _figures(bead_size: float, found: Agreement) -> str:
    parts = {
        "error {:.3f}": found.error,
        "$r$ = {:.3f}": found.pearson,
        "{:.3f} with separation taken out": found.pearson_detrended,
    }
    known = [text.format(value) for text, value in parts.items() if value is not None]
    return ", ".join([f"$b$ = {bead_size:.4g} nm from {found.n_pairs:,} pair(s)", *known])


def _is_scattered(fit: Fit) -> bool:
    return fit.n_empty > len(fit.bins) / 2


def _page_curves(fit: Fit, measured: Distances) -> list[Curves]:
    predicted, (width, name) = median_distances(fit, measured) * (fit.bead_size or 1), unit(fit.bins)
    shown = shown_pairs(predicted, _PAGE_POINTS)
    values, ends = measured.values[shown], pack(np.quantile(measured.values[shown], (0, 1)))
    x, y = pack(values), pack(predicted[shown])
    steps = pack(measured.separations[shown] * width / fit.bins.resolution)
    equality = [("Pairs", "markers", x, y), ("Equal", "lines", ends, ends)]
    rise = [("Measured", "markers", steps, x), ("Model", "markers", steps, y)]
    return [
        Curves(
            "agreement", "Model against measurement", "measured median (nm)", "model's median (nm)", equality
        ),
        Curves(
            "scaling",
            "Distance against separation",
            f"genomic separation ({name})",
            "median distance (nm)",
            rise,
        ),
    ]


def save_calibration(fit: Fit, calibration: Calibration, folder: PathLike) -> tuple[Path, Path]:
    """Write calibration.json and calibration.png. In the folder of `fit`, `load_fit` then finds the scale.

    Parameters
    ----------
    fit, calibration
        A fit, and what `calibrate` found for it.
    folder
        Where to write, usually the folder of the fit's ``model.npz``.

    Returns
    -------
    tuple of Path
        The two files.

    Examples
    --------
    >>> fit = gemfold.fit_distances(traces)
    >>> files = gemfold.save_calibration(fit, gemfold.calibrate(fit, traces), "imaged")
    >>> [file.name for file in files]
    ['calibration.json', 'calibration.png']
    """
    expect_fit(fit)
    expect(calibration, Calibration, "what `calibrate` returns")

    figure = Path(folder, "calibration.png")
    save(calibration_figure(fit, calibration), [figure])
    write_scale(Path(folder), fit, calibration.summary())
    return Path(folder, CALIBRATION_FILE), figure
