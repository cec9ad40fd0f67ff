import re

import pytest

from gemfold.contacts.region import parse_bases
from gemfold.errors import InputError
from gemfold.io import limits


@pytest.fixture(autouse=True)
def no_stated_memory(monkeypatch):
    monkeypatch.delenv(limits.MEMORY_VARIABLE, raising=False)


def give_memory(monkeypatch, size):
    monkeypatch.setattr(limits, "available_memory_bytes", lambda: size)


def test_the_bin_limit_holds_however_much_memory_there_is(monkeypatch):
    give_memory(monkeypatch, 10**15)
    limits.check_size(limits.MAX_BINS, 5000, "a.cool")
    estimate = f"{limits.fit_memory_bytes(limits.MAX_BINS + 1, None) / 1e9:.1f} GB"
    with pytest.raises(InputError, match=f"a.cool.*of 5 kb.*{estimate}.*limit is.*resolution of 10 kb"):
        limits.check_size(limits.MAX_BINS + 1, 5000, "a.cool")


@pytest.mark.parametrize("n_bins", [1001, 2000, 4999, 49_850, 3_000_000])
def test_the_suggested_resolution_fits(monkeypatch, n_bins):
    give_memory(monkeypatch, limits.fit_memory_bytes(1000))
    with pytest.raises(InputError, match="at most 5 Mb") as refusal:
        limits.check_size(n_bins, 5000, "a.cool")
    suggested = parse_bases(re.search("resolution of (.*) or coarser", str(refusal.value))[1])
    assert n_bins * 5000 / suggested < 1000


def test_too_little_memory_for_any_map(monkeypatch):
    give_memory(monkeypatch, 10**6)
    with pytest.raises(InputError, match="Free some memory"):
        limits.check_size(10, 5000, "a.cool")


def test_limits_of_enclosing_control_groups_count(tmp_path, monkeypatch):
    files = {
        "own": "4:cpu,memory:/slurm\n3:pids:/other\n0::/job/step\n",
        "job/memory.max": "2000\n",
        "job/step/memory.max": "max\n",
        "memory/slurm/memory.limit_in_bytes": "3000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(limits.cgroup_limits(tmp_path, tmp_path / "own")) == [3000, 2000]
    assert list(limits.cgroup_limits(tmp_path, tmp_path / "absent")) == []
    monkeypatch.setattr(limits, "cgroup_limits", lambda: [3000, 2000])
    assert limits.available_memory_bytes() == 2000


def test_stated_memory_replaces_that_of_this_machine(monkeypatch):
    monkeypatch.setattr(limits, "cgroup_limits", lambda: [10**9])
    with pytest.raises(InputError, match="set GEMFOLD_MEMORY_GB"):
        limits.check_size(10_000, 5000, "a.cool")
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", "64")
    limits.check_size(10_000, 5000, "a.cool")
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", "0.5")
    with pytest.raises(InputError, match=r"0\.5 GB is available"):
        limits.check_size(2000, 5000, "a.cool")


def test_stated_memory_does_not_lift_the_bin_limit(monkeypatch):
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", "1000")
    with pytest.raises(InputError, match="the limit is") as refusal:
        limits.check_size(limits.MAX_BINS + 1, 5000, "a.cool")
    assert "GEMFOLD_MEMORY_GB" not in str(refusal.value)


@pytest.mark.parametrize("text", ["64G", "0", "-1", "nan", "inf", "1e308"])
def test_stated_memory_must_be_a_positive_number(monkeypatch, text):
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", text)
    with pytest.raises(InputError, match=f"GEMFOLD_MEMORY_GB is '{text}'.*number of gigabytes"):
        limits.check_size(10, 5000, "a.cool")


def test_layers_let_a_large_spatial_fit_through_that_a_dense_one_would_not(monkeypatch):
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", "8.5")
    for settings in ({}, {"model": "spatial"}):
        limits.check_size(10_000, 10_000, "map", **settings)
    for settings in ({"model": "positive"}, {"model": "spatial", "block_size": 1}):
        with pytest.raises(InputError, match=r"8\.5 GB is available"):
            limits.check_size(10_000, 10_000, "map", **settings)
