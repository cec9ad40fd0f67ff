"""The spatial model, against planted distances and against itself under changes that must not matter."""

import warnings

import numpy as np
import pytest
from scipy.spatial.distance import squareform
from support.spatial import error, logs, planted, reads, spatial

import gemfold
from gemfold import GEM, Backbone, Bins, ContactMap, InputError, Region, Segregation
from gemfold.fit.estimator import solve
from gemfold.fit.problem import Recipe
from gemfold.model.planted import gam_slices, looped_model


def expected_counts(fit):
    return fit.details["depth"] * np.outer(fit.visibility, fit.visibility) * fit.model.contact_probabilities()


TRUTH = planted(Backbone.chain(50))
COUNTS = reads(TRUTH, 3000)


@pytest.fixture(scope="module")
def fit():
    return spatial(COUNTS)


def test_planted_distances_are_recovered(fit):
    assert fit.converged and not fit.warnings
    assert error(fit, TRUTH) < 0.02
    assert error(GEM(Backbone.chain(50)).square_distances() + 2, TRUTH) > 0.1


def test_the_map_is_the_power_law_and_gives_the_counts(fit):
    contacts = squareform(fit.model.contact_probabilities(), checks=False)
    assert np.std(np.log(contacts) + 4 * logs(fit)) < 1e-12 and contacts.max() <= 1
    assert np.median(fit.model.square_distances().diagonal(1)) == pytest.approx(1, abs=1e-3)
    for offset in (1, 3, 20):
        assert expected_counts(fit).diagonal(offset).sum() == pytest.approx(
            COUNTS.diagonal(offset).sum(), 0.02
        )


@pytest.mark.parametrize("exponent", [2, 3, 5.5])
def test_another_exponent(exponent):
    counts = reads(TRUTH, 3000, exponent=exponent)
    assert error(spatial(counts, exponent=exponent), TRUTH) < 0.03 < error(spatial(counts), TRUTH)


@pytest.mark.parametrize("seed", range(3))
def test_uneven_coverage_becomes_visibility_and_not_distance(fit, seed):
    factors = np.exp(np.random.default_rng(seed).normal(0, 0.3, 50))
    factors[20:26] = 0.3
    uneven = spatial(reads(TRUTH, 3000, factors, seed=seed))
    assert error(uneven, fit) < 0.015
    assert np.std(np.log(uneven.visibility / fit.visibility / factors)) < 0.03


def test_the_diagonal_is_not_used(fit):
    other = spatial(COUNTS + np.diag(np.arange(50.0) ** 4))
    np.testing.assert_array_equal(other.model.k, fit.model.k)


def test_ignored_diagonals_are_not_used_and_their_distances_stay_sensible(fit):
    spoiled = COUNTS * (1 + 30 * (np.eye(50, k=1) + np.eye(50, k=-1)))
    first, second = (spatial(each, ignore_diags=2) for each in (COUNTS, spoiled))
    np.testing.assert_array_equal(first.model.k, second.model.k)
    assert error(first, fit) < 0.03


def test_bins_with_little_coverage_are_masked_and_hang_on_the_chain():
    factors = np.ones(50)
    factors[[0, 12, 13, 40]] = 0, 0.02, 0.02, 0.25
    counts = reads(TRUTH, 3000, factors)
    default, strict = spatial(counts), spatial(counts, min_coverage=0.4)
    assert np.flatnonzero(default.masked).tolist() == [0, 12, 13]
    assert np.flatnonzero(strict.masked).tolist() == [0, 12, 13, 40]
    assert np.flatnonzero(spatial(counts, min_coverage=0).masked).tolist() == [0]
    assert not default.masked[default.model.pairs].any() and not default.visibility[default.masked].any()
    assert default.model.square_distances()[0, 1] == pytest.approx(1)


def test_unknown_pixels_are_filled_in(fit):
    counts = COUNTS.copy()
    counts[5:9, 35:39] = counts[35:39, 5:9] = np.nan
    assert np.abs(logs(spatial(counts)) - logs(fit)).max() < 0.15


@pytest.mark.parametrize("scale", [1e-30, 0.37, 1e30])
def test_the_unit_of_a_float_map_does_not_matter(fit, scale):
    scaled = spatial(COUNTS * scale + (scale > 1) * np.eye(50) / 2)
    assert error(scaled, fit) < 0.01 and scaled.details["depth_unit"] == "estimated reads"
    assert scaled.details["depth"] / scale == pytest.approx(fit.details["depth"], 0.05)


