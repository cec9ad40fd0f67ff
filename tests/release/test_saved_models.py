"""Models that the release saved open whole, and its maps still give those models."""

from dataclasses import asdict

import numpy as np
import pytest
from release.cases import FITS, SAVED, differences, header_of, recorded, values_of

import gemfold


@pytest.mark.parametrize("name", FITS)
def test_a_saved_model_predicts_what_it_did(name):
    values = values_of(gemfold.load_fit(SAVED / f"{name}.model.npz"))
    with np.load(SAVED / f"{name}.values.npz") as expected:
        for key, value in expected.items():
            np.testing.assert_allclose(values[key], value, rtol=1e-7, atol=1e-11, err_msg=key)


@pytest.mark.parametrize("name", FITS)
def test_a_saved_model_has_its_summary(name):
    summary = recorded("fits")[name]["summary"]
    del summary["versions"]
    assert not list(differences(summary, gemfold.load_fit(SAVED / f"{name}.model.npz").summary()))


@pytest.mark.parametrize("name", FITS)
def test_opening_and_saving_loses_nothing(name, tmp_path):
    old, new = SAVED / f"{name}.model.npz", tmp_path / "model.npz"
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
    old, new = gemfold.load_fit(SAVED / "positive.model.npz"), refit(inputs)
    assert (new.model.xi, new.n_cells, new.converged) == (pytest.approx(old.model.xi), old.n_cells, True)
    assert new.scores.sqrt_lse == pytest.approx(old.scores.sqrt_lse, rel=1e-4)
    np.testing.assert_allclose(new.model.coupling_matrix(), old.model.coupling_matrix(), atol=2e-3)


def test_a_signed_fit_keeps_its_result(inputs):
    # Many sets of couplings give nearly the same map, so the map and the distances are compared.
    old, new = gemfold.load_fit(SAVED / "signed.model.npz"), refit(inputs, model="signed")
    assert (new.model.xi, new.n_cells, new.converged) == (pytest.approx(old.model.xi), old.n_cells, True)
    assert not list(differences(dict(old.details), dict(new.details)))
    np.testing.assert_allclose(
        new.model.contact_probabilities(), old.model.contact_probabilities(), atol=2e-3
    )
    np.testing.assert_allclose(new.model.square_distances(), old.model.square_distances(), rtol=0.02)
