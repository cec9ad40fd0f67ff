"""The view of a spatial fit: its distances and visibilities, and its contacts at even visibility."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from gemfold.arrays import Array, Mask
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.fit.result import Fit
from gemfold.fit.spatial import SpatialResult
from gemfold.model.predictions import Predictions
from gemfold.report import panels
from gemfold.report.page import KeyFigure, Panels, contact_panels, correlation_figures, size_figure
from gemfold.report.page.loops import map_peaks
from gemfold.report.panels import MOST_PIXELS, coarsen, colour_bar, draw_map, label_track
from gemfold.report.style import COLOURS, DISTANCE_COLOURS, MASKED_COLOUR, log_ticks
from gemfold.report.views import Line, MapView

#: What ``contacts.cool`` says that it holds.
EVEN_CONTACTS = "contacts of a spatial model at even visibility"
_CELLS = 50


class SpatialView(MapView):
    """Shows a model of distances that was fitted to contacts."""

    def draw_comparison(self, target: Probabilities, maps: Axes, histogram: Axes, scaling: Axes) -> None:
        """Contacts at even visibility, on logarithmic scales."""
        fit, predicted = self.fit, self.fit.model.contact_probabilities()
        scale, label = LogNorm(*contact_range(predicted, fit.in_gap)), "contacts at even visibility"
        panels.split_map(maps, target.values, predicted, fit.bins, mask=target.mask, scale=scale, label=label)
        log_ticks(maps.child_axes[0].yaxis)
        log_agreement(histogram, target.values, predicted, target.mask)
        both = {"data": target.values, "model": predicted}
        panels.scaling(scaling, both, fit.model.backbone, fit.bins, target.mask)
        log_ticks(scaling.yaxis)

    def draw_model(self, square: Axes, curve: Axes) -> None:
        """The distances, and the visibilities."""
        distance_map(square, self.fit)
        visibility(curve, self.fit)

    def subtitle(self) -> str:
        """The exponent, the misfit and the masked bins."""
        fit = self.fit
        parts = [rf"contacts $\propto$ distance$^{{-{fit.model.exponent:g}}}$"]
        if (misfit := SpatialResult.of(fit).misfit) is not None:
            parts.append(f"misfit {misfit:.0%} beyond noise" if misfit else "no misfit seen beyond noise")
        parts.append(f"{fit.n_empty:,} of {len(fit.bins):,} bins masked")
        return ", ".join(parts) + ("" if fit.converged else ", not converged")

    def key_figures(self) -> list[KeyFigure]:
        """The misfit, the loops, the correlations and the size."""
        fit, scores, misfit = self.fit, self.fit.scores, SpatialResult.of(self.fit).misfit
        figures = [
            *correlation_figures(scores.pearson_offdiag, scores.pearson_distance_corrected),
            ("Exponent", f"{fit.model.exponent:g}", f"contacts fall as distance^-{fit.model.exponent:g}"),
            ("Masked bins", f"{fit.n_empty:,}", f"of {len(fit.bins):,}"),
            size_figure(fit, "neighbours are b apart"),
        ]
        if loops := self.loops():
            figures.insert(0, ("Loops", *loops))
        if misfit is not None:
            figures.insert(0, ("Misfit", f"{misfit:.0%}" if misfit else "none seen", "beyond counting noise"))
        return figures + self.held_out_figure()

    def panels(self, data: ContactData | None) -> Panels:
        """Contacts at even visibility, and their peaks."""
        fit, predicted = self.fit, self.fit.model.contact_probabilities()
        target, colours = None if data is None else fit.target(data), contact_range(predicted, fit.in_gap)
        return contact_panels(fit, predicted, target, map_peaks(fit, predicted), colours)

    def lines(self) -> list[Line]:
        """What ``gemfold fit`` prints about the result."""
        fit, scores, result = self.fit, self.fit.scores, SpatialResult.of(self.fit)
        assert fit.visibility is not None
        law = f"contacts that fall as distance^-{fit.model.exponent:g}"
        lines = [("Model", f"{fit.options.model}, with {law}")]
        if fit.n_empty:
            lines.append(("Masked bins", f"{fit.n_empty:,}, with little or no data"))
        low, high = np.quantile(fit.visibility[fit.visibility > 0], (0.05, 0.95))
        spread = f"{low:.2f} to {high:.2f} in 90% of the bins"
        lines.append(("Visibility", spread if fit.normalization == "visibility" else "taken as even"))
        misfit = f"{result.misfit:.1%} of the contacts," if result.misfit else "none seen"
        lines += [self.convergence(), ("Misfit", f"{misfit} beyond counting noise")]
        if loops := self.loops():
            lines.append(("Loops", " ".join(loops)))
        if None not in (correlations := (scores.pearson_offdiag, scores.pearson_distance_corrected)):
            lines.append(("Pearson r", "{:.3f} ({:.3f} distance-corrected)".format(*correlations)))
        lines += self.held_out()
        if (sd := result.log_distance_sd) is not None:
            lines.append(
                ("Resampled", f"a typical distance varies by {sd:.1%} over {result.n_resamples} replicates")
            )
            lines.append(
                ("Note", "That is counting noise only. The intervals of `predict` add the model's error.")
            )
        radius, which = Predictions(fit).radius_of_gyration(), " without the masked bins" * bool(fit.n_empty)
        return [*lines, ("Size", f"radius of gyration {radius:.3g} b{which}; neighbours are b apart")]

    def loops(self) -> tuple[str, str] | None:
        """How strong the model has the loops of the map, as a figure and its caption; None without any."""
        result = SpatialResult.of(self.fit)
        if not result.n_loops:
            return None
        missed = result.n_loops_missed or "none"
        return (
            f"{result.loop_strength:.0%}",
            f"of the reads at the map's {result.n_loops:,} peak(s); {missed} clearly missed",
        )

    def map_metadata(self) -> dict[str, object]:
        """The values are not probabilities, and `depth` turns them into counts."""
        return {"content": EVEN_CONTACTS, "depth": SpatialResult.of(self.fit).depth}


def shown_distances(fit: Fit, block: int) -> Array:
    """Mean distances in b, over blocks of bins; NaN in the gaps of the data."""
    seen = None if fit.in_gap is None else np.outer(~fit.in_gap, ~fit.in_gap)
    return coarsen(Predictions(fit.model).mean_distances(), block, seen)


def distance_range(distances: Array) -> tuple[float, float]:
    """The ends of a colour scale that neither the diagonal nor a stray bead sets."""
    low, high = np.quantile(distances[distances > 0], (0.005, 0.995))
    return float(low), float(max(high, 1.01 * low))


def contact_range(model: Array, in_gap: Mask) -> tuple[float, float]:
    """The ends of a colour scale for a map at even visibility, which neither its diagonal nor a gap sets."""
    if in_gap is not None and in_gap.any():
        model = model[np.ix_(~in_gap, ~in_gap)]
    top = float(np.quantile(model.diagonal(1), 0.9))
    low = min(float(np.quantile(model, 0.02)), top / 1.5)
    return low * (low / top) ** 0.1, top


def distance_map(axes: Axes, fit: Fit) -> None:
    """The predicted mean distances. Gaps of the data are grey."""
    block = -(-len(fit.bins) // MOST_PIXELS)
    distances = shown_distances(fit, block)
    style = {"cmap": DISTANCE_COLOURS, "norm": Normalize(*distance_range(distances))}
    draw_map(axes, distances, block, fit.bins, "mean distance ($b$)", interpolation_stage="data", **style)


def log_agreement(axes: Axes, data: Array, model: Array, mask: Mask) -> None:
    """A 2D histogram of the pairs on logarithmic axes, which says how many are empty and so not shown."""
    pairs = ~np.tri(len(data), dtype=bool) if mask is None else np.triu(mask, 1)
    filled = pairs & (data > 0)
    x, y = np.log(data[filled]), np.log(model[filled])
    low, high = min(x.min(), y.min()) - 0.05, max(x.max(), y.max()) + 0.05
    rows, columns = (((each - low) * (_CELLS / (high - low))).astype(int) for each in (y, x))
    histogram = np.bincount(rows * _CELLS + columns, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    edges = np.exp(np.linspace(low, high, _CELLS + 1))
    scale = LogNorm(1, max(histogram.max(), 10))
    image = axes.pcolormesh(edges, edges, np.ma.masked_equal(histogram, 0), norm=scale, rasterized=True)
    axes.plot(edges[[0, -1]], edges[[0, -1]], color="0.4", linewidth=0.6)
    if (empty := 1 - len(x) / np.count_nonzero(pairs)) >= 0.005:
        axes.text(
            0.04, 0.96, f"not shown: {empty:.0%} of\npairs, which are 0", transform=axes.transAxes, va="top"
        )
    axes.set(xscale="log", yscale="log", xlabel="contacts, data", ylabel="contacts, model")
    for axis in (axes.xaxis, axes.yaxis):
        log_ticks(axis)
    colour_bar(axes, image, "pairs")


def visibility(axes: Axes, fit: Fit) -> None:
    """Each bin's visibility along the region. Masked bins are grey."""
    assert fit.visibility is not None and fit.masked is not None
    borders = np.flatnonzero(np.diff(fit.masked, prepend=False, append=False)).reshape(-1, 2)
    for number, (start, end) in enumerate(borders):
        axes.axvspan(start, end, color=MASKED_COLOUR, linewidth=0.4, label=None if number else "masked")
    values = np.where(fit.masked, np.nan, fit.visibility)
    axes.plot(np.arange(len(values)) + 0.5, values, ".-", color=COLOURS[0], linewidth=0.6, markersize=1.5)
    axes.set(xlim=(0, len(values)), ylim=(0, 1.25 * np.nanmax(values)))
    axes.set_ylabel("visibility" if fit.normalization == "visibility" else "visibility (taken as even)")
    label_track(axes, fit.bins, most_ticks=3)
    if len(borders):
        axes.legend(loc="upper right", handlelength=1)
