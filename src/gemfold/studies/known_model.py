"""The supplement's three studies on Brownian dynamics of a known model, each with a table and a figure.

They ask how fast a sampled map converges, whether direct mapping recovers the couplings from it, and what
its noise looks like.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from gemfold.arrays import Array
from gemfold.contacts.region import Bins
from gemfold.fit.result import sqrt_lse
from gemfold.io.atomic import PathLike
from gemfold.io.structures.frames import read_dcd
from gemfold.io.tables import Record, write_records
from gemfold.model.direct import best_direct_mapping, direct_mapping
from gemfold.model.gem import GEM
from gemfold.model.planted import random_model
from gemfold.model.sampling import Frames, contact_map, effective_frames, square_radii
from gemfold.report import panels
from gemfold.report.panels import label_map
from gemfold.report.style import COLOURS, DATA_COLOUR, WIDTH, letter, save, styled
from gemfold.studies.dynamics_figures import plain_ticks


@dataclass(frozen=True)
class Convergence:
    """The error of a map from some frames, and its root-mean-square value if they were independent."""

    frames: int
    effective_frames: float
    sqrt_lse: float
    independent_sqrt_lse: float


@dataclass(frozen=True)
class Mapped:
    """A direct mapping at the threshold `xi`: ||K||, ||K - K_true||, and Pearson's r with the true K."""

    xi: float
    norm: float
    distance: float
    pearson: float
    stable: bool


@dataclass(frozen=True)
class Noise:
    """The moments of sampled minus exact contact probabilities, the latter at the threshold `xi`."""

    xi: float
    mean: float
    std: float
    skewness: float
    excess_kurtosis: float


def spread(frames: Frames, count: int) -> Frames:
    """`count` of the frames, as far apart as they can be."""
    return frames[np.arange(count) * len(frames) // count]


def convergence(frames: Frames, model: GEM, count: int) -> Convergence:
    """The map of `count` frames against that of the model, whose form factor is the Gaussian."""
    chosen, exact = spread(frames, count), model.contact_probabilities()
    # The square of a Gaussian form factor is the Gaussian form factor at xi / sqrt(2).
    variance = replace(model, xi=model.xi / np.sqrt(2)).contact_probabilities() - exact**2
    return Convergence(
        frames=count,
        effective_frames=effective_frames(square_radii(chosen)[None]),
        sqrt_lse=sqrt_lse(contact_map(chosen, model.xi), exact),
        independent_sqrt_lse=float(np.sqrt(variance.mean() / count)),
    )


def mapping_scan(contacts: Array, model: GEM, thresholds: Iterable[float]) -> list[Mapped]:
    """Map `contacts` directly, with the Gaussian form factor, and compare with the model's couplings."""
    true, upper = model.coupling_matrix(), np.triu_indices(model.n_beads, 1)
    points = []
    for xi in thresholds:
        mapping = direct_mapping(contacts, xi)
        distance = float(np.linalg.norm(mapping.couplings - true))
        pearson = float(np.corrcoef(mapping.couplings[upper], true[upper])[0, 1])
        points.append(Mapped(float(xi), mapping.norm, distance, pearson, mapping.stable))
    return points


def noise(contacts: Array, model: GEM, xi: float) -> tuple[Noise, Array]:
    """The noise eta of each pair, against the model's map at the threshold `xi`, and its moments."""
    eta = (contacts - replace(model, xi=xi).contact_probabilities())[np.triu_indices(model.n_beads, 1)]
    return Noise(xi, *map(float, (eta.mean(), eta.std(), stats.skew(eta), stats.kurtosis(eta)))), eta


#: Thresholds of the direct mapping, and of the exact map in the study of the noise, over the map's own.
MAPPING_FACTORS, NOISE_FACTORS = np.arange(50, 201) / 100, (0.9, 1.0, 1.1)


def study_convergence(model: GEM, settings: Record, frames: Frames) -> tuple[list[Record], Figure]:
    """The error of maps from more and more frames."""
    shown = sorted(set(settings["shown_frames"]))
    steps = (step * 10**power for power in range(1, 9) for step in (1, 2, 5))
    counts = sorted({*shown, *(count for count in steps if count < len(frames)), len(frames)})
    points = [convergence(frames, model, count) for count in counts]
    maps = {count: contact_map(spread(frames, count), model.xi) for count in shown}
    return [asdict(point) for point in points], convergence_figure(model, points, maps)


def study_mapping(model: GEM, settings: Record, frames: Frames) -> tuple[list[Record], Figure]:
    """Direct mapping of maps made with each form factor. The figure shows those from all frames."""
    records: list[Record] = []
    scans = {}
    counts = sorted({*(count for count in settings["fewer_frames"] if count < len(frames)), len(frames)})
    thresholds = model.xi * MAPPING_FACTORS
    for form_factor in ("gaussian", "exponential"):
        for count in counts:
            contacts = contact_map(spread(frames, count), model.xi, form_factor)
            points = mapping_scan(contacts, model, thresholds)
            best = min(points, key=lambda point: point.norm)
            whole_scan = {
                "xi_of_least_distance": min(points, key=lambda point: point.distance).xi,
                "unstable_fraction": float(np.mean([not point.stable for point in points])),
                "true_norm": float(np.linalg.norm(model.coupling_matrix())),
            }
            records.append({"form_factor": form_factor, "frames": count, **asdict(best), **whole_scan})
        scans[form_factor] = (points, best_direct_mapping(contacts, thresholds).couplings)
    return records, mapping_figure(model, scans, len(frames))


def study_noise(model: GEM, settings: Record, frames: Frames) -> tuple[list[Record], Figure]:
    """The difference between the sampled map and the exact one, at the right threshold and at wrong ones."""
    contacts = contact_map(frames, model.xi)
    results = [noise(contacts, model, model.xi * factor) for factor in NOISE_FACTORS]
    run = {"frames": len(frames), "effective_frames": effective_frames(square_radii(frames)[None])}
    records: list[Record] = [{**asdict(moments), "map_xi": model.xi, **run} for moments, _ in results]
    return records, noise_figure(model, results, len(frames))


STUDIES = {"convergence": study_convergence, "direct_mapping": study_mapping, "noise": study_noise}


def study_sampled_maps(
    study: str,
    model: Record,
    settings: Record,
    trajectory: PathLike,
    table: PathLike,
    figures: Sequence[PathLike],
) -> None:
    """Write the table and the figure of one of `STUDIES`. `model` holds the arguments of `random_model`."""
    records, figure = STUDIES[study](random_model(**model), settings, read_dcd(trajectory))
    write_records(table, [*records[0], "simulated"], [{**record, "simulated": True} for record in records])
    save(figure, figures)


@styled()
def convergence_figure(model: GEM, points: Sequence[Convergence], maps: Mapping[int, Array]) -> Figure:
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
def mapping_figure(model: GEM, scans: Mapping[str, tuple[Sequence[Mapped], Array]], n_frames: int) -> Figure:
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
def noise_figure(model: GEM, results: Sequence[tuple[Noise, Array]], n_frames: int) -> Figure:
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
