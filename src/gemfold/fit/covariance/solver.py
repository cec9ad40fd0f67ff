"""Preconditioned L-BFGS over covariances.

The factor of the covariance is written X = B T. The columns of B are the modes of the current model, sorted
by how strongly the data feel them, and T is lower triangular with a positive diagonal. So every T is a stable
model, no two are the same model, and log det Sigma is a constant plus 2 sum log T_aa.

The `Preconditioner` scales each entry of T so that the curvature is about 1 in every direction, where L-BFGS
converges quickly. That holds only near the current model, so `minimize` renews it every few dozen steps.
Each method's `Schedule` says how often, how much the entropy weighs meanwhile, and when to stop.

L-BFGS is written out here, as SciPy's spends several times longer on bookkeeping than the objective takes.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np
from scipy import linalg, ndimage
from scipy.linalg.blas import get_blas_funcs

from gemfold.arrays import Matrix, Vector
from gemfold.fit.covariance.objective import Evaluation, Objective, pair_laplacian
from gemfold.fit.problem import State

MAX_ITERATIONS = 3000
#: The steps that L-BFGS remembers.
MEMORY = 8
_SUFFICIENT_DECREASE = 1e-4
_MOST_BACKTRACKS = 25
_PROBES = 3
_SLAB = 128
# A trial step must not overflow before the line search can reject it.
_LARGEST_LOG = 30
# Smaller eigenvalues, relative to the largest, are rounding noise.
_SMALLEST_SIZE = {"float64": 1e-14, "float32": 1e-6}


def descend(
    function: Callable[[Vector], tuple[float, Vector]], point: Vector
) -> Iterator[tuple[Vector, float, Vector]]:
    """Yield the point, value and gradient at the start and after each step, until none lowers the value."""
    history: deque[tuple[Vector, Vector, float]] = deque(maxlen=MEMORY)
    value, gradient = function(point)
    while True:
        yield point, value, gradient
        step = _direction(gradient, history)
        for _ in range(_MOST_BACKTRACKS):
            trial = point + step
            new_value, new_gradient = function(trial)
            if new_value < value + _SUFFICIENT_DECREASE * float(gradient @ step):
                break
            step *= 0.3
        else:
            return
        change = new_gradient - gradient
        if (curvature := float(step @ change)) > 0:
            history.append((step, change, curvature))
        point, value, gradient = trial, new_value, new_gradient


def _direction(gradient: Vector, history: deque[tuple[Vector, Vector, float]]) -> Vector:
    """The two-loop recursion."""
    direction, shares, axpy = -gradient, [], get_blas_funcs("axpy", (gradient,))
    for step, change, curvature in reversed(history):
        shares.append(step @ direction / curvature)
        direction = axpy(change, direction, a=-shares[-1])
    if history:
        _, change, curvature = history[-1]
        direction *= curvature / (change @ change)
    else:
        direction *= 0.3
    for step, change, curvature in history:
        direction = axpy(step, direction, a=shares.pop() - change @ direction / curvature)
    return direction


class Preconditioner:
    """The objective as a function of the scaled entries of T, with logarithms on the diagonal.

    The origin is `factor`, whose evaluation is `point`. `latest` is the last point that was evaluated.
    """

    def __init__(self, objective: Objective, factor: Matrix, point: Evaluation, entropy: float) -> None:
        self.objective, self.entropy, self.latest = objective, entropy, point
        n_modes = factor.shape[1]
        self._lower = np.tri(n_modes, dtype=bool)
        self._diagonal = np.cumsum(np.arange(1, n_modes + 1)) - 1

        stiffness = np.sqrt(objective.curvature(point))
        sizes, rotation = linalg.eigh(factor.T @ (pair_laplacian(stiffness) @ factor), driver="evd")
        self._modes = factor @ rotation[:, ::-1]
        sizes = np.maximum(
            sizes[::-1], sizes[-1] * _SMALLEST_SIZE[sizes.dtype.name] + np.finfo(sizes.dtype).tiny ** 0.3
        )
        curvature = _probe_curvature(self._modes, stiffness, sizes)
        # X X^T is quadratic in T, which gives each row the curvature of the force on its mode.
        forces = np.einsum("ia,ia->a", self._modes, objective.forces(point, entropy) @ self._modes)
        curvature += 2 * np.maximum(np.abs(forces), entropy)[:, None]
        curvature.flat[:: n_modes + 1] += 2 * entropy
        self._scale = curvature[self._lower] ** -0.5

    def origin(self) -> Vector:
        """The coordinates of the model that the preconditioner was made for."""
        return np.zeros_like(self._scale)

    def factor(self, coordinates: Vector) -> Matrix:
        """X, shape (n_beads, n_beads - 1)."""
        entries = coordinates * self._scale
        entries[self._diagonal] = np.exp(self._logarithms(coordinates))
        triangle = np.zeros(self._lower.shape, entries.dtype)
        triangle[self._lower] = entries
        return linalg.get_blas_funcs("trmm", (triangle,))(1.0, triangle.T, self._modes.T).T

    def __call__(self, coordinates: Vector) -> tuple[float, Vector]:
        """The objective, up to a constant, and its gradient."""
        factor, logarithms = self.factor(coordinates), self._logarithms(coordinates)
        self.latest = point = self.objective.at(factor)
        divergence = float(self.objective.springs @ point.distances) - 2 * float(logarithms.sum())
        gradient = self._lower_product(self.objective.forces(point, self.entropy) @ factor)
        gradient[self._diagonal] = gradient[self._diagonal] * np.exp(logarithms) - self.entropy
        gradient *= 2 * self._scale
        return point.loss + self.entropy * divergence, gradient

    def _lower_product(self, right: Matrix) -> Vector:
        """The lower triangle of ``modes.T @ right``, flat. Slabs of rows spare most of the upper one."""
        slabs = (slice(start, start + _SLAB) for start in range(0, len(self._lower), _SLAB))
        return np.concatenate(
            [(self._modes.T[rows] @ right[:, : rows.stop])[self._lower[rows, : rows.stop]] for rows in slabs]
        )

    def _logarithms(self, coordinates: Vector) -> Vector:
        scaled = coordinates[self._diagonal] * self._scale[self._diagonal]
        return np.clip(scaled, -_LARGEST_LOG, _LARGEST_LOG)


def _probe_curvature(modes: Matrix, stiffness: Vector, sizes: Vector) -> Matrix:
    """The diagonal of the Gauss-Newton matrix in T, estimated from the gradients of random residuals.

    The exact diagonal costs n^4. Relative to the product of two modes' sizes it varies slowly, so a few
    probes and a local mean are enough.
    """
    rng = np.random.default_rng(0)
    squares = np.zeros((len(sizes),) * 2, modes.dtype)
    for _ in range(_PROBES):
        signs = rng.integers(2, size=len(stiffness), dtype=np.int8) * 2 - 1
        squares += (modes.T @ (pair_laplacian(stiffness * signs) @ modes)) ** 2
    products = np.outer(sizes, sizes)
    squares /= products
    # The diagonal is larger than its surroundings, and is kept out of their mean.
    own = squares.diagonal().copy()
    np.fill_diagonal(squares, np.median(squares[::4]))
    squares = np.abs(ndimage.uniform_filter(squares, 5))
    np.fill_diagonal(squares, np.maximum(own, squares.diagonal()))
    return 4 / _PROBES * squares * products


class Schedule(Protocol):
    """What differs between the methods. A round is the steps that one preconditioner serves."""

    #: Whether a fit has converged once the line search finds no lower value, which is then lost in rounding.
    ends_at_rounding: bool

    def start(self) -> Matrix:
        """The first factor, shape (n_beads, n_beads - 1). Its dtype is that of all the arithmetic."""

    def weight(self, point: Evaluation, before: float | None) -> tuple[float, bool]:
        """The weight of the entropy in the next round, and whether it is the final one."""

    def steps(self, iterations: int) -> int:
        """How many steps to take in the next round."""

    def settled(self, point: Evaluation, gradient: Vector, values: Sequence[float]) -> bool:
        """Whether to stop. `values` are those of the objective since this round began."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """The covariance is ``factor @ factor.T``. `converged` says whether the schedule's test is met."""

    factor: Matrix
    converged: bool
    iterations: int


