"""What a comparison calls changed: between real libraries, in simulations, and how long it takes.

    python benchmarks/compare.py [--only PART] [--seeds 20] [--figure docs/compare.png]

The data sets come from the folder in --data or GEMFOLD_TEST_DATA. The simulations and the timing need none.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy import stats

import gemfold
from gemfold.fit.estimator import solve
from gemfold.io.cool_writer import write_simulated_mcool
from gemfold.report.comparison import comparison_figure
from gemfold.report.style import save

REGIONS = ("chr22:26M-41M", "chr22:20M-35M", "chr22:35M-50M")
#: Of the simulated polymer: its bins, and those of a domain. Each replicate's springs vary by this factor.
N_BINS, DOMAIN, SCATTER = 80, 20, 1.2
LOOP, BORDER = (44, 56), 20
#: A call is false if the true log2 ratio is the other way, or under this.
NEGLIGIBLE = 0.01


def called(found: gemfold.Comparison) -> float:
    """The share of the pairs with q < 0.05."""
    return float(np.mean(found.q_value[found.pairs] < 0.05))


def libraries(data: Path, region: str, figure: Path | None) -> None:
    """Every way to compare the six libraries of HCT116, of which 0 to 2 are one condition."""
    files = (data / "conditions" / f"HCT116_r{k}_chr22_100kb.RAWobserved.gz" for k in range(1, 7))
    maps, fits = [gemfold.read_contacts(file, region) for file in files], {}

    def once(data: gemfold.ContactMap, recipe: object) -> gemfold.Fit:
        if data.source not in fits:
            fits[data.source] = solve(data, recipe)
        return fits[data.source]

    def compare(a: tuple[int, ...], b: tuple[int, ...]) -> gemfold.Comparison:
        return gemfold.compare_maps([maps[k] for k in a], [maps[k] for k in b], run=once)

    one, other = (0, 1, 2), (3, 4, 5)
    twos = list(product(combinations(one, 2), combinations(other, 2)))
    designs = {
        "3 v 3": [(one, other)],
        "2 v 2": twos,
        "2 v 1": [
            (two, (k,)) for x, y in ((one, other), (other, one)) for two in combinations(x, 2) for k in y
        ],
        "within, 2 v 1": [(tuple(set(x) - {k}), (k,)) for x in (one, other) for k in x],
        "mixed, 2 v 2": [((a[0], b[k]), (a[1], b[1 - k])) for a, b in twos for k in (0, 1)],
        "one pair swapped": [((*set(one) - {i}, j), (*set(other) - {j}, i)) for i, j in product(one, other)],
    }
    for name, cases in designs.items():
        found = [compare(*case) for case in cases]
        shares, named = [called(each) for each in found], [len(each.misplaced) for each in found]
        print(
            f"{region}, {name}: {min(shares):.1%} to {max(shares):.1%} called, misplaced {named}", flush=True
        )
    if figure:
        names = [f"HCT116, library {k}" for k in range(1, 7)]
        save(comparison_figure(compare(one, other), names), [figure])


def square_distances(n_bins: int, lost: str | None, random: np.random.Generator | None) -> np.ndarray:
    """A polymer with domains and a loop in each, without what is `lost`. `random` varies its springs."""
    first, second = np.triu_indices(n_bins, 2)
    domain = np.arange(n_bins) // DOMAIN

    def varied(size: int) -> np.ndarray:
        return SCATTER ** random.standard_normal(size) if random else np.ones(size)

    tight, loops = varied(n_bins // DOMAIN), varied(n_bins // DOMAIN)
    if lost == "border":
        domain[domain == BORDER // DOMAIN] -= 1
    k = 0.01 / n_bins * varied(1) + 0.01 * tight[domain[first]] * (domain[first] == domain[second])
    is_loop = (first % DOMAIN == LOOP[0] % DOMAIN) & (second - first == LOOP[1] - LOOP[0])
    k[is_loop] += 0.4 * loops * ~((first[is_loop] == LOOP[0]) & (lost == "loop"))
    # A tie between neighbouring domains, so that borders are of ordinary strength.
    k += 0.002 * (second - first <= DOMAIN)
    model = gemfold.GEM(gemfold.Backbone.chain(n_bins), np.column_stack([first, second]), k)
    return model.square_distances() + 0.5


def replicate(n_bins: int, lost: str | None, depth: float, random: np.random.Generator) -> np.ndarray:
    """Counts of one culture, with its own coverage and decay, and `depth` reads between neighbours."""
    steps = np.maximum(np.abs(np.subtract.outer(np.arange(n_bins), np.arange(n_bins))), 1)
    visibility = random.lognormal(0, 0.2, n_bins)
    rates = square_distances(n_bins, lost, random) ** -2 * steps ** random.normal(0, 0.03)
    rates *= np.outer(visibility, visibility)
    upper = np.triu(random.poisson(depth * rates / rates.diagonal(1).mean()), 1)
    return (upper + upper.T).astype(float)


@cache
def truth(lost: str | None) -> np.ndarray:
    """The log2 ratio of each distance, less its trimmed mean at each separation."""
    ratio = np.log2(square_distances(N_BINS, lost, None) / square_distances(N_BINS, None, None)) / 2
    steps = np.abs(np.subtract.outer(np.arange(N_BINS), np.arange(N_BINS)))
    return ratio - np.array([stats.trim_mean(ratio.diagonal(s), 0.1) for s in range(N_BINS)])[steps]


def simulated(lost: str | None, depths: tuple[list[int], list[int]], seeds: int) -> None:
    """Print the false discovery rate and how much is found, without and with a least change."""
    true, rows = truth(lost), {0.0: [], 0.1: []}
    core = np.triu(np.abs(true) >= np.abs(true).max() / 2, 1)
    for seed in range(seeds):
        random, fits = np.random.default_rng(seed), {}
        a, b = (
            [replicate(N_BINS, what, d, random) for d in own]
            for what, own in zip((None, lost), depths, strict=True)
        )

        def once(data: gemfold.ContactMap, recipe: object, fits: dict = fits) -> gemfold.Fit:
            if (key := data.values.tobytes()) not in fits:
                fits[key] = solve(data, recipe)
            return fits[key]

        for least, row in rows.items():
            found = gemfold.compare_maps(a, b, min_change=least, run=once)
            calls = np.triu(found.q_value < 0.05)
            false = calls & (np.sign(found.log2_ratio) * true <= max(least, NEGLIGIBLE))
            row.append((false.sum() / max(calls.sum(), 1), calls[core].mean(), found.log2_ratio[core].mean()))
    (rate, power, size), (rate_beyond, power_beyond, _) = (np.mean(row, axis=0) for row in rows.values())
    line = f"simulated, {lost or 'nothing'} lost, depths {depths}: false discovery rate {rate:.1%}"
    if lost:
        line += (
            f", found {power:.0%} of {core.sum()} pairs, size {size:.2f} of {true[core].mean():.2f}; "
            f"beyond 0.1: rate {rate_beyond:.1%}, found {power_beyond:.0%}"
        )
    print(line, flush=True)


def halves(data: Path, seeds: int) -> None:
    """One map against one, where nothing has changed but the depth and the coverage."""
    for name in ("GM12878_primary", "HCT116_20min"):
        file = data / "conditions" / f"{name}_chr22_50kb.RAWobserved.gz"
        whole, shares = gemfold.read_contacts(file, "chr22:26.05M-31.05M"), []
        for seed in range(seeds):
            (a, b), random = gemfold.split(whole, 0.5, 100 + seed), np.random.default_rng(seed)
            factors = random.lognormal(0, 0.3, len(b.bins))
            upper = np.triu(
                random.binomial(b.values.astype(int), np.outer(factors, factors) / factors.max() ** 2)
            )
            poorer = replace(b, values=(upper + np.triu(upper, 1).T).astype(float))
            shares.append(called(gemfold.compare_maps(a, poorer, seed=seed)))
        print(f"halves of {name}: at most {max(shares):.2%} called", flush=True)


def timed(n_bins: int = 400) -> None:
    """The whole command, for three simulated replicates against three."""
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{k}.mcool" for k in range(6)]
        for k, name in enumerate(files):
            counts = replicate(n_bins, "loop" if k > 2 else None, 500, random)
            write_simulated_mcool(Path(folder, name), {"chrSim": counts}, 25_000, (1,))
        words = ["compare", "-a", *files[:3], "-b", *files[3:], "--threads", "1", "-q", "-o", "out"]
        started, used = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run([sys.executable, "-m", "gemfold", *words], cwd=folder, check=True)
        wall, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - used
    print(f"3 v 3 at {n_bins} bins on one thread: {wall:.1f} s, {cpu:.1f} s of CPU")


def main() -> None:
    """Print the figures of docs/compare.md."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"))
    parser.add_argument("--only", choices=("libraries", "simulated", "halves", "time"))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--figure", type=Path)
    args = parser.parse_args()
    if args.data is None and args.only not in ("simulated", "time"):
        parser.error("give --data, or set GEMFOLD_TEST_DATA")
    warnings.simplefilter("ignore", gemfold.GemfoldWarning)
    if args.only in (None, "libraries"):
        for region in REGIONS:
            libraries(args.data, region, args.figure if region == REGIONS[0] else None)
    if args.only in (None, "simulated"):
        designs = [([depth] * 3, [depth] * 3) for depth in (30, 300, 3000)]
        designs += [([300] * 2, [300] * 2), ([300] * 2, [300]), ([3000] * 3, [300] * 3)]
        for lost, depths in product((None, "loop", "border"), designs):
            simulated(lost, depths, args.seeds)
    if args.only in (None, "halves"):
        halves(args.data, min(args.seeds, 3))
    if args.only in (None, "time"):
        timed()


if __name__ == "__main__":
    main()
