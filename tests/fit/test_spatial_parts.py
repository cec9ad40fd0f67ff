"""The pieces of the spatial fit, against finite differences, SciPy and closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import pdist, squareform

from gemfold import GEM, Backbone, Bins, ContactMap
from gemfold.contacts.coverage import Counts
from gemfold.fit.covariance import solver
from gemfold.fit.covariance.objective import Deviance, Objective, Squares
from gemfold.fit.covariance.power_law import UniformPolymer, fit_ensemble
from gemfold.fit.denoise import denoised, likeliest_strength, shrink_within_noise
from gemfold.fit.options import FitOptions
from gemfold.fit.smoothing import VisibilitySmoother
from gemfold.model.form_factors import PowerLaw
from gemfold.model.network import precision


@pytest.mark.parametrize("exponent", [0.7, 4])
def test_gradient_matches_finite_differences(exponent, monkeypatch):
    monkeypatch.setattr(solver, "_SLAB", 4)
    rng = np.random.default_rng(0)
    objective = Objective(
        Deviance(rng.random(21), rng.random(21), 0.01), rng.random(21), PowerLaw(exponent), 1
    )
    factor = rng.normal(size=(7, 6)) / 2
    preconditioner = solver.Preconditioner(objective, factor, objective.at(factor), 0.1)
    at = rng.normal(size=len(preconditioner.origin())) / 20
    differences = [
        (preconditioner(at + step)[0] - preconditioner(at - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(at))
    ]
    np.testing.assert_allclose(preconditioner(at)[1], differences, atol=1e-7)


def test_the_ensemble_is_the_minimum_that_scipy_finds_in_float64():
    rng, reference, entropy = np.random.default_rng(1), GEM(Backbone.chain(6)).square_distances(), 20
    rates, weights = squareform(reference) ** -2 * rng.lognormal(0, 0.5, 15), rng.uniform(100, 300, 15)

    def objective(entries):
        bonds = entries.reshape(5, 5)  # the reference has independent bonds of length 1
        mean = weights * pdist(np.cumsum(np.r_[np.zeros((1, 5)), bonds], axis=0), "sqeuclidean") ** -2
        divergence = np.sum(bonds**2) - 2 * np.linalg.slogdet(bonds)[1]
        return np.sum(mean - weights * rates * np.log(mean)) + entropy * divergence

    best = optimize.minimize(objective, np.eye(5).ravel()).x.reshape(5, 5)
    loss = Deviance(rates.astype(np.float32), weights.astype(np.float32), 0)
    found = fit_ensemble(loss, 4, reference, entropy, max_iterations=None, report=lambda *_: None)
    assert found.converged and found.factor.dtype == np.float32
    np.testing.assert_allclose(pdist(found.factor), pdist(np.cumsum(np.r_[[np.zeros(5)], best], 0)), 2e-3)


@pytest.mark.parametrize("nearest", [1, 3])
def test_the_uniform_polymer_follows_a_power_law_even_where_it_is_not_seen(nearest):
    steps = Backbone.chain(200).separations(np.arange(200))
    flat = squareform(steps)
    seen = (flat >= nearest).astype(float)
    uniform = UniformPolymer.of_pairs(flat, 500 * seen / flat, seen, 4)
    assert uniform.depth == pytest.approx(500, 0.03)
    np.testing.assert_allclose(uniform.square_distances(steps), np.sqrt(steps), rtol=0.03)


@pytest.mark.parametrize("backbone", [Backbone((30,)), Backbone((30,), True), Backbone((12, 1, 17))])
def test_the_uniform_polymer_is_stable_whatever_the_counts(backbone):
    steps = backbone.separations(np.arange(backbone.n_beads))
    flat = squareform(steps)
    squares = UniformPolymer.of_pairs(
        flat, np.random.default_rng(0).lognormal(0, 3, 435), np.ones(435), 4
    ).square_distances(steps)
    assert np.linalg.eigvalsh(squares[0, 1:, None] + squares[0, 1:] - squares[1:, 1:])[0] > 0


def test_visibilities_of_an_exact_map_have_no_edge_effect():
    factors = np.random.default_rng(0).lognormal(0, 0.5, 41)
    values = np.outer(factors, factors) / Backbone.chain(41).separations(np.arange(41)).clip(1)
    found = Counts.of(ContactMap(Bins.unplaced(41), values), None).visibility()
    np.testing.assert_allclose(found, factors / np.median(factors), rtol=2e-3)


@pytest.mark.parametrize("shape", [1.0, 22.0])
def test_the_likeliest_strength_is_the_shape_of_the_counts(shape):
    prior = np.random.default_rng(0).uniform(5, 100, 20_000)
    counts = stats.nbinom.rvs(shape, shape / (shape + prior), random_state=1)
    assert likeliest_strength(counts, prior) == shape


def test_the_empty_corner_of_a_sparse_map_is_not_predicted_to_be_full():
    steps = Backbone.chain(56).separations(np.arange(56))  # the last stratum is the corner's pixel alone
    upper = np.triu(np.random.default_rng(0).poisson(1 / steps.clip(1)), 1)
    prior = VisibilitySmoother(Backbone.chain(56), steps > 0, np.ones(56)).predict(upper + upper.T)
    assert prior[0, -1] < 0.1


def test_rounding_of_the_centre_does_not_become_a_spring_between_all_beads():
    chain = GEM(Backbone.chain(200))
    found = precision(chain.covariance() + 1e-9)  # as the sums over a large map leave it
    np.testing.assert_allclose(found, chain.laplacian(), atol=1e-9)


def test_denoising_keeps_a_sharp_loop_but_neither_noise_nor_a_lone_pile_of_reads():
    backbone = Backbone.chain(120)
    rates = 3000 / np.maximum(backbone.separations(np.arange(backbone.n_beads)), 1) ** 2
    loop, pile = (30, 34), (5, 110)
    reads = np.triu(np.random.default_rng(0).poisson(rates)).astype(float)
    reads[loop], reads[pile] = 2 * rates[loop], 30
    counts = Counts.of(ContactMap(Bins.unplaced(120), reads + np.triu(reads, 1).T), None)
    expected = denoised(counts, backbone, FitOptions(model="spatial")).reads
    assert expected[loop] > reads[loop] - 3 * reads[loop] ** 0.5
    assert expected[pile] < 2
    others = np.triu(counts.known)
    others[loop] = others[pile] = False
    assert np.std((expected - rates)[others]) < 0.5 * np.std((reads - rates)[others])


def test_a_sharp_count_is_shrunk_by_three_standard_deviations_of_its_anscombe_transform():
    counts = np.array([400.0, 25.0])
    shrunk = shrink_within_noise(counts, np.full(2, 100.0), 1e4)
    np.testing.assert_allclose(2 * np.sqrt(shrunk + 3 / 8) - 2 * np.sqrt(counts + 3 / 8), [-3, 3])


def test_the_spread_within_blocks_is_added_to_the_distances_of_their_centres():
    law, squares = PowerLaw(4, np.array([1.0, 2.0])), np.array([1.0, 3.0])
    np.testing.assert_allclose(law.probability(squares, 1), [1 / 4, 1 / 25])
    np.testing.assert_allclose(law.derivative(squares, 1), [-2 / 8, -2 / 125])


@pytest.mark.parametrize("kind", [Squares, lambda target, weights: Deviance(target, weights, 0.1)])
def test_the_curvature_is_the_second_derivative_where_the_model_fits(kind):
    law, factor, weights = PowerLaw(3), np.random.default_rng(0).normal(size=(4, 3)), np.arange(1.0, 7)
    squares = pdist(factor, "sqeuclidean")
    objective = Objective(kind(law.probability(squares, 1), weights), np.zeros(6), law, 1)
    losses = [objective.loss.evaluate(law.probability(squares + step, 1))[0] for step in 1e-4 * np.eye(6)]
    np.testing.assert_allclose(objective.curvature(objective.at(factor)), 2e8 * np.array(losses), rtol=0.01)


@pytest.mark.parametrize("ends_at_rounding", [False, True])
def test_the_schedule_decides_whether_a_stalled_search_has_converged(ends_at_rounding):
    rng = np.random.default_rng(0)
    never_settles = SimpleNamespace(
        ends_at_rounding=ends_at_rounding,
        start=lambda: rng.normal(size=(4, 3)),
        weight=lambda *_: (0.1, True),
        steps=lambda _: 50,
        settled=lambda *_: False,
    )
    objective = Objective(Squares(rng.random(6), np.ones(6)), np.ones(6), PowerLaw(2), 1)
    found = solver.minimize(objective, never_settles, 1000, lambda *_: None)
    assert found.iterations < 1000 and found.converged == ends_at_rounding
