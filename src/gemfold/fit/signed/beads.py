"""Between the beads that have data, which are all that the solver sees, and the whole model."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.network import through_hidden

# No mode gets less than this share of the largest variance, so that rounding cannot make the model unstable.
_SMALLEST_VARIANCE = 1e-11


class Beads:
    """The beads of `backbone` that have a pair in `known`, shape (n_beads, n_beads).

    The others are integrated out, which is exact for a Gaussian model. They come back with no coupling of
    their own, hanging on the backbone between their neighbours.

    Attributes
    ----------
    springs
        The stiffness that the bare backbone puts between each pair of these beads.
    """

    def __init__(self, backbone: Backbone, known: NDArray[np.bool_]) -> None:
        self.backbone = backbone
        self._seen = seen = np.count_nonzero(known, axis=1) > 0
        whole = backbone.laplacian()
        self.springs = squareform(through_hidden(whole, seen), checks=False) - self.pairs(whole)

    def pairs(self, matrix: NDArray) -> Vector:
        """The entries of a symmetric matrix for the pairs of these beads, flat."""
        return squareform(matrix[np.ix_(self._seen, self._seen)].astype(float), checks=False)

    def model(self, factor: Matrix, fitted_xi: float, xi: float, form_factor: str) -> GEM:
        """The model with the covariance ``factor @ factor.T`` at `fitted_xi`, rescaled to `xi`.

        Only the beads with data are rescaled. The others keep bare bonds, whatever the unit of length.
        """
        modes, sizes, _ = linalg.svd(factor - factor.mean(axis=0), full_matrices=False)
        precision = (modes / np.maximum(sizes**2, _SMALLEST_VARIANCE * sizes[0] ** 2)) @ modes.T
        couplings = np.zeros((self.backbone.n_beads,) * 2)
        stiffening = (fitted_xi / xi) ** 2
        couplings[np.ix_(self._seen, self._seen)] = -stiffening * precision - squareform(self.springs)
        return GEM.from_matrix(couplings, backbone=self.backbone, xi=xi, form_factor=form_factor)
