"""Preconditioned L-BFGS over covariances.

The factor of the covariance is written X = B T. B is the Cholesky factor of the current model, with the beads
taken from coarse to fine (`coarse_to_fine`). Each of its columns, a mode, moves one bead and the finer ones
around it, much as a wavelet does. T is lower triangular with a positive diagonal. So every T is a stable
model, no two are the same model, and log det Sigma is a constant plus 2 sum log T_aa. As B, T and X are all
triangular, a step takes 5/3 n^3 operations, where full matrices would take 8 n^3.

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
from scipy import linalg

from gemfold.arrays import Ints, Matrix, Vector
from gemfold.fit.covariance.objective import Evaluation, Objective
from gemfold.fit.problem import State
from gemfold.fit.workers import borrow_threads, in_parallel, slices

MAX_ITERATIONS = 3000
#: The steps that L-BFGS remembers.
MEMORY = 8
_SUFFICIENT_DECREASE = 1e-4
_MOST_BACKTRACKS = 25
_SLAB, _ENTRIES_AT_ONCE = 128, 2**16
# A trial step must not overflow before the line search can reject it.
_LARGEST_LOG = 30


def descend(
    function: Callable[[Vector], tuple[float, Vector]], point: Vector
) -> Iterator[tuple[Vector, float, Vector]]:
    """Yield the point, value and gradient at the start and after each step, until none lowers the value."""
    history = _History(point)
    value, gradient = function(point)
    while True:
        yield point, value, gradient
        step = history.direction(gradient)
        for _ in range(_MOST_BACKTRACKS):
            trial = point + step
            new_value, new_gradient = function(trial)
            if new_value < value + _SUFFICIENT_DECREASE * float(gradient @ step):
                break
            step *= 0.3
        else:
            return
        history.add(step, gradient, new_gradient)
        point, value, gradient = trial, new_value, new_gradient


class _History:
    """The last steps s and the changes y of the gradient over them, as the rows 2 k and 2 k + 1 of a matrix.

    The two-loop recursion runs on their dot products, so a direction takes two passes over the matrix.
    """

    def __init__(self, like: Vector) -> None:
        self._rows = np.empty((2 * MEMORY, len(like)), like.dtype)
        self._parts = slices(len(like), _ENTRIES_AT_ONCE)
        self._oldest_first: deque[int] = deque()
        # The product of each row with each y that is no older, and with the last gradient.
        self._dots, self._along = np.zeros((2 * MEMORY,) * 2), np.zeros(2 * MEMORY)
        self._added: tuple[int, float, float] | None = None

    def add(self, step: Vector, before: Vector, after: Vector) -> None:
        """Remember the step since the last `direction`, if the gradients at its ends show it convex."""

        def measure(part: slice) -> Vector:
            change = after[part] - before[part]
            return np.array([step[part] @ change, change @ change], float)

        def store(part: slice) -> None:
            self._rows[s, part] = step[part]
            np.subtract(after[part], before[part], out=self._rows[s + 1, part])

        curvature, square = np.sum(in_parallel(measure, self._parts), axis=0)
        if curvature > 0:
            kept = self._oldest_first
            kept.append(s := kept.popleft() if len(kept) == MEMORY else 2 * len(kept))
            in_parallel(store, self._parts)
            self._added = s, curvature, square

    def direction(self, gradient: Vector) -> Vector:
        """Minus the estimate of the inverse Hessian, times the gradient."""
        if not (kept := self._oldest_first):
            return -0.3 * gradient
        rows, dots, before = self._rows[: 2 * len(kept)], self._dots, self._along
        self._along = along = np.zeros_like(before)
        along[: len(rows)] = sum(
            in_parallel(lambda part: np.vecdot(rows[:, part], gradient[part]), self._parts)
        )
        if self._added:
            (s, *own), self._added = self._added, None
            dots[:, s + 1] = along - before
            dots[s : s + 2, s + 1] = own
            dots[s + 1] = dots[:, s + 1]
        shares, first = np.zeros_like(along), []
        for s in reversed(kept):
            first.append((dots[s] @ shares - along[s]) / dots[s, s + 1])
            shares[s + 1] = -first[-1]
        scale = dots[kept[-1], kept[-1] + 1] / dots[kept[-1] + 1, kept[-1] + 1]
        shares *= scale
        for s in kept:
            shares[s] = first.pop() - (shares @ dots[:, s + 1] - scale * along[s + 1]) / dots[s, s + 1]
        direction, factors = np.empty_like(gradient), shares[: len(rows)].astype(gradient.dtype)

        def combine(part: slice) -> None:
            np.subtract(factors @ rows[:, part], float(scale) * gradient[part], out=direction[part])

        in_parallel(combine, self._parts)
        return direction


def coarse_to_fine(n_beads: int) -> Ints:
    """The beads in an order that halves the gaps between them again and again: 3, 1, 5, 0, 2, 4, 6 of 7."""
    numbers = np.arange(1, n_beads + 1)
    return np.argsort(-(numbers & -numbers), kind="stable")


class Triangle:
    """The lower triangle of a matrix over the beads from coarse to fine, cut into slabs of columns.

    A slab reaches from its block on the diagonal to the last row. Threads work on one slab each.
    """

    def __init__(self, n_beads: int) -> None:
        self.order = order = coarse_to_fine(n_beads)
        self.columns = slices(n_beads, _SLAB * (1 + n_beads // (24 * _SLAB)))
        self.slabs, self.n_pairs = range(len(self.columns)), n_beads * (n_beads - 1) // 2
        self._ends = np.cumsum([0] + [(n_beads - own.start) * (own.stop - own.start) for own in self.columns])
        before = order * n_beads - (order + 1) * (order + 2) // 2

        def pairs(own: slice) -> Ints:
            rows, columns = order[own.start :, None], order[own]
            places = np.where(rows < columns, before[own.start :, None] + columns, before[own] + rows)
            np.fill_diagonal(places, self.n_pairs)
            return places

        #: Where each entry of a slab is in a flat list of pairs. The diagonal is one past its end.
        self.pairs = in_parallel(pairs, self.columns)

    def flat(self, dtype: np.dtype) -> Vector:
        """An empty vector that holds all slabs."""
        return np.empty(self._ends[-1], dtype)

    def slab(self, flat: Vector, slab: int) -> Matrix:
        """A view of one slab in such a vector."""
        return flat[self._ends[slab] : self._ends[slab + 1]].reshape(self.pairs[slab].shape)

    def symmetric(self, values: Vector) -> tuple[Matrix, Vector]:
        """A flat list of pairs as a whole matrix with a zero diagonal, and the sums of its rows."""
        matrix = np.empty((len(self.order),) * 2, values.dtype)

        def fill(slab: int) -> Vector:
            own, part = self.columns[slab], values.take(self.pairs[slab], mode="clip")
            np.fill_diagonal(part, 0)
            matrix[own.start :, own], matrix[own, own.start :] = part, part.T
            sums = np.zeros(len(matrix), values.dtype)
            sums[own.start :] = part @ np.ones_like(part[0])
            sums[own] = np.ones_like(sums[own.start :]) @ part
            return sums

        return matrix, np.sum(in_parallel(fill, self.slabs), axis=0)

    def cholesky(self, factor: Matrix) -> Matrix:
        """A lower triangular factor of the same distances, with the first bead held at the origin."""
        lower = np.zeros((len(factor),) * 2, factor.dtype)
        lower[:, 1:] = factor[self.order] - factor[self.order[0]]
        if any(np.triu(lower[own, own.start :], 1).any() for own in self.columns):
            lower[1:, 1:] = linalg.qr(lower[1:, 1:].T, mode="r", check_finite=False)[0].T
        return lower


class Preconditioner:
    """The objective as a function of the scaled entries of T, with logarithms on the diagonal.

    The coordinates are the slabs of a `Triangle`, where entries above the diagonal have the scale 0. The
    origin is `factor`, whose evaluation is `point`. `latest` is the last point that was evaluated.
    """

    def __init__(self, objective: Objective, factor: Matrix, point: Evaluation, entropy: float) -> None:
        self.objective, self.entropy, self.latest = objective, entropy, point
        self._triangle = triangle = Triangle(len(factor))
        self._modes = triangle.cholesky(factor)
        self._scale, self._factor = triangle.flat(factor.dtype), np.zeros_like(self._modes)

        # The Gauss-Newton curvature of T_ab is 4 sum over pairs of w u_a^2 u_b^2, where u_a is how far mode a
        # stretches the pair. That would cost n^4. So over the pairs of each bead, the mean of the product is
        # taken for the product of the means, with the weights w <r^2>^2 and each u^2 as a share of <r^2>.
        weights = objective.curvature(point) * point.distances
        totals = triangle.symmetric(weights * point.distances)[1]
        strain = self._strain(weights)
        strain *= np.sqrt(2 / np.maximum(totals, np.finfo(totals.dtype).tiny ** 0.5))[:, None]
        # X X^T is quadratic in T, which gives each row the curvature of the force on its mode.
        matrix, sums = triangle.symmetric(objective.forces(point, entropy))

        def force(own: slice) -> Vector:
            return np.einsum("ia,ia->a", self._modes[own.start :, own], _pull(matrix, sums, self._modes, own))

        floor = 2 * np.maximum(np.abs(np.concatenate(in_parallel(force, triangle.columns))), entropy)

        def scale(slab: int) -> None:
            own = triangle.columns[slab]
            curvature = strain[:, own.start :].T @ strain[:, own] + floor[own.start :, None]
            curvature[np.diag_indices(curvature.shape[1])] += 2 * entropy
            triangle.slab(self._scale, slab)[:] = np.tril(1 / np.sqrt(curvature))

        in_parallel(scale, triangle.slabs)
        triangle.slab(self._scale, 0)[:, 0] = 0  # the first bead has no mode

    def _strain(self, weights: Vector) -> Matrix:
        """sum over j of weight_ij (B_ia - B_ja)^2, for each bead i and mode a."""
        (matrix, sums), strain = self._triangle.symmetric(weights), np.empty_like(self._modes)

        def fill(own: slice) -> None:
            modes, right = self._modes[:, own], matrix[:, own.start :]
            below = modes[own.start :]
            strain[:, own] = np.abs(modes * (sums[:, None] * modes - 2 * (right @ below)) + right @ below**2)

        in_parallel(fill, self._triangle.columns)
        return strain

    def origin(self) -> Vector:
        """The coordinates of the model that the preconditioner was made for."""
        return np.zeros_like(self._scale)

    def factor(self, coordinates: Vector) -> Matrix:
        """X with the beads in their own order, shape (n_beads, n_beads - 1)."""
        return self._product(coordinates)[0][np.argsort(self._triangle.order), 1:]

    def __call__(self, coordinates: Vector) -> tuple[float, Vector]:
        """The objective, up to a constant, and its gradient."""
        triangle = self._triangle
        factor, variances, logarithms = self._product(coordinates)
        distances, gradient = np.empty(triangle.n_pairs + 1, factor.dtype), triangle.flat(factor.dtype)

        def measure(slab: int) -> None:
            own = triangle.columns[slab]
            squares = factor[own.start :, : own.stop] @ (-2 * factor[own, : own.stop]).T
            squares += variances[own.start :, None]
            squares += variances[own]
            distances[triangle.pairs[slab]] = squares

        in_parallel(measure, triangle.slabs)
        self.latest = point = self.objective.evaluate(distances[:-1])
        matrix, sums = triangle.symmetric(self.objective.forces(point, self.entropy))

        def differentiate(slab: int) -> None:
            own, part = triangle.columns[slab], triangle.slab(gradient, slab)
            pull = _pull(matrix, sums, factor, own)
            for rows in triangle.columns[slab:]:
                first, last = rows.start - own.start, rows.stop - own.start
                np.matmul(self._modes[rows.start :, rows].T, pull[first:], out=part[first:last])
            np.fill_diagonal(part, part.diagonal() * np.exp(logarithms[own]) - self.entropy)
            part *= triangle.slab(self._scale, slab)
            part *= 2

        in_parallel(differentiate, triangle.slabs)
        return point.loss + self.entropy * (point.energy - 2 * float(logarithms.sum())), gradient

    def _product(self, coordinates: Vector) -> tuple[Matrix, Vector, Vector]:
        """B T until the next call, the sums of the squares in its rows, and the logs of T's diagonal."""
        triangle, factor = self._triangle, self._factor

        def multiply(slab: int) -> tuple[Vector, Vector]:
            own = triangle.columns[slab]
            entries = triangle.slab(coordinates, slab) * triangle.slab(self._scale, slab)
            logarithms = np.clip(entries.diagonal(), -_LARGEST_LOG, _LARGEST_LOG)
            np.fill_diagonal(entries, np.exp(logarithms))
            for rows in triangle.columns[slab:]:
                left = self._modes[rows, own.start : rows.stop]
                np.matmul(left, entries[: left.shape[1]], out=factor[rows, own])
            return np.vecdot(factor[:, own], factor[:, own]), logarithms

        squares, logarithms = zip(*in_parallel(multiply, triangle.slabs), strict=True)
        return factor, np.sum(squares, axis=0), np.concatenate(logarithms)


def _pull(weights: Matrix, sums: Vector, lower: Matrix, own: slice) -> Matrix:
    """One slab of the Laplacian of `weights`, whose rows have these `sums`, times a triangular matrix."""
    below = lower[own.start :, own]
    pull = weights[own.start :, own.start :] @ below
    return np.subtract(sums[own.start :, None] * below, pull, out=pull)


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
    limit = max_iterations or MAX_ITERATIONS
    with borrow_threads(len(factor)):
        while True:
            state = {"factor": factor, "weight": np.array(weight or 0.0), "iteration": np.array(iterations)}
            point = objective.at(factor)
            weight, final = schedule.weight(point, weight)
            preconditioner = Preconditioner(objective, factor, point, weight)
            wanted, settled = min(schedule.steps(iterations), limit - iterations), False
            values: list[float] = []
            steps = descend(preconditioner, preconditioner.origin())
            for reached, value, gradient in islice(steps, wanted + 1):  # noqa: B007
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
            del preconditioner, steps  # before the next one is made
