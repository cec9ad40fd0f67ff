"""Time and memory of the spatial and signed models, and the spatial model beside its peers.

    python benchmarks/dense.py [PART ...] [--phic-env DIR]

sizes      time and memory against the number of bins, and fits in layers against dense ones
stopping   the held-out deviance where the fit stops, against the best of a fit that goes on
peers      HIPPS-DIMES's 10,000 eigendecompositions, and PHi-C2 if --phic-env is given

Each fit runs in a process of its own, on one thread. The real maps come from GEMFOLD_TEST_DATA.
"""

import argparse
import os
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import phic
from measure import apart, peak_mb, unit_seconds
from scipy import special
from scipy.spatial.distance import squareform
from threadpoolctl import threadpool_limits

import gemfold
from gemfold.contacts.normalize import as_contacts

CHR20 = "large/chr20_25kb.RAWobserved.gz"
REGIONS = {350: "chr20:40M-48.75M", 1000: "chr20:35M-60M", 2517: "chr20"}


def simulated(n: int) -> np.ndarray:
    """Counts that fall as 1/s, with domains, compartments, uneven coverage and a gap; as deep as chr20."""
    random, bins = np.random.default_rng(0), np.arange(n)
    domains = np.cumsum(random.random(n) < 1 / 40)
    sides = random.choice([-0.4, 0.4], domains[-1] + 1)[domains]
    visibility = random.lognormal(0, 0.25, n) * (np.abs(bins - 0.3 * n) > 0.01 * n)
    counts = np.zeros((n, n), np.float32)
    for i in bins[:-1]:
        others = bins[i + 1 :]
        enrichment = np.exp(sides[i] * sides[others]) * np.where(domains[others] == domains[i], 1, 0.6)
        rates = 1000 * visibility[i] * visibility[others] * enrichment / (others - i)
        counts[i, others] = counts[others, i] = random.poisson(rates)
    return counts


def load(data: Path | None, n: int):
    return gemfold.read_contacts(data / CHR20, REGIONS[n]) if data else simulated(n)


def fitted(contacts, **options) -> gemfold.Fit:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=gemfold.GemfoldWarning):
        return gemfold.reconstruct(contacts, **{"model": "spatial"} | options)


def cost(data: Path | None, n: int, options: dict) -> tuple[float, int, float, float, np.ndarray]:
    """Seconds, iterations, peak MB, bytes a pixel with the map itself, and the log distances."""
    fitted(simulated(60))
    before, contacts = peak_mb(), load(data, n)
    started = time.process_time()
    fit = fitted(contacts, **options)
    seconds, peak = time.process_time() - started, peak_mb()
    squares = fit.model.square_distances()[np.ix_(~fit.masked, ~fit.masked)]
    return (
        seconds,
        fit.iterations,
        peak,
        (peak - before) * 1e6 / n**2,
        np.log(squareform(squares, checks=False)) / 2,
    )


def report(label: str, data: Path | None, n: int, **options) -> tuple[float, np.ndarray]:
    seconds, iterations, peak, per_pixel, logs = apart(cost, data, n, options)
    print(
        f"{label}, {n} {'real' if data else 'simulated'} bins: {seconds:.1f} s, "
        f"{seconds / unit_seconds(n):.0f} U, {iterations} steps, {peak:.0f} MB, {per_pixel:.0f} B/pixel",
        flush=True,
    )
    return seconds, logs


def sizes(data: Path | None, quick: bool) -> None:
    for n in list(REGIONS)[: 2 if quick else None]:
        _, logs = report("spatial", data, n)
        if n >= 1000:
            for size in (2, 7):
                difference = report(f"spatial in blocks of {size}", data, n, block_size=size)[1] - logs
                print(f"  log distances differ from the dense fit's by {np.sqrt(np.mean(difference**2)):.4f}")
    report("signed, first 30 steps", data, 1000, model="signed", max_iterations=30)


def stopping(data: Path | None) -> None:
    contacts = load(data, 1000)
    half, other = gemfold.split(as_contacts(contacts), 0.5, 1)

    def deviance(**options) -> tuple[float, int]:
        fit = fitted(half, **options)
        kept = np.triu(np.outer(~fit.masked, ~fit.masked), 1)
        mean = (
            fit.details["depth"]
            * np.outer(fit.visibility, fit.visibility)
            * fit.model.contact_probabilities()
        )
        return 2 * float(special.kl_div(other.values[kept], mean[kept]).mean()), fit.iterations

    stopped, steps = deviance()
    with mock.patch("gemfold.fit.spatial.dense.PATIENCE", (10, 0, 0)):
        others = [deviance(max_iterations=limit) for limit in (steps // 2, 3 * steps // 2, 400)]
    print(f"held-out deviance {stopped:.4f} after {steps} steps; with other limits:", end=" ")
    print(*(f"{value:.4f} after {count}" for value, count in others), sep=", ")
    print(f"  {stopped / min(stopped, *(value for value, _ in others)) - 1:.2%} above the best", flush=True)


def peers(data: Path | None, env: Path | None) -> None:
    seconds, logs = report("spatial", data, 350)
    matrix = squareform(np.exp(2 * logs))
    with threadpool_limits(1):
        started = time.process_time()
        for _ in range(200):
            np.linalg.eigh(matrix)
        baseline = (time.process_time() - started) * 50
    print(f"10,000 eigendecompositions (200 timed): {baseline:.0f} s, {baseline / seconds:.0f} times as long")
    if env and data:
        contacts = load(data, 350)
        theirs = phic.run_phic(phic.install_phic(env), phic.probabilities(contacts, phic.MAPS["chr20"][3]))[1]
        print(f"PHi-C2: {theirs:.0f} s, {theirs / seconds:.0f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"), help="the data sets"
    )
    parser.add_argument("--phic-env", type=Path, help="PHi-C2's own virtual environment")
    parser.add_argument("--quick", action="store_true", help="only the sizes, up to 1,000 bins")
    args = parser.parse_args()
    parts = {
        "sizes": lambda: sizes(args.data, args.quick),
        "stopping": lambda: stopping(args.data),
        "peers": lambda: peers(args.data, args.phic_env),
    }
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in args.parts or list(parts)[: 1 if args.quick else None]:
        parts[name]()


if __name__ == "__main__":
    main()
