"""How a rule's names reach the function that it runs."""

import logging
from types import SimpleNamespace

import pytest
from snakemake.iocontainers import InputFiles, OutputFiles, Params, Wildcards

from gemfold.runner import job


def test_a_step_gets_what_it_asks_for_by_name(tmp_path, monkeypatch):
    calls = []

    def step(model, fits, table, output, outputs, xi: float, number: int, row, seed=7):
        print("working")
        calls.append((model, list(fits), table, output, outputs, xi, number, row, seed))

    monkeypatch.setattr(logging, "basicConfig", lambda **keywords: None)
    monkeypatch.setattr(logging.getLogger("gemfold"), "setLevel", lambda level: None)
    monkeypatch.setattr(job, "my_step", step, raising=False)
    snakemake = SimpleNamespace(
        log=[tmp_path / "any name.log"],
        input=InputFiles(fromdict={"model": "m.npz", "fits": ["a", "b"]}),
        output=OutputFiles(fromdict={"figure": "f.png", "table": "t.tsv"}),
        params=Params(fromdict={"step": "gemfold.runner.job:my_step", "xi": None, "unused": 1}),
        wildcards=Wildcards(fromdict={"xi": "0.5", "number": "3", "row": "21"}),
    )
    job.run_step(snakemake)
    assert calls == [("m.npz", ["a", "b"], "t.tsv", "f.png", ["f.png", "t.tsv"], None, 3, "21", 7)]
    assert (tmp_path / "any name.log").read_text() == "working\n"

    snakemake.wildcards = Wildcards(fromdict={"number": "3"})
    with pytest.raises(SystemExit):
        job.run_step(snakemake)
    assert "'row'" in (tmp_path / "any name.log").read_text()
