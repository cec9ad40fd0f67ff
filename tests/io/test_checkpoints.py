"""Checkpoints and finished fits are reused by the same fit alone, and never when damaged."""

from dataclasses import replace

import numpy as np
import pytest

from gemfold import InputError, normalize
from gemfold.contacts.maps import Source
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import Bins, Region
from gemfold.fit.estimator import solve
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.scanning import fit_at
from gemfold.fit.problem import Recipe
from gemfold.io import checkpoints
from gemfold.io.checkpoints import INTERVAL_VARIABLE, ResumableFitter
from gemfold.model.planted import hic_counts, looped_model

COUNTS = hic_counts(looped_model(16, 3), 1000)
TARGET = normalize(COUNTS, n_cells=1000)
SAME = {"target": TARGET, "xi": 0.8, "options": FitOptions()}
STOP = 2
OTHERS = {
    "values": {"target": replace(TARGET, values=TARGET.values**1.1)},
    "mask": {"target": replace(TARGET, mask=~np.eye(16, dtype=bool))},
    "bins": {"target": replace(TARGET, bins=Bins((Region("a", 0, 9), Region("b", 0, 7)), 1))},
    "normalization": {"target": replace(TARGET, normalization="none")},
    "n_cells": {"target": replace(TARGET, n_cells=999)},
    "keep_empty": {"target": replace(TARGET, keep_empty=True)},
    "uncoupled": {"target": replace(TARGET, uncoupled=np.eye(16, k=2) + np.eye(16, k=-2) > 0)},
    "tolerance": {"options": FitOptions(tolerance=0.01)},
    "xi": {"xi": 0.81},
    "form_factor": {"options": FitOptions(form_factor="theta")},
    "solver": {"options": FitOptions(solver="quadratic")},
    "circular": {"options": FitOptions(circular=True)},
    "persistence": {"options": FitOptions(persistence=1)},
    "max_iterations": {"options": FitOptions(max_iterations=500)},
}


class Runs:
    """Fits in one folder, each as a new process would make it."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        monkeypatch.setenv(INTERVAL_VARIABLE, "0")
        monkeypatch.setattr(checkpoints, "solve", self._watched)

    def _watched(self, *arguments, monitor, state):
        def watch(step):
            monitor(step)
            self.steps.append(step.iteration)
            if step.iteration == self._stop:
                raise KeyboardInterrupt

        self.started = "from a checkpoint" if state else "afresh"
        return solve(*arguments, monitor=watch, state=state)

    def fit(self, stop=None, **changes):
        self.started, self.steps, self._stop = "never", [], stop
        target, xi, options = (SAME | changes).values()
        return ResumableFitter(self.folder)(target, Recipe(xi=(xi,), options=options))

    def leave(self, what):
        """The one file that a fit leaves when it is ``interrupted`` or ``finished``."""
        if what == "finished":
            self.fit()
        else:
            with pytest.raises(KeyboardInterrupt):
                self.fit(STOP)
        (path,) = self.folder.iterdir()
        return path


@pytest.fixture
def runs(tmp_path, monkeypatch):
    return Runs(tmp_path / "checkpoints", monkeypatch)


@pytest.fixture(scope="module")
def whole():
    return fit_at(**SAME)


def assert_same(fit, other):
    np.testing.assert_array_equal(fit.model.coupling_matrix(), other.model.coupling_matrix())
    assert fit.summary() | {"fit_seconds": 0} == other.summary() | {"fit_seconds": 0}


def test_an_interrupted_fit_goes_on_where_it_stopped(runs, whole, capsys):
    checkpoint = runs.leave("interrupted")
    assert_same(runs.fit(), whole)
    assert runs.steps == list(range(STOP, whole.iterations + 1)) != []
    assert f"checkpoint at step {STOP}" in capsys.readouterr().err
    assert not checkpoint.exists()


def test_a_finished_fit_is_reused_until_the_folder_is_cleared(runs, whole, capsys):
    runs.leave("finished")
    assert_same(runs.fit(), whole)
    assert runs.started == "never"
    assert "kept from the interrupted run" in capsys.readouterr().err
    ResumableFitter(runs.folder).clear()
    assert not runs.folder.exists()


def test_a_reused_fit_names_the_file_that_was_read_this_time(runs):
    runs.leave("finished")
    fit = runs.fit(target=replace(TARGET, source=Source("moved.cool")))
    assert (runs.started, fit.source.location) == ("never", "moved.cool")


@pytest.mark.parametrize("left", ["interrupted", "finished"])
@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.slow
def test_another_fit_takes_nothing_over(runs, left, other):
    path = runs.leave(left)
    runs.fit(**OTHERS[other])
    assert runs.started == "afresh"
    assert path.exists()


@pytest.mark.parametrize("left", ["interrupted", "finished"])
def test_another_version_takes_nothing_over(runs, left, monkeypatch):
    runs.leave(left)
    monkeypatch.setattr(checkpoints, "__version__", "99")
    runs.fit()
    assert runs.started == "afresh"


def test_a_model_without_a_scan_takes_over_only_its_own_fit(runs, whole, monkeypatch):
    fitted = []
    monkeypatch.setattr(checkpoints, "solve", lambda *asked, **_: fitted.append(asked) or whole)
    data, recipe = as_contacts(COUNTS), Recipe(options=FitOptions(model="signed"))
    distinct = [
        (data, recipe),
        (replace(data, values=COUNTS + 1), recipe),
        (data, replace(recipe, normalization="balance")),
        (data, Recipe(options=FitOptions(model="signed", seed=1))),
        (data, Recipe(options=FitOptions(model="spatial"))),
    ]
    for asked in distinct * 2:
        ResumableFitter(runs.folder)(*asked)
    assert len(fitted) == len(distinct)


def as_one_array(path):
    with path.open("wb") as file:
        np.save(file, np.ones(3))


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-200]),
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "one array": as_one_array,
    "other arrays": lambda path: np.savez(path, other=np.ones(3)),
}


@pytest.mark.parametrize("left", ["interrupted", "finished"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_fitted_again(runs, whole, left, damage):
    DAMAGE[damage](runs.leave(left))
    assert_same(runs.fit(), whole)
    assert runs.started == "afresh"


@pytest.mark.slow
@pytest.mark.parametrize("left", ["interrupted", "finished"])
def test_no_flipped_bit_changes_the_result(runs, whole, left):
    path = runs.leave(left)
    sound, random = path.read_bytes(), np.random.default_rng(0)
    # The archive's directory has no checksum, so each byte of its first entry is tried, beside random ones.
    entry = sound.index(b"PK\x01\x02")
    for place in [*range(entry, entry + 46), *random.integers(len(sound), size=20)]:
        ResumableFitter(runs.folder).clear()
        runs.folder.mkdir()
        damaged = bytearray(sound)
        damaged[place] ^= 1 << (0 if place < entry + 10 else random.integers(8))
        path.write_bytes(damaged)
        assert_same(runs.fit(), whole)


def test_an_interval_that_is_no_number_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(INTERVAL_VARIABLE, "often")
    with pytest.raises(InputError, match=INTERVAL_VARIABLE):
        ResumableFitter(tmp_path)
