"""Whether the spatial model's intervals hold, and how strong it has published loops.

    python benchmarks/accuracy.py [intervals] [in_turn] [replicates] [traces] [scale] [loops]

The data sets come from the folder in --data or GEMFOLD_TEST_DATA. `spatial.py` has the errors themselves.
"""

import argparse
import os
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from spatial import BLIND, LOCI, contacts, medians

import gemfold
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.fit.agreement import bins_of, median_distances
from gemfold.fit.uncertainty import interval_factors

DRAWS = 5


def spatial(data):
    return gemfold.reconstruct(data, model="spatial")


def covered(fit, measured, own_variance=0.0) -> tuple[float, float]:
    """The share of the medians within their intervals, without the overall scale, and the median width."""
    misses = np.log(measured.values / median_distances(fit, measured))
    errors = fit.log_error(*bins_of(measured.probes, fit.bins)[measured.pairs].T)
    kept = ~np.isnan(misses)
    misses, high = misses[kept], interval_factors(np.sqrt(errors**2 + own_variance)[kept])[1]
    return np.mean(np.abs(misses - misses.mean()) <= np.log(high)), np.median(high) - 1


def intervals(folder: Path) -> None:
    print("locus", "covered", "width", "covered with 2% of the reads", "width", sep="\t")
    for title, loci in (("IMR90", LOCI), ("mouse", BLIND)):
        rows = []
        for name, locus in loci.items():
            data, measured = contacts(folder, *locus), medians(folder, locus[0])
            thin = [covered(spatial(gemfold.split(data, 0.02, seed)[0]), measured) for seed in range(DRAWS)]
            rows.append([*covered(spatial(data), measured), *np.mean(thin, axis=0)])
            print(name, *(f"{value:.1%}" for value in rows[-1]), sep="\t")
        print(f"mean of {title}", *(f"{value:.1%}" for value in np.mean(rows, axis=0)), sep="\t")


def in_turn(folder: Path) -> None:
    """Choose the size of the counting noise on five thinned mouse loci, and score it on the sixth."""
    sizes, shares = np.arange(0.07, 0.13, 0.005), []
    for locus in BLIND.values():
        data, measured = contacts(folder, *locus), medians(folder, locus[0])
        fits = [spatial(gemfold.split(data, 0.02, seed)[0]) for seed in range(DRAWS)]
        shares.append([])
        for size in sizes:
            with mock.patch("gemfold.fit.uncertainty._NOISE", size):
                shares[-1].append(np.mean([covered(fit, measured)[0] for fit in fits]))
    chosen = [np.abs(np.delete(shares, k, 0).mean(axis=0) - 0.9).argmin() for k in range(len(shares))]
    scored = np.array(shares)[np.arange(len(shares)), chosen]
    print("chosen", sizes[chosen].round(3), "covered", scored.round(3), f"mean {scored.mean():.1%}")


def replicates(folder: Path) -> None:
    """The counting part alone, and the whole interval, against the difference between two fits."""
    first, second = (
        gemfold.read_contacts(
            folder / f"conditions/GM12878_{name}_chr22_50kb.RAWobserved.gz", "chr22:26M-41M"
        )
        for name in ("primary", "replicate")
    )
    thinned = [gemfold.split(data, 0.02, 0)[0] for data in (first, second)]
    cases = {"halves of one library": gemfold.split(first, 0.5, 0), "two libraries": (first, second)}
    for title, maps in (cases | {"two libraries, 2% of the reads": thinned}).items():
        fits = [spatial(data) for data in maps]
        seen = ~(fits[0].in_gap | fits[1].in_gap)
        i, j = np.nonzero(np.triu(np.outer(seen, seen), 1))
        change = np.subtract(*(np.log(fit.ensemble.pair_square_distances(i, j)) / 2 for fit in fits))
        change = np.abs(change - change.mean())
        noise = np.sqrt(sum(fit.uncertainty.by_bin[i] + fit.uncertainty.by_bin[j] for fit in fits))
        shares = (np.mean(change <= np.log(interval_factors(e)[1])) for e in (noise, fits[0].log_error(i, j)))
        print(
            f"{title}: differ by {np.sqrt(np.mean(change**2)):.4f}, where counting predicts",
            f"{np.sqrt(np.mean(noise**2)):.4f};",
            "{:.1%} within its interval, {:.1%} within the whole".format(*shares),
        )


