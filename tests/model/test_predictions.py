from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats
from support.planted_fits import random_model

from gemfold import GEM, Backbone, ModelError, Predictions
from gemfold.model.form_factors import FORM_FACTORS

CAPTURE = {
    "gaussian": lambda r: np.exp(-1.5 * r**2),
    "theta": lambda r: r < 1,
    "exponential": lambda r: np.exp(-r),
}


def draw(model, n):
    """Structures of shape (n, 3, n_beads) from NumPy's own sampler."""
    covariance = np.linalg.pinv(model.laplacian(), 1e-10) / 3
    return np.random.default_rng(0).multivariate_normal(np.zeros(model.n_beads), covariance, (n, 3))


def distance(frames, i, j):
    return np.linalg.norm(frames[:, :, i] - frames[:, :, j], axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_distances_against_monte_carlo(seed):
    model = random_model(seed)
    frames, predictions = 30 * draw(model, 10_000), Predictions(model, bead_size=30)
    measured = [distance(frames, 1, j).mean() for j in range(model.n_beads)]
    np.testing.assert_allclose(predictions.mean_distances()[1], measured, rtol=0.02)
    assert stats.kstest(distance(frames, 0, 3), predictions.distance_distribution(3, 0).cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", FORM_FACTORS)
def test_distance_distribution_gives_the_contact_probability(name):
    model = random_model(3, name)
    law = Predictions(model).distance_distribution(0, 2)
    captured, _ = integrate.quad(lambda r: law.pdf(r) * CAPTURE[name](r / model.xi), 0, 20, points=[model.xi])
    assert captured == pytest.approx(model.contact_probabilities()[0, 2])


@pytest.mark.parametrize("name", FORM_FACTORS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_triplets_against_monte_carlo(name, seed):
    model = random_model(seed, name)
    frames = draw(model, 100_000)
    ij, ik, jk = (CAPTURE[name](distance(frames, *pair) / model.xi) for pair in ((3, 0), (3, 1), (0, 1)))
    for anchored, product in ((False, ij * ik * jk), (True, ij * ik)):
        predicted = Predictions(model).triplet_probability(3, 0, 1, anchored=anchored)
        assert predicted == pytest.approx(product.mean(), abs=4 * stats.sem(product) + 0.01 * predicted)


@pytest.mark.parametrize("name", FORM_FACTORS)
@pytest.mark.parametrize("xi", [0.02, 0.2, 1, 5, 50])
@pytest.mark.slow
def test_the_two_arms_of_a_bare_chain_are_independent_however_rare_the_contact(name, xi):
    model = GEM(Backbone.chain(60), xi=xi, form_factor=name)
    pairs, others = model.contact_probabilities(), np.array([21, 30, 59])
    predicted = Predictions(model).triplet_probability(20, [[0], [19]], others, anchored=True)
    expected = np.outer(pairs[20, [0, 19]], pairs[20, others])
    np.testing.assert_allclose(predicted, expected, rtol=1e-9 if name == "gaussian" else 0.01)


def test_rare_triplets_of_spheres_approach_the_third_virial_volume():
    # Three points within xi of each other fill 5 pi^2 xi^6 / 6.
    model = GEM(Backbone.chain(30), xi=0.1, form_factor="theta")
    density = (3 / (2 * np.pi)) ** 3 / (10 * 19) ** 1.5
    expected = density * 5 * np.pi**2 * 0.1**6 / 6
    assert Predictions(model).triplet_probability(0, 10, 29) == pytest.approx(expected, rel=0.01, abs=0)


def test_triplets_do_not_depend_on_the_order():
    predictions = Predictions(replace(random_model(5), xi=0.7))
    assert np.ptp(predictions.triplet_probability([0, 4, 9], [4, 9, 4], [9, 0, 0])) < 1e-14


@pytest.mark.parametrize("circular", [False, True])
def test_rouse_times(circular):
    angles = np.pi * np.arange(1, 25) / (25 if circular else 50)
    expected = np.sort(1 / (12 * np.sin(angles) ** 2))[::-1]
    model = GEM(Backbone((25,), circular))
    np.testing.assert_allclose(Predictions(model).relaxation_times(), expected)
    in_seconds = Predictions(model, bead_size=100, diffusion=0.5).relaxation_times()
    np.testing.assert_allclose(in_seconds, expected * 0.1**2 / 0.5)


def test_rouse_regimes_of_the_displacement():
    msd = Predictions(GEM(Backbone.chain(301))).mean_square_displacement([0, 1e-6, 100, 1e10], drift=True)
    expected = [0, 6e-6, np.sqrt(12 * 100 / np.pi), 6e10 / 301]
    np.testing.assert_allclose(msd[:, 150], expected, rtol=1e-3)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_displacement_against_euler_integration(seed):
    model, step, random = random_model(seed), 1e-3, np.random.default_rng(1)
    start = draw(model, 3000)
    positions, force = start.copy(), -3 * model.laplacian()
    for _ in range(200):
        positions += step * positions @ force + np.sqrt(2 * step) * random.standard_normal(start.shape)
    moved = positions - start
    for drift, displacement in ((True, moved), (False, moved - moved.mean(axis=2, keepdims=True))):
        predicted = Predictions(model).mean_square_displacement(200 * step, drift=drift)[0]
        np.testing.assert_allclose(np.square(displacement).sum(axis=1).mean(axis=0), predicted, rtol=0.06)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.distance_distribution(1, 1), "same bead"),
        (lambda p: p.distance_distribution(-1, 1), "from 0 to 4"),
        (lambda p: p.distance_distribution("chr1:5", 1), "bead_at"),
        (lambda p: p.triplet_probability(0, 1, [2, 5]), "from 0 to 4"),
        (lambda p: p.triplet_probability(0, 1, [2, 0]), "same bead"),
        (lambda p: p.mean_square_displacement([1, -1]), "lag is -1"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(ModelError, match=message):
        ask(Predictions(GEM(Backbone.chain(5))))


def test_beads_in_a_gap_do_not_count_towards_the_size():
    fit = SimpleNamespace(model=GEM(Backbone.chain(30)), in_gap=np.arange(30) >= 12)
    assert Predictions(fit, bead_size=2).radius_of_gyration() ** 2 == pytest.approx(
        4 * (12**2 - 1) / (6 * 12)
    )
