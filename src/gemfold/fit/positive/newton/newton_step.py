"""One damped Newton step under k >= 0, with an explicit Hessian: the method for sparse models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from gemfold.arrays import Pairs, Vector
from gemfold.fit.positive.newton.hessian import Single, hessian
from gemfold.fit.positive.newton.landscape import Point
from gemfold.fit.positive.newton.pricing import Prices

_PIVOTS = 6
_USUAL_STEP = 5
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e6
_FEWEST_SAMPLES, _MOST_SAMPLES = 4.0, 16.0


@dataclass
class TrustRegion:
    """How far the quadratic model is trusted, learnt from how well it foretold the last steps.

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
        """Update from the ratio of the actual to the foretold fall in the error."""
        if agreement < 0.6 and self.blend == 1:
            # With the full Hessian, a poor forecast is the sample's fault.
            self.samples = min(self.samples * 1.5, _MOST_SAMPLES)
        factor = 0.3 if agreement > 0.6 else 1 if agreement > 0.3 else 3
        self.damping = max(self.damping * factor, _LEAST_DAMPING)
        self.blend = min(max(self.blend + 1 - agreement, 0), 1)


def newton_step(point: Point, prices: Prices, pairs: Pairs, k: Vector, region: TrustRegion) -> Point | None:
    """A point with a lower error, found by moving the couplings `k` on `pairs`; None if there is none."""
    # With few unknowns for the size of the map, a larger sample costs little beside the gradient.
    n, m = point.landscape.n, len(pairs)
    n_samples = int(region.samples * max(m, min(n**3 // (4 * m * m), 5 * n), 100))
    matrix, diagonal = hessian(point, prices.sandwich, pairs, n_samples, region.blend)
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
        foretold = -float(step @ (slope + (_times(matrix, step) - region.damping * step) / 2)) * unit**2
        if foretold > 0:
            moved = point.moved(pairs, k, np.where(step > -room, unit * scale * step.astype(float), -k))
            trial = point.landscape.at(pairs, moved)
            if trial.error < point.error:
                region.learn((point.error - trial.error) / foretold)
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
