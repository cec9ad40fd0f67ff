"""Every flag of the commands, with what they print and the files, columns and values that they write."""

import json

import cooler
import numpy as np
import pandas as pd
import pytest
from release.cases import COMMANDS, FITS, USES, each, flags_of, printed_by, unpack
from release.records import (
    COMPARED,
    FITTED,
    PREDICTED,
    assert_keeps_contents,
    assert_keeps_files,
    assert_keeps_lines,
    differences,
    keys_of,
    recorded,
    without_free,
)

import gemfold
from gemfold.cli import main


def assert_keeps_outcome(old, command, out, tolerance):
    """Run the command. The record of 0.1.0 has neither printed lines nor contents."""
    assert_keeps_lines(old.get("printed", []), printed_by(command), tolerance)
    assert_keeps_files(old["files"], out)
    assert_keeps_contents(old.get("contents", {}), out, tolerance)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_and_choice_is_offered(command):
    assert not set(recorded("flags", "0.2.0")[command]) - set(flags_of(command))


@pytest.mark.parametrize(
    ("release", "name"),
    [pytest.param(*case, marks=[pytest.mark.slow] if case[0] == "0.1.0" else []) for case in each(FITS)],
)
def test_fit(release, name, here):
    old = recorded("fits", release)[name]
    tolerance = 0.03 if old["summary"]["model"] == "signed" else FITTED
    assert_keeps_outcome(old, f"fit {FITS[release][name]} --output out", here / "out", tolerance)
    summary = json.loads((here / "out" / "summary.json").read_text())
    assert keys_of(summary) >= keys_of(old["summary"])
    assert not list(differences(without_free(old["summary"]), summary, tolerance=tolerance))

    fit = gemfold.load_fit("out")
    if "couplings.tsv" in old["files"]:
        couplings = pd.read_csv("out/couplings.tsv", sep="\t")
        np.testing.assert_allclose(couplings.k, fit.model.coupling_matrix()[couplings.bin1, couplings.bin2])
        assert len(couplings) == (len(fit.model.k) if fit.is_spatial else summary["n_couplings"])
    if fit.is_spatial:  # its map is among the recorded contents
        return
    total = cooler.Cooler("out/contacts.cool").pixels()[:]["count"].sum()
    assert total == pytest.approx(np.triu(fit.model.contact_probabilities()).sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("release", "model", "command"),
    [(release, model, command) for release, model in each(USES) for command in USES[release][model]],
)
def test_a_command_beside_a_saved_model(release, model, command, here):
    old = recorded("uses", release)[command if release == "0.1.0" else f"{model}: {command}"]
    out = unpack(release, model, here / "out")
    assert_keeps_outcome(old, command, out, COMPARED if command.startswith("compare") else PREDICTED)
    for name, expected in old.get("length_and_middle_row", {}).items():
        table = pd.read_csv(out / name, sep="\t")
        found = [len(table), table.iloc[len(table) // 2].to_dict()]
        assert not list(differences(expected, found, name, tolerance=PREDICTED))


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
