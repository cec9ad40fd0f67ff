"""What a comparison calls changed: when nothing has, when a loss is planted, and between real samples.

    python benchmarks/compare.py [--only PART] [--seeds 5] [--figure docs/compare.png]

The data sets come from the folder in --data or GEMFOLD_TEST_DATA.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import gemfold
from gemfold.report.comparison import comparison_figure
from gemfold.report.style import save

REGION, SHORT = "chr22:26.05M-36.05M", "chr22:26.05M-31.05M"
GAM = ("paper/GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz", "chr19:30M-33M")
#: Ten bins by ten, 0.5 to 1.5 Mb apart.
BLOCK = np.s_[80:90, 100:110]


def thinned(contacts: gemfold.ContactMap, kept: np.ndarray | float, seed: int) -> gemfold.ContactMap:
    """The map with each read kept with the probability `kept` of its pixel."""
    upper = np.triu(np.random.default_rng([seed, 1]).binomial(contacts.values.astype(int), kept))
    return replace(contacts, values=(upper + np.triu(upper, 1).T).astype(float))


def uneven(n_bins: int, seed: int) -> np.ndarray:
    """A log-normal factor for each bin, and a dip to 0.3 over ten of them, for each pixel."""
    factors = np.exp(0.3 * np.random.default_rng([seed, 2]).standard_normal(n_bins))
    factors[40:50] = 0.3
    return np.outer(factors, factors) / factors.max() ** 2


def unchanged(name: str, whole: gemfold.ContactMap | gemfold.Segregation, seeds: int, change) -> None:
    """Compare two halves of the data, of which the second goes through `change`."""
    found = []
    for seed in range(seeds):
        a, b = gemfold.split(whole, 0.5, 100 + seed)
        found.append(gemfold.compare_maps(a, change(b, seed), seed=seed))
    shares = [each.summary()["share_changed"] for each in found]
    print(f"{name}, depths {found[0].depths}: called", *(f"{share:.3%}" for share in shares), flush=True)


def planted(name: str, whole: gemfold.ContactMap, seeds: int) -> None:
    """Halve the counts of `BLOCK` in one half of the map."""
    kept, near = np.ones(whole.values.shape), np.zeros(whole.values.shape, dtype=bool)
    kept[BLOCK], near[77:93, 97:113] = 0.5, True
    for seed in range(seeds):
        a, b = gemfold.split(whole, 0.5, 100 + seed)
        found = gemfold.compare_maps(a, thinned(b, kept, seed), seed=seed)
        called = np.triu(found.q_value < 0.05)
        print(
            f"planted in {name}, {a.values[BLOCK].mean():.0f} reads a pixel: "
            f"{called[BLOCK].mean():.0%} found, log2 ratio {found.log2_ratio[BLOCK].mean():.3f} of 0.25; "
            f"{np.sum(called & near & (kept == 1))} calls within 3 bins of it, "
            f"{np.sum(called & ~near)} elsewhere",
            flush=True,
        )


def between(name: str, a: gemfold.ContactMap, b: gemfold.ContactMap) -> gemfold.Comparison:
    """Compare two real samples."""
    found = gemfold.compare_maps(a, b)
    line = "called {share_changed:.1%}, rms {rms_log2_ratio:.3f}, noise {noise_log2_ratio:.3f},"
    large = np.mean(((found.q_value < 0.05) & (np.abs(found.log2_ratio) > 0.1))[found.pairs])
    at = found.by_separation["log2_ratio"][found.by_separation["separation"] == 500_000][0]
    print(name, found.depths, line.format(**found.summary()), end=" ")
    print(f"called and beyond 0.1: {large:.2%}, at 0.5 Mb {at:.3f}", flush=True)
    return found


def poorer(contacts: gemfold.ContactMap, seed: int) -> gemfold.ContactMap:
    """The map at uneven coverage."""
    return thinned(contacts, uneven(len(contacts.bins), seed), seed)


def fainter(table: gemfold.Segregation, seed: int) -> gemfold.Segregation:
    """The table with 70% of its detections."""
    kept = np.random.default_rng(seed).random(table.detected.shape) < 0.7
    return replace(table, detected=table.detected & kept)


def main() -> None:
    """Print the figures of docs/compare.md."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"))
    parser.add_argument("--only", choices=("samples", "planted", "depth", "coverage", "gam"))
    parser.add_argument("--seeds", type=int, default=5, help="of the comparisons without a change")
    parser.add_argument("--figure", type=Path)
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set GEMFOLD_TEST_DATA")

    def read(name: str, region: str = REGION) -> gemfold.ContactMap:
        return gemfold.read_contacts(args.data / "conditions" / f"{name}_chr22_50kb.RAWobserved.gz", region)

    deep, shallow = "GM12878_primary", "HCT116_20min"
    if args.only in (None, "samples"):
        between("GM12878 replicates", read(deep), read("GM12878_replicate"))
        found = between("HCT116", read(shallow), read("HCT116_180min"))
        if args.figure:
            save(comparison_figure(found, ("HCT116, 20 minutes", "HCT116, 180 minutes")), [args.figure])
    if args.only in (None, "planted"):
        for name in (deep, shallow):
            planted(name, read(name), 2)
    if args.only in (None, "depth"):
        unchanged(f"{deep}, equal", read(deep, SHORT), args.seeds, lambda b, seed: b)
        unchanged(f"{deep}, a tenth", read(deep, SHORT), args.seeds, lambda b, seed: thinned(b, 0.1, seed))
    if args.only in (None, "coverage"):
        for name in (deep, shallow):
            unchanged(f"{name}, uneven", read(name, SHORT), args.seeds, poorer)
    if args.only in (None, "gam"):
        unchanged("GAM, fainter", gemfold.read_contacts(args.data / GAM[0], GAM[1]), args.seeds, fainter)


if __name__ == "__main__":
    main()
