"""The processor time of the whole workflow beside that of another version, and whether their tables agree.

python benchmarks/workflow.py demo|paper [--against COMMIT|FOLDER] [--keep FOLDER] [flags of `gemfold run`]

Each version runs from nothing, in an empty folder and with this Python's libraries. So give absolute paths,
as in ``--config data_dir=/data offline=true``.
"""

import argparse
import ctypes
import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
#: These describe the run, not its results.
IGNORED_TABLES, IGNORED_COLUMNS = {"versions.tsv"}, {"seconds"}
_SET_CHILD_SUBREAPER = 36


def checkout(version: str, folder: Path) -> Path:
    """The folder `version` or, for a commit, a copy of it in `folder`."""
    if Path(version, "Snakefile").is_file():
        return Path(version).resolve()
    archive = subprocess.run(["git", "archive", "--end-of-options", version], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"--against is {version!r}, which is neither a checkout of gemfold nor one of its commits.")
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def run(source: Path, folder: Path, arguments: list[str]) -> float:
    """Run one version in a new folder, print what it took, and return its user and system seconds."""
    folder.mkdir(parents=True)
    # Both versions get compiled bytecode, as an installation has.
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "src"], check=True)
    command = [sys.executable, "-m", "gemfold", "run", *arguments]
    environment = os.environ | {"PYTHONPATH": str(source / "src")}
    before = os.times()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    after = os.times()
    output = done.stdout + done.stderr
    steps = re.search(r"(?:Finished|Ran) (\d+) steps?", output)
    if not steps:
        sys.exit(f"{source} did not run:\n{output[-2000:]}")
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{source}: {steps[1]} jobs, {seconds:.0f} s of the processor, exit status {done.returncode}")
    return seconds


def difference(ours: Path, theirs: Path) -> str:
    """How two tables differ, in words."""
    if not ours.exists() or not theirs.exists():
        return "only in this version" if ours.exists() else "only in the other version"
    new, old = (pd.read_csv(path, sep="\t") for path in (ours, theirs))
    if len(new) != len(old):
        return f"{len(new)} rows against {len(old)}"
    found = [f"{name} in one version only" for name in new.columns.symmetric_difference(old.columns)]
    for name in new.columns.intersection(old.columns).difference(IGNORED_COLUMNS):
        first, second = new[name], old[name]
        changed = (first != second) & ~(first.isna() & second.isna())
        if changed.any():
            found.append(f"{name} in {changed.sum()} of {len(new)} rows")
            if first.dtype.kind in "if" and second.dtype.kind in "if":
                relative = (first - second).abs() / np.maximum(first.abs(), second.abs())
                found[-1] += f", by up to {100 * relative.max():.2g}%"
    return "; ".join(found) or "identical"


def compare_tables(ours: Path, theirs: Path) -> None:
    """Print a line for each table of the runs in two folders."""
    tables = (path.relative_to(run) for run in (ours, theirs) for path in run.glob("results/*/tables/*.tsv"))
    for name in sorted(set(tables)):
        if name.name not in IGNORED_TABLES:
            print(f"{name.name:<28}{difference(ours / name, theirs / name)}")


def main() -> None:
    """Run this checkout, and then the other."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("workflow", choices=("demo", "paper"))
    parser.add_argument("--against", help="a commit, or the folder of another checkout")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the runs")
    args, flags = parser.parse_known_args()
    if args.keep and args.keep.exists():
        parser.error(f"{args.keep} exists. Give --keep a new folder, so that the runs start from nothing.")
    if sys.platform == "linux":
        # A process's time counts only once it is waited for, so adopt any that outlive their parent.
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    with tempfile.TemporaryDirectory(prefix="gemfold-bench-") as temporary:
        folder = (args.keep or Path(temporary)).resolve()
        other = args.against and checkout(args.against, folder / "checkout")
        ours = run(ROOT, folder / "this", [args.workflow, *flags])
        if other:
            theirs = run(other, folder / "other", [args.workflow, *flags])
            print(f"This version takes {ours / theirs:.2f} of the other's time.")
            compare_tables(folder / "this", folder / "other")


if __name__ == "__main__":
    main()
