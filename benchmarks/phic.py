"""The signed and spatial models beside PHi-C2, on three real maps.

    python benchmarks/phic.py timing   --env DIR                least squares on chr8, both run afresh
    python benchmarks/phic.py held-out --env DIR --cache DIR    fit part of the reads, score on the rest

PHi-C2 (GPL) runs as a separate program, from the environment in --env, which is created if it is missing.
Both programs get one thread, and times are CPU times.
"""

import argparse
import hashlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import gemfold
from gemfold.contacts.resample import split
from gemfold.fit.estimator import solve
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Recipe, listed

REQUIREMENT = "phic==2.2.4"
#: File, region, resolution and N_c, which is about the median count on the diagonal.
MAPS = {
    "chr8": ("paper/chr8_5kb.RAWobserved.gz", "chr8:133,600,000-134,605,000", 5000, 1000),
    "chr14": ("paper/chr14_100kb.RAWobserved.gz", "chr14:69M-89M", 100_000, 38_000),
    "chr20": ("large/chr20_25kb.RAWobserved.gz", "chr20:40M-45M", 25_000, 4500),
}
FRACTIONS = (0.5, 0.05)


def install_phic(env: Path) -> Path:
    """The ``phic`` program of an environment."""
    program = env.resolve() / "bin" / "phic"
    if not program.exists():
        subprocess.run([sys.executable, "-m", "venv", env], check=True)
        subprocess.run([env / "bin" / "python", "-m", "pip", "install", "-q", REQUIREMENT], check=True)
    return program


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_phic(program: Path, target: np.ndarray) -> tuple[np.ndarray, float]:
    """PHi-C2's map with its defaults, and its time less that of starting the program."""
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "map")
        (folder / "_meta_data").mkdir(parents=True)
        (folder / "_meta_data" / "_removed_segments.txt").write_text("start,end\n")
        np.savez(folder / "C_normalized.npz", C_normalized=target, C_normalized_with_nan_bands=target)
        decay = [(offset, target.diagonal(offset).mean()) for offset in range(len(target))]
        np.savez(folder / "P_normalized.npz", P_normalized=decay)
        seconds = []
        for arguments in (["--help"], ["optimization", "--name", "map"]):
            started = children_seconds()
            subprocess.run(
                [program, *arguments], cwd=scratch, env=one_thread, check=True, stdout=subprocess.DEVNULL
            )
            seconds.append(children_seconds() - started)
        with np.load(folder / "data_optimization" / "C_optimized.npz") as saved:
            return saved["C_optimized"], seconds[1] - seconds[0]


def cached_phic(program: Path, target: np.ndarray, cache: Path | None) -> tuple[np.ndarray, float]:
    """`run_phic`, remembered under the checksum of its input."""
    if cache is None:
        return run_phic(program, target)
    path = cache / f"{hashlib.sha256(REQUIREMENT.encode() + target.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        predicted, seconds = run_phic(program, target)
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(path, predicted=predicted, seconds=seconds)
    with np.load(path) as saved:
        return saved["predicted"], float(saved["seconds"])


def run_signed(data, n_cells: float | None, regularization: float | None):
    """The signed fit and its time."""
    options = FitOptions(model="signed", regularization=regularization)
    started = time.process_time()
    fit = solve(data, Recipe(n_cells=listed(n_cells, "N_c"), options=options))
    return fit, time.process_time() - started


def read_map(folder: Path, name: str):
    path, region, resolution, n_cells = MAPS[name]
    return gemfold.read_contacts(folder / path, region, resolution=resolution), n_cells


def probabilities(data, n_cells: float) -> np.ndarray:
    values = np.minimum(data.values / n_cells, 1)
    np.fill_diagonal(values, 1)
    return values


def error(predicted: np.ndarray, target: np.ndarray) -> float:
    """The off-diagonal error, as both diagonals are 1."""
    return float(np.linalg.norm(predicted - target)) / len(target)


def timing(folder: Path, program: Path) -> None:
    data, n_cells = read_map(folder, "chr8")
    target = probabilities(data, n_cells)
    theirs, their_seconds = run_phic(program, target)
    fit, seconds = sorted((run_signed(data, n_cells, 0) for _ in range(3)), key=lambda run: run[1])[1]
    print(f"PHi-C2   error {error(theirs, target):.5f} in {their_seconds:.2f} s")
    print(f"gemfold  error {fit.scores.sqrt_lse_offdiag:.5f} in {seconds:.2f} s (median of 3)")
    print(f"converged: {fit.converged}; {their_seconds / seconds:.0f} times faster")


def spatial_map(data, n_cells: float) -> np.ndarray:
    """The spatial model's expected counts, as probabilities on the same footing as the others'."""
    fit = gemfold.reconstruct(data, model="spatial")
    visible = fit.details["depth"] * np.outer(fit.visibility, fit.visibility)
    return probabilities(replace(data, values=visible * fit.model.contact_probabilities()), n_cells)


def held_out(folder: Path, program: Path, cache: Path | None, seeds: list[int]) -> None:
    print("map\tfraction\tseed\treads\tphic\tsigned\tspatial")
    rows = []
    for name in MAPS:
        data, n_cells = read_map(folder, name)
        for fraction in FRACTIONS:
            for seed in seeds:
                fitted, scored = split(data, fraction, seed)
                target = probabilities(fitted, n_cells * fraction)
                truth = probabilities(scored, n_cells * (1 - fraction))
                signed = run_signed(fitted, n_cells * fraction, None)[0].model.contact_probabilities()
                maps = (target, cached_phic(program, target, cache)[0], signed)
                rows.append([error(each, truth) for each in (*maps, spatial_map(fitted, n_cells * fraction))])
                print(name, fraction, seed, *(f"{each:.6f}" for each in rows[-1]), sep="\t", flush=True)
            print(name, fraction, "mean", *(f"{x:.6f}" for x in np.mean(rows[-len(seeds) :], 0)), sep="\t")
    _, theirs, signed, spatial = np.transpose(rows)
    for other, errors in (("PHi-C2", theirs), ("signed", signed)):
        ratios = spatial / errors
        print(f"spatial over {other}: {ratios.mean():.3f} on average, and {ratios.max():.3f} at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", choices=("timing", "held-out"))
    parser.add_argument("--env", type=Path, help="PHi-C2's own virtual environment")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"), help="the data sets"
    )
    parser.add_argument("--cache", type=Path, help="keeps PHi-C2's held-out results")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    args = parser.parse_args()
    if args.data is None or not (args.data / "paper").is_dir():
        parser.error("give the folder of the published data sets in --data or GEMFOLD_TEST_DATA")
    if args.env is None:
        parser.error("give a folder for PHi-C2's environment in --env")
    with threadpool_limits(1):
        if args.mode == "timing":
            timing(args.data, install_phic(args.env))
        else:
            held_out(args.data, install_phic(args.env), args.cache, args.seeds)


if __name__ == "__main__":
    main()
