"""A genome from one line of the sheet."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from support.genomes import write_genome
from support.runs import gemfold, succeeds, table

pytestmark = pytest.mark.slow
CONFIG = """
name: x
regions: sheet.csv
sources:
  toy: {simulate: {kind: gam, n_bins: 18, resolution: 10000, n_loops: 2, n_slices: 500}}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run in which one row of three cannot be tiled."""
    folder = tmp_path_factory.mktemp("genome")
    write_genome(folder / "g.cool")
    (folder / "config.yaml").write_text(CONFIG)
    rows = ["g,g.cool,all,300k,spatial", "toy,toy,all,,spatial", "bad,g.cool,chr7,300k,spatial"]
    (folder / "sheet.csv").write_text("\n".join(["region,source,chrom,window,model", *rows]))
    done = gemfold(folder, "run", "config.yaml", "--cores", 2)
    assert done.returncode == 1, done.stdout[-4000:]
    (folder / "log").write_text(done.stdout)
    return folder


def test_the_table_and_the_message_tell_what_became_of_each_window(folder):
    windows = table(folder / "results/x/tables/windows.tsv")
    assert windows[windows.chrom == "chr2"].status.tolist() == ["ok", "ok", "skipped"]
    assert windows[windows.simulated == True].chrom.tolist() == ["chrSim"]  # noqa: E712
    assert all((folder / "results/x" / name / "model.npz").exists() for name in windows.folder.dropna())
    assert table(folder / "results/x/tables/table_s1.tsv").status.tolist() == ["ok", "ok", "failed"]
    log = (folder / "log").read_text()
    assert "g-spatial: 4 of 8 windows are in the tracks" in log
    assert "has no chromosome 'chr7'" in log
    assert "Traceback" not in log


@pytest.mark.parametrize("name", ["compaction", "visibility"])
def test_the_tracks_are_sorted_and_leave_out_masked_bins(folder, name):
    path = folder / f"results/x/tracks/g-spatial.{name}.bedGraph"
    track = pd.read_csv(path, sep="\t", names=["chrom", "start", "end", "value"])
    bins = {"all": range(14), "chr10": range(24), "chr2": np.delete(np.arange(30), 7)}
    assert list(zip(track.chrom, track.start, strict=True)) == [
        (c, 10_000 * i) for c in bins for i in bins[c]
    ]
    assert track.end[13] == 139_500
    assert track.value.between(0.4, 2.5).all()
    assert path.with_name(f"toy-spatial.{name}.bedGraph").read_text().startswith("# Simulated data\n")
    if shutil.which("bedtools"):
        merged = subprocess.run(["bedtools", "merge", "-i", path], capture_output=True, text=True, check=True)
        assert len(merged.stdout.splitlines()) == 4


def test_the_next_run_tries_only_what_failed(folder):
    (folder / "g.cool").touch()
    plan = succeeds(folder, "run", "config.yaml", "-n")
    assert "windows/bad-spatial/windows.json" in plan
    assert "rule fit_window" not in plan