def traces(folder: Path) -> None:
    """Fits to half of the cells, against the medians of the others, whose noise is allowed for."""
    for name, *_ in (LOCI | BLIND).values():
        cells = gemfold.read_traces(folder / "imaging" / f"{name}.traces.csv.gz")
        fitted, scored = (half.median_distances() for half in cells.split(0.5, 0))
        share, width = covered(gemfold.fit_distances(fitted), scored, 0.4 / scored.n_traces)
        print(f"{name}: {share:.1%} covered, width {width:.1%}")


def scale(folder: Path) -> None:
    """How often the interval of b from a few pairs holds b from all pairs; and the probes that are named."""
    random = np.random.default_rng(0)
    for name, locus in (LOCI | BLIND).items():
        fit = spatial(contacts(folder, *locus))
        whole, shares = gemfold.calibrate(fit, medians(folder, locus[0])), []
        for size in (1, 3, 10):
            picks = (random.choice(whole.agreement.n_pairs, size, replace=False) for _ in range(100))
            ends = (gemfold.calibrate(fit, whole.measured.select(pick)).bead_size_interval for pick in picks)
            shares.append(f"{np.mean([low <= whole.bead_size <= high for low, high in ends]):.0%} of {size}")
        print(
            name,
            "b = {:.0f} ({:.0f} to {:.0f}) nm".format(whole.bead_size, *whole.bead_size_interval),
            end="; ",
        )
        print(*shares, "odd:", *whole.odd_probes, sep="  ")


def doubled(data: ContactMap) -> ContactMap:
    """With bins twice as wide."""
    ((chrom, start, _),), n, width = data.bins.spans, len(data.bins) // 2, 2 * data.bins.resolution
    values = np.triu(data.values[: 2 * n, : 2 * n]).reshape(n, 2, n, 2).sum(axis=(1, 3))
    return ContactMap(Bins((Region(chrom, start, start + n * width),), width), values + np.triu(values, 1).T)


def loops(folder: Path) -> None:
    """The model's counts over the reads at HiCCUPS loops: the fitted reads, and those of another half."""
    table = np.loadtxt(folder / "annotation/GM12878_loops.bedpe", str, usecols=range(6))
    chr8 = gemfold.read_contacts(
        folder / "paper/chr8_5kb.RAWobserved.gz", "chr8:133600k-134605k", resolution=5000
    )
    chr20 = gemfold.read_contacts(folder / "large/chr20_25kb.RAWobserved.gz", "chr20:42M-52M")
    for data in (chr8, doubled(chr8), chr20):
        ((chrom, start, end),) = data.bins.spans
        middles = table[table[:, 0] == chrom][:, [1, 2, 4, 5]].astype(int).reshape(-1, 2, 2).sum(axis=2) // 2
        i, j = (middles[((middles >= start) & (middles < end)).all(axis=1)].T - start) // data.bins.resolution
        ratios = []
        for fitted, scored in ((data, data), gemfold.split(data, 0.5, 0)):
            fit = spatial(fitted)
            counts = (
                fit.result.depth * fit.visibility[i] * fit.visibility[j] * fit.ensemble.pair_contacts(i, j)
            )
            ratios.append(counts.sum() / scored.values[i, j].sum())
        print(data.bins, data.bins.resolution, f"{len(i)} loops: {ratios[0]:.3f}, held out {ratios[1]:.3f}")


def main() -> None:
    checks = {check.__name__: check for check in (intervals, in_turn, replicates, traces, scale, loops)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checks", nargs="*", default=list(checks), help="default: all")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"), help="the data sets"
    )
    args = parser.parse_args()
    if args.data is None or not (args.data / "imaging").is_dir():
        parser.error("give the folder of the published data sets in --data or GEMFOLD_TEST_DATA")
    if set(args.checks) - set(checks):
        parser.error(f"choose from {', '.join(checks)}")
    warnings.simplefilter("ignore", gemfold.GemfoldWarning)
    for name in args.checks:
        checks[name](args.data)


if __name__ == "__main__":
    main()
