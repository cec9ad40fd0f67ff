"""Slips on the command line of `gemfold run`, which are caught before Snakemake starts."""

import pytest

from gemfold.cli import main


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--cores 4 demo", "gemfold run CONFIG --cores"),
        ("-n demo", "gemfold run CONFIG -n"),
        ("demo --config offline", "--config has 'offline'. Write each setting as KEY=VALUE"),
    ],
)
def test_a_slip_gets_its_remedy(tmp_path, monkeypatch, capsys, words, remedy):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gemfold.runner.launch._call", lambda *given: 0)
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main(["run", *words.split()]))
    assert stop.value.code and remedy in capsys.readouterr().err
