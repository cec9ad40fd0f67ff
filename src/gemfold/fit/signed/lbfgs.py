"""Limited-memory BFGS for variables that are scaled to a curvature of about 1.

SciPy's L-BFGS-B spends several times longer on its bookkeeping than the objective takes at this size.
"""

from collections import deque
from collections.abc import Callable, Iterator

from scipy.linalg.blas import get_blas_funcs

from gemfold.arrays import Vector

MEMORY = 8
_SUFFICIENT_DECREASE = 1e-4
_MOST_BACKTRACKS = 25


def descend(
    function: Callable[[Vector], tuple[float, Vector]], point: Vector
) -> Iterator[tuple[Vector, float, Vector]]:
    """Yield the point, value and gradient at the start and after each step, until none lowers the value."""
    history: deque[tuple[Vector, Vector, float]] = deque(maxlen=MEMORY)
    value, gradient = function(point)
    while True:
        yield point, value, gradient
        step = _direction(gradient, history)
        for _ in range(_MOST_BACKTRACKS):
            trial = point + step
            new_value, new_gradient = function(trial)
            if new_value < value + _SUFFICIENT_DECREASE * float(gradient @ step):
                break
            step *= 0.3
        else:
            return
        change = new_gradient - gradient
        if (curvature := float(step @ change)) > 0:
            history.append((step, change, curvature))
        point, value, gradient = trial, new_value, new_gradient


def _direction(gradient: Vector, history: deque[tuple[Vector, Vector, float]]) -> Vector:
    """The two-loop recursion."""
    direction, shares, axpy = -gradient, [], get_blas_funcs("axpy", (gradient,))
    for step, change, curvature in reversed(history):
        shares.append(step @ direction / curvature)
        direction = axpy(change, direction, a=-shares[-1])
    if history:
        _, change, curvature = history[-1]
        direction *= curvature / (change @ change)
    else:
        direction *= 0.3
    for step, change, curvature in history:
        direction = axpy(step, direction, a=shares.pop() - change @ direction / curvature)
    return direction
