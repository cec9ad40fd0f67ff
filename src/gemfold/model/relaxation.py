"""Overdamped motion of the beads, without hydrodynamics. Times are in b^2 / D.

With the energy 1.5 r.L r, a bead obeys dr = -3 L r dt + sqrt(2) dW. Each eigenvector of the Laplacian L is
then an independent Ornstein-Uhlenbeck process, and the centre of mass diffuses freely with D / n_beads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from gemfold.arrays import Array
from gemfold.errors import UnstableModelError
from gemfold.model.gem import GEM


@dataclass(frozen=True, eq=False)
class Modes:
    """The internal normal modes, slowest first.

    Attributes
    ----------
    times
        Relaxation times, shape (n_beads - 1,). A mode's variance along one axis equals its time.
    shapes
        Orthonormal columns, shape (n_beads, n_beads - 1).
    """

    times: Array
    shapes: Array

    def mean_square_displacement(self, lags: Array, drift: bool) -> Array:
        """<(r_i(t) - r_i(0))^2> in b^2, shape (n_lags, n_beads); `drift` adds the centre of mass's."""
        per_mode = -6 * self.times * np.expm1(-lags[:, None] / self.times)
        internal = per_mode @ np.square(self.shapes).T
        return internal + 6 * lags[:, None] / len(self.shapes) if drift else internal

    def pair_variances(self, first: NDArray, second: NDArray) -> Array:
        """Each mode's part of the variance of r_j - r_i along one axis, shape (n_pairs, n_beads - 1)."""
        return np.square(self.shapes[first] - self.shapes[second]) * self.times

    def pair_displacement(self, first: NDArray, second: NDArray, lags: Array) -> Array:
        """The mean-square change of r_j - r_i in b^2, shape (n_lags, n_pairs)."""
        return -6 * np.expm1(-lags[:, None] / self.times) @ self.pair_variances(first, second).T

    def compliance(self, frequencies: Array, drift: bool) -> NDArray[np.complex128]:
        """A bead's response to a force exp(i w t) on it, in b^2 / kT; shape (n_frequencies, n_beads)."""
        per_mode, weights = 1 / (1 / self.times + 1j * frequencies[:, None]), np.square(self.shapes).T
        internal = np.asarray(per_mode @ weights, dtype=np.complex128)
        return internal + 1 / (1j * frequencies[:, None] * len(self.shapes)) if drift else internal


def require_stable(model: GEM) -> None:
    """Refuse a model that has no equilibrium."""
    if not model.is_stable():
        raise UnstableModelError(
            "The model is unstable, so it has no structures or dynamics. Weaken its negative couplings."
        )


def normal_modes(model: GEM) -> Modes:
    """Diagonalise the model."""
    require_stable(model)
    stiffness, shapes = linalg.eigh(model.laplacian(), overwrite_a=True, driver="evd")
    # In a stable model the lowest mode is the translation.
    return Modes(1 / (3 * stiffness[1:]), shapes[:, 1:])
