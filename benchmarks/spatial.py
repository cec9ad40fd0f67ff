"""How right the spatial model's distances are: against microscopy, and under uneven coverage.

    python benchmarks/spatial.py [--figure docs/spatial-model.png]

The data sets come from the folder in --data or GEMFOLD_TEST_DATA. `accuracy.py` checks intervals and loops,
and `dense.py` measures speed.
"""

import argparse
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.distance import squareform

import gemfold
from gemfold.contacts.coverage import cosegregation
from gemfold.fit.agreement import agreement, at_probes
from gemfold.io.microscopy.traces import read_traces
from gemfold.report.style import WIDTH, save, styled

#: The traces, the Hi-C map and its region.
LOCI = {
    "chr21:29.35-31.3 Mb": ("IMR90_locusA", "25kb", "chr21:29.35M-31.325M"),
    "chr21:20-22 Mb": ("IMR90_locusB", "25kb", "chr21:20M-21.975M"),
    "chr21:14-48 Mb": ("IMR90_whole", "100kb", "chr21:14M-48.2M"),
}
#: Loci of mouse ES cells, likewise. No default of the fit was chosen on them.
BLIND = {
    region.split(":")[0]: ("mESC_" + region.split(":")[0], "25kb", region)
    for region in (
        *("chr3:7675k-9325k", "chr4:89300k-91025k", "chr5:131400k-132900k"),
        *("chr6:49375k-50925k", "chr7:44600k-46100k", "chr15:61000k-62525k"),
    )
}
MODELS = ("positive", "signed", "spatial")
GAM = "paper/GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz"


def medians(folder: Path, name: str):
    return read_traces(folder / "imaging" / f"{name}.traces.csv.gz").median_distances()


def contacts(folder: Path, name: str, resolution: str, region: str):
    return gemfold.read_contacts(next(folder.glob(f"imaging/{name}_*{resolution}.RAWobserved.gz")), region)


def microscopy(folder: Path, models: list[str], loci: dict) -> dict:
    """Print each model's error on each locus, and return the spatial model's distances and the measured."""
    errors, shown = {}, {}
    for title, locus in loci.items():
        data, measured = contacts(folder, *locus), medians(folder, locus[0])
        fits = {model: gemfold.reconstruct(data, model=model) for model in models}
        found = {
            model: at_probes(np.sqrt(fit.model.square_distances()), fit.bins, measured)
            for model, fit in fits.items()
        }
        no_data = np.where(np.isnan(found["spatial"]), np.nan, measured.separations ** (1 / 4))
        for label, predicted in ({"separation^(1/4)": no_data} | found).items():
            errors.setdefault(label, []).append(agreement(predicted, measured).error)
        shown[title] = (found["spatial"], measured)
    print("error against microscopy", *loci, "mean", sep="\t")
    for label, row in errors.items():
        print(label, *(f"{error:.4f}" for error in (*row, np.mean(row))), sep="\t")
    return shown


@styled()
def draw(shown: dict) -> Figure:
    figure = Figure((WIDTH, 4.7))
    for (top, bottom), (title, (predicted, measured)) in zip(
        figure.subplots(2, 3).T, shown.items(), strict=True
    ):
        found, kept = agreement(predicted, measured), ~np.isnan(predicted)
        measured, predicted = measured.select(kept), predicted[kept] * found.scale
        both = np.tril(measured.matrix(), -1) + np.triu(replace(measured, values=predicted).matrix(), 1)
        np.fill_diagonal(both, np.nan)
        probes = np.unique(measured.pairs)
        image = top.imshow(both[np.ix_(probes, probes)], cmap="viridis_r")
        figure.colorbar(image, shrink=0.7).ax.set_title("nm", size=7)
        top.set(title=title, xlabel="probe (model above)")
        top.set(ylabel="probe (microscope below)")
        limits = (0, 1.05 * max(predicted.max(), measured.values.max()))
        bottom.plot(limits, limits, color="0.6", linewidth=0.8)
        bottom.plot(measured.values, predicted, ".", markersize=1.5, alpha=0.6)
        bottom.set(xlim=limits, ylim=limits, aspect=1, xlabel="measured median (nm)", ylabel="predicted (nm)")
        bottom.set_title(f"error {found.error:.3f}, r = {found.pearson:.2f}")
    return figure


def thinning(folder: Path, models: list[str]) -> None:
    """Keep each read with a log-normal factor (sigma 0.3) for each of its bins; 15 bins have 0.3."""
    data = gemfold.read_contacts(folder / "large/chr20_25kb.RAWobserved.gz", "chr20:40M-45M")

    def log_distances(contacts, model: str) -> np.ndarray:
        squares = gemfold.reconstruct(contacts, model=model).model.square_distances()
        return np.log(squareform(squares, checks=False)) / 2

    for model in models:
        whole, moves = log_distances(data, model), []
        for seed in range(5):
            random = np.random.default_rng(seed)
            factors = random.lognormal(0, 0.3, len(data.bins))
            factors[random.choice(len(factors), 15, replace=False)] = 0.3
            factors /= factors.max()
            kept = np.triu(random.binomial(data.values.astype(int), np.outer(factors, factors)))
            thinned = replace(data, values=(kept + np.triu(kept, 1).T).astype(float))
            moves.append(np.std(log_distances(thinned, model) - whole))
        print(f"{model}: thinning moves log distances by {min(moves):.4f} to {max(moves):.4f} in 5 draws")


def gam_exponent(folder: Path) -> None:
    """Compare by octave of separation, since the traces are on mm10 and GAM is on mm9."""
    measured, table = medians(folder, "mESC_chr3"), gemfold.read_contacts(folder / GAM, "chr3:6M-11M")
    seen = table.detected.sum(axis=1)
    pairs = np.nonzero(np.triu(np.outer(*[seen > 0.3 * np.median(seen)] * 2), 1))
    edges = 1000 * np.array([20, 45, 100, 200, 400, 800, 1600, 3200])

    def sums(separations, values=None) -> np.ndarray:
        return np.histogram(separations, edges, weights=values)[0]

    apart = (pairs[1] - pairs[0]) * table.bins.resolution
    shared = sums(apart, cosegregation(table.detected)[pairs]) / sums(apart, np.outer(seen, seen)[pairs])
    distances = sums(measured.separations, measured.values) / sums(measured.separations)
    print(f"GAM falls as distance^{np.polyfit(np.log(distances), np.log(shared), 1)[0]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"), help="the data sets"
    )
    parser.add_argument("--figure", type=Path, help="where to draw predicted against measured")
    parser.add_argument("--quick", action="store_true", help="the spatial model alone")
    args = parser.parse_args()
    if args.data is None or not (args.data / "imaging").is_dir():
        parser.error("give the folder of the published data sets in --data or GEMFOLD_TEST_DATA")
    warnings.simplefilter("ignore", gemfold.GemfoldWarning)
    models = list(MODELS[2:] if args.quick else MODELS)
    shown = microscopy(args.data, models, LOCI)
    microscopy(args.data, models, BLIND)
    if args.figure:
        save(draw(shown), [args.figure])
    thinning(args.data, models[-2:])
    gam_exponent(args.data)


if __name__ == "__main__":
    main()
