"""The KKT test that decides whether a fit has converged.

At a minimum under k >= 0 the gradient is zero where k > 0, and not negative where k = 0. A pair's natural
unit of coupling is 1 / <r^2>: adding that much halves its mean-square distance. The violation is the largest
first-order gain from moving any one pair by one unit, relative to one bead's share of the off-diagonal error.
"""

import numpy as np

from gemfold.fit.positive.objective import Evaluation
from gemfold.fit.problem import Problem
from gemfold.model.gem import GEM

# A map that some model fits exactly leaves no error to compare with, so the error has a floor: this
# fraction of the data's own sum of squares.
_FLOOR = 1e-6


def error_floor(problem: Problem) -> float:
    """The floor under the sum of squared off-diagonal residuals."""
    kept = problem.target if problem.mask is None else problem.target * problem.mask
    return _FLOOR * max(float(np.vdot(kept, kept) - np.vdot(kept.diagonal(), kept.diagonal())), _FLOOR)


def violation(problem: Problem, model: GEM) -> float:
    """The violation of the KKT conditions over all pairs, from the plain dense gradient."""
    state = Evaluation(problem, model.coupling_matrix())
    free = problem.free_pairs()
    gradient = state.gradient()[free] * problem.n_entries
    projected = np.where(state.couplings[free] > 0, gradient, np.minimum(gradient, 0))
    error = np.vdot(state.residual, state.residual) - np.sum(state.residual.diagonal() ** 2)
    gain = np.abs(projected / state.distances[free]).max(initial=0)
    return float(gain * model.n_beads / (error + error_floor(problem)))


def is_optimal(problem: Problem, model: GEM) -> bool:
    """Whether the KKT conditions hold on all pairs."""
    return violation(problem, model) <= problem.tolerance
