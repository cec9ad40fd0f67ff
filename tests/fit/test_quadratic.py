import numpy as np
import pytest
from scipy.optimize import nnls

from gemfold import reconstruct
from gemfold.errors import InputError
from gemfold.fit.positive import quadratic
from gemfold.fit.problem import Problem
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.planted import hic_counts, looped_model

BACKBONES = [
    Backbone((14,)),
    Backbone((14,), circular=True),
    Backbone((8, 6)),
    Backbone((14,), persistence=2),
]


def solve(problem, max_iterations=None, monitor=lambda step: None, state=None):
    return quadratic.solve(problem, max_iterations, monitor, state)


def planted(backbone, form_factor="gaussian"):
    return GEM(backbone, [[0, 5], [2, 11], [6, 9]], [0.7, 0.3, 1.2], 1.3, form_factor)


def noisy_problem(backbone, seed=0):
    noise = np.triu(np.random.default_rng(seed).normal(0, 0.03, (14, 14)), 1)
    return Problem(planted(backbone).contact_probabilities() * (1 + noise + noise.T), None, backbone, 1.3)


@pytest.mark.parametrize("backbone", BACKBONES)
def test_the_minimum_is_that_of_scipys_nnls(backbone):
    problem = noisy_problem(backbone)
    centre = np.eye(14) - 1 / 14
    covariance = -0.5 * centre @ (1.3**2 * (problem.target ** (-2 / 3) - 1)) @ centre
    pairs = np.argwhere(np.triu(problem.free_pairs()))
    ends = np.eye(14)[pairs[:, 0]] - np.eye(14)[pairs[:, 1]]
    columns = np.array([(np.outer(end, end) @ covariance).ravel() for end in ends]).T
    k, length = nnls(columns, (centre - backbone.laplacian() @ covariance).ravel())

    solution = solve(problem)
    assert solution.converged
    np.testing.assert_allclose(solution.model.coupling_matrix()[tuple(pairs.T)], k, atol=1e-5)
    assert len(solution.model.k) == np.count_nonzero(k)
    assert quadratic.j_prime(problem, solution.model) == pytest.approx(length**2 / 14**2, rel=1e-9)


@pytest.mark.parametrize("form_factor", ["gaussian", "theta", "exponential"])
def test_an_exact_map_gives_its_couplings_even_with_empty_bins(form_factor):
    model = planted(Backbone((14,)), form_factor)
    seen = ~np.isin(np.arange(14), [3, 4, 13])
    mask = np.outer(seen, seen)
    solution = solve(Problem(model.contact_probabilities() * mask, mask, model.backbone, 1.3, form_factor))
    assert solution.converged
    np.testing.assert_allclose(solution.model.coupling_matrix(), model.coupling_matrix(), atol=1e-5)


def test_a_dense_model_is_recovered():
    model = GEM.from_matrix(np.triu(np.random.default_rng(0).uniform(0, 0.1, (30, 30)), 2))
    solution = solve(Problem(model.contact_probabilities(), None, model.backbone, 1.0))
    assert solution.converged
    np.testing.assert_allclose(solution.model.coupling_matrix(), model.coupling_matrix(), atol=1e-5)


def test_zeros_and_masked_pairs_take_the_mean_of_their_separation():
    problem = noisy_problem(Backbone((14,)))
    values, mask = problem.target.copy(), np.ones((14, 14), dtype=bool)
    values[1, 4] = values[4, 1] = values[0, 13] = values[13, 0] = 0
    mask[5, 8] = mask[8, 5] = False
    distances = quadratic.implied_distances(Problem(values, mask, problem.backbone, 1.0))
    means = np.delete(values.diagonal(3), 5).mean(), values.diagonal(12).mean()
    expected = np.array([means[0], means[0], means[1], values[2, 5]]) ** (-2 / 3) - 1
    np.testing.assert_allclose(distances[[1, 5, 0, 2], [4, 8, 13, 5]], expected)


def test_sparse_counts_are_fitted_by_name():
    counts = hic_counts(looped_model(40, 4), 20)
    assert (counts == 0).mean() > 0.2
    fit = reconstruct(counts, n_cells=20, xi=1, solver="quadratic")
    assert fit.converged
    assert fit.scores.sqrt_lse >= reconstruct(counts, n_cells=20, xi=1).scores.sqrt_lse


def test_a_map_of_ones_has_nothing_to_move():
    solution = solve(Problem(np.ones((6, 6)), None, Backbone((6,)), 1.0))
    assert solution.converged and not len(solution.model.k)


def test_a_map_without_contacts_is_refused():
    with pytest.raises(InputError, match="no contact off its diagonal"):
        solve(Problem(np.eye(6), None, Backbone((6,)), 1.0))


def test_a_stopped_fit_says_so_and_resumes_to_the_same_bits():
    problem, steps = noisy_problem(Backbone((14,))), []
    assert not solve(problem, 1, steps.append).converged
    resumed, whole = solve(problem, state=steps[0].state), solve(problem)
    assert resumed.iterations == whole.iterations
    np.testing.assert_array_equal(resumed.model.coupling_matrix(), whole.model.coupling_matrix())
