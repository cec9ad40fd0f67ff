"""The time of whole ``gemfold predict`` commands on a model of 2,519 bins: GM12878's chr20 at 25 kb.

    python benchmarks/pairs.py [--model DIR] [--pairs 100000]

The map comes from the folder in GEMFOLD_TEST_DATA, and is fitted first unless --model gives its fit. The loci
are random. Each command runs in a new process, and the best of three runs counts.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import gemfold


def run(*words: object) -> tuple[float, float]:
    """The wall time and the CPU time of one command, in seconds."""
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "gemfold", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def random_loci(bins: gemfold.Bins, count: int, seed: int) -> pd.DataFrame:
    """Named loci of 500 bp."""
    chrom, start, end = bins.spans[0]
    starts = np.random.default_rng(seed).integers(start, end - 500, count)
    return pd.DataFrame(
        {"chrom": chrom, "start": starts, "end": starts + 500, "name": [f"e{k}" for k in range(count)]}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--pairs", type=int, default=100_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, plain = Path(name), {"sep": "\t", "header": False, "index": False}
        model = args.model or folder / "fit"
        if not args.model:
            data = Path(
                os.environ.get("GEMFOLD_TEST_DATA", "../shared/data"), "large", "chr20_25kb.RAWobserved.gz"
            )
            run("fit", data, "--region", "chr20", "--model", "spatial", "--block-size", 7, "-o", model)
        bins = gemfold.load_fit(model).bins
        first, second = (random_loci(bins, args.pairs, seed) for seed in (0, 1))
        pd.concat([first.iloc[:, :3], second], axis=1).to_csv(folder / "pairs.bedpe", **plain)
        first[:100].to_csv(folder / "a.bed", **plain)
        second[: args.pairs // 100].to_csv(folder / "b.bed", **plain)
        questions = {
            f"{args.pairs:,} pairs of a BEDPE": ["pairs", folder / "pairs.bedpe"],
            "as many from two BED files": ["pairs", folder / "a.bed", folder / "b.bed"],
            "a viewpoint": ["viewpoint", first["start"][0]],
            "one pair": ["pair", first["start"][0], second["start"][0]],
        }
        print(f"{bins}, {bins.size_text()}")
        for label, words in questions.items():
            wall, cpu = min(run("predict", model, *words, "-o", folder / "out.tsv") for _ in range(3))
            print(f"{label:<30}{wall:6.2f} s, of CPU {cpu:.2f} s")


if __name__ == "__main__":
    main()
