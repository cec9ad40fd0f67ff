"""Starting Snakemake, and the steps of the main line of the workflow.

Where the workflow's own files are.
"""

from pathlib import Path


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    carried = package / "_workflow"
    return carried if carried.is_dir() else package.parents[1]
