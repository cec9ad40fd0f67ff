"""The tables and figures of docs/microscopy.md, from published chromatin traces.

    python benchmarks/traces.py [--figures docs] [--priors]

The folder in --data or GEMFOLD_TEST_DATA has imaging/NAME.traces.csv.gz for each of `RADII`, and beside
them the Hi-C maps of `LOCI`.
"""

import argparse
import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from spatial import LOCI

import gemfold
from gemfold.fit.agreement import bins_of
from gemfold.report.microscopy import calibration_figure, distance_overview
from gemfold.report.style import COLOURS, WIDTH, letter, save, styled

#: The capture radius in nm. The probes of the whole chromosome are too far apart for the smaller one.
RADII = {"IMR90_locusA": 200, "IMR90_locusB": 200, "HCT116_locusA": 200, "mESC_chr3": 200, "IMR90_whole": 500}
N_PAIRS, N_DRAWS, N_SPLITS, N_TRIPLETS = (1, 3, 10), 10_000, 10, 500
PRIORS = (3, 10, 30, 100, 300)
MAXWELL = stats.maxwell(scale=1 / stats.maxwell.median())


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def calibrations(folder: Path, traces: dict[str, gemfold.Traces], figures: Path | None) -> None:
    """The error of the scale from a few random pairs is taken against the scale from all of them."""
    row("Traces", "b (nm)", "Error", "r", "r, separation taken out", *(f"{n} pair(s)" for n in N_PAIRS))
    for name, resolution, region in LOCI.values():
        contacts = gemfold.read_contacts(
            folder / f"{name}_chr21_{resolution}.RAWobserved.gz", region, resolution=resolution
        )
        fit = gemfold.reconstruct(contacts, model="spatial")
        found = gemfold.calibrate(fit, traces[name])
        ratios, random = np.log(found.measured.values / found.predicted), np.random.default_rng(0)
        spreads = []
        for n in N_PAIRS:
            misses = [np.expm1(random.choice(ratios, n, replace=False).mean()) for _ in range(N_DRAWS)]
            spreads.append("{:.1%} ({:.1%})".format(*np.quantile(np.abs(misses), (0.5, 0.95))))
        scores = found.agreement
        correlations = f"{scores.pearson:.2f}", f"{scores.pearson_detrended:.2f}"
        row(name, f"{found.bead_size:.0f}", f"{scores.error:.3f}", *correlations, *spreads)
        if figures and name == "IMR90_locusA":
            save(calibration_figure(fit, found), [figures / "calibration.png"])


def held_out(traces: dict[str, gemfold.Traces], priors: bool) -> None:
    row(
        "Traces", "Number", "Probes", "Missing", "Medians", "Model", "Splits won", *(PRIORS if priors else ())
    )
    for name, each in traces.items():
        model, medians = splits(each).T
        others = [f"{splits(each, regularization=prior)[:, 0].mean():.4f}" for prior in PRIORS if priors]
        counts = f"{len(each.positions):,}", len(each.probes), f"{1 - each.seen.mean():.0%}"
        won = f"{np.count_nonzero(model < medians)} of {N_SPLITS}"
        row(name, *counts, f"{medians.mean():.4f}", f"{model.mean():.4f}", won, *others)


def splits(traces: gemfold.Traces, **options: float) -> np.ndarray:
    """The held-out error of the model and of the medians, for each split."""
    fits = (gemfold.fit_distances(traces, seed=seed, **options) for seed in range(N_SPLITS))
    found = [gemfold.held_out_distances(traces, fit) for fit in fits]
    return np.array([(each["error"], each["baseline"]["error"]) for each in found])


def over_median(traces: gemfold.Traces, fit: gemfold.Fit) -> np.ndarray:
    """Every single distance, over the model's median for its pair."""
    beads, predictions = bins_of(traces.probes, fit.bins), gemfold.Predictions(fit)
    first, second = np.triu_indices(len(beads), 1)
    medians = predictions.mean_distances()[beads[first], beads[second]] / MAXWELL.mean()
    ratios = np.linalg.norm(traces.positions[:, first] - traces.positions[:, second], axis=2) / medians
    return ratios[~np.isnan(ratios)]


