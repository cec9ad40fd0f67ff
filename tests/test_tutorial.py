"""The commands and the code of the manual, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import cooler
import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from support.runs import ROOT, table

from gemfold import load_fit
from gemfold.model.planted import hic_counts, looped_model


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    """A folder with sample.mcool: simulated counts on chr2 at 50 kb and 100 kb."""
    counts = hic_counts(looped_model(120, 8), 500)
    first, second = np.nonzero(np.triu(counts))
    bins = cooler.binnify(pd.Series({"chr2": 6_000_000}), 50_000)
    pixels = {"bin1_id": first, "bin2_id": second, "count": counts[first, second].astype(int)}
    cooler.create_cooler(str(tmp_path / "base.cool"), bins, pd.DataFrame(pixels))
    cooler.zoomify_cooler(
        str(tmp_path / "base.cool"), str(tmp_path / "sample.mcool"), [50_000, 100_000], 10**6
    )
    return tmp_path


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tutorial(folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "\n".join(blocks("tutorial.md", "sh"))
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (
        load_fit(folder / "signed").scores.sqrt_lse_offdiag
        < load_fit(folder / "locus").scores.sqrt_lse_offdiag
    )
    universe = MDAnalysis.Universe(folder / "signed" / "structures.pdb")
    assert (len(universe.atoms), len(universe.bonds), len(universe.trajectory)) == (40, 39, 100)
    assert len(table(folder / "locus" / "stability.tsv")) == len(load_fit(folder / "locus").model.k)


def test_python_page(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert names["structures"].shape == (1000, 40, 3)
    assert load_fit("locus.npz").converged
