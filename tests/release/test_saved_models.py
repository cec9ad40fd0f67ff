"""Models that a release saved open whole, and its maps still give those models."""

from dataclasses import asdict

import numpy as np
import pytest
from release.cases import DERIVED, FITS, each, header_of, unpack, values_of
from release.records import SAVED, described, differences, recorded

import gemfold


@pytest.mark.parametrize(("release", "name"), each(FITS) + each(DERIVED))
def test_a_saved_model_predicts_what_it_did(release, name, tmp_path):
    values = values_of(gemfold.load_fit(unpack(release, name, tmp_path / "out")), release)
    with np.load(SAVED / release / f"{name}.values.npz") as expected:
        for key, value in expected.items():
            np.testing.assert_allclose(values[key], value, rtol=1e-7, atol=1e-11, err_msg=key)


@pytest.mark.parametrize("name", recorded("attributes", "0.2.0"))
def test_a_saved_model_has_its_attributes(name, here):
    old, fit = recorded("attributes", "0.2.0")[name], gemfold.load_fit(unpack("0.2.0", name, "out"))
    assert not list(differences(old, described(fit, like=old)))
    with np.load("out/model.npz") as arrays:
        for key in ("masked", "coverage", "visibility"):
            np.testing.assert_array_equal(getattr(fit, key), arrays.get(key))
        np.testing.assert_array_equal(fit.model.pairs, arrays["pairs"])
        np.testing.assert_array_equal(fit.model.k, arrays["k"])
    predictions = gemfold.Predictions(fit)
    np.testing.assert_array_equal(predictions.in_gap, fit.in_gap)
    np.testing.assert_array_equal(predictions.model.k, fit.model.k)
    assert isinstance(fit.model, gemfold.GEM) and fit.model.is_stable()


@pytest.mark.parametrize(("release", "name"), each(FITS))
def test_a_saved_model_has_its_summary(release, name):
    summary = recorded("fits", release)[name]["summary"]
    del summary["versions"]
    assert not list(differences(summary, gemfold.load_fit(SAVED / release / f"{name}.model.npz").summary()))


@pytest.mark.parametrize(("release", "name"), [*each(FITS), ("0.2.0", "window")])
def test_opening_and_saving_loses_nothing(release, name, tmp_path):
    old, new = SAVED / release / f"{name}.model.npz", tmp_path / "model.npz"
    fit, header = gemfold.load_fit(old), header_of(old)
    assert not list(differences(header["scan"], [asdict(point) for point in fit.scan]))
    gemfold.save_fit(fit, new)
    del header["gemfold_version"], header["format_version"]
    assert not list(differences(header, header_of(new)))
    again = gemfold.load_fit(tmp_path)
    np.testing.assert_array_equal(again.model.coupling_matrix(), fit.model.coupling_matrix())


def refit(inputs, **options):
    return gemfold.reconstruct(gemfold.read_contacts(inputs / "simulated.cool", "chr1"), **options)


def test_a_positive_fit_keeps_its_result(inputs):
    old, new = gemfold.load_fit(SAVED / "0.1.0" / "positive.model.npz"), refit(inputs)
    assert (new.model.xi, new.n_cells, new.converged) == (pytest.approx(old.model.xi), old.n_cells, True)
    assert new.scores.sqrt_lse == pytest.approx(old.scores.sqrt_lse, rel=1e-4)
    np.testing.assert_allclose(new.model.coupling_matrix(), old.model.coupling_matrix(), atol=2e-3)


def test_a_signed_fit_keeps_its_result(inputs):
    # Many sets of couplings give nearly the same map, so the map and the distances are compared.
    old, new = gemfold.load_fit(SAVED / "0.1.0" / "signed.model.npz"), refit(inputs, model="signed")
    assert (new.model.xi, new.n_cells, new.converged) == (pytest.approx(old.model.xi), old.n_cells, True)
    assert not list(differences(dict(old.details), dict(new.details)))
    np.testing.assert_allclose(
        new.model.contact_probabilities(), old.model.contact_probabilities(), atol=2e-3
    )
    np.testing.assert_allclose(new.model.square_distances(), old.model.square_distances(), rtol=0.02)
