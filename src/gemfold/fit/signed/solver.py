"""L-BFGS in a chart that is renewed now and then. A plan weighs the entropy, and says when to stop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np

from gemfold.arrays import Matrix, Vector
from gemfold.fit.problem import State
from gemfold.fit.signed.chart import Chart
from gemfold.fit.signed.lbfgs import descend
from gemfold.fit.signed.objective import Objective, Point

MAX_ITERATIONS = 3000


class Plan(Protocol):
    """What differs between the models that this solver fits."""

    #: Whether a fit has converged once the line search finds no lower value, which is then lost in rounding.
    ends_at_rounding: bool

    def start(self) -> Matrix:
        """The first factor, shape (n_beads, n_beads - 1). Its dtype is that of all the arithmetic."""

    def weight(self, point: Point, before: float | None) -> tuple[float, bool]:
        """The weight of the entropy in the next chart, and whether it is the final one."""

    def steps(self, iterations: int) -> int:
        """How many steps to take in the next chart."""

    def settled(self, point: Point, gradient: Vector, values: Sequence[float]) -> bool:
        """Whether to stop. `values` are those of the objective in this chart, from its origin on."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """The covariance is ``factor @ factor.T``. `converged` says whether the plan's test is met."""

    factor: Matrix
    converged: bool
    iterations: int


def minimize(
    objective: Objective,
    plan: Plan,
    max_iterations: int | None,
    report: Callable[[int, Vector, State], None],
    state: State | None = None,
) -> Minimum:
    """Minimise the objective.

    Parameters
    ----------
    report
        Gets the number of each iteration, the pairs' contact probabilities after it, and the state at the
        start of its chart.
    state
        One that `report` got in an earlier, identical call. The result is the same to the last bit.
    """
    factor = state["factor"] if state else plan.start()
    iterations, weight = (int(state["iteration"]), float(state["weight"]) or None) if state else (0, None)
    point, limit = objective.at(factor), max_iterations or MAX_ITERATIONS
    while True:
        state = {"factor": factor, "weight": np.array(weight or 0.0), "iteration": np.array(iterations)}
        weight, final = plan.weight(point, weight)
        chart = Chart(objective, factor, point, weight)
        wanted, settled = min(plan.steps(iterations), limit - iterations), False
        values: list[float] = []
        for reached, value, gradient in islice(descend(chart, chart.origin()), wanted + 1):  # noqa: B007
            if values:
                iterations += 1
                point = chart.latest
                report(iterations, point.probabilities, state)
            values.append(value)
            if settled := final and plan.settled(point, gradient, values):
                break
        if len(values) > 1:
            factor = chart.factor(reached)
        if settled or not wanted:
            return Minimum(factor, settled, iterations)
        if final and len(values) == 1:
            return Minimum(factor, plan.ends_at_rounding, iterations)
        del chart  # before the next one is made
