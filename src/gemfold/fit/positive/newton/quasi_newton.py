"""Projected L-BFGS steps on a working set: the method for models with several couplings a bead.

There an explicit Hessian costs as much as fifty gradients, while the many couplings make the problem well
conditioned once it is scaled by the Hessian's diagonal.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.gradient import CHUNK, Derivatives, row_differences, row_dots
from gemfold.fit.positive.newton.landscape import Point
from gemfold.fit.positive.newton.pricing import Prices
from gemfold.fit.positive.newton.workers import slices

_STEPS_PER_PRICING = 10
_MEMORY = 10


@dataclass
class History:
    """The last moves of the couplings on `pairs` and the changes of the gradient, one row a step."""

    pairs: Pairs = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    moves: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    changes: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))

    def follow(self, pairs: Pairs, n_beads: int) -> None:
        """Carry the history over to a new working set; new pairs get zeros."""
        _, old, new = np.intersect1d(self.pairs @ (n_beads, 1), pairs @ (n_beads, 1), return_indices=True)
        moves, changes = np.zeros((2, len(self.moves), len(pairs)))
        moves[:, new], changes[:, new] = self.moves[:, old], self.changes[:, old]
        self.pairs, self.moves, self.changes = pairs, moves, changes

    def add(self, move: Vector, change: Vector) -> None:
        """Remember a step, and forget the oldest."""
        self.moves = np.vstack([self.moves[1 - _MEMORY :], move])
        self.changes = np.vstack([self.changes[1 - _MEMORY :], change])

    def direction(self, gradient: Vector, free: NDArray[np.bool_], curvature: Vector) -> Vector:
        """The L-BFGS direction within the free variables, by the two-loop recursion."""
        moves, changes = self.moves * free, self.changes * free
        products, lengths = np.vecdot(moves, changes), np.vecdot(changes, changes / curvature)
        usable = np.flatnonzero(products > 1e-3 * np.sqrt(np.vecdot(moves, moves * curvature) * lengths))
        result, shares = -gradient * free, {}
        for step in usable[::-1]:
            shares[step] = moves[step] @ result / products[step]
            result -= shares[step] * changes[step]
        result *= (products[usable[-1]] / lengths[usable[-1]] if len(usable) else 0.1) / curvature
        for step in usable:
            result += moves[step] * (shares[step] - changes[step] @ result / products[step])
        return result


def quasi_newton_steps(
    point: Point, prices: Prices, pairs: Pairs, k: Vector, history: History, precision: DTypeLike
) -> Point | None:
    """A point with a lower error, a few steps on; None if not even the first step finds one."""
    history.follow(pairs, point.landscape.n)
    curvature, gradient, best = _hessian_diagonal(point, pairs), prices.on(pairs), point
    for _ in range(_STEPS_PER_PRICING):
        direction = history.direction(gradient, (k > 0) | (gradient < 0), curvature)
        for length in 0.3 ** np.arange(8):
            moved = best.moved(pairs, k, length * direction)
            trial = point.landscape.at(pairs, moved)
            if trial.error < best.error:
                break
        else:
            break
        new_gradient = Derivatives(trial, precision).on(pairs)
        history.add(moved - k, new_gradient - gradient)
        best, k, gradient = trial, moved, new_gradient
    return None if best is point else best


def _hessian_diagonal(point: Point, pairs: Pairs) -> Vector:
    """The Gauss-Newton diagonal, from the entries that matter most: rows i and j, and chain neighbours.

    It ignores the mask, which keeps it from vanishing for a bead with few entries.
    """
    landscape = point.landscape
    sigma = point.sigma.astype(np.float32)
    variance = point.sigma.diagonal()
    weights = np.empty_like(sigma)

    def weigh(rows: slice) -> None:
        distances = np.maximum(variance[rows, None] + variance - 2 * point.sigma[rows], 1e-6)
        weights[rows] = landscape.form.derivative(distances, landscape.problem.xi) ** 2

    landscape.workers.map(weigh, landscape.rows)
    bonds = weights.diagonal(1).copy()

    def chunk(part: slice) -> NDArray:
        modes = row_differences(sigma, pairs[part])
        total = np.einsum("ij,j->i", _fourth_power(np.diff(modes)), bonds)
        for ends in pairs[part].T:
            own = modes[np.arange(len(ends)), ends]
            total += row_dots(_fourth_power(modes - own[:, None]), weights[ends])
        return total

    parts = slices(len(pairs), CHUNK // landscape.n + 1)
    diagonal = np.concatenate(landscape.workers.map(chunk, parts), dtype=float)
    return np.maximum(diagonal, max(diagonal.max() * 1e-12, 1e-100))


def _fourth_power(values: NDArray) -> NDArray:
    values *= values
    values *= values
    return values
