"""The loss of a fit to measured distances."""

import numpy as np

from gemfold.arrays import Vector
from gemfold.fit.signed.loss import Squares

#: A miss of more than this many standard errors pulls hardly harder than one of this size.
_OUTLIER = 3.0


class LogRatios(Squares):
    """Half the weighted squares of log(value / target), which turn linear far out (a pseudo-Huber loss).

    The weights are the inverse variances of the log targets. A mistyped entry, or a median of false
    spots, then bends the model little.
    """

    def evaluate(self, probabilities: Vector) -> tuple[float, Vector]:
        """The loss, and its derivative by each value."""
        misses = np.log(probabilities / self.target)
        pulls = self.weights * misses
        damping = np.sqrt(1 + pulls * misses / _OUTLIER**2)
        return float(pulls @ (misses / (1 + damping))), pulls / (damping * probabilities)

    def curvature(self, probabilities: Vector) -> Vector:
        """The second derivative by each value, near its target."""
        return self.weights / probabilities**2
