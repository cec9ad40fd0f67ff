"""What every method in the table must do, and a toy that joins the table with one module and one line."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gemfold
from gemfold.cli import main
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.traces import Distances, Probes
from gemfold.fit.estimator import solve
from gemfold.fit.methods import METHODS, Cost, Method, models
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_recipe
from gemfold.io.archive import write_scale
from gemfold.model.planted import hic_counts
from gemfold.report.folder import write_folder
from gemfold.report.views import view_of

TOY = Method(
    "toy",
    "support.toy_method:OneLoop",
    "gemfold.report.couplings:CouplingView",
    (),
    Cost(20, 0.1),
    has_couplings=True,
)
N_BINS, LOOP = 24, (5, 18)
TRUTH = gemfold.GEM(gemfold.Backbone.chain(N_BINS), [LOOP], [0.5])
COUNTS = hic_counts(TRUTH, 20_000)
CHANGED = {"form_factor": "theta", "solver": "steepest", "persistence": 5, "regularization": 2}
CHANGED |= {"exponent": 3, "min_coverage": 0.2, "block_size": 2, "tolerance": 0.1}


@pytest.fixture(scope="module", autouse=True)
def toy_in_the_table():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(METHODS, "toy", TOY)
        # The choices of --model were read from the table when gemfold was imported.
        patch.setitem(OPTIONS, "model", replace(OPTIONS["model"], kind=models()))
        yield


def recipe_for(name, **options):
    method = METHODS[name]
    fixed = {"n_cells": (20_000,), "xi": (1,)} if method.has_couplings else {}
    return Recipe(options=FitOptions(model=method.model, **options), method_name=name, **fixed)


@pytest.fixture(scope="module", params=[*METHODS, "toy"])
def fitted(request):
    """A method's name, its data and its fit."""
    name = request.param
    if METHODS[name].data == "contacts":
        data = as_contacts(COUNTS)
        return name, data, fit_recipe(data, recipe_for(name))
    starts, pairs = np.arange(N_BINS) * 1000, np.transpose(np.triu_indices(N_BINS, 1))
    probes = Probes(np.full(N_BINS, "chr1"), starts, starts + 1000)
    data = Distances(probes, pairs, 100 * np.sqrt(TRUTH.square_distances()[tuple(pairs.T)]))
    return name, data, solve(data, recipe_for(name))


def test_the_fit_finds_the_loop(fitted):
    name, _, fit = fitted
    assert fit.converged and fit.method is METHODS[name]
    assert type(fit.result) is fit.method.estimator.result
    assert fit.result.record() == fit.details
    distances = gemfold.Predictions(fit).mean_distances()
    assert distances[LOOP] < 0.7 * distances[0, LOOP[1] - LOOP[0]]


def test_distances_have_an_error_or_a_reason_why_not(fitted):
    fit = fitted[2]
    errors = fit.log_error(np.arange(3)[:, None], np.arange(3, N_BINS))
    assert errors.shape == (3, N_BINS - 3) and np.isnan(fit.log_error(2, 2))
    assert np.isnan(errors).all() if "no intervals" in fit.uncertainty.note else (errors > 0).all()


def test_a_saved_fit_comes_back_whole(fitted, tmp_path):
    fit = fitted[2]
    gemfold.save_fit(fit, tmp_path / "model.npz")
    loaded = gemfold.load_fit(tmp_path)
    assert (loaded.method, loaded.result, loaded.summary()) == (fit.method, fit.result, fit.summary())
    np.testing.assert_allclose(gemfold.sample(loaded, 2), gemfold.sample(fit, 2), atol=1e-9)


def test_saving_again_leaves_the_calibration_out(fitted, tmp_path):
    fit = fitted[2]
    gemfold.save_fit(fit, tmp_path / "a" / "model.npz")
    write_scale(tmp_path / "a", fit, {"bead_size_nm": 321.0})
    calibrated = gemfold.load_fit(tmp_path / "a")
    assert calibrated.bead_size == 321
    for folder in "ab":
        gemfold.save_fit(calibrated, tmp_path / folder / "model.npz")
    assert gemfold.load_fit(tmp_path / "a").bead_size == 321
    assert gemfold.load_fit(tmp_path / "b").summary() == fit.summary()
    gemfold.save_fit(replace(calibrated, bead_size=50), tmp_path / "b" / "model.npz")
    assert gemfold.load_fit(tmp_path / "b").bead_size == 50


def test_samples_have_the_predicted_distances(fitted):
    fit = fitted[2]
    structures = gemfold.sample(fit, 3000)
    found = np.linalg.norm(structures[:, 0, None] - structures[:, 1:], axis=-1).mean(axis=0)
    np.testing.assert_allclose(found, gemfold.Predictions(fit).mean_distances()[0, 1:], rtol=0.04)


def test_the_folder_has_the_files_that_the_table_names(fitted, tmp_path):
    _, data, fit = fitted
    write_folder(fit, data, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {*fit.method.files, "model.npz", "fit.png"}
    assert json.loads((tmp_path / "summary.json").read_text())["model"] == fit.method.model
    assert f"{fit.method.model} model" in (tmp_path / "fit.html").read_text()
    assert "converged" in str(view_of(fit).lines())


def test_the_checks_refit_with_the_same_method(fitted):
    name, data, fit = fitted
    if fit.method.data == "contacts":
        assert gemfold.refit_resampled(data, fit, 0).method is METHODS[name]
        assert gemfold.held_out_error(data, fit)["pearson_offdiag"] > 0.9
    else:
        with pytest.raises(gemfold.InputError, match="fitted to distances"):
            gemfold.held_out_error(replace(as_contacts(COUNTS), bins=fit.bins), fit)


@pytest.mark.parametrize("name", [*METHODS, "toy"])
@pytest.mark.parametrize("option", CHANGED)
def test_an_option_is_taken_or_refused(name, option):
    if option in METHODS[name].options:
        assert getattr(recipe_for(name, **{option: CHANGED[option]}).options, option) == CHANGED[option]
    else:
        with pytest.raises(gemfold.InputError, match=f"takes no {OPTIONS[option].noun}"):
            recipe_for(name, **{option: CHANGED[option]})


@pytest.mark.parametrize(
    "setting", [{"persistence": 5}, {"full_scan": True}, {"xi": 1}, {"keep_empty": True}]
)
def test_python_refuses_what_the_spatial_model_does_not_take(setting):
    with pytest.raises(gemfold.InputError, match=r"The spatial model.*Leave"):
        gemfold.reconstruct(COUNTS, model="spatial", **setting)


def test_a_stored_spatial_model_with_a_persistence_length_still_opens(tmp_path):
    """0.2.0 took the option, and stored it."""
    fit = gemfold.reconstruct(COUNTS, model="spatial")
    object.__setattr__(fit.options, "persistence", 5.0)
    stiff = replace(fit.model, backbone=replace(fit.model.backbone, persistence=5.0))
    gemfold.save_fit(replace(fit, model=stiff), tmp_path / "model.npz")
    np.testing.assert_array_equal(gemfold.load_fit(tmp_path).model.covariance(), stiff.covariance())


def test_the_commands_take_the_toy(tmp_path, capsys):
    np.save(tmp_path / "map.npy", COUNTS)
    assert main(["fit", str(tmp_path / "map.npy"), "--model", "toy", "-o", str(tmp_path / "out")]) == 0
    assert "Couplings:      1, converged" in capsys.readouterr().out
    assert main(["predict", str(tmp_path / "out"), "distances"]) == 0
    assert gemfold.load_fit(tmp_path / "out").result.enrichment > 5
