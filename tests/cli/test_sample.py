from dataclasses import replace
from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from support.planted_fits import fit_of, random_model
from support.spatial import random_layers

from gemfold import GEM, Backbone, load_fit, sample, save_fit, trajectory
from gemfold.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")
MODEL = random_model(1)


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_fit(fit_of(MODEL)[0], "fit/model.npz")


def read(*files):
    return MDAnalysis.Universe(*files).trajectory.timeseries(order="fac")


@pytest.mark.parametrize("model", ["fit", "fit/model.npz"])
def test_defaults_are_those_of_the_library(model, capsys):
    assert main(["sample", model]) == 0
    np.testing.assert_allclose(read("fit/structures.pdb"), sample(MODEL, 100), atol=6e-4)
    assert "structures.beads.tsv" in capsys.readouterr().out


def test_trajectory_in_physical_units(capsys):
    options = "-n 7 --time-step 0.5 --bead-size 40 --diffusion 0.01 --drift --seed 3 -o new/movie.dcd"
    assert main(["sample", "fit", *options.split()]) == 0
    expected = trajectory(MODEL, 7, 0.5, seed=3, bead_size=40, diffusion=0.01, drift=True)
    np.testing.assert_allclose(read("new/movie.psf", "new/movie.dcd"), expected, rtol=1e-6)
    assert "0.5 s apart" in capsys.readouterr().out


def test_a_region_with_a_track(capsys):
    Path("peaks.bed").write_text("chr2\t1010000\t1012500\nchr2\t1020000\t1025000\n")
    assert main(["sample", "fit", "--region", "chr2:1.01M-1.04M", "--color-by", "peaks.bed"]) == 0
    part = load_fit("fit").region("chr2:1.01M-1.04M")
    np.testing.assert_allclose(read("fit/structures.pdb"), sample(part, 100), atol=6e-4)
    assert MDAnalysis.Universe("fit/structures.pdb").atoms.tempfactors.tolist() == [50, 100, 0]
    assert "0 to 0.5 is 0 to 100 in the B-factor" in capsys.readouterr().out


def test_a_large_model_is_written_as_mmcif_and_moves_in_a_region(monkeypatch, capsys):
    layered, _ = random_layers(Backbone.chain(12), range(12))
    save_fit(replace(fit_of(GEM(layered.backbone))[0], model=layered), "fit/model.npz")
    for module in ("cli.sample", "model.layered"):
        monkeypatch.setattr(f"gemfold.{module}.MAX_BINS", 10)
    assert main(["sample", "fit"]) == 0
    assert Path("fit/structures.cif").exists() and "mmCIF" in capsys.readouterr().err
    assert main(["sample", "fit", "--time-step", "1"]) == 1
    assert "--region" in capsys.readouterr().err
    assert main(["sample", "fit", "--time-step", "1", "--region", "chr1:1M-1.05M"]) == 0
    assert read("fit/trajectory.pdb").shape == (100, 5, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("nowhere", "does not exist"),
        ("fit -o fit/model.npz", "suffix"),
        ("fit -n 0", "1 or more"),
        ("fit --drift", "--time-step"),
        ("fit --time-step 0", "positive"),
        ("fit --bead-size -3", "positive"),
        ("fit --excluded-volume --time-step 1", "spoil the motion"),
        ("fit --bead-diameter 0.5", "belongs to --excluded-volume"),
        ("fit --region chr7", "does not lie in"),
        ("fit --color-by nothing.bed", "nothing.bed"),
    ],
)
def test_bad_requests_get_one_line_and_write_nothing(options, message, capsys, tmp_path):
    assert main(["sample", *options.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path.name for path in tmp_path.rglob("*")} == {"fit", "model.npz"}
