"""The figures of docs/variants.md: how much of a variant's effect `gemfold.edit` explains, and how fast.

    python benchmarks/edit.py [simulated] [real] [speed] [--cache FOLDER] [--data FOLDER]

The folder in --data or GEMFOLD_TEST_DATA has the maps of `REAL` in variants/.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from extrusion import contact_map, random_locus

import gemfold
from gemfold.analysis.edit import edit_each, on_reference
from gemfold.analysis.effects import check_edit, moved_bins, shares_explained
from gemfold.contacts.variants import RearrangedBins
from gemfold.report.edit import write_ranking

N_BINS, WIDTH, CELLS = 120, 10_000, 3000
#: Seeds of `random_locus`, and what differs from it. Defaults were chosen on the first two sets.
SETS = {
    "tuning": ([*range(24), *range(100, 112)], {}),
    "tuning, long loops": (range(50, 56), {"processivity": 120}),
    "held out": (range(300, 312), {}),
    "held out, leaky barriers": (range(200, 208), {"leaky": True}),
}
#: The reads between neighbouring bins of the wild type's library.
DEPTHS = (1000, 30)
#: The wild type, the variant's map, the bin width and the deletions.
REAL = {
    "Xist": ("Xist_E14_chrX_20kb", "Xist_deletion_chrX_20kb", 20_000, ["chrX:100,620,000-100,680,000"]),
    "Zfp608": (
        "Zfp608_WT_chr18_5kb",
        "Zfp608_DAB_chr18_5kb",
        5000,
        ["chr18:55,544,055-55,552,304", "chr18:55,811,387-55,818,779"],
    ),
}


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True)


def bins_of(n_bins: int) -> gemfold.Bins:
    return gemfold.Bins((gemfold.Region("chrSim", 0, n_bins * WIDTH),), WIDTH)


def variant(kind: str, first: int, last: int) -> gemfold.Variant:
    return gemfold.Variant(kind, "chrSim", int(first) * WIDTH, int(last) * WIDTH)


def seven_variants(borders: np.ndarray) -> dict[str, gemfold.Variant]:
    """Around the most central border, and in the middle of the larger domain beside it."""
    edges = np.r_[0, borders, N_BINS]
    at = np.argmin(np.abs(edges - N_BINS // 2))
    before, border, after = edges[at - 1 : at + 2]
    middle = (border + (before if border - before > after - border else after)) // 2
    return {
        "deletion of a border": variant("deletion", border - 3, border + 3),
        "deletion inside a domain": variant("deletion", middle - 3, middle + 3),
        "inversion across a border": variant("inversion", border - 6, border + 12),
        "inversion from a border": variant("inversion", border, border + 10),
        "inversion inside a domain": variant("inversion", middle - 5, middle + 5),
        "duplication across a border": variant("duplication", border - 8, border + 8),
        "duplication inside a domain": variant("duplication", middle - 4, middle + 4),
    }


def truths(seed: int, changes: dict, cache: Path) -> tuple[dict[str, gemfold.Variant], np.ndarray]:
    """The variants of a locus, and the simulated maps of the wild type and of each, on the reference."""
    locus, borders = random_locus(N_BINS, seed)
    locus, variants, file = replace(locus, **changes), seven_variants(borders), cache / f"locus{seed}.npy"
    if not file.exists():
        chains = [RearrangedBins.of(bins_of(N_BINS), each) for each in [[], *zip(variants.values())]]
        maps = [contact_map(locus.rearranged(c.order, c.inverted), CELLS, n) for n, c in enumerate(chains)]
        np.save(file, list(map(on_reference, maps, chains)))
    return variants, np.load(file)


def fitted(truth: np.ndarray, depth: float, seed: int) -> gemfold.Fit:
    """The spatial model of a library in which neighbours have `depth` reads, and bins differ in coverage."""
    random = np.random.default_rng(seed)
    visibility = random.lognormal(0, 0.2, len(truth))
    reads = np.triu(
        random.poisson(depth * truth / truth.diagonal(1).mean() * np.outer(visibility, visibility))
    )
    counts = gemfold.ContactMap(bins_of(len(truth)), (reads + np.triu(reads, 1).T).astype(float))
    return gemfold.reconstruct(counts, model="spatial")


def scores(fit: gemfold.Fit, variants: dict[str, gemfold.Variant], maps: np.ndarray) -> Iterator[tuple]:
    """For each variant, the share that the edit explains and that which moving the bins does."""
    before = fit.ensemble.contact_probabilities()
    for edited, truth in zip(edit_each(fit, variants=variants.values())[0], maps[1:], strict=True):
        with np.errstate(divide="ignore"):
            logs = np.log([truth / maps[0], edited.contacts() / before, moved_bins(edited) / before])
        yield shares_explained(logs, np.isfinite(logs).all(axis=0), edited, nuisance=False)[:2]


def simulated(cache: Path) -> None:
    row("Simulated loci", "Reads", "Variant", "Mean", "Worst", "Moving the bins: mean", "Worst")
    for name, (seeds, changes) in SETS.items():
        loci = {seed: truths(seed, changes, cache) for seed in seeds}
        for depth in DEPTHS:
            found = np.array([list(scores(fitted(m[0], depth, s), v, m)) for s, (v, m) in loci.items()])
            parts = dict(zip(loci[seeds[0]][0], found.swapaxes(0, 1), strict=True))
            for kind, part in (parts | {f"all {found.size // 2}": found.reshape(-1, 2)}).items():
                row(name, depth, kind, *np.ravel([part.mean(axis=0), part.min(axis=0)], "F"))


def real(folder: Path) -> None:
    row("Locus", "Explained", "Moving the bins", "Pairs")
    for name, (*files, width, deleted) in REAL.items():
        paths = (folder / "variants" / f"{file}.txt.gz" for file in files)
        wild_type, measured = (gemfold.read_contacts(path, resolution=width) for path in paths)
        edited = gemfold.edit(gemfold.reconstruct(wild_type, model="spatial"), delete=deleted)
        row(name, *vars(check_edit(edited, measured, wild_type)).values())


def speed(folder: Path) -> None:
    fit = fitted(contact_map(random_locus(500, 1)[0], 200), DEPTHS[0], 0)
    random = np.random.default_rng(0)
    starts, kinds = (
        random.integers(10, 450, 200),
        random.choice(["deletion", "inversion", "duplication"], 200),
    )
    variants = list(map(variant, kinds, starts, starts + random.integers(2, 40, 200)))
    row("500 bins", "Seconds", "CPU seconds")
    for name, work in {
        "one variant, with its map": lambda: gemfold.edit(fit, variants=variants[:1]).contacts(),
        "200, ranked": lambda: write_ranking(edit_each(fit, variants=variants)[0], folder / "ranks.tsv"),
    }.items():
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        row(name, time.perf_counter() - wall, time.process_time() - cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["simulated", "real", "speed"])
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulated maps")
    parser.add_argument("--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA", "../shared/data"))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (cache := args.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
        parts = {"simulated": (simulated, cache), "real": (real, args.data), "speed": (speed, Path(scratch))}
        for function, folder in map(parts.__getitem__, args.parts):
            function(folder)


if __name__ == "__main__":
    main()
