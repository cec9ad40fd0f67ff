"""The figures of the studies on Brownian dynamics of a known model."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from gemfold.arrays import Array
from gemfold.contacts.region import Bins
from gemfold.model.gem import GEM
from gemfold.report import panels
from gemfold.report.panels import label_map
from gemfold.report.style import COLOURS, DATA_COLOUR, WIDTH, letter, styled
from gemfold.studies.dynamics.dynamics_figures import plain_ticks
from gemfold.studies.dynamics.known_model import Convergence, Mapped, Noise


@styled()
def convergence(model: GEM, points: Sequence[Convergence], maps: Mapping[int, Array]) -> Figure:
    """The couplings, the error against the number of frames, and the maps of some numbers of frames."""
    figure = Figure((WIDTH, 5.7))
    top, bottom = np.asarray(figure.subfigures(2, height_ratios=(1.05, 1)))
    (planted, curve), row = top.subplots(1, 2), bottom.subplots(1, len(maps), squeeze=False, sharey=True)[0]
    _couplings(planted, model.coupling_matrix(), model)
    counts = [point.frames for point in points]
    curve.loglog(counts, [point.sqrt_lse for point in points], "o-", label="Brownian dynamics")
    expected = [point.independent_sqrt_lse for point in points]
    curve.loglog(counts, expected, "--", color=DATA_COLOUR, label="expected of independent frames")
    curve.set(xlabel="frames", ylabel=panels.LSE_LABEL, box_aspect=1)
    plain_ticks(curve.xaxis, curve.yaxis)
    curve.legend(loc="lower left")
    theory, bins = model.contact_probabilities(), Bins.unplaced(model.n_beads)
    for axes, (count, contacts) in zip(row, maps.items(), strict=True):
        panels.split_map(axes, contacts, theory, bins, ("BD", "theory"), bar=axes is row[-1])
        axes.set_title(f"{count:,} frames")
    letter([planted, curve, row[0]])
    figure.suptitle(_title(model))
    return figure


@styled()
def direct_mapping(model: GEM, scans: Mapping[str, tuple[Sequence[Mapped], Array]], n_frames: int) -> Figure:
    """For each form factor of the map, the norms against xi, and the couplings at the smallest ||K||."""
    figure = Figure((WIDTH, 2.9 * len(scans)))
    rows = figure.subplots(len(scans), 2, squeeze=False, width_ratios=(1.25, 1))
    for (curve, matrix), (form_factor, (points, couplings)) in zip(rows, scans.items(), strict=True):
        xi, best = np.array([point.xi for point in points]), min(points, key=lambda point: point.norm)
        curve.semilogy(xi, [point.norm for point in points], label=r"$\Vert K \Vert$")
        curve.semilogy(xi, [point.distance for point in points], label=r"$\Vert K - K^{th} \Vert$")
        curve.axvline(model.xi, color="0.4", linestyle="--", linewidth=0.8, label=r"$\xi^{exp}$")
        unstable = [not point.stable for point in points]
        if any(unstable):
            shade = {"color": "red", "alpha": 0.12, "linewidth": 0, "label": "unstable"}
            curve.fill_between(xi, 0, 1, unstable, transform=curve.get_xaxis_transform(), **shade)
        title = f"map with the {form_factor.replace('gaussian', 'Gaussian')} form factor"
        title += "" if any(unstable) else "\nstable at every threshold"
        curve.set(xlabel=panels.XI_LABEL, ylabel="norm", xlim=(xi[0], xi[-1]), title=title)
        plain_ticks(curve.yaxis)
        curve.legend()
        _couplings(matrix, np.tril(couplings) + np.triu(model.coupling_matrix()), model)
        matrix.set_title(
            rf"mapped at $\xi$ = {best.xi:.2f} (below) and true (above)"
            + f"\nPearson $r$ = {best.pearson:.3f}"
        )
    letter(rows[:, 0])
    figure.suptitle(f"{_title(model)}, {n_frames:,} frames")
    return figure


@styled()
def noise(model: GEM, results: Sequence[tuple[Noise, Array]], n_frames: int) -> Figure:
    """The distribution of the noise with a fitted Gaussian, for each threshold of the exact map."""
    figure = Figure((WIDTH, 2.6))
    row = figure.subplots(1, len(results), squeeze=False)[0]
    for axes, (moments, eta) in zip(row, results, strict=True):
        axes.hist(eta, 50, density=True, histtype="stepfilled", color=COLOURS[5], label="pairs")
        x = moments.mean + moments.std * np.linspace(-4, 4, 200)
        axes.plot(x, stats.norm.pdf(x, moments.mean, moments.std), color=DATA_COLOUR, label="Gaussian")
        axes.axvline(0, color="0.4", linestyle="--", linewidth=0.8)
        axes.set_title(
            rf"$\xi^{{th}}$ = {moments.xi:g}" + f"\nmean {moments.mean:.2g}, s.d. {moments.std:.2g}"
        )
        axes.set_xlabel(r"$\eta_{ij} = c_{ij}^{exp} - c_{ij}^{th}$")
        axes.locator_params(nbins=4)
    row[0].set_ylabel("probability density")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center")
    letter(row)
    figure.suptitle(f"{_title(model)}, {n_frames:,} frames")
    return figure


def _couplings(axes: Axes, matrix: Array, model: GEM) -> None:
    n, limit = model.n_beads, float(model.k.max())
    extent = (0, n, n, 0)
    image = axes.imshow(matrix, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, interpolation="nearest")
    label_map(axes, Bins.unplaced(n))
    panels.colour_bar(axes, image, "coupling $k_{ij}$")


def _title(model: GEM) -> str:
    return rf"Simulated data: {model.n_beads} beads, {len(model.k)} couplings, $\xi^{{exp}}$ = {model.xi:g}"