def minimize(
    objective: Objective,
    schedule: Schedule,
    max_iterations: int | None,
    report: Callable[[int, Vector, State], None],
    state: State | None = None,
) -> Minimum:
    """Minimise the objective.

    Parameters
    ----------
    max_iterations
        The most L-BFGS steps in all; None for `MAX_ITERATIONS`.
    report
        Gets the number of each iteration, the pairs' contact probabilities after it, and the state at the
        start of its round.
    state
        One that `report` got in an earlier, identical call. The result is the same to the last bit.
    """
    factor = state["factor"] if state else schedule.start()
    iterations, weight = (int(state["iteration"]), float(state["weight"]) or None) if state else (0, None)
    point, limit = objective.at(factor), max_iterations or MAX_ITERATIONS
    while True:
        state = {"factor": factor, "weight": np.array(weight or 0.0), "iteration": np.array(iterations)}
        weight, final = schedule.weight(point, weight)
        preconditioner = Preconditioner(objective, factor, point, weight)
        wanted, settled = min(schedule.steps(iterations), limit - iterations), False
        values: list[float] = []
        for reached, value, gradient in islice(descend(preconditioner, preconditioner.origin()), wanted + 1):  # noqa: B007
            if values:
                iterations += 1
                point = preconditioner.latest
                report(iterations, point.probabilities, state)
            values.append(value)
            if settled := final and schedule.settled(point, gradient, values):
                break
        if len(values) > 1:
            factor = preconditioner.factor(reached)
        if settled or not wanted:
            return Minimum(factor, settled, iterations)
        if final and len(values) == 1:
            return Minimum(factor, schedule.ends_at_rounding, iterations)
        del preconditioner  # before the next one is made
