"""The paper's projected steepest descent: the baseline that the default solver is measured against.

Each step is k <- max(k - length * g / |g|, 0), where g is the gradient of the LSE on all pairs.
"""

import numpy as np

from gemfold.fit.positive.objective import DenseEvaluation, is_optimal
from gemfold.fit.problem import Monitor, Problem, Solution, State, Step

MAX_ITERATIONS = 100_000
#: The paper stops when the relative change of the error in one step falls below this.
TOLERANCE = 1e-9
_SMALLEST_STEP = 1e-16


def solve(problem: Problem, max_iterations: int | None, monitor: Monitor, state: State | None) -> Solution:
    """Step along the unit gradient and project onto k >= 0; double a good step, cut a bad one tenfold."""
    free = problem.free_pairs()
    couplings, length, iteration = np.zeros(free.shape), 1.0, 0
    if state:
        couplings, length, iteration = state["couplings"], float(state["length"]), int(state["iteration"])
    current = DenseEvaluation(problem, couplings)
    stopped = False
    while not stopped and iteration < (max_iterations or MAX_ITERATIONS):
        iteration += 1
        gradient = current.gradient()
        gradient *= free
        norm = float(np.linalg.norm(gradient))
        while norm > 0 and length > _SMALLEST_STEP:
            trial = DenseEvaluation(problem, np.maximum(current.couplings - gradient * (length / norm), 0))
            if trial.lse <= current.lse:
                break
            length *= 0.1
        else:
            break
        stopped = 2 * (current.lse - trial.lse) <= TOLERANCE * (current.lse + trial.lse)
        current, length = trial, length * 2
        state = {"couplings": current.couplings, "length": np.array(length), "iteration": np.array(iteration)}
        if not stopped:
            monitor(Step(iteration, current.lse**0.5, int(np.count_nonzero(current.couplings)) // 2, state))
    pairs = np.argwhere(np.triu(current.couplings))
    model = problem.model(pairs, current.couplings[tuple(pairs.T)])
    return Solution(model, is_optimal(problem, model), iteration)
