"""Pricing: the gradient on all pairs certifies a solution, or names the couplings to try next."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike, NDArray

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.gradient import sandwich
from gemfold.fit.positive.newton.landscape import Panel, Point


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


def price(point: Point, precision: DTypeLike) -> Prices:
    """Compute the full gradient, and pick its local peaks as candidates.

    The largest gradients crowd into one patch of the map, where a single coupling would satisfy them all.
    Peaks spread the candidates out, and favouring near pairs saves further iterations.
    """
    landscape = point.landscape
    n = landscape.n
    whole = sandwich(point, precision)
    diagonal = whole.diagonal().copy()
    nearness = np.maximum(np.abs(np.arange(1 - n, n, dtype=np.float32)), 1) ** -0.5
    by_separation = sliding_window_view(nearness, n)[::-1]
    merit = np.zeros((n + 2, n + 2), dtype=np.float32)  # with a border, so that every pair has neighbours
    inner = merit[1:-1, 1:-1]
    unobserved = ~landscape.problem.observed

    def appraise(panel: Panel) -> tuple[float, float]:
        rows = panel.rows
        block = np.s_[rows, rows.start :]
        descent = whole[block] * -2
        descent += diagonal[rows.start :]
        descent += diagonal[rows, None]
        gains = np.divide(descent, panel.distances, dtype=np.float32)
        landscape.below_diagonal(gains, 0)
        gains[_within(landscape.problem.backbone.bonds, rows)] = 0
        gains[unobserved[rows]] = gains[:, unobserved[rows.start :]] = 0
        if landscape.problem.uncoupled is not None:
            gains[landscape.problem.uncoupled[block]] = 0
        coupled = _within(point.pairs, rows)
        largest = max(float(gains.max()), float(np.abs(gains[coupled]).max(initial=0)))
        gains[coupled] = 0
        np.multiply(gains, by_separation[block], out=inner[block])
        return largest, float((np.abs(diagonal[rows]) / panel.distances.min(axis=1)).max())

    gain, size = np.max(landscape.workers.map(appraise, point.panels), axis=0)
    peaks = np.concatenate(landscape.workers.map(lambda rows: _peaks(merit, rows), landscape.rows))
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
