"""The view of a model of the paper's kind: its couplings, its threshold xi, and the scan that found them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.fit.result import Fit
from gemfold.fit.scan import best_point
from gemfold.report import panels
from gemfold.report.page import KeyFigure, Panels, contact_panels, correlation_figures, size_figure
from gemfold.report.page.loops import map_peaks, strongest_couplings
from gemfold.report.panels import describe
from gemfold.report.style import WIDTH, letter, styled
from gemfold.report.views import Line, MapView


class CouplingView(MapView):
    """Shows the positive and the signed model."""

    def draw_comparison(self, target: Probabilities, maps: Axes, histogram: Axes, scaling: Axes) -> None:
        """Contact probabilities."""
        fit, predicted = self.fit, self.fit.model.contact_probabilities()
        panels.split_map(maps, target.values, predicted, fit.bins, mask=target.mask)
        panels.agreement(histogram, target.values, predicted, mask=target.mask)
        both = {"data": target.values, "model": predicted}
        panels.scaling(scaling, both, fit.model.backbone, fit.bins, target.mask)

    def draw_model(self, square: Axes, curve: Axes) -> None:
        """The pair potentials, and the error against xi."""
        panels.potentials(square, self.fit.springs, self.fit.bins)
        panels.threshold_scan(curve, self.fit.scan or (self.fit.point,))

    def subtitle(self) -> str:
        """xi, N_c, the error and the number of couplings."""
        fit, scores = self.fit, self.fit.scores
        parts = [rf"$\xi$ = {fit.model.xi:.3g}"]
        if fit.n_cells is not None:
            parts.append(f"$N_c$ = {fit.n_cells:,g}")
        parts.append(
            f"{panels.LSE_LABEL} = {scores.sqrt_lse:.4f} ({scores.sqrt_lse_offdiag:.4f} off the diagonal)"
        )
        parts.append(f"{len(fit.springs.k):,} couplings" + ("" if fit.converged else ", not converged"))
        return ", ".join(parts)

    def key_figures(self) -> list[KeyFigure]:
        """The error, the couplings and xi."""
        fit, model, scores = self.fit, self.fit.springs, self.fit.scores
        negative = np.count_nonzero(model.k < 0)
        off_diagonal = f"{scores.sqrt_lse_offdiag:.3g} off the diagonal"
        return [
            ("Error, \N{SQUARE ROOT}LSE", f"{scores.sqrt_lse:.3g}", off_diagonal),
            *correlation_figures(scores.pearson, scores.pearson_distance_corrected),
            ("Couplings", f"{len(model.k):,}", f"{negative:,} negative" if negative else "none negative"),
            ("Threshold \N{GREEK SMALL LETTER XI}", f"{model.xi:.3g} b", f"{model.form_factor} form factor"),
            size_figure(fit, "b is the bare bond length"),
            *self.held_out_figure(),
        ]

    def panels(self, data: ContactData | None) -> Panels:
        """Contact probabilities, and the loops among the couplings or else in the map."""
        fit, predicted = self.fit, self.fit.model.contact_probabilities()
        loops = map_peaks(fit, predicted) if (fit.springs.k < 0).any() else strongest_couplings(fit)
        return contact_panels(fit, predicted, None if data is None else fit.target(data), loops)

    def lines(self) -> list[Line]:
        """What ``gemfold fit`` prints about the result."""
        fit, scores, lines = self.fit, self.fit.scores, []
        if fit.n_empty:
            fate = "fitted as zeros" if fit.keep_empty else "masked"
            lines.append(("Empty bins", f"{fit.n_empty:,}, {fate}"))
        chosen = f"xi = {fit.model.xi:g}" + ("" if fit.n_cells is None else f", N_c = {fit.n_cells:g}")
        chosen += f", the best of {len(fit.scan)}" if len(fit.scan) > 1 else ""
        abandoned = sum(point.abandoned for point in fit.scan)
        lines.append(("Fit", chosen + (f" ({abandoned} abandoned as plainly worse)" if abandoned else "")))
        lines.append(("LSE^1/2", f"{scores.sqrt_lse:.6f} ({scores.sqrt_lse_offdiag:.6f} off the diagonal)"))
        correlations = (scores.pearson, scores.pearson_offdiag, scores.pearson_distance_corrected)
        if None not in correlations:
            text = "{:.3f} ({:.3f} off the diagonal, {:.3f} distance-corrected)"
            lines.append(("Pearson r", text.format(*correlations)))
        ending = "converged" if fit.converged else "NOT converged"
        return [*lines, *self.held_out(), ("Couplings", f"{len(fit.springs.k):,}, {ending}")]


@styled()
def n_cells_scan(fit: Fit, largest_count: float) -> Figure:
    """The error against xi for each N_c, and the lowest error against N_c."""
    figure = Figure((WIDTH, 3))
    by_xi, by_count = figure.subplots(1, 2)
    panels.threshold_scan(by_xi, fit.scan)
    counts = sorted({point.n_cells for point in fit.scan if point.n_cells})
    lowest = [best_point(p for p in fit.scan if p.n_cells == count) for count in counts]
    panels.scan_curve(by_count, counts, lowest)
    by_count.axvline(largest_count, color="0.4", linestyle="--", linewidth=0.8, label="largest count")
    by_count.set(xlabel="$N_c$", ylabel=rf"lowest {panels.LSE_LABEL} over $\xi$")
    by_count.legend()
    letter([by_xi, by_count])
    figure.suptitle(describe(fit))
    return figure
