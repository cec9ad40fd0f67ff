"""The gradient of the error. Its matrix products run in the precision that the caller asks for."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.inverse import apply_inverse, stored_entries
from gemfold.fit.positive.newton.landscape import Panel, Point
from gemfold.fit.positive.newton.workers import slices
from gemfold.model.network import mirror_upper

#: Elements in a chunk of gathered rows, so that it stays in the cache.
CHUNK = 250_000
_FACTORED_FROM = 1200


class Derivatives:
    """The gradient of f at a point.

    With u = Sigma (e_i - e_j), df/dk_ij = sum over a < b of pull_ab (u_a - u_b)^2 = -2 u . T u, where T is
    the upper triangle of the pulls with half their row sums, negated, on the diagonal.
    """

    def __init__(self, point: Point, precision: DTypeLike) -> None:
        self.point = point
        self.workers = point.landscape.workers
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

        self.workers.map(multiply, self.point.landscape.rows)
        return whole


def sandwich(point: Point, precision: DTypeLike) -> NDArray:
    """`Derivatives.sandwich`, or the same through the factored covariance where that is much less work."""
    n, landscape = len(point.sigma), point.landscape
    if n < _FACTORED_FROM or stored_entries(point.factored) > n * n / 3:
        return Derivatives(point, precision).sandwich()
    whole = np.empty((n, n))
    for panel in point.panels:
        whole[panel.rows, panel.rows.start :] = panel.pull
    mirror_upper(whole)
    np.fill_diagonal(whole, -whole.sum(axis=1))

    def multiply(view: NDArray) -> None:
        columns = np.ascontiguousarray(view)
        apply_inverse(point.factored, columns)
        view[:] = columns

    for matrix in (whole, whole.T):
        landscape.workers.map(multiply, [matrix[:, part] for part in landscape.rows])
    return whole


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
