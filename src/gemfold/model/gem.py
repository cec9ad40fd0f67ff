"""The Gaussian effective model: a backbone, couplings on top of it, and a rule for seeing contacts."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Matrix
from gemfold.errors import ModelError
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import POWER_LAW, PowerLaw, get_form_factor


@dataclass(frozen=True, eq=False)
class GEM:
    """A Gaussian effective model. Lengths are in bond lengths b, energies in kT.

    Attributes
    ----------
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
        pairs = np.sort(np.asarray(self.pairs, dtype=np.int64).reshape(-1, 2), axis=1)
        k = np.array(self.k, dtype=float).reshape(-1)
        if len(pairs) != len(k) or not np.isfinite(k).all():
            raise ModelError("A model needs one finite coupling k for each pair.")
        if len(k) and (pairs.min() < 0 or pairs.max() >= self.n_beads or (np.diff(pairs) == 0).any()):
            raise ModelError(f"A coupling must join two different beads from 0 to {self.n_beads - 1}.")
        if not 0 < self.xi < np.inf:
            raise ModelError(f"The threshold xi is {self.xi}. Give a positive number, such as 1.")
        if self.form_factor != POWER_LAW:
            get_form_factor(self.form_factor)
        if (self.form_factor == POWER_LAW) != (self.exponent is not None and 0 < self.exponent < np.inf):
            raise ModelError(f"A positive exponent and the form factor {POWER_LAW!r} go together. Give both.")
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
        """Build a model from the upper triangle of a square matrix of couplings."""
        matrix = np.asarray(couplings, dtype=float)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ModelError(f"The couplings have the shape {matrix.shape}. Give a square matrix.")
        pairs = np.argwhere(np.triu(matrix, 1))
        backbone = backbone or Backbone.chain(len(matrix))
        return cls(backbone, pairs, matrix[tuple(pairs.T)], xi, form_factor, exponent)

    def with_threshold(self, xi: float) -> "GEM":
        """The same springs with another xi. They share their arrays, and the covariance if it is known."""
        other = copy(self)
        object.__setattr__(other, "xi", xi)
        return other

    @property
    def n_beads(self) -> int:
        """Number of beads, one for each bin of the map."""
        return self.backbone.n_beads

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

    def square_distances(self) -> Matrix:
        """The mean-square distances <r_ij^2>, in b^2."""
        return network.square_distances(self._covariance)

    def contact_probabilities(self) -> Matrix:
        """The model's contact map. Its diagonal is 1."""
        distances = self.square_distances()
        if self.exponent is None:
            return get_form_factor(self.form_factor).probability(distances, self.xi)
        np.fill_diagonal(distances, self.xi**2)
        return PowerLaw(self.exponent).probability(distances, self.xi)

    def radius_of_gyration(self) -> float:
        """The root-mean-square radius of gyration, in b."""
        return float(np.sqrt(max(self._covariance.trace(), 0) / self.n_beads))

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
