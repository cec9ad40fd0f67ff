"""The signed model's plan, an interior-point method: the weight of the entropy falls from chart to chart."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from gemfold.arrays import Matrix, Vector
from gemfold.fit.signed.objective import Objective, Point, pair_laplacian

#: Converged: half the squared gradient, in units of the curvature, is below this share of the loss.
TOLERANCE = 3e-3
#: Without regularisation the entropy term falls until it costs at most this share of the loss.
GAP = 2e-3
#: A loss below this share of the loss of an empty map counts as an exact fit.
EXACT = 1e-10
# The line search cannot see changes that are lost in the rounding of the entropy term.
_ROUNDING = 1e-8
_STEPS_PER_CHART = 25
_SHRINK = 0.12
_CONFINEMENT = 0.02


class InteriorPoint:
    """A `Plan` that ends at this weight of the entropy term or, for 0, at the minimum of the loss alone."""

    ends_at_rounding = False

    def __init__(self, objective: Objective, entropy: float) -> None:
        self._springs, self._entropy = objective.springs, entropy
        self._n_modes = int(np.sqrt(2 * len(self._springs)))
        self._negligible = EXACT * objective.loss.evaluate(np.zeros_like(self._springs))[0]
        self._negligible += _ROUNDING * entropy * self._n_modes

    def start(self) -> Matrix:
        """A confined backbone: far pairs of a free one have too few contacts to feel the data."""
        stiffness, modes = linalg.eigh(pair_laplacian(self._springs), driver="evd")
        return modes[:, 1:] / np.sqrt(stiffness[1:] + _CONFINEMENT)

    def weight(self, point: Point, before: float | None) -> tuple[float, bool]:
        """The weight w holds the loss above its own minimum by about w * n_modes at most."""
        final = self._entropy or GAP * (point.loss + self._negligible) / self._n_modes
        weight = max((before or 2 * point.loss / self._n_modes) * _SHRINK, final)
        return weight, weight == final

    def steps(self, iterations: int) -> int:
        """The same in every chart."""
        return _STEPS_PER_CHART

    def settled(self, point: Point, gradient: Vector, values: Sequence[float]) -> bool:
        """The gradient test, made where the chart's curvature is fresh."""
        return len(values) == 1 and bool(
            gradient @ gradient / 2 <= TOLERANCE * (point.loss + self._negligible)
        )
