"""Which (N_c, xi) to fit next: a coarse grid, then a refinement of xi around the best point.

The plan is a pure function of the points fitted so far, so one process and a workflow of many jobs visit the
same points. It needs only the standard library, as every job of the workflow imports it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

XI_GRID = (0.2, 0.4, 0.7, 1.2, 2.0)
XI_STEP = 0.02

#: N_c (None where the normalisation has none) and xi.
Setting = tuple[float | None, float]


@dataclass(frozen=True)
class ScanPoint:
    """The error of one fit. That of an `abandoned` fit, which could not be the best, is an upper limit.

    Attributes
    ----------
    n_cells, xi
        Its N_c (None where the normalisation has none), and its threshold in b.
    sqrt_lse, converged
        Its error LSE^1/2, and whether it met the optimality conditions.

    Examples
    --------
    >>> fit = gemfold.reconstruct(model.contact_probabilities(), xi=[0.9, 1, 1.1])
    >>> min(fit.scan, key=lambda point: point.sqrt_lse).xi
    1.0
    """

    n_cells: float | None
    xi: float
    sqrt_lse: float
    converged: bool = True
    abandoned: bool = False


def best_point(points: Iterable[ScanPoint]) -> ScanPoint:
    """The point with the smallest error. Ties do not depend on the order."""
    return min(points, key=lambda point: (point.sqrt_lse, point.n_cells or 0, point.xi))


def coarse_grid(n_cells: Iterable[float | None], xi: Iterable[float] = XI_GRID) -> list[Setting]:
    """The first round: every N_c with every xi."""
    thresholds = sorted({float(value) for value in xi})
    return [(count, value) for count in dict.fromkeys(n_cells) for value in thresholds]


def refinement(points: Sequence[ScanPoint], step: float = XI_STEP) -> list[Setting]:
    """The next round, or nothing once the best point has a worse one within `step` on either side.

    The refinement stays inside the coarse grid. Besides the best N_c it follows any other whose curve,
    interpolated, dips below the best error so far.
    """
    best = best_point(points)
    settings: list[Setting] = []
    for n_cells in sorted({point.n_cells for point in points}, key=lambda value: value or 0):
        curve = sorted((point for point in points if point.n_cells == n_cells), key=lambda point: point.xi)
        lowest = curve.index(best_point(curve))
        around = curve[max(lowest - 1, 0) : lowest + 2]
        xi, estimate = _vertex(around) if len(around) == 3 else (curve[lowest].xi, curve[lowest].sqrt_lse)
        if n_cells == best.n_cells or estimate < best.sqrt_lse:
            settings += [(n_cells, value) for value in _probes(around, curve[lowest].xi, xi, step)]
    return settings


def _probes(around: Sequence[ScanPoint], lowest: float, vertex: float, step: float) -> list[float]:
    """Multiples of `step` inside the bracket: around the vertex if any are left, else beside the best."""
    for centre in (vertex, lowest):
        nearest = round(centre / step)
        values = [round((nearest + offset) * step, 10) for offset in (-1, 0, 1)]
        margin = step * 1e-6
        inside = [xi for xi in values if around[0].xi + margin < xi < around[-1].xi - margin]
        if new := [xi for xi in inside if abs(xi - lowest) > margin]:
            return new
    return []


def _vertex(around: Sequence[ScanPoint]) -> tuple[float, float]:
    """Minimum of the parabola through three points, in xi^2, where the curves are nearly symmetric."""
    (x0, y0), (x1, y1), (x2, y2) = ((point.xi**2, point.sqrt_lse) for point in around)
    left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    curvature = (right - left) / (x2 - x0)
    if curvature <= 0:
        return around[1].xi, y1
    x = (x0 + x1) / 2 - left / (2 * curvature)
    return x**0.5, y0 + (x - x0) * (left + curvature * (x - x1))


def edges(points: Sequence[ScanPoint]) -> tuple[str, ...]:
    """Which of ``xi`` and ``n_cells`` were scanned and have their best value at an end of the grid."""
    if not points:
        return ()
    best = best_point(points)
    scanned = {
        "xi": (best.xi, {point.xi for point in points}),
        "n_cells": (best.n_cells or 0, {point.n_cells or 0 for point in points}),
    }
    return tuple(
        name for name, (value, grid) in scanned.items() if len(grid) > 1 and value in (min(grid), max(grid))
    )
