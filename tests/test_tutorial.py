"""The commands and the code of the manual, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from support.runs import ROOT, table

from gemfold import load_fit
from gemfold.cli import main
from gemfold.model import planted as example
from gemfold.report.page.loops import map_peaks


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tutorial(tmp_path):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "\n".join(blocks("tutorial.md", "sh"))
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()

    locus = tmp_path / "locus"
    fit = load_fit(locus)
    assert fit.source.simulated
    assert fit.bead_size == pytest.approx(200, rel=0.05)  # what the made-up FISH distances were taken from
    assert list(np.flatnonzero(fit.masked)) == list(range(*example.GAP))
    assert map_peaks(fit)[0].pair == example.LOOP
    seen = np.triu(np.outer(~fit.masked, ~fit.masked), 1)
    found, planted = (model.square_distances()[seen] for model in (fit.model, example.planted_model()))
    assert np.std(np.log(found / planted) / 2) < 0.03
    held_out = fit.details["held_out"]
    assert held_out["sqrt_lse_offdiag"] < held_out["baseline"]["sqrt_lse_offdiag"]
    assert len(table(locus / "stability.tsv")) == 200

    universe = MDAnalysis.Universe(locus / "structures.pdb")
    assert (len(universe.atoms), len(universe.bonds), len(universe.trajectory)) == (200, 199, 100)
    assert "simulated" in (locus / "structures.pdb").read_text()[:80]
    assert (tmp_path / "springs" / "couplings.bedpe").stat().st_size


def test_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example"]) == 0
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert names["structures"].shape == (1000, 40, 3)
    assert load_fit("locus.npz").converged