def test_scaled_and_rounded_counts_are_not_taken_for_reads():
    shallow = reads(TRUTH, 20)
    plain, scaled = spatial(shallow), spatial(40 * shallow)
    assert (plain.details["depth_unit"], scaled.details["depth_unit"]) == ("reads", "estimated reads")
    assert error(scaled, plain) < 0.01
    assert not plain.source.notes and "scatter too much" in scaled.source.notes[0]


def test_a_balanced_map_keeps_its_balance():
    for balanced in (
        spatial(ContactMap(Bins.unplaced(50), COUNTS / 7000, "balanced")),
        spatial(COUNTS, normalization="none"),
    ):
        assert (balanced.visibility == 1).all() and error(balanced, TRUTH) < 0.02
        assert "evenly visible" in balanced.source.notes[0]


@pytest.mark.parametrize("lengths, circular", [((50,), True), ((28, 22), False), ((20, 15, 15), True)])
def test_rings_and_several_chains(lengths, circular):
    truth = planted(Backbone(lengths, circular))
    bins = Bins(tuple(Region(f"chr{number}", 0, n) for number, n in enumerate(lengths)), 1)
    assert error(spatial(ContactMap(bins, reads(truth, 30_000)), circular=circular), truth) < 0.04


def test_chains_that_never_touch_lie_far_apart():
    counts = COUNTS.copy()
    counts[:25, 25:] = counts[25:, :25] = 0
    squares = spatial(
        ContactMap(Bins((Region("a", 0, 25), Region("b", 0, 25)), 1), counts)
    ).model.square_distances()
    assert squares[:25, 25:].min() > squares[:25, :25].max()


def test_gam_gives_the_planted_pattern():
    model = looped_model(50, 5, seed=1)
    gam = spatial(Segregation(Bins.unplaced(50), gam_slices(model, 3000)))
    assert gam.model.exponent == 0.7 and gam.details["depth_unit"] == "slices"
    assert np.corrcoef(logs(gam), logs(model.square_distances()))[0, 1] > 0.9


def test_a_shallow_map_is_predicted_better_than_by_its_own_reads():
    mean, counts = reads(TRUTH, 1e9) * 3e-8, reads(TRUTH, 30)
    misses = [np.linalg.norm(np.triu(each - mean, 1)) for each in (expected_counts(spatial(counts)), counts)]
    assert misses[0] < 0.7 * misses[1]


@pytest.mark.parametrize("seed", range(12))
def test_any_sparse_map_gives_a_stable_model_or_a_message(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 30))
    steps = np.abs(np.subtract.outer(np.arange(n), np.arange(n))).clip(1)
    upper = np.triu(random.poisson(10 ** random.uniform(-1, 3) * random.lognormal(0, 2, (n, n)) / steps), 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", gemfold.GemfoldWarning)
            model = spatial(upper + upper.T, circular=bool(seed % 2)).model
    except InputError as refusal:
        assert "Choose" in str(refusal) or "Lower" in str(refusal)
    else:
        assert model.is_stable() and model.contact_probabilities().max() <= 1 + 1e-9


@pytest.mark.parametrize("model", ["signed", "spatial"])
def test_a_resumed_fit_is_the_same_to_the_last_bit(model):
    data, steps = ContactMap(Bins.unplaced(50), COUNTS + 5000 * np.eye(50)), []
    recipe = Recipe(options=gemfold.FitOptions(model=model))
    whole = solve(data, recipe, monitor=steps.append)
    again = []
    resumed = solve(data, recipe, monitor=again.append, state=steps[-1].state)
    assert 0 < len(again) < len(steps) and resumed.iterations == whole.iterations
    np.testing.assert_array_equal(resumed.model.k, whole.model.k)


def test_a_fit_cut_short_says_so():
    with pytest.warns(gemfold.GemfoldWarning, match="stopped after 3 iterations"):
        assert not spatial(COUNTS, max_iterations=3).converged


def test_the_saved_model_keeps_its_law(fit, tmp_path):
    gemfold.save_fit(fit, tmp_path / "model.npz")
    np.testing.assert_allclose(expected_counts(gemfold.load_fit(tmp_path)), expected_counts(fit), rtol=1e-9)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"xi": 1}, "no N_c and no xi"),
        ({"n_cells": 100}, "no N_c and no xi"),
        ({"normalization": "balance"}, "takes no balancing"),
        ({"form_factor": "theta"}, "takes no form factor"),
        ({"exponent": 0}, "from 0.5 to 10"),
    ],
)
def test_settings_that_do_not_apply_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        spatial(COUNTS, **settings)


def test_normalised_data_are_refused():
    with pytest.raises(InputError, match="needs the counts"):
        spatial(gemfold.normalize(COUNTS))
