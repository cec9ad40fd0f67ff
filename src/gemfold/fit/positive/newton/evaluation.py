"""The error f at one set of couplings: Laplacian -> covariance -> <r^2> -> contact map c -> f.

f = sum over a < b of (c_ab - e_ab)^2 / 2; the diagonal only adds a constant. Symmetric matrices are kept as
panels: a band of rows, from the diagonal rightwards. Distances, probabilities and f are always float64.

The Laplacian is inverted by halves. Few couplings join the two halves of a chain, so each Schur complement is
an update of low rank, and the cost is n^2 times the number of beads that those couplings touch, not n^3.

The work is split into pieces that depend on the size of the map alone, for `gemfold.fit.workers`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.linalg import lapack

from gemfold.arrays import Matrix, Pairs, Vector
from gemfold.errors import UnstableModelError
from gemfold.fit.problem import Problem
from gemfold.fit.workers import Workers
from gemfold.model.form_factors import get_form_factor
from gemfold.model.network import add_springs

#: The largest matrix that is inverted directly, and the rows in a panel.
_LEAF, _PANEL = 128, 128
#: A map is compact when its mean contact probability implies a smaller mean-square distance than this.
COMPACT = 2.0
#: From this many beads, a compact map's hundreds of gradients pay for shortcuts.
_LARGE = 500
#: The most that a coupling rises in one step, in units of 1 / <r^2>.
_LONGEST_STEP = 20


def slices(length: int, size: int) -> list[slice]:
    """Cut a range into equal pieces of at most `size`."""
    count = max(-(-length // size), 1)
    return [slice(length * piece // count, length * (piece + 1) // count) for piece in range(count)]


@dataclass(frozen=True, eq=False)
class Halves:
    """The inverse in factored form, which is cheaper to apply than the dense one when couplings are few.

    Attributes
    ----------
    first, second
        The inverses of the first half and of the second half's Schur complement.
    right
        The beads of the second half that are joined to the first.
    reach
        The inverse of the first half, times its links to those beads.
    """

    first: "Halves | Matrix"
    second: "Halves | Matrix"
    right: NDArray[np.intp]
    reach: Matrix


def stored_entries(inverse: Halves | Matrix) -> int:
    """Multiplications that applying the inverse takes for each column."""
    if not isinstance(inverse, Halves):
        return inverse.size
    return stored_entries(inverse.first) + stored_entries(inverse.second) + 2 * inverse.reach.size


def in_precision(inverse: Halves | NDArray, precision: DTypeLike) -> Halves | NDArray:
    """The same inverse with factors of another type."""
    if not isinstance(inverse, Halves):
        return inverse.astype(precision, copy=False)
    first, second = (in_precision(half, precision) for half in (inverse.first, inverse.second))
    return Halves(first, second, inverse.right, inverse.reach.astype(precision, copy=False))


def apply_inverse(inverse: Halves | Matrix, columns: Matrix) -> None:
    """Multiply `columns` by the inverse, in place."""
    if not isinstance(inverse, Halves):
        columns[:] = inverse @ columns
        return
    upper, lower = columns[: len(inverse.reach)], columns[len(inverse.reach) :]
    lower[inverse.right] -= inverse.reach.T @ upper
    apply_inverse(inverse.second, lower)
    apply_inverse(inverse.first, upper)
    upper -= inverse.reach @ lower[inverse.right]


def invert(matrix: Matrix, workers: Workers) -> Halves | Matrix:
    """Replace a symmetric positive definite matrix by its inverse, and return that in factored form too.

    Only the upper triangle is read.
    """
    n = len(matrix)
    if n <= _LEAF:
        cholesky, triangular_inverse = lapack.get_lapack_funcs(("potrf", "trtri"), (matrix,))
        factor, failed = cholesky(matrix.T, lower=True)
        if failed:
            raise UnstableModelError("The precision matrix is not positive definite.")
        root = triangular_inverse(factor, lower=True, overwrite_c=True)[0]
        np.matmul(root.T, root, out=matrix)
        return matrix.copy()
    half = n // 2
    workers = workers if n > 3 * _LEAF else Workers()
    first, cross, second = matrix[:half, :half], matrix[:half, half:], matrix[half:, half:]
    joined = cross != 0
    left, right = np.flatnonzero(joined.any(axis=1)), np.flatnonzero(joined.any(axis=0))
    links = cross[left][:, right]
    pieces = slices(half, _LEAF)

    first_inverse = invert(first, workers)
    reach = np.concatenate(workers.map(lambda rows: first[rows][:, left] @ links, pieces))
    second[np.ix_(right, right)] -= links.T @ reach[left]
    second_inverse = invert(second, workers)
    border = -second[right]
    spread = np.ascontiguousarray(reach.T)

    def complete(rows: slice) -> None:
        block = reach[rows] @ border
        cross[rows] = block
        matrix[half:, rows] = block.T
        upper = first[rows, rows.start :]
        upper -= block[:, right] @ spread[:, rows.start :]
        first[rows.stop :, rows] = first[rows, rows.stop :].T

    workers.map(complete, pieces)
    return Halves(first_inverse, second_inverse, right, reach)


@dataclass(frozen=True)
class Panel:
    """<r^2>, -dc/d<r^2> and -df/d<r^2> on a panel. The last two are 0 off the fitted entries."""

    rows: slice
    distances: NDArray[np.float32]
    slope: NDArray[np.float32]
    pull: NDArray[np.float32]


class PanelObjective:
    """The error f of a problem, laid out in panels for repeated evaluation.

    Attributes
    ----------
    typical_distance
        The mean-square distance that the map's mean contact probability implies.
    large_and_compact
        Whether the search may save work by trials in float32 and by factored gradients.
    """

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self.problem = problem
        self.workers = workers
        self.n = len(problem.target)
        self.form = get_form_factor(problem.form_factor)
        self.rows = slices(self.n, _PANEL)
        self._below = np.tri(_PANEL, dtype=bool)
        misses = 1 - problem.target.diagonal()
        kept = misses if problem.mask is None else misses[problem.mask.diagonal()]
        self._diagonal_error = float(kept @ kept)
        fitted = problem.target if problem.mask is None else problem.target * problem.mask
        mean = (fitted.sum() - fitted.trace()) / max(problem.n_entries - len(kept), 1)
        self.typical_distance = float(self.form.square_distance(np.clip(mean, 1e-12, 0.99), problem.xi))
        self.large_and_compact = self.n >= _LARGE and self.typical_distance <= COMPACT

    def sqrt_lse(self, error: float) -> float:
        """The paper's error for a value of f."""
        return ((4 * error + self._diagonal_error) / self.problem.n_entries) ** 0.5

    def below_diagonal(self, panel: NDArray, value: float) -> None:
        """Set the entries of a panel that lie on or below the diagonal."""
        height = len(panel)
        np.copyto(panel[:, :height], value, where=self._below[:height, :height])

    def at(self, pairs: Pairs, k: Vector, precision: DTypeLike = np.float64) -> "Iterate":
        """Evaluate f. In float32, a compact map's is right to about one part in a million."""
        pairs, k = pairs[k > 0], k[k > 0]
        springs, stiffness = self.problem.backbone.springs
        sigma = np.zeros((self.n, self.n), precision)
        add_springs(sigma, np.r_[springs, pairs], np.r_[stiffness, k].astype(precision))
        # A spring from one bead to the origin fixes the translation and changes no distance.
        sigma[self.n // 2, self.n // 2] += 1
        factored = invert(sigma, self.workers)
        variance = sigma.diagonal().copy()
        results = self.workers.map(lambda rows: self._panel(sigma, variance, rows), self.rows)
        return Iterate(
            self,
            pairs,
            k,
            sum(error for error, _ in results),
            sigma,
            factored,
            [panel for _, panel in results],
        )

    def _panel(self, sigma: NDArray, variance: Vector, rows: slice) -> tuple[float, Panel]:
        block = np.s_[rows, rows.start :]
        distances = sigma[block] * -2
        distances += variance[rows.start :]
        distances += variance[rows, None]
        self.below_diagonal(distances, 1)
        residual, derivative = self.form.with_derivative(distances, self.problem.xi, sigma.dtype)
        residual -= self.problem.target[block]
        slope = np.negative(derivative, dtype=np.float32)
        for values in (residual, slope):
            self.below_diagonal(values, 0)
            if self.problem.mask is not None:
                values *= self.problem.mask[block]
        # One long sum in float32 would lose more than a step gains.
        single = residual.dtype == np.float32
        squares = np.vecdot(residual, residual).sum(dtype=float) if single else np.vdot(residual, residual)
        pull = residual.astype(np.float32, copy=False)
        pull *= slope
        return float(squares) / 2, Panel(rows, distances.astype(np.float32, copy=False), slope, pull)


@dataclass(frozen=True, eq=False)
class Iterate:
    """The non-zero couplings `k` on `pairs`, with their error f and their covariance."""

    objective: PanelObjective
    pairs: Pairs
    k: Vector
    error: float
    sigma: NDArray
    factored: Halves | NDArray
    panels: list[Panel]

    def units(self, pairs: Pairs) -> Vector:
        """1 / <r^2>: the natural unit of coupling of each pair."""
        first, second = pairs.T
        return 1 / (self.sigma[first, first] + self.sigma[second, second] - 2 * self.sigma[first, second])

    def moved(self, pairs: Pairs, k: Vector, step: Vector) -> Vector:
        """k + step, kept at 0 or above, and from rising by so much that the inverse would lose accuracy."""
        return np.maximum(k + np.minimum(step, _LONGEST_STEP * self.units(pairs)), 0)
