"""The positive model's error and gradient in plain dense algebra, and the test of convergence.

    LSE = mean over the fitted entries of (c_ab - e_ab)^2,   for the model's map c and the data e.

At a minimum under k >= 0 the gradient is zero where k > 0, and not negative where k = 0. A pair's natural
unit of coupling is 1 / <r^2>: adding that much halves its mean-square distance. The violation is the largest
first-order gain from moving any one pair by one unit, relative to one bead's share of the off-diagonal error.
"""

import numpy as np

from gemfold.arrays import Matrix
from gemfold.fit.problem import Problem
from gemfold.model import network
from gemfold.model.form_factors import get_form_factor
from gemfold.model.gem import GEM

# A map that some model fits exactly leaves no error to compare with, so the error has a floor: this
# fraction of the data's own sum of squares.
_FLOOR = 1e-6


class DenseEvaluation:
    """The error of one dense matrix of couplings, symmetric with a zero diagonal."""

    def __init__(self, problem: Problem, couplings: Matrix) -> None:
        self.problem = problem
        self.couplings = couplings
        total = network.add_springs(network.as_laplacian(couplings.copy()), *problem.backbone.springs)
        self.sigma = network.covariance(total)
        self.distances = network.square_distances(self.sigma)
        self.residual = get_form_factor(problem.form_factor).probability(self.distances, problem.xi)
        self.residual -= problem.target
        if problem.mask is not None:
            self.residual *= problem.mask
        self.lse = float(np.vdot(self.residual, self.residual)) / problem.n_entries

    def gradient(self) -> Matrix:
        """dLSE/dk_ij, where k_ij and k_ji are one variable. Bonds are included."""
        weights = get_form_factor(self.problem.form_factor).derivative(self.distances, self.problem.xi)
        np.fill_diagonal(weights, 0)
        weights *= self.residual
        # d<r_ab^2>/dk_ij = -((e_a - e_b) . Sigma (e_i - e_j))^2, summed over all (a, b) by two products.
        pulled = self.sigma @ network.as_laplacian(weights) @ self.sigma
        diagonal = pulled.diagonal()
        gradient = pulled + pulled.T
        gradient -= diagonal[:, None] + diagonal
        gradient *= 4 / self.problem.n_entries
        return gradient


def error_floor(problem: Problem) -> float:
    """The floor under the sum of squared off-diagonal residuals."""
    kept = problem.target if problem.mask is None else problem.target * problem.mask
    return _FLOOR * max(float(np.vdot(kept, kept) - np.vdot(kept.diagonal(), kept.diagonal())), _FLOOR)


def violation(problem: Problem, model: GEM) -> float:
    """The violation of the KKT conditions over all pairs, from the plain dense gradient."""
    state = DenseEvaluation(problem, model.coupling_matrix())
    free = problem.free_pairs()
    gradient = state.gradient()[free] * problem.n_entries
    projected = np.where(state.couplings[free] > 0, gradient, np.minimum(gradient, 0))
    error = np.vdot(state.residual, state.residual) - np.sum(state.residual.diagonal() ** 2)
    gain = np.abs(projected / state.distances[free]).max(initial=0)
    return float(gain * model.n_beads / (error + error_floor(problem)))


def is_optimal(problem: Problem, model: GEM) -> bool:
    """Whether the KKT conditions hold on all pairs."""
    return violation(problem, model) <= problem.tolerance
