"""The figures of the Brownian dynamics of one fit.

A structure in three dimensions, with its couplings as ties.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from gemfold.fit.result import Fit, sqrt_lse
from gemfold.model.gem import GEM
from gemfold.report import panels
from gemfold.report.panels import colour_bar, describe
from gemfold.report.style import COLOURS, WIDTH, letter, styled
from gemfold.studies.dynamics import SimulatedMap

_TITLES = {
    "gem": "(i) GEM",
    "bending": "(ii) with bending",
    "excluded_volume": "(iii) with bending and excluded volume",
}


@styled()
def overview(
    fit: Fit, results: Mapping[str, SimulatedMap], binned: GEM, structure: NDArray[np.floating]
) -> Figure:
    """Each variant's map against theory, a `structure` of the last variant, and the error against xi."""
    figure = Figure((WIDTH, 5.8))
    top, bottom = np.asarray(figure.subfigures(2, height_ratios=(1, 1.25)))
    maps, (view, curves) = top.subplots(1, len(results), squeeze=False, sharey=True)[0], bottom.subplots(1, 2)
    theory = fit.model.contact_probabilities()
    scale = panels.probability_scale(theory)
    # A swollen polymer has far fewer distant contacts, and would be blank on the theory's scale.
    faintest = min(float(np.median(result.contacts)) for result in results.values())
    scale.vmin = min(scale.vmin or 1, max(faintest / 2, 1e-5))
    for axes, (variant, result) in zip(maps, results.items(), strict=True):
        names, last = ("BD", "theory"), axes is maps[-1]
        panels.split_map(axes, result.contacts, theory, fit.bins, names, scale=scale, bar=last)
        xi, error = result.figures["xi"], result.figures["sqrt_lse"]
        axes.set_title(f"{_TITLES[variant]}\n" + rf"$\xi$ = {xi:.2f}, {panels.LSE_LABEL} = {error:.4f}")
        axes.tick_params(labelsize=6)
    snapshot(view, structure, binned)
    view.set_title(_TITLES[list(results)[-1]])
    _curves(curves, results, fit.model.xi)
    letter([maps[0], view, curves])
    figure.suptitle(f"{describe(fit)}\nBrownian dynamics (BD) simulations of the model")
    return figure


@styled()
def binning(fit: Fit, binned: GEM, min_coupling: float) -> Figure:
    """The binned couplings against the exact ones, and the same for the contact maps in closed form."""
    figure = Figure((WIDTH, 3.4))
    couplings, contacts = figure.subplots(1, 2)
    exact = fit.springs.k[fit.springs.k >= min_coupling]
    if len(exact):
        couplings.loglog(exact, binned.k, "o", markersize=2, markeredgewidth=0)
        span = (exact.min() / 1.3, exact.max() * 1.3)
        couplings.plot(span, span, color="0.4", linewidth=0.6, zorder=1)
    counts = f"{len(exact):,} of {len(fit.springs.k):,} couplings kept, {len(np.unique(binned.k)):,} values"
    couplings.set(xlabel="$k_{ij}$, exact", ylabel="$k_{ij}$, binned", title=counts, box_aspect=1)
    before, after = fit.model.contact_probabilities(), binned.contact_probabilities()
    panels.agreement(contacts, before, after, ("exact couplings", "binned couplings"))
    contacts.set_title(f"{panels.LSE_LABEL} = {sqrt_lse(after, before):.2g}")
    letter([couplings, contacts])
    figure.suptitle(describe(fit))
    return figure


def plain_ticks(*log_axes: Axis) -> None:
    """Label logarithmic axes of few decades with 1, 2, 5, 10 and so on."""
    for axis in log_axes:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())


def _curves(axes: Axes, results: Mapping[str, SimulatedMap], model_xi: float) -> None:
    for variant, result in results.items():
        label = f"{_TITLES[variant].split()[0]} {result.figures['effective_frames']:.0f}"
        axes.loglog(
            result.thresholds,
            result.errors,
            "o-",
            markevery=[int(result.errors.argmin())],
            color=COLOURS[list(_TITLES).index(variant)],
            label=label,
        )
    axes.axvline(model_xi, color="0.4", linestyle="--", linewidth=0.8)
    axes.set(xlabel=f"{panels.XI_LABEL} of the BD map ($b$)", ylabel=panels.LSE_LABEL, box_aspect=1)
    plain_ticks(axes.xaxis, axes.yaxis)
    axes.legend(title="effective frames", loc="upper left")


# Blue to red, without the grey that the chain has.
_TIE_COLOURS = LinearSegmentedColormap.from_list("ties", ["#2b7bff", "#a040c0", "#e8201a"])


def snapshot(axes: Axes, positions: NDArray[np.floating], model: GEM) -> None:
    """Draw beads, shape (n_beads, 3) and in b, along their thinnest axis. Nearer parts hide farther ones."""
    centred = positions - positions.mean(axis=0)
    points = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    bonds, size = model.backbone.bonds, float(np.clip(30 / np.sqrt(model.n_beads), 0.5, 2.6))
    depth = points[bonds, 2].mean(axis=1)
    shade = 0.75 - 0.6 * (depth - depth.min()) / max(float(np.ptp(depth)), 1e-9)
    colours = np.array([to_rgba(str(grey)) for grey in shade])
    widths = np.full(len(bonds), size)
    if len(model.k):
        weak, strong = np.quantile(model.k, (0.05, 0.95))
        scale = ScalarMappable(LogNorm(weak / 1.05, strong * 1.05, clip=True), _TIE_COLOURS)
        strength = np.asarray(scale.norm(model.k))
        ties = scale.to_rgba(model.k)
        # Thousands of weak ties would hide everything else.
        ties[:, 3] = np.clip(0.7 * strength**4 + 400 / len(model.k), 0, 1)
        colours, widths = np.vstack([colours, ties]), np.append(widths, size * (0.3 + 0.4 * strength))
        colour_bar(axes, scale, "coupling $k_{ij}$")
    ends = points[np.concatenate([bonds, model.pairs])]
    order = np.argsort(ends[..., 2].mean(axis=1))
    lines = LineCollection(list(ends[order, :, :2]), colors=colours[order], linewidths=widths[order])
    lines.set_capstyle("round")
    axes.add_collection(lines)
    middle = (points.max(axis=0) + points.min(axis=0))[:2] / 2
    reach = 0.54 * float(np.ptp(points[:, :2], axis=0).max())
    axes.set(xlim=(middle[0] - reach, middle[0] + reach), ylim=(middle[1] - reach, middle[1] + reach))
    axes.set(xlabel="$x$ ($b$)", ylabel="$y$ ($b$)", aspect="equal")
