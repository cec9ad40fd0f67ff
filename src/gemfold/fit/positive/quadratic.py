"""The paper's alternative objective J', which is quadratic in the couplings.

With L the Laplacian of a candidate model and S the covariance that the map implies, J' = |L S - P|^2 / n^2,
where P is the identity without the translation. The paper measures positions from the first bead. Here they
are measured from the centre of mass, so that the noise of one bin does not enter every term.

S needs a finite distance for every pair:

- A bead without data is integrated out of the backbone, exactly.
- Any other pair that is masked or zero takes the mean probability of the unmasked pairs at its separation,
  zeros included. Pairs on different chains count as one separation.
"""

import numpy as np
from scipy import optimize, sparse

from gemfold.arrays import Matrix, Pairs, Vector
from gemfold.errors import InputError
from gemfold.fit.positive.objective import DenseEvaluation
from gemfold.fit.problem import Monitor, Problem, Solution, State, Step
from gemfold.model.form_factors import get_form_factor
from gemfold.model.gem import GEM
from gemfold.model.network import double_centre, integrate_out

MAX_ITERATIONS = 500
#: The KKT conditions hold when no pair, moved alone, can remove more than this share of the residual's
#: length. A residual that is shorter than 1, as that of an exact map is, counts as 1.
TOLERANCE = 1e-7
_INNER_STEPS = 100


def solve(problem: Problem, max_iterations: int | None, monitor: Monitor, state: State | None) -> Solution:
    """Minimise J' under k >= 0: price all pairs, then improve those in use and each bead's best others."""
    objective = _Objective(problem)
    pairs, k, iteration = np.empty((0, 2), dtype=np.int64), np.empty(0), 0
    if state:
        pairs, k, iteration = state["pairs"], state["k"], int(state["iteration"])
    while True:
        residual = objective.residual(pairs, k)
        slopes = objective.slopes(residual)
        violation = max(-slopes.min(), np.abs(slopes[tuple(pairs.T)]).max(initial=0))
        converged = bool(violation <= TOLERANCE * max(float(np.linalg.norm(residual)), 1))
        if converged or iteration >= (max_iterations or MAX_ITERATIONS):
            return Solution(problem.model(objective.beads[pairs], k), converged, iteration)
        entering = _entering(slopes, pairs)
        pairs, k = np.r_[pairs, entering], np.r_[k, np.zeros(len(entering))]
        k = objective.improved(pairs, k, slopes[tuple(pairs.T)])
        pairs, k, iteration = pairs[k > 0], k[k > 0], iteration + 1
        lse = DenseEvaluation(problem, problem.model(objective.beads[pairs], k).coupling_matrix()).lse
        monitor(Step(iteration, lse**0.5, len(k), {"pairs": pairs, "k": k, "iteration": np.array(iteration)}))


def j_prime(problem: Problem, model: GEM) -> float:
    """J' of a model whose couplings lie on ``problem.free_pairs()``."""
    objective = _Objective(problem)
    return float(np.mean(objective.residual(np.searchsorted(objective.beads, model.pairs), model.k) ** 2))


def implied_distances(problem: Problem) -> Matrix:
    """The <r^2> that the map implies between all beads, in b^2, with zeros and masked pairs filled in."""
    n, form = len(problem.target), get_form_factor(problem.form_factor)
    stratum = problem.backbone.separations(np.arange(n)) % (n + 1)  # n between chains
    known = stratum > 0 if problem.mask is None else (stratum > 0) & problem.mask
    totals = np.bincount(stratum[known], problem.target[known], n + 1)
    seen = np.flatnonzero(totals)
    if not len(seen):
        raise InputError(
            "The map has no contact off its diagonal, so the solver 'quadratic' has no distances to fit. "
            "Choose another region, or the default solver."
        )
    typical = form.square_distance(totals[seen] / np.bincount(stratum[known])[seen], problem.xi)
    # A separation without any contact lies between its neighbours.
    distances = np.interp(np.arange(n + 1), np.r_[0, seen], np.r_[0, typical])[stratum]
    measured = known & (problem.target > 0)
    distances[measured] = form.square_distance(problem.target[measured], problem.xi)
    return distances


