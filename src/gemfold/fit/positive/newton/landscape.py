"""The error at one set of couplings.

The solver minimises f = sum over a < b of (c_ab - e_ab)^2 / 2; the diagonal only adds a constant. Symmetric
matrices are kept as panels: a band of rows, from the diagonal rightwards. Distances, probabilities and f are
always float64.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.inverse import Halves, invert
from gemfold.fit.positive.newton.workers import Workers, slices
from gemfold.fit.problem import Problem
from gemfold.model.form_factors import get_form_factor
from gemfold.model.network import add_springs

_PANEL = 128
_LONGEST_STEP = 20


@dataclass(frozen=True)
class Panel:
    """<r^2>, -dc/d<r^2> and -df/d<r^2> on a panel. The last two are 0 off the fitted entries."""

    rows: slice
    distances: NDArray[np.float32]
    slope: NDArray[np.float32]
    pull: NDArray[np.float32]


class Landscape:
    """A problem, laid out for repeated evaluation."""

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

    def sqrt_lse(self, error: float) -> float:
        """The paper's error for a value of f."""
        return ((4 * error + self._diagonal_error) / self.problem.n_entries) ** 0.5

    def below_diagonal(self, panel: NDArray, value: float) -> None:
        """Set the entries of a panel that lie on or below the diagonal."""
        height = len(panel)
        np.copyto(panel[:, :height], value, where=self._below[:height, :height])

    def at(self, pairs: Pairs, k: Vector) -> "Point":
        """Evaluate f."""
        pairs, k = pairs[k > 0], k[k > 0]
        springs, stiffness = self.problem.backbone.springs
        sigma = add_springs(np.zeros((self.n, self.n)), np.r_[springs, pairs], np.r_[stiffness, k])
        # A spring from one bead to the origin fixes the translation and changes no distance.
        sigma[self.n // 2, self.n // 2] += 1
        factored = invert(sigma, self.workers)
        variance = sigma.diagonal().copy()
        results = self.workers.map(lambda rows: self._panel(sigma, variance, rows), self.rows)
        return Point(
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
        residual, derivative = self.form.with_derivative(distances, self.problem.xi)
        residual -= self.problem.target[block]
        slope = np.negative(derivative, dtype=np.float32)
        for values in (residual, slope):
            self.below_diagonal(values, 0)
            if self.problem.mask is not None:
                values *= self.problem.mask[block]
        pull = residual.astype(np.float32)
        pull *= slope
        return float(np.vdot(residual, residual)) / 2, Panel(rows, distances.astype(np.float32), slope, pull)


@dataclass(frozen=True, eq=False)
class Point:
    """The non-zero couplings `k` on `pairs`, with their error f and their covariance."""

    landscape: Landscape
    pairs: Pairs
    k: Vector
    error: float
    sigma: NDArray[np.float64]
    factored: Halves | NDArray[np.float64]
    panels: list[Panel]

    def units(self, pairs: Pairs) -> Vector:
        """1 / <r^2>: the natural unit of coupling of each pair."""
        first, second = pairs.T
        return 1 / (self.sigma[first, first] + self.sigma[second, second] - 2 * self.sigma[first, second])

    def moved(self, pairs: Pairs, k: Vector, step: Vector) -> Vector:
        """k + step, kept at 0 or above, and from rising by so much that the inverse would lose accuracy."""
        return np.maximum(k + np.minimum(step, _LONGEST_STEP * self.units(pairs)), 0)
