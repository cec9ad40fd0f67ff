"""Every flag of the commands, with the files and columns that they write."""

import json
import shutil

import cooler
import numpy as np
import pandas as pd
import pytest
from release.cases import FITS, SAVED, USES, assert_keeps_files, differences, recorded

import gemfold
from gemfold.cli import main

#: Entries of summary.json that a better solver, another CPU or another version of cooler may change.
FREE = {"fit_seconds", "iterations", "n_couplings", "versions", "sha256"}


def keys_of(data):
    nested = (f"{key}.{sub}" for key, v in data.items() if isinstance(v, dict) for sub in keys_of(v))
    return {*data, *nested}


def without_free(data):
    return {k: without_free(v) if isinstance(v, dict) else v for k, v in data.items() if k not in FREE}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")  # short scans and a low limit of iterations
@pytest.mark.parametrize("name", FITS)
def test_fit(name, here):
    old = recorded("fits")[name]
    assert main(["fit", *FITS[name].split(), "--output", "out"]) == 0
    assert_keeps_files(old["files"], here / "out")
    summary = json.loads((here / "out" / "summary.json").read_text())
    assert keys_of(summary) >= keys_of(old["summary"])
    tolerance = 0.03 if summary["model"] == "signed" else 0.003
    assert not list(differences(without_free(old["summary"]), summary, tolerance=tolerance))

    fit = gemfold.load_fit("out")
    couplings = pd.read_csv("out/couplings.tsv", sep="\t")
    np.testing.assert_allclose(couplings.k, fit.model.coupling_matrix()[couplings.bin1, couplings.bin2])
    assert len(couplings) == summary["n_couplings"]
    total = cooler.Cooler("out/contacts.cool").pixels()[:]["count"].sum()
    assert total == pytest.approx(np.triu(fit.model.contact_probabilities()).sum(), rel=1e-5)


@pytest.mark.parametrize("command", USES)
def test_sample_and_predict_on_a_saved_model(command, here):
    old, out = recorded("uses")[command], here / "out"
    out.mkdir()
    shutil.copy(SAVED / "chains.model.npz", out / "model.npz")
    assert main(command.split()) == 0
    assert_keeps_files(old["files"], out)
    for name, expected in old["length_and_middle_row"].items():
        table = pd.read_csv(out / name, sep="\t")
        found = [len(table), table.iloc[len(table) // 2].to_dict()]
        assert not list(differences(expected, found, name, tolerance=1e-4))


@pytest.mark.parametrize("arguments", ["simulated.cool", "simulated.matrix --bins bins.bed --all"])
def test_info(arguments, here, capsys):
    assert main(["info", *arguments.split()]) == 0
    assert "chr4" in capsys.readouterr().out


def test_init(here):
    assert main(["init", "mine"]) == 0
    assert {"config.yaml", "regions.tsv"} <= {path.name for path in (here / "mine").iterdir()}


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert gemfold.__version__ in capsys.readouterr().out
