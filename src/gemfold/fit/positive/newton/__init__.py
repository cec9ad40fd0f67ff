"""The default solver of the positive model: second-order steps on a working set of couplings.

    minimise f(k) = sum over a < b of (c_ab(k) - e_ab)^2 / 2   under k >= 0,

where c is the model's contact map and e the data. The best model has a few couplings a bead out of n^2 / 2.
So each iteration computes the gradient on all pairs ("pricing"), stops if the KKT conditions hold, and
otherwise improves the couplings in use together with the most promising others, in one of two ways:

- A sparse model takes one damped Newton step with an explicit Hessian.
- With several couplings a bead, that Hessian costs as much as fifty gradients, while the problem is well
  conditioned once it is scaled by the Hessian's diagonal. Such a model takes a few projected L-BFGS steps.

`evaluation` computes f, and `derivatives` its gradient and Hessian.
"""

from dataclasses import astuple, dataclass, field

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.linalg import blas, lapack

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton import derivatives
from gemfold.fit.positive.newton.derivatives import CHUNK, Prices, Single, derivatives_at
from gemfold.fit.positive.newton.evaluation import COMPACT, Iterate, PanelObjective, slices
from gemfold.fit.positive.objective import error_floor
from gemfold.fit.problem import Monitor, Problem, Solution, State, Step
from gemfold.fit.workers import borrow_threads

_PIVOTS = 6
_USUAL_STEP = 5
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e6
_FEWEST_SAMPLES, _MOST_SAMPLES = 4.0, 16.0
_STEPS_PER_PRICING = 10
_MEMORY = 10
#: Beyond this coupling, float32 would lose the distances of the beads that it joins.
_STIFFEST_ROUGH = 1e3
_LINKS_PER_BEAD = 2
MAX_ITERATIONS = 500


def solve(problem: Problem, max_iterations: int | None, monitor: Monitor, state: State | None) -> Solution:
    """Minimise the LSE under k >= 0."""
    with borrow_threads(len(problem.target)) as workers:
        search = _Search(PanelObjective(problem, workers), state)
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

    def __init__(self, objective: PanelObjective, state: State | None) -> None:
        self.objective = objective
        self._floor = error_floor(objective.problem)
        self.region, self.history = TrustRegion(), History()
        self.iteration, self.precise = 0, False
        self.point: Iterate
        if state:
            self.point = objective.at(state["pairs"], state["k"])
            self.region = TrustRegion(*state["trust"].tolist())
            self.history = History(state["working_set"], state["moves"], state["changes"])
            self.iteration, self.precise = int(state["iteration"]), bool(state["precise"])
        else:
            self.point = starting_point(objective)
        self.errors = state["errors"].tolist() if state and "errors" in state else [self.sqrt_lse]

    @property
    def sqrt_lse(self) -> float:
        """The paper's error at the current point."""
        return self.objective.sqrt_lse(self.point.error)

    @property
    def sparse(self) -> bool:
        """Whether there are few enough couplings for an explicit Hessian to pay."""
        return len(self.point.k) <= max(1.3 * self.objective.n, 400)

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
        floor = self.objective.sqrt_lse(0)
        return Step(self.iteration, self.sqrt_lse, len(self.point.k), state, tuple(self.errors), floor)

    def is_optimal(self, prices: Prices) -> bool:
        """The test of `positive.objective.violation`, whose sums of squares are 4 f."""
        tolerance = self.objective.problem.tolerance
        return prices.gain * self.objective.n <= tolerance * (self.point.error + self._floor / 4)

    def price(self) -> Prices:
        """Price in float32 where rounding is far below the gradient. Only float64 can certify.

        A sparse model has large distances, whose differences float32 does not resolve.
        """
        if not self.precise and not self.sparse:
            prices = derivatives.price(self.point, np.float32)
            if prices.noise < 0.05 * prices.gain and not self.is_optimal(prices):
                return prices
            del prices
            self.precise = True
        return derivatives.price(self.point, np.float64)

    def improve(self, prices: Prices) -> bool:
        """Take one iteration; False if no step lowers the error any more."""
        n, sparse = self.objective.n, self.sparse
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


