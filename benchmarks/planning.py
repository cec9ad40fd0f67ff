"""How long the workflow takes to plan a genome in many windows. The map is simulated, and nothing is fitted.

python benchmarks/planning.py [--windows 1000]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

RESOLUTION, WINDOW_BINS, N_CHROMS = 10_000, 200, 20


def write_project(folder: Path, n_windows: int) -> None:
    """A cooler with a few diagonals, and a sheet whose one line makes `n_windows` windows of it, or more."""
    n_bins = (-(-n_windows // N_CHROMS) + 1) * WINDOW_BINS // 2
    sizes = pd.Series({f"chr{number + 1}": n_bins * RESOLUTION for number in range(N_CHROMS)})
    bins = cooler.binnify(sizes, RESOLUTION)
    first, step = np.divmod(np.arange(4 * (len(bins) - 3)), 4)
    pixels = pd.DataFrame({"bin1_id": first, "bin2_id": first + step, "count": 100 // (1 + step)})
    cooler.create_cooler(str(folder / "simulated.cool"), bins, pixels)
    (folder / "config.yaml").write_text("name: planning\nregions: regions.csv\n")
    (folder / "regions.csv").write_text(
        f"region,source,chrom,window,model\ngenome,simulated.cool,all,{WINDOW_BINS * RESOLUTION},spatial\n"
    )


def timed(folder: Path, *flags: str) -> tuple[str, float, float]:
    """The output of ``gemfold run``, and its seconds on the clock and of the processor."""
    command = [sys.executable, "-m", "gemfold", "run", "config.yaml", "--cores", "1", *flags]
    started, before = time.perf_counter(), os.times()
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit(done.stdout[-3000:])
    return done.stdout, time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--windows", type=int, default=1000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_project(folder, parser.parse_args().windows)
        _, *listing = timed(folder, "--until", "list_windows")
        output, *planning = timed(folder, "--dry-run")
    n_jobs = len(re.findall(r"^(?:local)?rule fit_window:", output, re.MULTILINE))
    print("| Step | Seconds | Processor seconds |\n|---|---:|---:|")
    for step, (clock, processor) in (
        ("List the windows", listing),
        (f"Plan their {n_jobs:,} jobs", planning),
    ):
        print(f"| {step} | {clock:.1f} | {processor:.1f} |")


if __name__ == "__main__":
    main()
