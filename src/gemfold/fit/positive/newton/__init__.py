"""The default solver: second-order steps on a working set of couplings.

The best model has a few couplings a bead out of n^2 / 2. Each iteration prices all pairs with the full
gradient, stops if the KKT conditions hold, and otherwise improves the couplings in use together with the
most promising others.
"""

from dataclasses import astuple

import numpy as np

from gemfold.fit.positive.newton.landscape import Landscape, Point
from gemfold.fit.positive.newton.newton_step import TrustRegion, newton_step
from gemfold.fit.positive.newton.pricing import Prices, price
from gemfold.fit.positive.newton.quasi_newton import History, quasi_newton_steps
from gemfold.fit.positive.newton.start import starting_point
from gemfold.fit.positive.newton.workers import borrow_threads
from gemfold.fit.positive.objective import error_floor
from gemfold.fit.problem import Monitor, Problem, Solution, State, Step

MAX_ITERATIONS = 500


def solve(problem: Problem, max_iterations: int | None, monitor: Monitor, state: State | None) -> Solution:
    """Minimise the LSE under k >= 0."""
    with borrow_threads(len(problem.target)) as workers:
        search = _Search(Landscape(problem, workers), state)
        monitor(search.report())
        while True:
            prices = search.price()
            converged = search.is_optimal(prices)
            if converged or search.iteration >= (max_iterations or MAX_ITERATIONS):
                break
            if not search.improve(prices):
                break
            del prices  # an n x n matrix
            monitor(search.report())
    return Solution(problem.model(search.point.pairs, search.point.k), converged, search.iteration)


class _Search:
    """The solver's state between iterations."""

    def __init__(self, landscape: Landscape, state: State | None) -> None:
        self.landscape = landscape
        self._floor = error_floor(landscape.problem)
        self.region, self.history = TrustRegion(), History()
        self.iteration, self.precise = 0, False
        self.point: Point
        if state:
            self.point = landscape.at(state["pairs"], state["k"])
            self.region = TrustRegion(*state["trust"].tolist())
            self.history = History(state["working_set"], state["moves"], state["changes"])
            self.iteration, self.precise = int(state["iteration"]), bool(state["precise"])
        else:
            self.point = starting_point(landscape)
        self.errors = state["errors"].tolist() if state and "errors" in state else [self.sqrt_lse]

    @property
    def sqrt_lse(self) -> float:
        """The paper's error at the current point."""
        return self.landscape.sqrt_lse(self.point.error)

    @property
    def sparse(self) -> bool:
        """Whether there are few enough couplings for an explicit Hessian to pay."""
        return len(self.point.k) <= max(1.3 * self.landscape.n, 400)

    def report(self) -> Step:
        """The current step, with all that `__init__` needs to resume from it."""
        state = {
            "pairs": self.point.pairs,
            "k": self.point.k,
            "trust": np.array(astuple(self.region)),
            "working_set": self.history.pairs,
            "moves": self.history.moves,
            "changes": self.history.changes,
            "iteration": np.array(self.iteration),
            "precise": np.array(self.precise),
            "errors": np.array(self.errors),
        }
        floor = self.landscape.sqrt_lse(0)
        return Step(self.iteration, self.sqrt_lse, len(self.point.k), state, tuple(self.errors), floor)

    def is_optimal(self, prices: Prices) -> bool:
        """The test of `optimality.violation`, whose sums of squares are 4 f."""
        tolerance = self.landscape.problem.tolerance
        return prices.gain * self.landscape.n <= tolerance * (self.point.error + self._floor / 4)

    def price(self) -> Prices:
        """Price in float32 where rounding is far below the gradient. Only float64 can certify.

        A sparse model has large distances, whose differences float32 does not resolve.
        """
        if not self.precise and not self.sparse:
            prices = price(self.point, np.float32)
            if prices.noise < 0.05 * prices.gain and not self.is_optimal(prices):
                return prices
            del prices
            self.precise = True
        return price(self.point, np.float64)

    def improve(self, prices: Prices) -> bool:
        """Take one iteration; False if no step lowers the error any more."""
        n, sparse = self.landscape.n, self.sparse
        entering = prices.candidates[: max(min(n // 2, 600 + n // 8), 50) if sparse else n]
        pairs, k = np.r_[self.point.pairs, entering], np.r_[self.point.k, np.zeros(len(entering))]
        fresh = self.precise and self.region == TrustRegion() and not len(self.history.moves)
        if sparse:
            self.history = History()
            better = newton_step(self.point, prices, pairs, k, self.region)
        else:
            precision = prices.sandwich.dtype
            better = quasi_newton_steps(self.point, prices, pairs, k, self.history, precision)
        self.iteration += 1
        if better is not None:
            self.point = better
            self.errors.append(self.sqrt_lse)
            return True
        # Try once more from a clean slate and in full precision before giving up.
        self.region, self.history, self.precise = TrustRegion(), History(), True
        return not fresh
