"""The Gaussian effective model: a backbone, couplings on top of it, and a law for seeing contacts.

    energy / kT = backbone + 1.5 * sum over pairs of k_ij r_ij^2

The energy is quadratic in the positions, so the structures are Gaussian, and their covariance is the
pseudo-inverse of the springs' Laplacian (see `network`). Every average then has a closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from gemfold.arrays import Array, Ints, Matrix
from gemfold.errors import ModelError, UnstableModelError
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.ensemble import Ensemble, Modes


@dataclass(frozen=True, eq=False)
class GEM(Ensemble):
    """A Gaussian effective model. Lengths are in bond lengths b, energies in kT.

    Attributes
    ----------
    backbone
        The bare chains.
    pairs
        The coupled beads, shape (n_couplings, 2), with i < j.
    k
        Their couplings, on top of the backbone: a pair adds the energy 1.5 k r^2.
    xi
        The threshold: the range of the form factor.
    form_factor
        ``gaussian``, ``theta`` or ``exponential``; or, in a spatial model, ``power_law``.
    exponent
        Of the power law: the contact map is (r / xi)^-exponent, for the root-mean-square distance r.

    Examples
    --------
    A spring between beads 10 and 40 makes a loop. Without it, their mean-square distance is 30.

    >>> model = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[0.5])
    >>> print(f"{model.square_distances()[10, 40]:.3f}")
    1.875
    """

    backbone: Backbone
    pairs: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    k: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    xi: float = 1.0
    form_factor: str = "gaussian"
    exponent: float | None = None

    def __post_init__(self) -> None:
        pairs = np.array(self.pairs, dtype=np.int64).reshape(-1, 2)
        if not (ordered := (pairs[:, 0] < pairs[:, 1]).all()):
            pairs.sort(axis=1)
        k = np.array(self.k, dtype=float).reshape(-1)
        if len(pairs) != len(k) or not np.isfinite(k).all():
            raise ModelError("A model needs one finite coupling k for each pair.")
        distinct = ordered or np.diff(pairs).all()
        if len(k) and (pairs.min() < 0 or pairs.max() >= self.n_beads or not distinct):
            raise ModelError(f"A coupling must join two different beads from 0 to {self.n_beads - 1}.")
        self._check_contact_law()
        for name, array in (("pairs", pairs), ("k", k)):
            array.flags.writeable = False  # the cached covariance depends on them
            object.__setattr__(self, name, array)

    @classmethod
    def from_matrix(
        cls,
        couplings: ArrayLike,
        *,
        backbone: Backbone | None = None,
        xi: float = 1.0,
        form_factor: str = "gaussian",
        exponent: float | None = None,
    ) -> "GEM":
        """Build a model from a matrix of couplings.

        Parameters
        ----------
        couplings
            In kT / b^2, shape (n_beads, n_beads). Only the upper triangle is read.
        backbone, xi, form_factor, exponent
            See `GEM`. The default backbone is one open chain.
        """
        matrix = np.asarray(couplings, dtype=float)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ModelError(f"The couplings have the shape {matrix.shape}. Give a square matrix.")
        pairs = np.argwhere(np.triu(matrix, 1))
        backbone = backbone or Backbone.chain(len(matrix))
        return cls(backbone, pairs, matrix[tuple(pairs.T)], xi, form_factor, exponent)

    @classmethod
    def from_ensemble(cls, ensemble: Ensemble) -> "GEM":
        """The springs that give the same structures as `ensemble`. In general they join all pairs."""
        backbone = ensemble.backbone
        couplings = np.triu(backbone.laplacian() - network.precision(ensemble.covariance()), 1)
        law = ensemble.xi, ensemble.form_factor, ensemble.exponent
        return cls(backbone, np.argwhere(couplings), couplings[couplings != 0], *law)

    def coupling_matrix(self) -> Matrix:
        """The couplings as a symmetric matrix with a zero diagonal."""
        matrix = -network.laplacian(self.n_beads, self.pairs, self.k)
        np.fill_diagonal(matrix, 0)
        return matrix + 0.0  # turns -0.0 into 0.0

    def laplacian(self) -> Matrix:
        """The Laplacian of backbone and couplings together."""
        return network.add_springs(self.backbone.laplacian(), self.pairs, self.k)

    def is_stable(self) -> bool:
        """Whether the model has an equilibrium. It always has when no coupling is negative."""
        return network.is_stable(self.laplacian())

    @cached_property
    def _covariance(self) -> Matrix:
        sigma = network.covariance(self.laplacian())
        sigma.flags.writeable = False
        return sigma

    def covariance(self) -> Matrix:
        """<r_i . r_j> about the centre of mass, in b^2 (read-only). Each axis carries a third of it."""
        return self._covariance

    def covariance_entries(self, first: Ints, second: Ints) -> Array:
        """See `Ensemble`."""
        return self._covariance[first, second]

    def sampler(self) -> Callable[[Matrix], Matrix]:
        """Solve for the noise with a Cholesky factor of the Laplacian, which needs no covariance."""
        # The shift gives the centre of mass a stiffness and leaves the other modes alone.
        stiffness = self._stable_laplacian()
        stiffness += 1 / self.n_beads**2
        stiffness *= 3
        factor = linalg.cholesky(stiffness, overwrite_a=True)

        def correlate(white: Matrix) -> Matrix:
            columns = linalg.solve_triangular(factor, white.T, check_finite=False)
            return columns.T - columns.mean(axis=0)[:, None]

        return correlate

    def modes(self) -> Modes:
        """The eigenvectors of the Laplacian, without the softest, which is the translation."""
        stiffness, shapes = linalg.eigh(self._stable_laplacian(), overwrite_a=True, driver="evd")
        return Modes(1 / (3 * stiffness[1:]), shapes[:, 1:])

    def _stable_laplacian(self) -> Matrix:
        if not network.is_stable(laplacian := self.laplacian()):
            raise UnstableModelError(
                "The model is unstable, so it has no structures or dynamics. Weaken its negative couplings."
            )
        return laplacian

    def energies(self) -> NDArray[np.float64]:
        """The mean pair potential 1.5 k <r^2> of each coupling, in kT."""
        first, second = self.pairs.T
        sigma = self._covariance
        return 1.5 * self.k * (sigma[first, first] + sigma[second, second] - 2 * sigma[first, second])

    def pair_potentials(self, groups: ArrayLike | None = None) -> Matrix:
        """Mean pair potentials in kT, as a symmetric matrix between beads or between groups of beads.

        Parameters
        ----------
        groups
            The group of each bead, numbered from 0. An entry is then the sum over the pairs that join two
            groups or, on the diagonal, lie inside one.
        """
        labels = np.arange(self.n_beads) if groups is None else np.asarray(groups)
        if labels.shape != (self.n_beads,) or labels.dtype.kind not in "iu" or labels.min() < 0:
            raise ModelError(f"Give one group number, from 0, for each of the {self.n_beads} beads.")
        upper = np.zeros((labels.max() + 1,) * 2)
        np.add.at(upper, tuple(np.sort(labels[self.pairs], axis=1).T), self.energies())
        return network.mirror_upper(upper)
