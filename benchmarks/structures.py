"""The time and memory of ``gemfold sample`` on a simulated model in layers, of 50,000 beads.

    python benchmarks/structures.py [--beads 50000] [-n 100] [--formats .cif .dcd ...]

The model is made of random numbers, in the shapes that a chromosome has at 5 kb. Each command runs in a new
process. Without --formats, the command chooses its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import apart
from scipy import sparse

import gemfold
from gemfold.model.layered import LayeredEnsemble, Layers
from gemfold.sizes import BLOCKS, band_width

RESOLUTION, FOLLOWED = 5000, 24


def save_model(n: int, folder: Path) -> None:
    """A chain with an empty centromere, whose beads each follow the centres near them."""
    random, masked = np.random.default_rng(0), np.abs(np.arange(n) - n / 2) < n / 100
    beads, blocks = np.flatnonzero(~masked), np.arange(BLOCKS)
    near = (beads[:, None] * BLOCKS // n + np.arange(FOLLOWED) - FOLLOWED // 2).clip(0, BLOCKS - 1)
    rows = np.repeat(np.arange(len(beads)), FOLLOWED)
    follow = sparse.csr_array((np.full(near.size, 1 / FOLLOWED), (rows, near.ravel())), (len(beads), BLOCKS))
    band = random.standard_normal((len(beads), band_width(RESOLUTION)), dtype=np.float32) / 37
    layers = Layers(beads, np.minimum.outer(blocks, blocks) + 1.0, follow, band)
    fit = gemfold.Fit(
        LayeredEnsemble(gemfold.Backbone.chain(n), layers, form_factor="power_law", exponent=4.0),
        gemfold.Bins((gemfold.Region("chrSim", 0, n * RESOLUTION),), RESOLUTION),
        gemfold.Scores(0, 0, None, None),
        converged=True,
        iterations=0,
        seconds=0,
        options=gemfold.FitOptions(model="spatial"),
        source=gemfold.Source(simulated=True),
        masked=masked,
    )
    gemfold.save_fit(fit, folder / "model.npz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--beads", type=int, default=50_000)
    parser.add_argument("-n", default="100")
    parser.add_argument("--formats", nargs="+", default=[""])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        apart(save_model, args.beads, folder)
        for suffix in args.formats:
            words = ["sample", name, "-n", args.n, *(["-o", f"{name}/structures{suffix}"] if suffix else [])]
            started = time.perf_counter()
            with subprocess.Popen(
                [sys.executable, "-m", "gemfold", *words], stdout=subprocess.DEVNULL
            ) as job:
                _, status, used = os.wait4(job.pid, 0)
            if status:
                sys.exit(f"gemfold {' '.join(words)} failed.")
            file = max(folder.glob("structures.*"), key=lambda each: each.stat().st_size)
            print(
                f"{file.name:<18}{time.perf_counter() - started:6.1f} s, of CPU {sum(used[:2]):.1f} s; "
                f"peak {used.ru_maxrss / 1000:.0f} MB; file {file.stat().st_size / 1e6:.0f} MB"
            )
            file.unlink()


if __name__ == "__main__":
    main()
