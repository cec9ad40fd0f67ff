"""Every key of the config and column of the sheet. The test of the demo checks the files of a run."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from release.records import differences

import gemfold

pytestmark = pytest.mark.slow
CONFIG = yaml.safe_load((Path(__file__).parent / "every_key.yaml").read_text())


def run(config, rows, *flags):
    Path("config.yaml").write_text(yaml.safe_dump(config))
    pd.DataFrame(rows, dtype=object).to_csv("regions.tsv", sep="\t", index=False)
    command = [sys.executable, "-m", "gemfold", "run", "config.yaml", "--cores", "2", *flags]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


def test_every_key_is_accepted(here):
    rows = [{"region": name, "source": name} for name in CONFIG["sources"]]
    rows.append({"region": "toy", "source": "toy", "normalization": "uniform", "model": "signed"})
    rows.append({"region": "genome", "source": "toy", "chrom": "all", "window": "200kb", "model": "spatial"})
    rows.append(
        {
            "region": "bare",
            "source": "simulated_treated.npy",
            "chrom": "chr1:0-160k",
            "resolution": "10kb",
            "matrix_start": 0,
        }
    )
    rows.append({"region": "pixels", "source": "simulated_treated.tsv", "column": "reads"})
    # An unknown key ends the run. The studies are planned only after the regions are read.
    printed = run(CONFIG, rows, "-n")
    assert "results/every/simulated/toy/" in printed and "ignor" not in printed.replace("ignore_diags", "")


def test_every_column_and_every_key_of_a_fit_takes_effect(here):
    locus = {"chrom": "chr1", "start": 20_000, "end": 200_000, "resolution": "10kb"}
    shape = {"circular": True, "persistence": 0.5, "normalization": "uniform"}
    fixed = {"xi": 0.9, "n_cells": 0.25, "model": "signed", "regularization": 5}
    remarks = {"paper_sqrt_lse": 0.5, "notes": "simulated counts"}
    layout = {"format": "hicpro", "first_id": 0, "values": "contacts"}
    spatial = {"model": "spatial", "exponent": 3, "min_coverage": 0.2, "block_size": 2, "ignore_diags": 2}
    rows = [
        {
            "region": "a",
            "source": "simulated.cool",
            "weights": "weight",
            **locus,
            **shape,
            **fixed,
            **remarks,
        },
        {
            "region": "b",
            "source": "simulated.matrix",
            "bins": "bins.bed",
            "chrom": "chr2+chr3:0-50k",
            "tolerance": 0.01,
        },
        {"region": "c", "source": "my_gam", "resolution": 20_000, "merge_windows": True, "xi": 1},
        {
            "region": "d",
            "source": "simulated.matrix",
            "bins": "bins.bed",
            "chrom": "chr1",
            **layout,
            **spatial,
            "write_couplings": True,
        },
    ]
    config = {key: CONFIG[key] for key in ("name", "regions", "data_dir", "sources", "fit", "scan")}
    config["fit"] = config["fit"] | {"solver": "quadratic"}
    run(config, rows, "--config", "offline=true")

    results = here / "results" / "every"
    a, b, c = (gemfold.load_fit(results / "fits" / name) for name in ("a-uniform-signed", "b", "c"))
    assert not list(differences({"region": "chr1:20,000-200,000", **shape, **fixed}, a.summary()))
    assert b.model.backbone.lengths == (9, 5)
    shared = {"keep_empty": True, "form_factor": "exponential", "solver": "quadratic", "tolerance": 0.01}
    assert not list(differences(shared, b.summary()))
    assert (b.options.max_iterations, a.options.seed) == (4000, 3)  # the positive model draws nothing
    assert {point.n_cells for point in b.scan} == {1000, 1300}
    assert {0.7, 1.2} <= {point.xi for point in b.scan}
    assert (len(c.bins), c.normalization, c.model.xi) == (12, "gam", 1)
    # The config's form factor, solver and keep_empty are for the rows whose model takes them.
    unshared = {"form_factor": "power_law", "solver": None, "keep_empty": False, "seed": 3}
    assert not list(
        differences(spatial | unshared, gemfold.load_fit(results / "fits" / "d-spatial").summary())
    )
    assert (results / "fits" / "d-spatial" / "couplings.tsv").is_file()
    table = pd.read_csv(results / "tables" / "table_s1.tsv", sep="\t")
    assert list(table.status) == ["ok"] * 4
    assert (table.paper_sqrt_lse[0], table.credit[2]) == (0.5, "Simulated")
    assert "simulated counts" in table.notes[0]
    assert (results / "report.html").is_file()
