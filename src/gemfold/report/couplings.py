"""The figures of one fit."""

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from gemfold.contacts.maps import Probabilities
from gemfold.fit.result import Fit
from gemfold.fit.scan import best_point
from gemfold.report import panels, spatial
from gemfold.report.panels import describe
from gemfold.report.style import WIDTH, letter, styled


@styled()
def overview(fit: Fit, target: Probabilities) -> Figure:
    """The supplement's five panels: maps, pair potentials, 2D histogram, P(s) and the scan.

    A spatial fit has its distances in place of the potentials, and its visibilities in place of the scan.
    """
    figure = Figure((WIDTH, 5.5))
    top, bottom = figure.subfigures(2, height_ratios=(1.42, 1), squeeze=False).flat
    maps, curves = top.subplots(1, 2), bottom.subplots(1, 3)
    _compare(fit, target, maps[0], curves[0], curves[1])
    if fit.is_spatial:
        spatial.distance_map(maps[1], fit)
        spatial.visibility(curves[2], fit)
    else:
        panels.potentials(maps[1], fit.model, fit.bins)
        panels.threshold_scan(curves[2], fit.scan or (fit.point,))
    for axes in curves:
        axes.set_box_aspect(1)
    letter([*maps, *curves])
    figure.suptitle(f"{describe(fit)}\n{_figures_of(fit)}")
    return figure


@styled()
def comparison(fit: Fit, target: Probabilities) -> Figure:
    """The main text's comparison of data and model: maps, 2D histogram and P(s)."""
    figure = Figure((WIDTH, 4.2))
    grid = figure.subplot_mosaic("AB;AC", width_ratios=(2.1, 1))
    _compare(fit, target, *grid.values())
    grid["C"].set_box_aspect(1)
    letter(grid.values())
    figure.suptitle(f"{describe(fit)}\n{_figures_of(fit)}")
    return figure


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


def _compare(fit: Fit, target: Probabilities, maps: Axes, histogram: Axes, scaling: Axes) -> None:
    predicted = fit.model.contact_probabilities()
    if fit.is_spatial:
        scale, label = LogNorm(*spatial.contact_range(predicted, fit.in_gap)), "contacts at even visibility"
        panels.split_map(maps, target.values, predicted, fit.bins, mask=target.mask, scale=scale, label=label)
        spatial.log_ticks(maps.child_axes[0].yaxis)
        spatial.log_agreement(histogram, target.values, predicted, target.mask)
    else:
        panels.split_map(maps, target.values, predicted, fit.bins, mask=target.mask)
        panels.agreement(histogram, target.values, predicted, mask=target.mask)
    both = {"data": target.values, "model": predicted}
    panels.scaling(scaling, both, fit.model.backbone, fit.bins, target.mask)
    if fit.is_spatial:
        spatial.log_ticks(scaling.yaxis)


def _figures_of(fit: Fit) -> str:
    if fit.is_spatial:
        parts = [rf"contacts $\propto$ distance$^{{-{fit.model.exponent:g}}}$"]
        if (misfit := fit.details.get("misfit")) is not None:
            parts.append(f"misfit {misfit:.0%} beyond noise" if misfit else "no misfit seen beyond noise")
        parts.append(f"{fit.n_empty:,} of {len(fit.bins):,} bins masked")
        return ", ".join(parts) + ("" if fit.converged else ", not converged")
    parts = [rf"$\xi$ = {fit.model.xi:.3g}"]
    if fit.n_cells is not None:
        parts.append(f"$N_c$ = {fit.n_cells:,g}")
    parts.append(
        f"{panels.LSE_LABEL} = {fit.scores.sqrt_lse:.4f} ({fit.scores.sqrt_lse_offdiag:.4f} off the diagonal)"
    )
    parts.append(f"{len(fit.model.k):,} couplings" + ("" if fit.converged else ", not converged"))
    return ", ".join(parts)
