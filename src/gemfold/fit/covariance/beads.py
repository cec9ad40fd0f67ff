"""Between the beads that have data, which are all that the solver sees, and the whole model.

Split the backbone's Laplacian into observed (o) and hidden (h) beads. The observed ones then lie as if they
were alone, with the Laplacian L_oo - L_oh L_hh^-1 L_ho. What a fit adds to that are its couplings.
"""

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import linalg
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Pairs, Vector
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.network import integrate_out

# No mode gets less than this share of the largest variance, so that rounding cannot make the model unstable.
_SMALLEST_VARIANCE = 1e-11


class ObservedBeads:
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
        self._seen = np.count_nonzero(known, axis=1) > 0
        self.springs = -squareform(integrate_out(backbone.laplacian(), self._seen), checks=False)

    def pairs(self, matrix: NDArray, dtype: DTypeLike = float) -> NDArray:
        """The entries of a symmetric matrix over all beads, for the pairs of these beads, flat."""
        return squareform(
            matrix[self._seen][:, self._seen].astype(dtype, order="C", copy=False), checks=False
        )

    def separation(self) -> NDArray[np.int32]:
        """`Backbone.separation` between these beads, as a matrix."""
        return self.backbone.separations(np.flatnonzero(self._seen))

    def bonds(self) -> Pairs:
        """The backbone's bonds between these beads, which are numbered from 0."""
        bonds = self.backbone.bonds
        return (np.cumsum(self._seen) - 1)[bonds[self._seen[bonds].all(axis=1)]]

    def couplings(self, precision: Matrix) -> tuple[Pairs, Vector]:
        """The pairs of these beads, numbered among all, and the couplings that give them this Laplacian."""
        beads = np.flatnonzero(self._seen)
        pairs, done = np.empty((len(self.springs), 2), dtype=np.int64), 0
        for row, bead in enumerate(beads, 1):
            own = pairs[done : (done := done + len(beads) - row)]
            own[:, 0], own[:, 1] = bead, beads[row:]
        return pairs, -squareform(precision, checks=False) - self.springs

    def model(self, factor: Matrix, fitted_xi: float, xi: float, form_factor: str) -> GEM:
        """The model with the covariance ``factor @ factor.T`` at `fitted_xi`, rescaled to `xi`.

        Only the beads with data are rescaled. The others keep bare bonds, whatever the unit of length.
        """
        modes, sizes, _ = linalg.svd(factor - factor.mean(axis=0), full_matrices=False)
        precision = (modes / np.maximum(sizes**2, _SMALLEST_VARIANCE * sizes[0] ** 2)) @ modes.T
        return GEM(self.backbone, *self.couplings((fitted_xi / xi) ** 2 * precision), xi, form_factor)