class _Objective:
    """f = |L S - P|^2 / 2 on the beads that have data, which pairs count from 0."""

    def __init__(self, problem: Problem) -> None:
        self.beads = np.flatnonzero(problem.observed)
        n, block = len(self.beads), np.ix_(self.beads, self.beads)
        self.covariance = double_centre(-0.5 * implied_distances(problem)[block])
        backbone = integrate_out(problem.backbone.laplacian(), problem.observed)
        self._bare = backbone @ self.covariance - (np.eye(n) - 1 / n)
        self._gram = self.covariance @ self.covariance
        curvature = 2 * _between_ends(self._gram)
        # Two beads with the same distances to all others have a coupling that J' does not depend on.
        free = problem.free_pairs()[block] & (curvature > 1e-14 * self._gram.diagonal().max())
        #: The coupling that moves the residual by a length of 1; 0 where none is fitted.
        self._units = np.zeros((n, n))
        self._units[free] = curvature[free] ** -0.5

    def residual(self, pairs: Pairs, k: Vector) -> Matrix:
        """L S - P."""
        ends = _incidence(pairs, len(self.beads))
        return self._bare + (ends.T * k) @ ends @ self.covariance

    def slopes(self, residual: Matrix) -> Matrix:
        """df/dk of all pairs, each in its own unit."""
        return _between_ends(residual @ self.covariance) * self._units

    def improved(self, pairs: Pairs, k: Vector, slopes: Vector) -> Vector:
        """Couplings on `pairs` with a lower f.

        The unknown is the step, scaled by the largest slope, so that the last digits are found as easily as
        the first.
        """
        size, units = np.abs(slopes).max(), self._units[tuple(pairs.T)]
        hessian, gradient, room = self._hessian(pairs, units), slopes / size, k / (size * units)

        def change(step: Vector) -> tuple[float, Vector]:
            bend = hessian @ step
            return step @ (gradient + bend / 2), gradient + bend

        step = optimize.minimize(
            change,
            np.zeros(len(k)),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(-room, np.inf),
            options={"maxiter": _INNER_STEPS, "gtol": 1e-3, "ftol": 0},
        ).x
        return (step + room) * (size * units)

    def _hessian(self, pairs: Pairs, units: Vector) -> sparse.csr_array:
        """(b_s . b_t)(b_s . S^2 b_t) with b = e_i - e_j: zero unless the pairs s and t share a bead."""
        ends = _incidence(pairs, len(self.beads))
        shared = (ends @ ends.T).tocoo()
        (i, j), (a, b), gram = pairs[shared.row].T, pairs[shared.col].T, self._gram
        shared.data *= (gram[i, a] - gram[i, b] - gram[j, a] + gram[j, b]) * units[shared.row]
        shared.data *= units[shared.col]
        return shared.tocsr()


def _between_ends(matrix: Matrix) -> Matrix:
    """(e_i - e_j) . matrix (e_i - e_j) for all pairs."""
    return matrix.diagonal()[:, None] + matrix.diagonal() - (matrix + matrix.T)


def _incidence(pairs: Pairs, n_beads: int) -> sparse.csr_array:
    """The row e_i - e_j for each pair."""
    m = len(pairs)
    return sparse.csr_array((np.tile([1.0, -1.0], m), pairs.flatten(), 2 * np.arange(m + 1)), (m, n_beads))


def _entering(slopes: Matrix, pairs: Pairs) -> Pairs:
    """Each bead's steepest uncoupled pairs: one at first, and more as the model grows dense."""
    n, others = len(slopes), slopes.copy()
    others[tuple(pairs.T)] = others[tuple(pairs.T[::-1])] = 0
    count = 1 + len(pairs) // (2 * n)
    partners = np.argpartition(others, count - 1, axis=1)[:, :count].ravel()
    best = np.column_stack([np.repeat(np.arange(n), count), partners])
    return np.unique(np.sort(best[others[tuple(best.T)] < 0], axis=1), axis=0)
