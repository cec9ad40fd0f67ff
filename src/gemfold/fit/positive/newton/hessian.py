"""The Hessian on a working set, from a sample of the map's entries.

With u_s = Sigma (e_i - e_j) for the coupling s = (i, j), the Hessian is

    H_st = sum_ab w_ab (u_s[a] - u_s[b])^2 (u_t[a] - u_t[b])^2  +  2 (b_s . P b_t) (b_s . Sigma b_t)

where b_s = e_i - e_j, P is the gradient's sandwich, w = c'^2 + r c'' and r is the residual. The first sum
is sampled. The terms in r are scaled by `blend`: 0 is Gauss-Newton, which takes long steps far from the
minimum, and 1 is Newton, which converges faster near it.
"""

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Pairs
from gemfold.fit.positive.newton.gradient import CHUNK, row_differences
from gemfold.fit.positive.newton.landscape import Panel, Point
from gemfold.fit.positive.newton.workers import slices

Single = NDArray[np.float32]
# Steps of an additive sequence that covers the plane evenly: a much steadier sample than random numbers.
_STEPS = (0.7548776662466927, 0.5698402909980532)
_LEAST_WEIGHT = 0.1
_TINY = np.float32(1e-14)  # keeps products of the Jacobian's entries clear of slow denormal numbers


def hessian(
    point: Point, sandwich: NDArray, pairs: Pairs, n_samples: int, blend: float
) -> tuple[Single, Single]:
    """The upper triangle of the Hessian, and the diagonal of its sampled part, which is positive."""
    workers = point.landscape.workers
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


def _sample(point: Point, pairs: Pairs, n_samples: int, blend: float) -> tuple[Pairs, Single]:
    """Entries of the map, drawn by importance, and the square roots of their weights.

    The working set's own entries are always in, as each is the one most sensitive to its coupling.
    """
    landscape = point.landscape
    xi = landscape.problem.xi

    def importance(panel: Panel) -> Single:
        values = panel.distances + np.float32(xi**2)
        # A coupling moves a patch of about <r^2> by <r^2> entries, so each patch gets its share.
        values *= values
        return np.divide(panel.slope > 0, values, out=values)

    importances = landscape.workers.map(importance, point.panels)
    scale = _scale_for(importances, n_samples)
    beads = np.arange(landscape.n)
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
        curvature = (landscape.form.derivative(distance * 1.001, xi) + slope) / (distance * 0.001)
        weight = np.maximum(slope**2 + blend * pull / slope * curvature, _LEAST_WEIGHT * slope**2)
        weight /= np.minimum(chance.ravel()[drawn], 1)
        return np.column_stack(np.divmod(drawn, chance.shape[1])) + start, np.sqrt(weight, dtype=np.float32)

    entries, weights = zip(*landscape.workers.map(draw, range(len(importances))), strict=True)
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
