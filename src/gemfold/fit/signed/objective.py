"""The loss plus an entropy term, as a function of a factor X of the covariance X X^T."""

from dataclasses import dataclass

from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.fit.signed.loss import Loss
from gemfold.model import network
from gemfold.model.form_factors import FormFactor, PowerLaw
from gemfold.model.network import as_laplacian

# The exponential form factor has an infinite slope at 0.
_CLOSEST = 1e-12


def pair_laplacian(weights: Vector) -> Matrix:
    """The Laplacian of a flat list of pair weights."""
    return as_laplacian(squareform(weights, checks=False))


@dataclass(frozen=True, eq=False)
class Point:
    """A model's agreement with the data. The vectors run over pairs; `slope` is d(loss) / d<r^2>."""

    distances: Vector
    probabilities: Vector
    loss: float
    slope: Vector


@dataclass(frozen=True, eq=False)
class Objective:
    """loss + entropy * (sum of springs * <r^2> - log det covariance).

    Up to a constant and a factor, the bracket is the Kullback-Leibler divergence from a reference model,
    whose stiffness for each pair is in `springs`. It keeps the covariance invertible, and decides whatever
    the data leave open.
    """

    loss: Loss
    springs: Vector
    form: FormFactor | PowerLaw
    xi: float

    def at(self, factor: Matrix) -> Point:
        """Evaluate the loss for a factor of shape (n_beads, n_beads - 1)."""
        distances = squareform(network.square_distances(factor @ factor.T), checks=False)
        distances += _CLOSEST
        probabilities = self.form.probability(distances, self.xi)
        loss, slope = self.loss.evaluate(probabilities)
        slope *= self.form.derivative(distances, self.xi)
        return Point(distances, probabilities, loss, slope)

    def forces(self, point: Point, entropy: float) -> Matrix:
        """The derivative by the covariance of all but the determinant."""
        return pair_laplacian(point.slope + entropy * self.springs)

    def curvature(self, point: Point) -> Vector:
        """The Gauss-Newton second derivative of the loss by each <r^2>."""
        return self.loss.curvature(point.probabilities) * self.form.derivative(point.distances, self.xi) ** 2
