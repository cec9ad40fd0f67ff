"""What folds a locus, inferred from its distances: oriented barriers to loop extrusion, and sticky bins.

Distances alone cannot say what a variant does, because they belong to pairs, and a variant makes new pairs.
Causes that belong to single bins can be moved with those bins. So the distances are explained by three
numbers for each bin k:

- F_k, a forward barrier, holds the leg of an extruder that walks to the left, as a forward CTCF site does;
- R_k, a reverse barrier, holds the leg that walks to the right;
- A_k is an affinity for other such bins, whatever lies between, as in a compartment.

An extruder that loads at x joins a < b if its legs have passed the barriers on their way. A leg passes one
with the chance exp(-F) or exp(-R), and lingers where it is held. On average that is a spring of stiffness

    K_ab = density / L^3 * exp(-(b - a) / L) * hold(F_a) * hold(R_b) * sum over x of passing(a, x, b)
           + 2 A_a A_b / (20 + b - a),

    hold(F) = 1 + H (1 - exp(-F)),    passing = exp(-(sum of F over (a, x]) - (sum of R over [x, b))),

where L is the length of a free loop, and H says how much longer a leg stays at a full barrier than elsewhere.
With these springs a Gaussian chain has mean-square distances D, and without barriers D0. The `swelling`
0.5 log(D / D0) is fitted to the log <r^2> of the model, apart from a constant at each separation. The
constants here were chosen on benchmarks/edit.py.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.model import network

#: Springs that are always there pull harder than loops that come and go. This share of their effect is taken.
_RESPONSE = 0.5
#: Where the fit starts: L in bins, the density, H, and the affinity of every bin.
_LOOP_LENGTH, _DENSITY, _HOLD, _AFFINITY = 20.0, 0.7, 10.0, 0.08
#: L, the density and H stay within a factor of exp(1.5) of their start, and the rest below this.
_FREEDOM, _STRONGEST = 1.5, 3.0
#: The prices of a barrier, which keeps them few; of a step in affinity, which keeps it smooth; and of a
#: change in H, without which many weak barriers with a large H would stand in for a compartment.
_BARRIER_PRICE, _STEP_PRICE, _HOLD_PRICE = 1e-3, 0.12, 1.2e-4
#: In bins: the farthest pairs that are fitted, and the longest loop.
_FITTED, _LONGEST_LOOP = 90, 110
#: The most bins that are fitted at once, which sets the speed, and those that two such tiles share.
_TILE, _OVERLAP = 170, 60
#: D0 is renewed between rounds, as it depends on the length and the density.
_ROUNDS, _STEPS = 3, 17


@dataclass(frozen=True, eq=False)
class Barriers:
    """F, R and A of each bin, shape (n_bins,), with L in bins, the density of loops, and H."""

    forward: Vector
    reverse: Vector
    affinity: Vector
    loop_length: float = _LOOP_LENGTH
    density: float = _DENSITY
    hold: float = _HOLD

    def rearranged(self, order: Ints | slice, inverted: Flags | bool = False) -> "Barriers":
        """Those of the bins `order`. A barrier turns round with a bin that is `inverted`."""
        forward, reverse = self.forward[order], self.reverse[order]
        forward, reverse = np.where(inverted, reverse, forward), np.where(inverted, forward, reverse)
        return replace(self, forward=forward, reverse=reverse, affinity=self.affinity[order])

    def swelling(self) -> Matrix:
        """What the barriers and affinities add to each log <r^2>, shape (n_bins, n_bins)."""
        return _RESPONSE * np.log(_Chain(self).squares) - _bare(
            len(self.forward), self.loop_length, self.density
        )


def infer_barriers(log_squares: Matrix, seen: Flags) -> Barriers:
    """Fit the barriers to the log <r^2> of one chain, on the pairs of the beads that are `seen`.

    A long chain is fitted as overlapping tiles that share their barriers, so the time grows with its length.
    """
    n = len(seen)
    count = 1 + max(-((_TILE - n) // (_TILE - _OVERLAP)), 0)
    size = -(-(n + (count - 1) * _OVERLAP) // count)
    tiles = [slice(start, start + size) for start in np.linspace(0, n - size, count).round().astype(int)]
    separation = _separations(size)
    # Each doubling of the separation counts alike.
    weights = np.where((separation > 0) & (separation <= _FITTED), 1 / np.maximum(separation, 3), 0)
    weights *= n / (count * weights.sum())

    def unpacked(x: Vector) -> Barriers:
        forward, reverse, affinity = x[:-3].reshape(3, n)
        return Barriers(forward, reverse, affinity, *np.exp(x[-3:]) * (_LOOP_LENGTH, _DENSITY, _HOLD))

    def loss(x: Vector, bare: Matrix) -> tuple[float, Vector]:
        barriers, gradient = unpacked(x), np.zeros_like(x)
        by_bin, steps = gradient[:-3].reshape(3, n), np.diff(barriers.affinity)
        value = _BARRIER_PRICE * x[: 2 * n].sum() + _STEP_PRICE * steps @ steps / 2
        value += _HOLD_PRICE * n * x[-1] ** 2 / 2
        gradient[-1] = _HOLD_PRICE * n * x[-1]
        by_bin[:2] = _BARRIER_PRICE
        by_bin[2] = -_STEP_PRICE * np.diff(steps, prepend=0, append=0)
        for tile in tiles:
            chain, own = _Chain(barriers.rearranged(tile)), weights * np.outer(seen[tile], seen[tile])
            miss = _RESPONSE * np.log(chain.squares) - bare - log_squares[tile, tile]
            totals, shares = (np.bincount(separation.ravel(), each.ravel()) for each in (own * miss, own))
            miss -= (totals / shares.clip(1e-300))[separation]
            value += np.vdot(own * miss, miss) / 2
            of_bins, of_all = chain.gradient(own * miss * _RESPONSE / chain.squares)
            by_bin[:, tile] += of_bins
            gradient[-3:] += of_all
        return float(value), gradient

    x = np.r_[np.zeros(2 * n), np.full(n, _AFFINITY), 0, 0, 0]
    bounds = optimize.Bounds(
        np.r_[np.zeros(3 * n), [-_FREEDOM] * 3], np.r_[[_STRONGEST] * 3 * n, [_FREEDOM] * 3]
    )
    for _ in range(_ROUNDS):
        bare = _bare(size, unpacked(x).loop_length, unpacked(x).density)
        x = optimize.minimize(
            loss, x, (bare,), "L-BFGS-B", jac=True, bounds=bounds, options={"maxiter": _STEPS}
        ).x
    return unpacked(x)


class _Chain:
    """The Gaussian chain with the springs K. The loops are held as a band: entry (a, s) joins a and a + s.

    Attributes
    ----------
    squares
        D, with 1 on the diagonal.
    """

    def __init__(self, barriers: Barriers) -> None:
        self._barriers, n = barriers, len(barriers.forward)
        self._steps = steps = np.arange(min(n, _LONGEST_LOOP))
        self._inside = np.arange(n)[:, None] + steps < n
        self._ends = np.minimum(np.arange(n)[:, None] + steps, n - 1)
        forward, reverse = np.cumsum(barriers.forward), np.cumsum(barriers.reverse) - barriers.reverse
        left, right = (each[self._ends] - each[:, None] for each in (forward, reverse))
        self._holds = 1 - barriers.hold * np.expm1(-np.array([barriers.forward, barriers.reverse]))
        # passing(a, x, b) = exp(right[a, x] - left[a, x]) * exp(-right[a, b]), so the sum over x is a cumsum.
        self._loading = np.exp(right - left)
        decay = (
            barriers.density / barriers.loop_length**3 * np.exp(-steps / barriers.loop_length) * (steps > 1)
        )
        self._rest = (
            np.exp(-right) * decay * self._inside * self._holds[0, :, None] * self._holds[1, self._ends]
        )
        self._loops = self._rest * np.cumsum(self._loading, axis=1)

        springs = np.zeros(n * n + n)
        _band(springs, n, len(steps))[:] = self._loops + (steps == 1) * self._inside
        upper = springs[: n * n].reshape(n, n)
        both = upper + upper.T + _nearness(n) * np.outer(barriers.affinity, barriers.affinity)
        self._sigma = network.covariance(network.as_laplacian(both))
        self.squares = network.square_distances(self._sigma)
        np.fill_diagonal(self.squares, 1)

    def gradient(self, by_squares: Matrix) -> tuple[Matrix, Vector]:
        """From a derivative by D: those by F, R and A, shape (3, n), and by the logs of L, density and H."""
        barriers, n = self._barriers, len(self.squares)
        # Stiffening the pair ab by dK changes Sigma by -dK Sigma (e_a - e_b) (e_a - e_b)^T Sigma.
        pulled = self._sigma @ network.as_laplacian(by_squares) @ self._sigma
        by_springs = -2 * (pulled.diagonal()[:, None] + pulled.diagonal() - 2 * pulled)
        by_loops = _band(np.append(by_springs, np.zeros(n)), n, len(self._steps))
        by_logs = by_loops * self._loops
        by_loading = _sum_onward(by_loops * self._rest) * self._loading

        def at_ends(band: Matrix) -> Vector:
            return np.asarray(np.bincount(self._ends.ravel(), band.ravel(), n), dtype=float)

        by_forward, by_reverse = (
            at_ends(each) - each.sum(axis=1) for each in (-by_loading, by_loading - by_logs)
        )
        by_holds = np.array([by_logs.sum(axis=1), at_ends(by_logs)]) / self._holds
        by_barriers = by_holds * barriers.hold * np.exp(-np.array([barriers.forward, barriers.reverse]))
        by_barriers += _sum_onward(by_forward), _sum_onward(by_reverse) - by_reverse
        by_step = by_logs.sum(axis=0)
        by_length = by_step @ (self._steps / barriers.loop_length - 3)
        by_affinity = (by_springs * _nearness(n)) @ barriers.affinity
        return np.vstack([by_barriers, by_affinity]), np.array(
            [by_length, by_step.sum(), np.vdot(by_holds, self._holds - 1)]
        )


@lru_cache(maxsize=2)
def _bare(n: int, loop_length: float, density: float) -> Matrix:
    """The response times log D0."""
    plain = Barriers(np.zeros(n), np.zeros(n), np.full(n, _AFFINITY), loop_length, density)
    return _RESPONSE * np.log(_Chain(plain).squares)


@lru_cache(maxsize=2)
def _nearness(n: int) -> Matrix:
    steps = np.arange(n, dtype=float)
    return linalg.toeplitz((steps > 1) * 2 / (20 + steps))


def _separations(n: int) -> Ints:
    return linalg.toeplitz(np.arange(n))


def _band(flat: Vector, n: int, width: int) -> Matrix:
    """A view of the entries (a, a + s) of a flat n x n matrix that has n more numbers at its end."""
    return flat.reshape(n, n + 1)[:, :width]


def _sum_onward(values: Matrix) -> Matrix:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
