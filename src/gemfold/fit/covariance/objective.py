"""What the covariance solver minimises, as a function of a factor X of the covariance Sigma = X X^T:

    loss(c) + entropy * (sum over pairs of springs_ij <r_ij^2> - log det Sigma),   c_ij = law(<r_ij^2>).

The loss says how far the predicted values c are from the data: `Squares` for probabilities, `Deviance` for
counts, and `LogRatios` for measured distances. Up to a constant and a factor, the bracket is the
Kullback-Leibler divergence from a reference model with these springs. It keeps the covariance invertible, and
decides whatever the data leave open. Pairs are listed flat, in the order of SciPy's `squareform`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.fit.workers import in_parallel, slices
from gemfold.model import network
from gemfold.model.form_factors import FormFactor, PowerLaw
from gemfold.model.network import as_laplacian

#: A miss of more than this many standard errors pulls hardly harder than one of this size.
_OUTLIER = 3.0
# The exponential form factor has an infinite slope at 0.
_CLOSEST = 1e-12
_PAIRS_AT_ONCE = 2**16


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


def pair_laplacian(weights: Vector) -> Matrix:
    """The Laplacian of a flat list of pair weights."""
    return as_laplacian(squareform(weights, checks=False))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model's agreement with the data.

    The vectors run over pairs, and `slope` is d(loss) / d<r^2>. `energy` is the sum of springs * <r^2>.
    """

    distances: Vector
    probabilities: Vector
    loss: float
    slope: Vector
    energy: float


@dataclass(frozen=True, eq=False)
class Objective:
    """The loss, the reference's stiffness for each pair, and the contact law with its threshold."""

    loss: Loss
    springs: Vector
    form: FormFactor | PowerLaw
    xi: float

    @cached_property
    def _parts(self) -> list[tuple[slice, Loss, FormFactor | PowerLaw]]:
        """The loss and the law for as many pairs as stay in the cache."""
        loss, form = self.loss, self.form
        return [
            (
                some,
                replace(loss, target=loss.target[some], weights=loss.weights[some]),
                form.of_pairs(some) if isinstance(form, PowerLaw) else form,
            )
            for some in slices(len(self.springs), _PAIRS_AT_ONCE)
        ]

    def at(self, factor: Matrix) -> Evaluation:
        """Evaluate the loss for a factor of shape (n_beads, n_beads - 1)."""
        return self.evaluate(squareform(network.square_distances(factor @ factor.T), checks=False))

    def evaluate(self, distances: Vector) -> Evaluation:
        """Evaluate the loss for these <r^2>, which are raised above 0 in place."""
        probabilities, slope = np.empty_like(distances), np.empty_like(distances)

        def of_part(part: tuple[slice, Loss, FormFactor | PowerLaw]) -> tuple[float, float]:
            some, loss, form = part
            squares = np.maximum(distances[some], _CLOSEST, out=distances[some])
            probabilities[some], derivative = form.with_derivative(squares, self.xi)
            value, by_probability = loss.evaluate(probabilities[some])
            np.multiply(by_probability, derivative, out=slope[some])
            return value, float(self.springs[some] @ squares)

        loss, energy = map(sum, zip(*in_parallel(of_part, self._parts), strict=True))
        return Evaluation(distances, probabilities, loss, slope, energy)

    def forces(self, point: Evaluation, entropy: float) -> Vector:
        """The derivative by each <r^2> of all but the determinant."""
        forces = entropy * self.springs
        forces += point.slope
        return forces

    def curvature(self, point: Evaluation) -> Vector:
        """The Gauss-Newton second derivative of the loss by each <r^2>."""
        return self.loss.curvature(point.probabilities) * self.form.derivative(point.distances, self.xi) ** 2
