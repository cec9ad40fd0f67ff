"""Running gemfold as a user does, in a process of its own."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from gemfold.model.planted import hic_counts, looped_model

ROOT = Path(__file__).resolve().parents[2]
GEMFOLD = [sys.executable, "-m", "gemfold"]


def after(statement):
    """The command gemfold, in a process that has first run `statement` with `resource` and `signal` at hand.

    `preexec_fn` would fork the tests' own process, which hangs at times once hictkpy is loaded.
    """
    code = f"import os, resource, signal, sys; {statement}; os.execv(sys.argv[1], sys.argv[1:])"
    return [sys.executable, "-S", "-c", code, *GEMFOLD]


def gemfold(folder, *arguments, start=GEMFOLD, **options):
    """The finished process, with both of its streams in `stdout`."""
    command = [*start, *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def succeeds(folder, *arguments, **options):
    """The output of a command that must succeed."""
    done = gemfold(folder, *arguments, **options)
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


@contextlib.contextmanager
def killed_when(condition, folder, *arguments, env=None):
    """Start a command, wait for `condition`, run the block, and then kill it and its jobs without warning."""
    command = [*GEMFOLD, *map(str, arguments)]
    with (folder / "killed.log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, env=os.environ | (env or {}))
    try:
        deadline = time.monotonic() + 300
        while not condition():
            assert process.poll() is None, (folder / "killed.log").read_text()[-4000:]
            assert time.monotonic() < deadline
            time.sleep(0.02)
        yield
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
            for member in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.send_signal(signal.SIGKILL)
        process.wait()


def write_counts(path, n_bins=24, seed=0):
    """Simulated counts in GEO's layout, in bins of 10 kb from 1 Mb. Returns the matrix."""
    counts = hic_counts(looped_model(n_bins, n_bins // 8, seed), 1000, seed)
    pixels = np.argwhere(np.triu(counts))
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[10**6 + 10**4 * pixels, counts[tuple(pixels.T)]], fmt="%d", delimiter="\t")
    return counts


def table(path):
    return pd.read_csv(path, sep="\t")
