"""The gradient and the Hessian of the error f, by the couplings.

A coupling s = (i, j) changes each distance by d<r_ab^2>/dk_s = -(u_s[a] - u_s[b])^2, where u_s = Sigma b_s
and b_s = e_i - e_j. Summed over the map, the gradient of all pairs comes from one matrix P, the "sandwich" of
the residuals between two covariances. It proves a solution optimal, or names the couplings to try next.

On a working set of couplings, the Hessian is

    H_st = sum_ab w_ab (u_s[a] - u_s[b])^2 (u_t[a] - u_t[b])^2  +  2 (b_s . P b_t) (b_s . Sigma b_t)

where w = c'^2 + r c'' and r is the residual. The first sum is taken over a sample of the map. The terms in r
are scaled by `blend`: 0 is Gauss-Newton, which takes long steps far from the minimum, and 1 is Newton, which
converges faster near it. Matrix products run in the precision that the caller asks for.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike, NDArray

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.evaluation import (
    Iterate,
    Panel,
    apply_inverse,
    in_precision,
    slices,
    stored_entries,
)
from gemfold.model.network import mirror_upper

#: Elements in a chunk of gathered rows, so that it stays in the cache.
CHUNK = 250_000
_FACTORED_FROM = 1200
#: Columns that the factored covariance is applied to at a time.
_COLUMNS = 512
Single = NDArray[np.float32]
# Steps of an additive sequence that covers the plane evenly: a much steadier sample than random numbers.
_STEPS = (0.7548776662466927, 0.5698402909980532)
_LEAST_WEIGHT = 0.1
_TINY = np.float32(1e-14)  # keeps products of the Jacobian's entries clear of slow denormal numbers


class Derivatives:
    """The gradient of f at a point.

    With u = Sigma (e_i - e_j), df/dk_ij = sum over a < b of pull_ab (u_a - u_b)^2 = -2 u . T u, where T is
    the upper triangle of the pulls with half their row sums, negated, on the diagonal.
    """

    def __init__(self, point: Iterate, precision: DTypeLike) -> None:
        self.point = point
        self.workers = point.objective.workers
        self.sigma = point.sigma if precision == np.float64 else np.empty_like(point.sigma, precision)
        self.product = np.empty_like(self.sigma)

        def prepare(panel: Panel) -> tuple[Vector, Vector]:
            if self.sigma is not point.sigma:
                self.sigma[panel.rows] = point.sigma[panel.rows]
            pull = panel.pull.astype(float)  # the diagonal has to cancel these sums almost exactly
            return np.einsum("ij->i", pull), np.einsum("ij->j", pull)

        totals = np.zeros(len(self.sigma))
        for panel, (across, down) in zip(point.panels, self.workers.map(prepare, point.panels), strict=True):
            totals[panel.rows] += across
            totals[panel.rows.start :] += down

        def multiply(panel: Panel) -> None:
            triangle = panel.pull.astype(precision)
            np.fill_diagonal(triangle, totals[panel.rows] * -0.5)
            np.matmul(self.sigma[:, panel.rows.start :], triangle.T, out=self.product[:, panel.rows])

        self.workers.map(multiply, point.panels)

    def on(self, pairs: Pairs) -> Vector:
        """df/dk on these pairs, at a cost that is linear in their number."""

        def chunk(part: slice) -> NDArray:
            return row_dots(
                row_differences(self.sigma, pairs[part]), row_differences(self.product, pairs[part])
            )

        parts = slices(len(pairs), CHUNK // len(self.sigma) + 1)
        return -2 * np.concatenate(self.workers.map(chunk, parts), dtype=float)

    def sandwich(self) -> NDArray:
        """P = Sigma (T + T') Sigma, which gives every df/dk_ij as 2 P_ij - P_ii - P_jj."""
        whole = np.empty_like(self.sigma)

        def multiply(rows: slice) -> None:
            block = self.sigma[rows] @ self.product[rows.start :].T
            block += self.product[rows] @ self.sigma[rows.start :].T
            whole[rows, rows.start :] = block
            whole[rows.stop :, rows] = block[:, len(block) :].T

        self.workers.map(multiply, self.point.objective.rows)
        return whole


class FactoredDerivatives:
    """The same gradient for a compact map, through the factored covariance: a third of the multiplications.

    `product` is Sigma (T + T'), so P_ij is the dot product of its row i with row j of Sigma. Taking
    their differences loses digits where distances are large, which in a compact map they are not.
    """

    def __init__(self, point: Iterate, precision: DTypeLike) -> None:
        self.point = point
        self._factors = in_precision(point.factored, precision)
        self.product = self._apply(_pulls(point, precision))

    def _apply(self, matrix: NDArray) -> NDArray:
        parts = slices(len(matrix), _COLUMNS)
        self.point.objective.workers.map(lambda part: apply_inverse(self._factors, matrix[:, part]), parts)
        return matrix

    def on(self, pairs: Pairs) -> Vector:
        """df/dk on these pairs."""
        sigma = self.point.sigma.astype(self.product.dtype, copy=False)
        # Most pairs are near, so in order they find their rows still in the cache.
        order, across = np.argsort(pairs[:, 0], kind="stable"), np.empty(len(pairs))

        def chunk(part: slice) -> None:
            first, second = pairs[order[part]].T
            across[order[part]] = row_dots(self.product.take(first, axis=0), sigma.take(second, axis=0))

        self.point.objective.workers.map(chunk, slices(len(pairs), CHUNK // 4 // len(sigma) + 1))
        return 2 * across - row_dots(self.product, sigma).astype(float)[pairs].sum(axis=1)

    def sandwich(self) -> NDArray:
        """See `Derivatives.sandwich`."""
        return self._apply(self.product.T.copy())


def derivatives_at(point: Iterate, precision: DTypeLike) -> Derivatives | FactoredDerivatives:
    """The gradient at a point, in the form that is less work."""
    factored = point.objective.large_and_compact and _has_small_factors(point)
    return (FactoredDerivatives if factored else Derivatives)(point, precision)


def sandwich(point: Iterate, precision: DTypeLike) -> NDArray:
    """`Derivatives.sandwich`, or the same through the factored covariance where that is much less work."""
    n, objective = len(point.sigma), point.objective
    if n < _FACTORED_FROM or not _has_small_factors(point):
        return derivatives_at(point, precision).sandwich()
    whole = _pulls(point, np.float64)

    def multiply(view: NDArray) -> None:
        columns = np.ascontiguousarray(view)
        apply_inverse(point.factored, columns)
        view[:] = columns

    for matrix in (whole, whole.T):
        objective.workers.map(multiply, [matrix[:, part] for part in objective.rows])
    return whole


def _pulls(point: Iterate, precision: DTypeLike) -> NDArray:
    """T + T': the pulls of all pairs, in rows that add up to zero."""
    whole = np.empty(point.sigma.shape, precision)
    for panel in point.panels:
        whole[panel.rows, panel.rows.start :] = panel.pull
    mirror_upper(whole)
    np.fill_diagonal(whole, -whole.sum(axis=1))
    return whole


def _has_small_factors(point: Iterate) -> bool:
    return stored_entries(point.factored) <= point.sigma.size / 3


def row_differences(matrix: NDArray, pairs: Pairs) -> NDArray:
    """Row i minus row j for each pair."""
    if not matrix.flags.c_contiguous:  # `take` is quicker, but would copy the whole matrix
        return matrix[pairs[:, 0]] - matrix[pairs[:, 1]]
    rows = matrix.take(pairs[:, 0], axis=0)
    rows -= matrix.take(pairs[:, 1], axis=0)
    return rows


def row_dots(first: NDArray, second: NDArray) -> NDArray:
    """Dot products of matching rows. Unlike `np.vecdot`, einsum lets other threads run meanwhile."""
    return np.einsum("ij,ij->i", first, second)


@dataclass(frozen=True, eq=False)
class Prices:
    """The gradient on all pairs. Gains are gradients per natural unit of coupling, 1 / <r^2>.

    Attributes
    ----------
    sandwich
        See `Derivatives.sandwich`.
    gain
        The largest gain that any one pair offers.
    noise
        Roughly how much of a gain can be rounding error.
    candidates
        Uncoupled pairs that would lower the error, best first.
    """

    sandwich: NDArray
    gain: float
    noise: float
    candidates: Pairs

    def on(self, pairs: Pairs) -> Vector:
        """df/dk on these pairs."""
        first, second = pairs.T
        whole = self.sandwich
        return 2 * whole[first, second].astype(float) - whole[first, first] - whole[second, second]


def price(point: Iterate, precision: DTypeLike) -> Prices:
    """Compute the full gradient, and pick its local peaks as candidates.

    The largest gradients crowd into one patch of the map, where a single coupling would satisfy them all.
    Peaks spread the candidates out, and favouring near pairs saves further iterations.
    """
    objective = point.objective
    n = objective.n
    whole = sandwich(point, precision)
    diagonal = whole.diagonal().copy()
    nearness = np.maximum(np.abs(np.arange(1 - n, n, dtype=np.float32)), 1) ** -0.5
    by_separation = sliding_window_view(nearness, n)[::-1]
    merit = np.zeros((n + 2, n + 2), dtype=np.float32)  # with a border, so that every pair has neighbours
    inner = merit[1:-1, 1:-1]
    unobserved = ~objective.problem.observed

    def appraise(panel: Panel) -> tuple[float, float]:
        rows = panel.rows
        block = np.s_[rows, rows.start :]
        descent = whole[block] * -2
        descent += diagonal[rows.start :]
        descent += diagonal[rows, None]
        gains = np.divide(descent, panel.distances, dtype=np.float32)
        objective.below_diagonal(gains, 0)
        gains[_within(objective.problem.backbone.bonds, rows)] = 0
        gains[unobserved[rows]] = gains[:, unobserved[rows.start :]] = 0
        if objective.problem.uncoupled is not None:
            gains[objective.problem.uncoupled[block]] = 0
        coupled = _within(point.pairs, rows)
        largest = max(float(gains.max()), float(np.abs(gains[coupled]).max(initial=0)))
        gains[coupled] = 0
        np.multiply(gains, by_separation[block], out=inner[block])
        return largest, float((np.abs(diagonal[rows]) / panel.distances.min(axis=1)).max())

    gain, size = np.max(objective.workers.map(appraise, point.panels), axis=0)
    peaks = np.concatenate(objective.workers.map(lambda rows: _peaks(merit, rows), objective.rows))
    order = np.argsort(-inner[tuple(peaks.T)], kind="stable")
    return Prices(whole, float(gain), float(10 * size * np.finfo(whole.dtype).eps), peaks[order])


def _within(pairs: Pairs, rows: slice) -> tuple[NDArray, ...]:
    """The pairs that lie in a panel, as an index into it."""
    return tuple((pairs[(pairs[:, 0] >= rows.start) & (pairs[:, 0] < rows.stop)] - rows.start).T)


def _peaks(merit: NDArray[np.float32], rows: slice) -> Pairs:
    """The pairs of a panel whose merit is positive and no lower than that of their eight neighbours."""
    block = merit[rows.start : rows.stop + 2, rows.start :]
    highest = np.maximum(np.maximum(block[:-2], block[2:]), block[1:-1])
    highest = np.maximum(np.maximum(highest[:, :-2], highest[:, 2:]), highest[:, 1:-1])
    centre = block[1:-1, 1:-1]
    found = np.flatnonzero((centre >= highest) & (centre > 0))
    return np.column_stack(np.divmod(found, centre.shape[1])) + rows.start


def hessian(
    point: Iterate, sandwich: NDArray, pairs: Pairs, n_samples: int, blend: float
) -> tuple[Single, Single]:
    """The upper triangle of the Hessian, and the diagonal of its sampled part, which is positive."""
    workers = point.objective.workers
    m = len(pairs)
    entries, weights = _sample(point, pairs, n_samples, blend)
    modes = _columns(point.sigma, pairs)
    jacobian = np.empty((len(entries), m), dtype=np.float32)

    def fill(part: slice) -> None:
        change = row_differences(modes, entries[part])
        change *= change
        change *= weights[part, None]
        np.add(change, _TINY, out=jacobian[part])

    workers.map(fill, slices(len(entries), CHUNK // m + 1))
    pulled = _columns(sandwich, pairs) * np.float32(2 * blend)
    matrix = np.zeros((m, m), dtype=np.float32)
    diagonal = np.empty(m, dtype=np.float32)

    def multiply(rows: slice) -> None:
        block = jacobian[:, rows].T @ jacobian[:, rows.start :]
        diagonal[rows] = block.diagonal()
        second = row_differences(pulled[:, rows.start :], pairs[rows])
        second *= row_differences(modes[:, rows.start :], pairs[rows])
        np.add(block, second, out=matrix[rows, rows.start :])

    workers.map(multiply, slices(m, m if m < 600 else 256))
    return matrix, diagonal


def _columns(matrix: NDArray, pairs: Pairs) -> Single:
    """Column i minus column j of a symmetric matrix, for each pair."""
    return np.ascontiguousarray(row_differences(matrix, pairs).astype(np.float32).T)


def _sample(point: Iterate, pairs: Pairs, n_samples: int, blend: float) -> tuple[Pairs, Single]:
    """Entries of the map, drawn by importance, and the square roots of their weights.

    The working set's own entries are always in, as each is the one most sensitive to its coupling.
    """
    objective = point.objective
    xi = objective.problem.xi

    def importance(panel: Panel) -> Single:
        values = panel.distances + np.float32(xi**2)
        # A coupling moves a patch of about <r^2> by <r^2> entries, so each patch gets its share.
        values *= values
        return np.divide(panel.slope > 0, values, out=values)

    importances = objective.workers.map(importance, point.panels)
    scale = _scale_for(importances, n_samples)
    beads = np.arange(objective.n)
    row_phase, column_phase = ((beads * step % 1).astype(np.float32) for step in _STEPS)

    def draw(index: int) -> tuple[Pairs, Single]:
        panel, chance = point.panels[index], importances[index]
        start, stop = panel.rows.start, panel.rows.stop
        chance *= np.float32(scale)
        chance[tuple((pairs[(pairs[:, 0] >= start) & (pairs[:, 0] < stop)] - start).T)] = 1
        threshold = row_phase[start:stop, None] + column_phase[start:]
        threshold -= np.floor(threshold)
        drawn = np.flatnonzero(chance > threshold)
        drawn = drawn[panel.slope.ravel()[drawn] > 1e-18]
        distance, slope, pull = (
            v.ravel()[drawn].astype(float) for v in (panel.distances, panel.slope, panel.pull)
        )
        curvature = (objective.form.derivative(distance * 1.001, xi) + slope) / (distance * 0.001)
        weight = np.maximum(slope**2 + blend * pull / slope * curvature, _LEAST_WEIGHT * slope**2)
        weight /= np.minimum(chance.ravel()[drawn], 1)
        return np.column_stack(np.divmod(drawn, chance.shape[1])) + start, np.sqrt(weight, dtype=np.float32)

    entries, weights = zip(*objective.workers.map(draw, range(len(importances))), strict=True)
    return np.concatenate(entries), np.concatenate(weights)


def _scale_for(importances: list[Single], n_samples: int) -> float:
    """The factor that turns importances into chances which, capped at 1, add up to about `n_samples`."""
    total = sum(values.size for values in importances)
    stride = total // 20_000 | 1
    some = np.concatenate([values.ravel()[::stride] for values in importances]).astype(float)
    scale = n_samples / max(float(some.sum()) * stride, 1e-20)
    for _ in range(6):
        scale *= n_samples / max(float(np.minimum(some * scale, 1).sum()) * stride, 1)
    return min(scale, 1e30)
