import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.traces import MEDIANS, simulated, write_traces

from gemfold import (
    Predictions,
    fit_distances,
    load_fit,
)
from gemfold.cli import main


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_command_writes_a_folder_in_nm(capsys):
    write_traces("t.csv", traces := simulated(100, [0, 1, 2, 3, 5, 6, 7]))
    assert main(["info", "t.csv"]) == 0
    assert "chr1:1,000,000-1,080,000  7 probes, 100 traces" in capsys.readouterr().out
    assert main(["fit", "t.csv", "-o", "out", "--held-out"]) == 0
    assert "Held out:" in capsys.readouterr().out
    names = {"model.npz", "summary.json", "bins.tsv", "contacts.cool", "fit.png", "fit.html"}
    assert {path.name for path in Path("out").iterdir()} == names
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["bead_size_nm"] == load_fit("out/model.npz").bead_size
    assert summary["model"] == "spatial" and summary["held_out"]["n_pairs"] == 21
    assert pd.read_csv("out/bins.tsv", sep="\t").query("masked").bin.tolist() == [4]
    assert "Median distances" in Path("out/fit.html").read_text("utf-8")
    assert main(["predict", "out", "distances"]) == 0
    found = pd.read_csv("out/distances.tsv", sep="\t").mean_distance_nm[0]
    assert found == pytest.approx(Predictions(fit_distances(traces)).mean_distances()[0, 1], rel=0.01)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("t.csv --model positive", "cannot be fitted to distances"),
        ("t.csv --xi 1", "--xi is for contacts"),
        ("t.csv --resamples 5", "--resamples is for contacts"),
        ("t.csv --bins p.bed", "Leave --bins out"),
        ("t.csv --resolution 1M", "fewer than 3 bins"),
        ("t.csv --resolution 1", "the limit is"),
        ("t.csv --region chr1:1M-1.02M", "3 or more probes"),
        ("t.csv --values contacts", "chromatin traces"),
        ("d.txt --values distances --held-out", "single cells"),
        ("d.txt --length-unit nm", "add --values distances"),
        ("d.txt --values distances --length-unit px", "no unit of length"),
    ],
)
def test_bad_requests_get_one_line_and_write_nothing(command, message, capsys):
    write_traces("t.csv", simulated(20))
    np.savetxt("d.txt", MEDIANS)
    assert main(["fit", *command.split(), "-o", "out"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("out").exists()
