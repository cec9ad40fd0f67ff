"""The pieces of the signed fit, against finite differences, SciPy and closed forms."""

from itertools import islice

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import pdist, squareform

from gemfold.fit import smoothing
from gemfold.fit.covariance import solver
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.objective import Deviance, Objective, Squares
from gemfold.fit.covariance.solver import Preconditioner, descend, minimize
from gemfold.fit.denoise import estimate_depth, shrink
from gemfold.fit.signed import InteriorPoint
from gemfold.fit.smoothing import Smoother
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import FORM_FACTORS
from gemfold.model.gem import GEM


def off_diagonal(n):
    return ~np.eye(n, dtype=bool)


def poisson_map(mean, seed):
    upper = np.triu(np.random.default_rng(seed).poisson(mean))
    return (upper + np.triu(upper, 1).T).astype(float)


@pytest.mark.parametrize("form", FORM_FACTORS)
@pytest.mark.parametrize("loss", [Squares, lambda target, weights: Deviance(target, weights, 0.01)])
def test_gradient_matches_finite_differences(form, loss):
    rng = np.random.default_rng(0)
    springs = ObservedBeads(Backbone((4, 3), persistence=1), off_diagonal(7)).springs
    objective = Objective(loss(rng.random(21), rng.integers(3, size=21)), springs, FORM_FACTORS[form], 1.3)
    factor = rng.normal(size=(7, 6)) / 2
    preconditioner = Preconditioner(objective, factor, objective.at(factor), 0.1)
    at = rng.normal(size=len(preconditioner.origin())) / 20
    differences = [
        (preconditioner(at + step)[0] - preconditioner(at - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(at))
    ]
    np.testing.assert_allclose(preconditioner(at)[1], differences, atol=1e-7)


def test_deviance_is_the_poisson_likelihood():
    counts, model = np.array([3, 40, 7]), np.array([0.05, 0.3, 0.1])
    expected = np.sum(stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, 100 * model))
    assert Deviance(counts / 100, np.full(3, 100.0), 0).evaluate(model)[0] == pytest.approx(expected)


def test_shrinking_is_the_posterior_mean():
    prior = stats.gamma(4, scale=10 / 4)
    evidence, moment = (prior.expect(lambda x, p=p: x**p * stats.poisson.pmf(17, x)) for p in (0, 1))
    assert shrink(17, 10, 4) == pytest.approx(moment / evidence)


def test_lbfgs_solves_rosenbrock():
    *_, (point, _, _) = islice(
        descend(lambda x: (optimize.rosen(x), optimize.rosen_der(x)), np.zeros(6)), 200
    )
    np.testing.assert_allclose(point, 1, atol=1e-6)


def test_lbfgs_steps_as_the_dense_updates_of_its_last_pairs_do(monkeypatch):
    monkeypatch.setattr(solver, "_ENTRIES_AT_ONCE", 5)
    rng, history, pairs = np.random.default_rng(0), solver._History(np.zeros(12)), []
    history.direction(gradient := rng.normal(size=12))
    for number in range(2 * solver.MEMORY):
        step = rng.normal(size=12)
        change = step * rng.uniform(1, 3, 12) * (-1 if number % 5 == 4 else 1)
        history.add(step, gradient, gradient + change)
        pairs += [(step, change)] * bool(step @ change > 0)
        inverse = np.eye(12) * (pairs[-1][0] @ pairs[-1][1]) / (pairs[-1][1] @ pairs[-1][1])
        for s, y in pairs[-solver.MEMORY :]:
            left = np.eye(12) - np.outer(s, y) / (s @ y)
            inverse = left @ inverse @ left.T + np.outer(s, s) / (s @ y)
        gradient = gradient + change
        np.testing.assert_allclose(history.direction(gradient), -inverse @ gradient, atol=1e-10)


def test_an_overwhelming_entropy_gives_the_backbone():
    backbone = Backbone((9,), circular=True, persistence=2)
    springs = ObservedBeads(backbone, off_diagonal(9)).springs
    objective = Objective(Squares(np.full(36, 0.5), np.ones(36)), springs, FORM_FACTORS["gaussian"], 1)
    minimum = minimize(objective, InteriorPoint(objective, 1e6), None, lambda *_: None)
    bare = squareform(GEM(backbone).square_distances(), checks=False)
    np.testing.assert_allclose(objective.at(minimum.factor).distances, bare, rtol=1e-3)


def test_unseen_beads_act_as_springs_in_series():
    seen = np.array([0, 1, 0, 0, 1, 1, 0], dtype=bool)
    springs = ObservedBeads(Backbone.chain(7), np.outer(seen, seen) & off_diagonal(7)).springs
    np.testing.assert_allclose(springs, [1 / 3, 0, 1], atol=1e-12)


@pytest.mark.parametrize("backbone", [Backbone((12,)), Backbone((5, 7), circular=True)])
def test_surroundings_leave_the_pixel_out(backbone):
    smoother = Smoother(backbone, off_diagonal(12))
    for pair in zip(*np.triu_indices(12, 1), strict=True):
        alone = np.zeros((12, 12))
        alone[pair] = alone[pair[::-1]] = 1
        assert all(abs(sums[pair]) < 1e-12 for sums in smoother._surroundings(alone))


def domains(n=90):
    inside = np.equal.outer(np.arange(n) // 30, np.arange(n) // 30)
    return GEM(Backbone.chain(n), xi=2).contact_probabilities() * np.where(inside, 1, 0.4)


def test_the_prior_beats_the_counts_and_their_blend_beats_both():
    truth, known = 300 * domains(), off_diagonal(90)
    counts = poisson_map(truth, 0)
    prior = Smoother(Backbone.chain(90), known).predict(counts)
    misses = [np.linalg.norm((each - truth)[known]) for each in (shrink(counts, prior, 100), prior, counts)]
    assert misses[0] < misses[1] < misses[2]


@pytest.mark.parametrize("depth", [30, 1000])
def test_depth_is_recovered_from_the_noise(depth):
    rates, known = poisson_map(depth * domains(), 1) / depth, off_diagonal(90)
    assert estimate_depth(rates, known, Smoother(Backbone.chain(90), known)) == pytest.approx(depth, rel=0.2)


@pytest.mark.parametrize("backbone", [Backbone((70,)), Backbone((40, 30), circular=True)])
def test_products_with_a_band_are_the_whole_products(backbone, monkeypatch):
    monkeypatch.setattr(smoothing, "_BAND_ROWS", 3)
    kernel = np.triu(Smoother(backbone, off_diagonal(70))._kernel(0.7), 1)
    values = np.random.default_rng(0).random((70, 70))
    np.testing.assert_allclose(smoothing._left(kernel, values), kernel @ values)
    np.testing.assert_allclose(smoothing._right(values, kernel), values @ kernel)


def test_the_solver_starts_from_the_distances_of_any_factor(monkeypatch):
    monkeypatch.setattr(solver, "_SLAB", 4)
    rng = np.random.default_rng(0)
    objective = Objective(Squares(rng.random(55), np.ones(55)), rng.random(55), FORM_FACTORS["gaussian"], 1)
    factor = rng.normal(size=(11, 10))
    preconditioner = Preconditioner(objective, factor, objective.at(factor), 0.1)
    preconditioner(preconditioner.origin())
    np.testing.assert_allclose(preconditioner.latest.distances, pdist(factor, "sqeuclidean"))
    np.testing.assert_allclose(pdist(preconditioner.factor(preconditioner.origin())), pdist(factor))