def contacts(traces: gemfold.Traces, fit: gemfold.Fit, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Measured and predicted frequencies in random triplets: rows for the three pairs, and all at once."""
    random = np.random.default_rng(0)
    triplets = np.array([random.choice(len(traces.probes), 3, replace=False) for _ in range(N_TRIPLETS)]).T
    spots = traces.positions[:, triplets]
    sides = np.linalg.norm(spots - np.roll(spots, 1, axis=1), axis=3)
    seen = ~np.isnan(sides).any(axis=1, keepdims=True)
    close = np.concatenate([sides < radius, (sides < radius).all(axis=1, keepdims=True)], axis=1)
    beads, predictions = bins_of(traces.probes, fit.bins)[triplets], gemfold.Predictions(fit)
    pairs = predictions.pair_probability(beads, np.roll(beads, 1, axis=0), capture_radius=radius)
    together = predictions.triplet_probability(*beads, capture_radius=radius)
    return (close & seen).sum(axis=0) / seen.sum(axis=0), np.vstack([pairs, together])


@styled()
def beyond_medians(traces: dict[str, gemfold.Traces], figures: Path | None) -> None:
    figure = Figure((WIDTH, 3.3))
    shape, three = figure.subplots(1, 2)
    row("Traces", "Under half", "Over twice", "Radius", "Pairs", "Triplets", "r")
    row("Gaussian model", f"{MAXWELL.cdf(0.5):.1%}", f"{MAXWELL.sf(2):.1%}")
    edges = np.linspace(0, 4, 61)
    for (name, each), colour in zip(traces.items(), COLOURS, strict=False):
        fit = gemfold.fit_distances(each)
        ratios, (measured, predicted) = over_median(each, fit), contacts(each, fit, RADII[name])
        excess = [f"{measured[part].sum() / predicted[part].sum():.2f}" for part in (slice(3), 3)]
        correlation = f"{np.corrcoef(measured[3], predicted[3])[0, 1]:.2f}"
        tails = f"{np.mean(ratios < 0.5):.1%}", f"{np.mean(ratios > 2):.1%}"
        row(name, *tails, f"{RADII[name]} nm", *excess, correlation)
        density = np.histogram(ratios, edges)[0] / len(ratios) / edges[1]
        shape.semilogy(edges[1:] - edges[1] / 2, density, color=colour, label=name.replace("_", " "))
        three.loglog(predicted[3], np.where(measured[3] > 0, measured[3], np.nan), ".", color=colour, ms=2)
        if figures and name == "IMR90_locusA":
            save(distance_overview(fit, each.median_distances()), [figures / "traces-fit.png"])
    shape.semilogy(edges, MAXWELL.pdf(edges), "k--", label="Gaussian model")
    shape.set(xlabel="distance over the model's median", ylabel="density", xlim=(0, 4), ylim=(1e-3, 1.3))
    shape.legend(loc="upper right")
    three.plot((1e-5, 1), (1e-5, 1), "k--")
    three.set(xlim=(1e-4, 0.5), ylim=(1e-4, 0.5))
    three.set(xlabel="three-way contacts, model", ylabel="three-way contacts, measured")
    letter([shape, three])
    if figures:
        save(figure, [figures / "traces-limits.png"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"))
    parser.add_argument("--figures", type=Path, help="the folder for the figures")
    parser.add_argument("--priors", action="store_true", help="also hold out cells with other priors")
    args = parser.parse_args()
    if args.data is None:
        parser.error("name the folder of the data sets")
    folder = args.data / "imaging"
    traces = {name: gemfold.read_traces(folder / f"{name}.traces.csv.gz") for name in RADII}
    calibrations(folder, traces, args.figures)
    print()
    held_out(traces, args.priors)
    print()
    beyond_medians(traces, args.figures)


if __name__ == "__main__":
    main()