@dataclass
class TrustRegion:
    """How far the quadratic model is trusted, learnt from how well it predicted the last steps.

    Attributes
    ----------
    damping
        Levenberg-Marquardt damping, relative to the Hessian's diagonal.
    blend
        From Gauss-Newton (0) to Newton (1).
    samples
        Entries of the map sampled for the Hessian, per unknown.
    """

    damping: float = 1e-2
    blend: float = 0.0
    samples: float = _FEWEST_SAMPLES

    def learn(self, agreement: float) -> None:
        """Update from the ratio of the actual to the predicted fall in the error."""
        if agreement < 0.6 and self.blend == 1:
            # With the full Hessian, a poor forecast is the sample's fault.
            self.samples = min(self.samples * 1.5, _MOST_SAMPLES)
        factor = 0.3 if agreement > 0.6 else 1 if agreement > 0.3 else 3
        self.damping = max(self.damping * factor, _LEAST_DAMPING)
        self.blend = min(max(self.blend + 1 - agreement, 0), 1)


def newton_step(
    point: Iterate, prices: Prices, pairs: Pairs, k: Vector, region: TrustRegion
) -> Iterate | None:
    """A point with a lower error, found by moving the couplings `k` on `pairs`; None if there is none."""
    # With few unknowns for the size of the map, a larger sample costs little beside the gradient.
    n, m = point.objective.n, len(pairs)
    n_samples = int(region.samples * max(m, min(n**3 // (4 * m * m), 5 * n), 100))
    matrix, diagonal = derivatives.hessian(point, prices.sandwich, pairs, n_samples, region.blend)
    # A coupling that the data hardly see, such as one inside a masked gap, has almost no curvature. This
    # much more holds its step to a few natural units, and fades as the gradient does.
    gradient, units = prices.on(pairs), point.units(pairs)
    brake = (np.abs(gradient) * units + 0.01 * prices.gain) / (_USUAL_STEP * units**2)
    scale = (1 / np.sqrt(diagonal + brake)).astype(np.float32)
    matrix *= scale
    matrix *= scale[:, None]
    curvature = np.maximum(matrix.diagonal() + brake * scale**2, 0.3)
    # In units of the largest gradient, so that float32 neither underflows nor overflows.
    gradient *= scale
    unit = float(np.abs(gradient).max())
    slope, room = (gradient / unit).astype(np.float32), (k / scale / unit).astype(np.float32)
    while region.damping < _MOST_DAMPING:
        np.fill_diagonal(matrix, curvature + region.damping)
        step = _bounded_minimum(matrix, slope, room)
        if step is None:
            region.damping *= 10
            continue
        predicted = -float(step @ (slope + (_times(matrix, step) - region.damping * step) / 2)) * unit**2
        if predicted > 0:
            moved = point.moved(pairs, k, np.where(step > -room, unit * scale * step.astype(float), -k))
            trial = point.objective.at(pairs, moved)
            if trial.error < point.error:
                region.learn((point.error - trial.error) / predicted)
                return trial
        region.damping *= 8
    return None


def _times(matrix: Single, vector: NDArray) -> Single:
    return blas.ssymv(1, matrix.T, vector, lower=True)


def _bounded_minimum(matrix: Single, gradient: Single, room: Single) -> Single | None:
    """Roughly minimise g.d + d.Hd / 2 for d >= -room by block pivoting; None if H is not positive."""
    free = np.ones(len(gradient), dtype=bool)
    for pivot in range(_PIVOTS):
        step = np.where(free, np.float32(0), -room)
        chosen = np.flatnonzero(free)
        if not len(chosen):
            break
        block = matrix[chosen].take(chosen, axis=1)
        factor, failed = lapack.spotrf(block.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return None
        step[chosen] = lapack.spotrs(factor, -(gradient + _times(matrix, step))[chosen], lower=True)[0]
        blocked = free & (step < -room)
        # Only the first pivots release variables, which rules out cycling.
        released = ~free & (gradient + _times(matrix, step) < 0) if pivot < 2 else np.zeros_like(free)
        if not blocked.any() and not released.any():
            break
        free = free & ~blocked | released
    return np.maximum(step, -room)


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
    point: Iterate, prices: Prices, pairs: Pairs, k: Vector, history: History, precision: DTypeLike
) -> Iterate | None:
    """A point with a lower error, a few steps on; None if there is none.

    The steps on a large, compact map are tried in `precision`. The point returned is evaluated in float64.
    """
    objective = point.objective
    history.follow(pairs, objective.n)
    curvature, gradient, best = _hessian_diagonal(point, pairs), prices.on(pairs), point
    for _ in range(_STEPS_PER_PRICING):
        direction = history.direction(gradient, (k > 0) | (gradient < 0), curvature)
        for length in 0.3 ** np.arange(8):
            moved = best.moved(pairs, k, length * direction)
            rough = objective.large_and_compact and moved.max() < _STIFFEST_ROUGH
            trial = objective.at(pairs, moved, precision if rough else np.float64)
            if trial.error < best.error:
                break
        else:
            break
        new_gradient = derivatives_at(trial, precision).on(pairs)
        history.add(moved - k, new_gradient - gradient)
        best, k, gradient = trial, moved, new_gradient
    if best.sigma.dtype != np.float64:
        best = objective.at(pairs, k)
    return best if best.error < point.error else None


def _hessian_diagonal(point: Iterate, pairs: Pairs) -> Vector:
    """The Gauss-Newton diagonal, from the entries that matter most: rows i and j, and chain neighbours.

    It ignores the mask, which keeps it from vanishing for a bead with few entries.
    """
    objective = point.objective
    sigma = point.sigma.astype(np.float32)
    variance = point.sigma.diagonal()
    weights = np.empty_like(sigma)

    def weigh(rows: slice) -> None:
        distances = np.maximum(variance[rows, None] + variance - 2 * point.sigma[rows], 1e-6)
        weights[rows] = objective.form.derivative(distances, objective.problem.xi) ** 2

    objective.workers.map(weigh, objective.rows)
    bonds = weights.diagonal(1).copy()

    def chunk(part: slice) -> NDArray:
        modes = derivatives.row_differences(sigma, pairs[part])
        total = np.einsum("ij,j->i", _fourth_power(np.diff(modes)), bonds)
        for ends in pairs[part].T:
            own = modes[np.arange(len(ends)), ends]
            total += derivatives.row_dots(_fourth_power(modes - own[:, None]), weights[ends])
        return total

    parts = slices(len(pairs), CHUNK // objective.n + 1)
    diagonal = np.concatenate(objective.workers.map(chunk, parts), dtype=float)
    return np.maximum(diagonal, max(diagonal.max() * 1e-12, 1e-100))


def _fourth_power(values: NDArray) -> NDArray:
    values *= values
    values *= values
    return values


def starting_point(objective: PanelObjective) -> Iterate:
    """The couplings to start from, which depend on the problem alone.

    An open map, as Hi-C usually gives, is a few couplings away from the bare chain. A compact one, as GAM
    gives, is not: from the bare chain nearly every pair is too far apart to feel its residual. It starts from
    a network of about the right stiffness instead.
    """
    distance = objective.typical_distance
    if distance > COMPACT:
        joins = _joins(objective)
        return objective.at(joins, np.full(len(joins), 1 / distance))
    pairs = _network(objective)
    best = objective.at(pairs, np.full(len(pairs), 0.5 / distance))
    for factor in (1.3, 1 / 1.3):
        while (trial := objective.at(pairs, best.k * factor)).error < best.error * 0.99:
            best = trial
    return best


def _joins(objective: PanelObjective) -> Pairs:
    """One link from each chain to the next, since chains that are far apart feel no gradient."""
    beads = np.flatnonzero(objective.problem.observed)
    chains = np.split(beads, np.flatnonzero(np.diff(objective.problem.backbone.chain_of[beads])) + 1)
    middles = np.array([chain[len(chain) // 2] for chain in chains if len(chain)], dtype=np.int64)
    joins = np.column_stack([middles[:-1], middles[1:]])
    return joins[objective.problem.allows(joins)]


def _network(objective: PanelObjective) -> Pairs:
    """Every second neighbour, and seeded links whose lengths are spread evenly on a log scale."""
    n = objective.n
    random = np.random.default_rng(0)
    first = np.tile(np.arange(n), _LINKS_PER_BEAD)
    second = (first + np.exp(random.uniform(1, np.log(n), len(first))).astype(int)) % n
    links = np.r_[np.column_stack([first, second]), objective.problem.backbone.paths(3)[:, ::2]]
    pairs = np.unique(np.sort(links, axis=1), axis=0)
    return pairs[objective.problem.allows(pairs)]
