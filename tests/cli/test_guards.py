"""Absurd numbers, interruptions, and two commands in one folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.runs import write_counts

from gemfold import GEM, Backbone, ModelError, load_fit, sample
from gemfold.cli import build_parser, main
from gemfold.io.atomic import locked

FIT = "fit chr5_10kb.RAWobserved --region chr5:1M-1.24M --model spatial -o out"


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_counts(tmp_path / "chr5_10kb.RAWobserved")


@pytest.mark.parametrize("flag", ["--resamples", "--threads", "--max-iterations", "--seed", "--ignore-diags"])
@pytest.mark.parametrize("value", ["-1", "9" * 400], ids=["negative", "huge"])
def test_absurd_numbers_are_refused_with_their_range(flag, value, capsys):
    try:
        status = main([*FIT.split(), flag, value])
    except SystemExit as stop:
        status = stop.code
    assert status and "a whole number from" in capsys.readouterr().err
    assert not Path("out").exists()


def test_no_more_threads_than_cores():
    assert build_parser().parse_args([*FIT.split(), "--threads", "10000"]).threads == os.cpu_count()


def test_too_many_structures_for_an_array():
    with pytest.raises(ModelError, match="at most 10,000,000"):
        sample(GEM(Backbone.chain(100), [(0, 9)], [1]), 10**12)


def test_an_interruption_loses_only_the_resamples(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gemfold.fit.trust.refit_resampled", interrupt)
    assert main([*FIT.split(), "--resamples", "50"]) == 130
    assert len(load_fit("out").bins) == 24 and Path("out/summary.json").exists()
    assert main(["sample", "out", "-n", "10000000"]) == 1
    assert "at most 1,000,000" in capsys.readouterr().err


def test_one_command_at_a_time_writes_to_a_folder_and_a_killed_one_frees_it(capsys):
    holding = "with gemfold.io.atomic.locked(pathlib.Path('out')): print(flush=True); input()"
    command = [sys.executable, "-c", f"import pathlib, gemfold.io.atomic\n{holding}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        for second in (FIT, "edit model --delete chr1:0-5 -o out", "compare a b -o ./out"):
            assert main(second.split()) == 1
            assert "Another run is writing to out" in capsys.readouterr().err
        other.kill()
    with locked(Path("out")):
        assert Path("out/.gemfold-lock").exists()
    assert not list(Path("out").iterdir())
