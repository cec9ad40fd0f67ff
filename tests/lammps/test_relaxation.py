"""Excluded volume in real LAMMPS, against figures that are computed again here from all pairs."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.lammps import lmp_or_skip
from support.planted_fits import fit_of, random_model
from support.spatial import random_layers

from gemfold import GEM, Backbone, GemfoldWarning, InputError, ModelError, relax, sample, save_fit
from gemfold.cli import main
from gemfold.lammps import relaxation

# Springs between all beads confine the chain, so that it is about as crowded as chromatin at 5 kb.
CROWDED = GEM.from_matrix(np.full((60, 60), 0.004))


@pytest.fixture(autouse=True)
def lmp():
    return lmp_or_skip()


def distances(frames):
    return np.array([cdist(frame, frame) for frame in frames])


def overlapping(frames, backbone, diameter):
    close = distances(frames) < diameter
    (i, j), beads = backbone.bonds.T, np.arange(backbone.n_beads)
    close[:, i, j] = close[:, j, i] = close[:, beads, beads] = False
    return close.any(axis=2).mean()


@pytest.mark.filterwarnings("error")
def test_overlaps_go_and_mean_distances_stay():
    exact = sample(CROWDED, 60, bead_size=50)
    relaxed, report = relax(exact, CROWDED, bead_size=50)
    bonds = np.linalg.norm(np.diff(exact, axis=1), axis=2)
    assert report.bead_diameter == pytest.approx(np.median(bonds) / 2, rel=0.03)
    before, after = (overlapping(each, CROWDED.backbone, report.bead_diameter) for each in (exact, relaxed))
    assert (report.overlap_before, report.overlap_after) == pytest.approx((before, after))
    assert before > 0.5 and after < 0.01
    old, new = (distances(each).mean(axis=0) for each in (exact, relaxed))
    changes = [new.diagonal(k) / old.diagonal(k) - 1 for k in range(1, 31)]
    assert max(abs(each.mean()) for each in changes) < 0.05
    assert report.largest_change == pytest.approx(changes[report.separation - 1].mean(), abs=0.005)
    assert report.distance_change == pytest.approx(np.sqrt(np.mean(np.concatenate(changes) ** 2)), abs=0.005)
    # Holding near pairs keeps the bonds, and drawing the beads in undoes the swelling.
    assert abs(changes[0].mean()) < 0.01
    assert abs(changes[-1].mean()) < 0.01
    np.testing.assert_allclose(relaxed.mean(axis=1), 0, atol=1e-9)


@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")
@pytest.mark.parametrize("model", [random_model(5), random_layers(Backbone((9, 8)), range(2, 15))[0]])
def test_rings_chains_and_layers_are_taken(model):
    exact = sample(model, 8)
    relaxed, report = relax(exact, model, bead_diameter=0.7)
    assert report.overlap_before == pytest.approx(overlapping(exact, model.backbone, 0.7))
    assert report.overlap_before > overlapping(relaxed, model.backbone, 0.7) == 0


def test_beads_that_do_not_fit_are_said_to_change_the_model():
    with pytest.warns(GemfoldWarning, match="hardly fit.*smaller bead diameter"):
        relaxed, report = relax(sample(CROWDED)[0], CROWDED, bead_diameter=1.2)
    assert relaxed.shape == (60, 3) and report.largest_change > 0.2


@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")
def test_the_command_gives_what_the_library_does_in_any_batches(tmp_path, capsys, monkeypatch):
    save_fit(fit_of(CROWDED)[0], tmp_path / "model.npz")
    relaxed, report = relax(sample(CROWDED, 3, bead_size=50), CROWDED, bead_diameter=15, bead_size=50)
    monkeypatch.setattr(relaxation, "_BATCH_BEADS", 120)
    options = ["-n", "3", "--excluded-volume", "--bead-diameter", "15", "--bead-size", "50", "-o"]
    assert main(["sample", str(tmp_path), *options, str(tmp_path / "a.npy")]) == 0
    np.testing.assert_allclose(np.load(tmp_path / "a.npy"), relaxed, atol=1e-6)
    assert str(report) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("structures", "options", "message"),
    [
        (np.zeros((1, 60, 3)), {"bead_diameter": 30}, "30 b, and a bond"),
        (np.zeros((1, 60, 3)), {"bead_diameter": 0.4, "bead_size": 100}, "0.4 nm, and a bond"),
        (np.zeros((1, 60, 3)), {"bead_diameter": np.nan}, "nan b"),
        (sample(CROWDED, bead_size=50), {}, "`bead_size` that they were drawn with"),
        (np.zeros((1, 59, 3)), {}, "shape"),
        (np.full((1, 60, 3), np.nan), {}, "not finite"),
    ],
)
def test_bad_requests(structures, options, message):
    with pytest.raises(ModelError, match=message):
        relax(structures, CROWDED, **options)


def test_a_missing_lammps_is_named(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    with pytest.raises(InputError, match=r"Excluded volume needs LAMMPS.*pip install"):
        relax(sample(CROWDED), CROWDED)
