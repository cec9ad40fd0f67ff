"""The workflow's machinery, and the steps that lead from a source to Table S1.

`launch` starts Snakemake and `display` shows its progress. Every job starts in `job.run_step`, which calls a
step from `fetch`, `fitting`, `windows`, `status` or `gemfold.studies`.
"""

from pathlib import Path


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    carried = package / "_workflow"
    return carried if carried.is_dir() else package.parents[1]
