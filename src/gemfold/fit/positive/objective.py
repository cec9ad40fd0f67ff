"""The LSE and its gradient on all pairs, dense and in float64."""

import numpy as np

from gemfold.arrays import Matrix
from gemfold.fit.problem import Problem
from gemfold.model import network
from gemfold.model.form_factors import get_form_factor


class Evaluation:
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
