"""The error, its gradient and its Hessian against finite differences of a plain version."""

import numpy as np
import pytest

from gemfold import GEM, Backbone
from gemfold.fit.positive.newton import History, quasi_newton_steps
from gemfold.fit.positive.newton.derivatives import Derivatives, FactoredDerivatives, hessian, price
from gemfold.fit.positive.newton.evaluation import (
    PanelObjective,
    Workers,
    apply_inverse,
    invert,
    stored_entries,
)
from gemfold.fit.positive.objective import DenseEvaluation, error_floor, violation
from gemfold.fit.problem import Problem
from gemfold.model.planted import looped_model

SHAPES = [Backbone.chain(14), Backbone((9, 6), circular=True), Backbone((140,), persistence=1.5)]


def setting(backbone, form_factor, masked, noise=0.3):
    random = np.random.default_rng(backbone.n_beads)
    n = backbone.n_beads
    mask = np.triu(random.random((n, n)) < 0.8)
    blank = Problem(np.zeros((n, n)), None, backbone, 0.9)
    free = np.argwhere(np.triu(blank.free_pairs()))
    pairs = free[random.choice(len(free), n, replace=False)]
    k = random.uniform(0.1, 1, n)
    scatter = np.triu(random.uniform(-noise, noise, (n, n)))
    target = GEM(backbone, pairs, k, 0.9, form_factor).contact_probabilities() * (1 + scatter + scatter.T)
    return Problem(target, mask | mask.T if masked else None, backbone, 0.9, form_factor), pairs, k


def plain_lse(problem, pairs, k):
    squares = (problem.model(pairs, k).contact_probabilities() - problem.target) ** 2
    return squares.mean() if problem.mask is None else squares[problem.mask].mean()


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("form_factor", ["gaussian", "theta", "exponential"])
@pytest.mark.parametrize("backbone", SHAPES)
def test_gradients(backbone, form_factor, masked):
    problem, pairs, k = setting(backbone, form_factor, masked)
    steps = 1e-5 * np.eye(len(k))[:8]
    expected = [(plain_lse(problem, pairs, k + h) - plain_lse(problem, pairs, k - h)) / 2e-5 for h in steps]
    close = pytest.approx(expected, abs=1e-5 * np.abs(expected).max())

    dense = DenseEvaluation(problem, problem.model(pairs, k).coupling_matrix())
    assert dense.lse == pytest.approx(plain_lse(problem, pairs, k))
    assert dense.gradient()[tuple(pairs[:8].T)] == close

    objective = PanelObjective(problem, Workers())
    point, to_lse = objective.at(pairs, k), 4 / problem.n_entries
    assert objective.sqrt_lse(point.error) ** 2 == pytest.approx(dense.lse)
    assert Derivatives(point, np.float64).on(pairs[:8]) * to_lse == close
    single = Derivatives(point, np.float32).on(pairs[:8]) * to_lse
    assert single == pytest.approx(expected, abs=1e-2 * np.abs(expected).max())
    prices = price(point, np.float64)
    assert prices.on(pairs[:8]) * to_lse == close
    gain = prices.gain * backbone.n_beads / (point.error + error_floor(problem) / 4)
    assert gain == pytest.approx(violation(problem, problem.model(pairs, k)), rel=1e-4)
    assert problem.allows(prices.candidates).all()
    assert (prices.on(prices.candidates) < 0).all()


@pytest.mark.parametrize("form_factor", ["gaussian", "exponential"])
def test_hessian_with_every_entry_in_the_sample(form_factor):
    problem, pairs, k = setting(SHAPES[0], form_factor, masked=True, noise=0.1)
    objective = PanelObjective(problem, Workers())

    def gradient(values):
        return price(objective.at(pairs, values), np.float64).on(pairs)

    expected = np.array([(gradient(k + h) - gradient(k - h)) / 2e-3 for h in 1e-3 * np.eye(len(k))])
    point = objective.at(pairs, k)
    matrix, _ = hessian(point, price(point, np.float64).sandwich, pairs, 10**6, blend=1)
    assert np.triu(matrix) == pytest.approx(np.triu(expected), abs=2e-3 * expected.max())


