"""Whole chromosomes: the time and memory of the commands against the bins, and whether the model is right.

    python benchmarks/chromosome.py [PART ...] [--bins N ...] [--keep DIR] [--plot FILE]
                                    [--against COMMIT|FOLDER] [--phic-env DIR]

sizes   `gemfold fit`, `predict` and `sample` on simulated chromosomes at 5 kb, and the truth
real    chr20 of GM12878 at 25 kb, in layers against the dense fit
cores   everyday sizes on one thread and on two, beside another version of gemfold and PHi-C2

Each command runs in a process of its own, on one thread unless stated. U is that of 1,000 bins throughout.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import phic
from chromosome_simulation import RESOLUTION, Chromosome
from measure import apart, unit_seconds

import gemfold
from gemfold.sizes import MAX_BINS
from workflow import ROOT, checkout

CHR20 = "large/chr20_25kb.RAWobserved.gz"
_SEPARATIONS = (1, 10, 100, 400, 2000, 10**6)
# A child's peak starts from that of the process that made it, so a bare interpreter goes in between.
_MEASURE = """import os, sys
status, used = os.wait4(os.posix_spawn(sys.executable, [sys.executable, *sys.argv[1:]], os.environ), 0)[1:]
print(used.ru_maxrss * 1024)
sys.exit(os.waitstatus_to_exitcode(status))"""


def command(*arguments: object, threads: int = 1, version: Path = ROOT) -> tuple[float, float]:
    """The seconds and the peak GB of a gemfold command."""
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    environment["PYTHONPATH"] = str(version / "src")
    words, started = (
        [sys.executable, "-S", "-c", _MEASURE, "-m", "gemfold", *map(str, arguments)],
        time.perf_counter(),
    )
    done = subprocess.run(words, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - started, int(done.stdout.split()[-1]) / 1e9


def simulated(folder: Path, n_bins: int) -> Path:
    if not (path := folder / f"simulated_{n_bins}.cool").exists():
        apart(Chromosome(n_bins).write, path)
    return path


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def against_truth(folder: Path) -> None:
    fit = gemfold.load_fit(folder)
    truth, random = Chromosome(len(fit.bins)), np.random.default_rng(0)
    seen = np.flatnonzero(~fit.in_gap)
    rows = np.sort(random.choice(seen, 300, replace=False))
    with np.errstate(invalid="ignore"):
        errors = (
            np.log(
                fit.ensemble.pair_square_distances(rows[:, None], seen) / truth.square_distances(rows, seen)
            )
            / 2
        )
    apart_by = np.abs(rows[:, None] - seen)
    scale = np.median(errors[(apart_by > 0) & (apart_by < 400)])
    for low, high in pairwise(_SEPARATIONS):
        some = errors[(low <= apart_by) & (apart_by < high)] - scale
        print(f"    from {low * RESOLUTION // 1000:,} kb: log distances within {_rms(some):.3f}")
    loops = truth.loops[~fit.in_gap[truth.loops].any(axis=1)]
    true = [truth.square_distances(*pair[:, None]).item() for pair in loops]
    kept = (fit.ensemble.pair_square_distances(*loops.T) / true * np.exp(-2 * scale)) ** -2
    long = np.diff(loops).ravel() >= 300
    print(f"    loops over the truth: {np.median(kept[~long]):.2f}, from 1.5 Mb {np.median(kept[long]):.2f}")
    contacts = folder.with_name(f"simulated_{len(fit.bins)}.cool")
    ratios = [_over_dense(fit, contacts, *pair) for pair in loops[long][:5]]
    print(
        "    long loops, over a dense fit of their surroundings:",
        *(f"{ratio:.2f}" for ratio in ratios),
        flush=True,
    )


def _over_dense(fit: gemfold.Fit, contacts: Path, first: int, second: int) -> float:
    start = max(first - 100, 0)
    region = f"chrSim:{start * RESOLUTION}-{(second + 100) * RESOLUTION}"
    dense = gemfold.reconstruct(gemfold.read_contacts(contacts, region), model="spatial")
    ratios = fit.region(region).model.contact_probabilities() / dense.model.contact_probabilities()
    return ratios[first - start, second - start] / np.median(ratios)


def sizes(folder: Path, counts: list[int], plot: Path | None) -> None:
    measured = []
    for n_bins in counts:
        contacts, fitted, unit = simulated(folder, n_bins), folder / f"fit_{n_bins}", unit_seconds(1000)
        # A small map gets the blocks of the largest, so that all sizes take the same way.
        layers = ("--layered", "--block-size", 33) if n_bins <= MAX_BINS else ()
        seconds, peak = command("fit", contacts, "--model", "spatial", *layers, "-q", "-o", fitted)
        files = sum(file.stat().st_size for file in fitted.iterdir()) / 1e6
        print(
            f"{n_bins:,} bins: {seconds:.0f} s, {seconds / unit:.0f} U, {peak:.2f} GB, files {files:.0f} MB"
        )
        for name, *rest in (("predict", "pair", "chrSim:1M", "chrSim:2M"), ("sample", "-n", 100)):
            print("    {}: {:.1f} s, {:.2f} GB".format(name, *command(name, fitted, *rest)), flush=True)
        apart(against_truth, fitted)
        measured.append((n_bins, seconds, peak))
    if plot:
        draw(np.array(measured), plot)


def draw(measured: np.ndarray, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 2.8), layout="constrained")
    bins, seconds, peaks = measured.T
    panels = ((seconds / 60, "minutes on one thread"), (peaks, "peak memory (GB)"))
    for axes, (values, label) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(bins, values, "o-")
        axes.set(xlabel="bins of 5 kb", ylabel=label, xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle("The whole of gemfold fit, in layers, on simulated chromosomes", fontsize="medium")
    figure.savefig(path, dpi=130)


def real(folder: Path, data: Path) -> None:
    logs = {}
    for flags in ((), ("--layered",), ("--layered", "--block-size", "7")):
        seconds, peak = command(
            "fit", data / CHR20, "--model", "spatial", *flags, "-q", "-o", folder / "chr20"
        )
        fit = gemfold.load_fit(folder / "chr20")
        logs[flags] = np.log(fit.model.square_distances()[np.triu(np.outer(~fit.in_gap, ~fit.in_gap), 1)]) / 2
        label, difference = " ".join(flags) or "dense", _rms(logs[flags] - logs[()])
        print(f"chr20 {label}: {seconds:.0f} s, {peak:.2f} GB, within {difference:.4f} of the dense fit")


def cores(folder: Path, data: Path | None, against: str | None, phic_env: Path | None) -> None:
    """The best of a few runs counts. The versions and the numbers of threads take turns."""
    cases = {
        f"{n:,} bins": (data / CHR20, "--region", f"chr20:35M-{35_000 + 25 * n}k")
        if data
        else (simulated(folder, 1000), "--region", f"chrSim:0-{n * RESOLUTION}")
        for n in (20, 350, 1000)
    }
    if data:  # or reading the whole chromosome's text would be most of the work
        small = gemfold.read_contacts(*cases["20 bins"][::2]).values
        np.savetxt(folder / "small.txt", small, "%d")
        cases["20 bins"] = (folder / "small.txt",)
    cases["5,000 simulated bins in layers"] = (simulated(folder, 5000), "--layered", "--block-size", 33)
    with tempfile.TemporaryDirectory() as temporary:
        versions = {"this version": ROOT} | (
            {against: checkout(against, Path(temporary, "other"))} if against else {}
        )
        for version in versions.values():  # an installation has compiled bytecode
            subprocess.run([sys.executable, "-m", "compileall", "-q", version / "src"], check=True)
        for name, source in cases.items():
            layered, unit = "--layered" in source, unit_seconds(1000)
            labels = list(versions)[: 1 if layered else None]  # 0.2.0 cannot keep a model in layers
            times = {(label, threads): [] for label in labels for threads in (1, 2)}
            for label, threads in list(times) * (2 if layered else 3):
                output = Path(tempfile.mkdtemp(dir=temporary))
                words = "fit", *source, "--model", "spatial", "-q", "-o", output
                whole = command(*words, threads=threads, version=versions[label])[0]
                times[label, threads].append((whole, gemfold.load_fit(output).seconds))
            for label in labels:
                one, two = (np.min(times[label, threads], axis=0) for threads in (1, 2))
                print(
                    f"{name}, {label}: the command {one[0]:.2f} s ({one[0] / unit:.0f} U), "
                    f"the fit {one[1]:.2f} s;",
                    "on two threads {:.2f} and {:.2f} times as fast".format(*one / two),
                    flush=True,
                )
    if data and phic_env:
        target = phic.probabilities(gemfold.read_contacts(*cases["350 bins"][::2]), phic.MAPS["chr20"][3])
        print(f"350 bins, PHi-C2: the fit {phic.run_phic(phic.install_phic(phic_env), target)[1]:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--bins", type=int, nargs="+", default=[2500, 10_000, 25_000, 50_000])
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"), help="the data sets"
    )
    parser.add_argument(
        "--keep", type=Path, help="a folder for the maps and the fits, whose maps are used again"
    )
    parser.add_argument("--plot", type=Path, help="a picture of time and memory against the bins")
    parser.add_argument("--against", help="a commit, or the folder of another checkout")
    parser.add_argument("--phic-env", type=Path, help="PHi-C2's own virtual environment")
    args = parser.parse_args()
    if unknown := set(args.parts) - {"sizes", "real", "cores"}:
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as temporary:
        (folder := args.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        print(f"U = {unit_seconds(1000):.3f} s", flush=True)
        if not args.parts or "sizes" in args.parts:
            sizes(folder, args.bins, args.plot)
        if args.data and (not args.parts or "real" in args.parts):
            real(folder, args.data)
        if not args.parts or "cores" in args.parts:
            cores(folder, args.data, args.against, args.phic_env)


if __name__ == "__main__":
    main()
