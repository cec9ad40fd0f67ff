"""What the signed model minimises. Pairs are listed flat, in the order of SciPy's `squareform`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gemfold.arrays import Vector


@dataclass(frozen=True, eq=False)
class Squares:
    """Half the weighted sum of squared differences from `target`. Unknown pairs have the weight 0."""

    target: Vector
    weights: Vector

    def evaluate(self, probabilities: Vector) -> tuple[float, Vector]:
        """The loss, and its derivative by each probability."""
        residual = probabilities - self.target
        slope = self.weights * residual
        return float(residual @ slope) / 2, slope

    def curvature(self, probabilities: Vector) -> Vector:
        """The expected second derivative by each probability."""
        return self.weights


@dataclass(frozen=True, eq=False)
class Deviance:
    """Half the quasi-Poisson deviance, for pairs that have the variance (c + offset) / weight.

    With the sequencing depth as the weight and no offset it is the Poisson log-likelihood of the counts.
    """

    target: Vector
    weights: Vector
    offset: float

    @cached_property
    def _shifted(self) -> Vector:
        return self.target + self.offset

    def evaluate(self, probabilities: Vector) -> tuple[float, Vector]:
        """The loss, and its derivative by each probability."""
        ratio = self._shifted / (probabilities + self.offset)
        terms = probabilities - self.target + self._shifted * np.log(ratio)
        return float(self.weights @ terms), self.weights * (1 - ratio)

    def curvature(self, probabilities: Vector) -> Vector:
        """The expected second derivative by each probability."""
        return self.weights / (probabilities + self.offset)


Loss = Squares | Deviance
