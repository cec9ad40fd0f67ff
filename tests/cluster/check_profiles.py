"""What both cluster profiles must do, on a tiny project. Started by tests/cluster/run."""

import os

import numpy as np
import pandas as pd
import pytest
from cluster.runs import EAGER, queueing, run, slurm, submissions, written_twice

from gemfold.runner import resources

PROFILES = pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
CONFIG = "my settings/config.yaml"
# Loaded by every Python that starts, including those of the jobs.
RECORD_THREADS = """
import os, sys
if sys.argv[0].endswith(".step.py") and "SLURM_JOB_ID" in os.environ:
    with open("threads.txt", "a") as file:
        print(os.environ["OPENBLAS_NUM_THREADS"], file=file)
"""


@pytest.fixture
def project(tmp_path):
    """Returns a function that writes a config with a map of each size, which are all relative paths."""
    folder = tmp_path / "my project"
    settings = (folder / CONFIG).parent
    settings.mkdir(parents=True)

    def write(**sizes):
        for name, n_bins in sizes.items():
            distance = abs(np.subtract.outer(np.arange(n_bins), np.arange(n_bins)))
            np.save(settings / f"{name}.npy", 1000 // (1 + distance))
        rows = "".join(f"{name}\t{name}.npy\tuniform\n" for name in sizes)
        (settings / "regions.tsv").write_text(f"region\tsource\tnormalization\n{rows}")
        (folder / CONFIG).write_text(
            "name: tiny\nregions: regions.tsv\nscan: {xi: [1], n_cells_factors: [1, 2]}\n"
        )
        return folder

    return write


@PROFILES
def test_settings_and_threads_reach_the_jobs(profile, project, tmp_path, monkeypatch):
    folder = project(small=20)
    (folder / "data $HOME").mkdir()
    (tmp_path / "sitecustomize.py").write_text(RECORD_THREADS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    table = "results/renamed/tables/table_s1.tsv"
    flags = ("--config", "name=renamed", "data_dir=data $HOME", "--set-threads", "fit=2")
    log = run(folder, CONFIG, "--profile", profile, table, *flags, *EAGER)

    assert list(pd.read_csv(folder / table, sep="\t").status) == ["ok"]
    assert (folder / "threads.txt").read_text().split() == ["2", "2"]
    assert written_twice(log) == []
    # Only the fits leave the login node.
    (fits,) = submissions(folder)
    assert (fits.state, fits.cpus, len(fits.targets)) == ("COMPLETED", 4, 2)


@PROFILES
def test_a_killed_group_returns_with_more_memory_and_time(profile, project):
    with queueing(project(small=20), CONFIG, "--profile", profile) as wait_for:
        (first,) = wait_for(1)
        slurm("scancel", first.id)
        _, second = wait_for(2)
    assert set(second.targets) == set(first.targets)
    assert second.memory_mb > first.memory_mb
    assert second.minutes > first.minutes


def test_the_fits_of_a_large_row_are_submitted_singly(project):
    n_bins = resources.SMALL_BELOW
    with queueing(project(large=n_bins), CONFIG, "--profile", "slurm") as wait_for:
        asked = [(len(s.targets), s.cpus, s.memory_mb, s.minutes) for s in wait_for(2)]
    needs = (resources.fit_threads(n_bins), resources.fit_memory_mb(n_bins), resources.fit_minutes(n_bins))
    assert asked == [(1, *needs)] * 2


def test_an_unknown_account_is_refused_at_the_start(project, tmp_path, monkeypatch):
    # This Slurm has no accounting database to ask.
    (tmp_path / "sacctmgr").write_text("#!/bin/sh\necho mylab\n")
    (tmp_path / "sacctmgr").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    folder = project(small=20)
    log = run(folder, CONFIG, "--profile", "slurm", "--default-resources", "slurm_account=typo", status=1)
    assert "does not confirm the account typo" in log
    assert "mylab" in log
    assert submissions(folder) == []
