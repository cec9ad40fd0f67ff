"""An interior-point method: L-BFGS in a chart that is renewed as the weight of the entropy falls."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import linalg

from gemfold.arrays import Matrix, Vector
from gemfold.fit.signed.chart import Chart
from gemfold.fit.signed.lbfgs import descend
from gemfold.fit.signed.objective import Objective, pair_laplacian

MAX_ITERATIONS = 3000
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


@dataclass(frozen=True, eq=False)
class Minimum:
    """The covariance is ``factor @ factor.T``. `converged` says whether the gradient test is met."""

    factor: Matrix
    converged: bool
    iterations: int


def minimize(
    objective: Objective, entropy: float, max_iterations: int | None, report: Callable[[int, Vector], None]
) -> Minimum:
    """Minimise the objective with this weight of the entropy term, or for 0 the loss alone.

    `report` gets the number of each iteration and the pairs' contact probabilities after it.
    """
    factor = _confined_backbone(objective.springs)
    point = objective.at(factor)
    n_modes, limit = factor.shape[1], max_iterations or MAX_ITERATIONS
    negligible = EXACT * objective.loss.evaluate(np.zeros_like(point.distances))[0]
    negligible += _ROUNDING * entropy * n_modes
    weight, iterations = 2 * point.loss / n_modes, 0
    while True:
        scale = point.loss + negligible
        # The weight w holds the loss above its own minimum by about w * n_modes at most.
        final = entropy or GAP * scale / n_modes
        weight = max(weight * _SHRINK, final)
        chart = Chart(objective, factor, point, weight)
        steps = descend(chart, chart.origin())
        _, _, gradient = next(steps)
        converged = bool(weight == final and gradient @ gradient / 2 <= TOLERANCE * scale)
        if converged or iterations == limit:
            return Minimum(factor, converged, iterations)
        reached = None
        for reached, _, _ in islice(steps, min(_STEPS_PER_CHART, limit - iterations)):  # noqa: B007
            iterations += 1
            point = chart.latest
            report(iterations, point.probabilities)
        if reached is not None:
            factor = chart.factor(reached)
        elif weight == final:
            return Minimum(factor, False, iterations)


def _confined_backbone(springs: Vector) -> Matrix:
    """The start. Far pairs of a free chain have so few contacts that they would hardly feel the data."""
    stiffness, modes = linalg.eigh(pair_laplacian(springs), driver="evd")
    return modes[:, 1:] / np.sqrt(stiffness[1:] + _CONFINEMENT)