@pytest.mark.parametrize(("n", "links"), [(5, 3), (129, 0), (301, 20), (523, 3000)])
def test_inverse_by_halves(n, links):
    random = np.random.default_rng(n)
    pairs = random.integers(0, n, (links, 2))
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    matrix = GEM(Backbone.chain(n), pairs, random.random(len(pairs))).laplacian()
    matrix[0, 0] += 1
    expected = np.linalg.inv(matrix)
    factored, columns = invert(matrix, Workers()), np.eye(n)
    apply_inverse(factored, columns)
    np.testing.assert_allclose(matrix, expected, rtol=1e-9)
    np.testing.assert_allclose(columns, expected, rtol=1e-9)


def test_the_factored_gradient_of_a_large_sparse_model():
    model = looped_model(1250, 60)
    problem = Problem(model.contact_probabilities(), None, model.backbone, 1)
    point = PanelObjective(problem, Workers()).at(model.pairs, 2 * model.k)
    assert stored_entries(point.factored) < 1250**2 / 3
    expected = Derivatives(point, np.float64).on(model.pairs)
    assert price(point, np.float64).on(model.pairs) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("masked", [False, True])
def test_the_factored_gradient_of_a_large_compact_model(masked):
    n, random = 530, np.random.default_rng(0)
    first = np.arange(n - 12).repeat(3)
    pairs = np.unique(np.c_[first, first + random.integers(2, 12, len(first))], axis=0)
    pairs = np.r_[pairs, [[bead, n - 1 - bead] for bead in range(0, 240, 12)]]
    k = random.uniform(1, 3, len(pairs))
    mask = np.triu(random.random((n, n)) < 0.8)
    target = GEM(Backbone.chain(n), pairs, 2 * k).contact_probabilities()
    problem = Problem(target, mask | mask.T if masked else None, Backbone.chain(n), 1)
    point = PanelObjective(problem, Workers()).at(pairs, k)
    assert point.objective.large_and_compact and stored_entries(point.factored) <= n**2 / 3
    direction = random.standard_normal(len(k))
    rise = plain_lse(problem, pairs, k + 1e-5 * direction) - plain_lse(problem, pairs, k - 1e-5 * direction)
    for precision in (np.float32, np.float64):
        for gradient in (FactoredDerivatives(point, precision), price(point, precision)):
            slope = gradient.on(pairs) @ direction * 4 / problem.n_entries
            assert slope == pytest.approx(rise / 2e-5, rel=1e-3 if precision is np.float32 else 1e-5)


@pytest.mark.parametrize("form_factor", ["gaussian", "theta", "exponential"])
def test_steps_tried_in_float32_end_at_an_exact_and_better_point(form_factor):
    n = 500
    pairs = np.array([(bead, bead + gap) for gap in (2, 7, 40, 160) for bead in range(n - gap)])
    k = np.random.default_rng(0).uniform(0.2, 1, len(pairs))
    target = GEM(Backbone.chain(n), pairs, k[::-1], 0.5, form_factor).contact_probabilities()
    problem = Problem(target, None, Backbone.chain(n), 0.5, form_factor)
    point = PanelObjective(problem, Workers()).at(pairs, k)
    assert point.objective.large_and_compact
    assert point.objective.at(pairs, k, np.float32).error == pytest.approx(point.error, rel=1e-4)
    better = quasi_newton_steps(point, price(point, np.float32), pairs, k, History(), np.float32)
    exact = plain_lse(problem, better.pairs, better.k)
    assert point.objective.sqrt_lse(better.error) ** 2 == pytest.approx(exact, rel=1e-9)
    assert better.error < point.error / 3
