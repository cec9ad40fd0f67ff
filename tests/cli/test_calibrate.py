import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of, random_model
from support.traces import BEAD_SIZE, LOOPED, simulated, write_traces

import gemfold
from gemfold import Predictions, load_fit, save_fit
from gemfold.cli import main
from gemfold.report.folder import write_folder

FIT = fit_of(LOOPED)[0]


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    save_fit(FIT, folder / "model.npz")
    assert main(["calibrate", str(folder), str(write_traces(folder / "traces.csv", simulated()))]) == 0
    return folder


@pytest.fixture
def size(calibrated, tmp_path, monkeypatch):
    """The bead size of a calibrated model in the working folder."""
    monkeypatch.chdir(shutil.copytree(calibrated, tmp_path / "fit"))
    return json.loads(Path("calibration.json").read_text())["bead_size_nm"]


def distances(*flags):
    assert main(["predict", ".", "distances", *flags]) == 0
    return pd.read_csv("distances.tsv", sep="\t").filter(regex="mean_distance_(b|nm)").iloc[0].to_dict()


@pytest.mark.slow
def test_later_commands_give_nm_and_say_so(size, capsys):
    in_b = Predictions(LOOPED).mean_distances()[0, 1]
    assert size == pytest.approx(BEAD_SIZE, rel=0.05) and Path("calibration.png").exists()
    assert distances() == pytest.approx({"mean_distance_nm": size * in_b})
    assert "calibration.json" in capsys.readouterr().err
    assert distances("--bead-size", "10") == pytest.approx({"mean_distance_nm": 10 * in_b})
    assert "in place of" in capsys.readouterr().err
    assert (
        main(["sample", "model.npz", "--time-step", "2", "--diffusion", "0.1", "-n", "2", "-o", "t.xyz"]) == 0
    )
    assert "2 s apart, 16 beads, lengths in nm" in capsys.readouterr().out
    expected = gemfold.trajectory(LOOPED, 2, 2, bead_size=size, diffusion=0.1)[0]
    np.testing.assert_allclose(
        np.loadtxt("t.xyz", skiprows=2, max_rows=16, usecols=(1, 2, 3)), expected, atol=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("change", ["model", "file"])
def test_a_calibration_holds_for_its_own_model_only(change, size, capsys):
    save_fit(replace(FIT, seconds=9.0), "model.npz")
    assert load_fit(".").bead_size == size
    if change == "model":
        save_fit(replace(FIT, model=replace(LOOPED, k=LOOPED.k * 1.01)), "model.npz")
    else:
        Path("calibration.json").write_text("[")
    assert list(distances()) == ["mean_distance_b"]
    assert ("earlier model" if change == "model" else "damaged") in capsys.readouterr().err


@pytest.mark.slow
def test_a_pair_between_chromosomes(tmp_path):
    fit = fit_of(random_model(1))[0]
    save_fit(fit, tmp_path / "model.npz")
    (tmp_path / "fish.csv").write_text("locus1,locus2,distance_nm\nchr1:1005000,chr2:1005000,900\n")
    assert main(["calibrate", str(tmp_path), str(tmp_path / "fish.csv")]) == 0
    law = Predictions(load_fit(tmp_path)).distance_distribution(0, fit.bins.lengths[0])
    assert law.median() == pytest.approx(900)


@pytest.mark.slow
def test_a_new_fit_says_that_it_has_lost_the_calibration(size):
    write_folder(FIT, fit_of(LOOPED)[1], Path())
    with pytest.warns(gemfold.GemfoldWarning, match="calibration.json belongs to an earlier model"):
        write_folder(replace(FIT, model=replace(LOOPED, k=LOOPED.k * 1.01)), fit_of(LOOPED)[1], Path())


def test_a_model_without_coordinates_is_told_to_get_some(tmp_path, capsys):
    save_fit(replace(FIT, bins=gemfold.Bins.unplaced(16)), tmp_path / "model.npz")
    (tmp_path / "fish.csv").write_text("locus1,locus2,distance_nm\nchr1:1005000,chr1:1105000,900\n")
    assert main(["calibrate", str(tmp_path), str(tmp_path / "fish.csv")]) == 1
    assert "--region and --resolution" in capsys.readouterr().err
