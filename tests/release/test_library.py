"""The names, signatures and calls that the releases' manuals teach."""

import gzip
import hashlib

import numpy as np
import pytest
from release.cases import CALLS, EMPTY, each, unpack
from release.records import (
    COMPARED,
    FITTED,
    RELEASES,
    SAVED,
    assert_keeps_values,
    described,
    differences,
    parameters_of,
    recorded,
    resolve,
)
from support.server import Server

import gemfold

SIGNATURES = {release: recorded("signatures", release) for release in RELEASES}


@pytest.fixture
def data(inputs):
    return gemfold.read_contacts(inputs / "simulated.cool", "chr1:0-0.24M", resolution="10kb")


@pytest.fixture
def fit():
    return gemfold.load_fit(SAVED / "0.1.0" / "positive.model.npz")


def parsed(parameters):
    return [line.split(" ", 2) for line in parameters if " VAR_" not in line]


@pytest.mark.parametrize(("release", "name"), each(SIGNATURES))
def test_a_call_that_worked_still_binds(release, name):
    found = resolve(name)
    assert not name.startswith("gemfold:") or name.split(":")[1].split(".")[0] in gemfold.__all__
    if SIGNATURES[release][name] is None:
        return
    old, new = parsed(SIGNATURES[release][name]), parsed(parameters_of(found))
    by_position = [[key for key, kind, _ in one if kind != "KEYWORD_ONLY"] for one in (old, new)]
    assert by_position[1][: len(by_position[0])] == by_position[0]
    before, now = ({key: default for key, _, default in one} for one in (old, new))
    assert set(before) <= set(now)
    for key, default in now.items():
        if key not in before:
            assert default != "required", key
        elif before[key] != "required":
            assert default == before[key], key


@pytest.mark.parametrize("name", CALLS)
def test_a_call_returns_what_it_did(name, here):
    old = recorded("calls", "0.2.0")[name]
    if name.startswith(("reconstruct", "fit_distances")):
        del old["model"]["k"]["some"]  # many sets of weak couplings give nearly the same distances
    assert_keeps_values(
        old, described(CALLS[name](), like=old), COMPARED if name == "compare_maps" else FITTED
    )


def test_a_new_spatial_fit_is_close_to_the_saved_one(here, todays_tuning):
    old = gemfold.load_fit(unpack("0.2.0", "spatial", "out"))
    new = gemfold.reconstruct(gemfold.read_contacts("simulated.cool", "chr1"), model="spatial")
    np.testing.assert_allclose(new.visibility, old.visibility)
    pairs = np.triu_indices(len(old.bins), 1)
    np.testing.assert_allclose(*(fit.model.square_distances()[pairs] ** 0.5 for fit in (new, old)), rtol=0.05)


def test_errors():
    assert issubclass(gemfold.GemfoldWarning, Warning)
    assert issubclass(gemfold.InputError, ValueError) and issubclass(gemfold.ModelError, ValueError)
    with pytest.raises(gemfold.InputError):
        gemfold.load_fit(SAVED / "0.1.0" / "fits.json")
    with pytest.raises(gemfold.ModelError):
        gemfold.GEM(gemfold.Backbone.chain(5), pairs=[(0, 4)], k=[-9]).covariance()


def test_reading_and_normalising(here):
    counts = gemfold.read_contacts("simulated.matrix", "chr4", bins="bins.bed")
    with np.load(SAVED / "0.1.0" / "simulated_maps.npz") as maps:
        np.testing.assert_array_equal(counts.values, maps["counts"][40:, 40:])
        np.testing.assert_array_equal(gemfold.read_contacts("simulated_gam.txt").detected, maps["detected"])
    assert (str(counts.bins), counts.kind, counts.source.format) == ("chr4:0-160,000", "counts", "HiC-Pro")
    assert gemfold.read_contacts("simulated.cool", "chr4", weights="weight").kind == "balanced"
    target = gemfold.normalize(counts, "uniform", n_cells=2000, keep_empty=False)
    assert list(40 + np.flatnonzero(~target.mask.any(axis=1))) == EMPTY
    np.testing.assert_allclose(target.values[target.mask], counts.values[target.mask] / 2000)
    assert gemfold.reconstruct(target, xi=1).n_cells == 2000


@pytest.mark.parametrize("own", [{"solver": "quadratic"}, {"model": "signed", "regularization": 3}])
def test_the_keywords_of_reconstruct(data, own):
    keywords = own | {"normalization": "uniform", "n_cells": 900, "xi": 0.8, "keep_empty": True}
    keywords |= {"form_factor": "theta", "circular": True, "persistence": 0.5}
    fit = gemfold.reconstruct(data, max_iterations=5000, seed=3, **keywords)
    assert not list(differences(keywords, fit.summary()))
    assert (fit.options.max_iterations, fit.options.seed) == (5000, 3)


def test_a_model_by_hand_and_a_mask():
    model = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[0.5], xi=1.0)
    probabilities = model.contact_probabilities()
    probabilities[5, 20] = probabilities[20, 5] = float("nan")
    refit = gemfold.reconstruct(probabilities, xi=1.0)
    assert refit.model.coupling_matrix()[10, 40] == pytest.approx(0.5, abs=1e-3)


def test_structures(fit, tmp_path):
    structures = gemfold.sample(fit, 2000)
    spread = np.sqrt((structures**2).sum(axis=2).mean())
    assert structures.shape == (2000, 24, 3)
    assert spread == pytest.approx(fit.model.radius_of_gyration(), rel=0.03)
    gemfold.write_structures(tmp_path / "ensemble.dcd", structures, fit)
    assert {"ensemble.dcd", "ensemble.psf", "ensemble.beads.tsv"} <= {p.name for p in tmp_path.iterdir()}
    assert gemfold.trajectory(fit, 20, time_step=0.5).shape == (20, 24, 3)
    assert gemfold.bead_at(fit, "chr1:0.125M") == 12


def test_trust(data, fit):
    from gemfold.fit import trust

    scores = trust.held_out_error(data, fit, seed=1)
    assert not list(differences(fit.details["held_out"], scores, tolerance=0.003))
    stability = trust.coupling_stability(fit, (trust.refit_resampled(data, fit, seed) for seed in range(2)))
    for column in ("support", "support_nearby", "k_mean", "k_sd"):
        assert stability[column].shape == fit.model.k.shape
    assert stability["support"][fit.model.k.argmax()] == 1


def test_resample(data):
    from gemfold.contacts.resample import bootstrap, split

    first, second = split(data, 0.25, 0)
    np.testing.assert_array_equal(first.values + second.values, data.values)
    assert first.values.sum() == pytest.approx(data.values.sum() / 4, rel=0.05)
    assert np.triu(bootstrap(data, 0).values).sum() == np.triu(data.values).sum()


def test_direct_mapping(fit):
    from gemfold.model import direct

    probabilities, xi = fit.model.contact_probabilities(), fit.model.xi
    mapping = direct.best_direct_mapping(probabilities, [xi / 2, xi])
    assert mapping.stable and mapping.xi == xi
    np.testing.assert_allclose(mapping.model().coupling_matrix(), fit.model.coupling_matrix(), atol=1e-8)


def test_download(tmp_path):
    from gemfold.io.download import download

    served, stored = tmp_path / "table.txt.gz", tmp_path / "resources" / "table.txt.gz"
    served.write_bytes(gzip.compress(b"simulated\n"))
    with Server(tmp_path) as server:
        addresses = [server.url("absent.gz"), server.url(served.name)]
        download(addresses, stored, sha256=hashlib.sha256(b"simulated\n").hexdigest())
    assert stored.read_bytes() == served.read_bytes()
