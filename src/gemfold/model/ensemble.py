"""The `Ensemble` interface, through which every prediction reads a model.

Each cell holds the chain in another structure. In a Gaussian ensemble the three axes are independent and
alike, so all that can be known lies in the covariance of the positions about their centre of mass:

    Sigma_ij = <r_i . r_j>,        <r_ij^2> = Sigma_ii + Sigma_jj - 2 Sigma_ij.

A contact law turns <r_ij^2> into the contact map. How Sigma is stored is up to each kind of ensemble: `GEM`
has springs, and `DenseEnsemble` the matrix itself. A prediction asks only for the entries that it needs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from gemfold.arrays import Array, Flags, Ints, Matrix
from gemfold.errors import ModelError, UnstableModelError
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import POWER_LAW, PowerLaw, get_form_factor

#: Rows of the covariance that are summed at a time.
_SLAB = 256


@dataclass(frozen=True, eq=False)
class Modes:
    """The internal normal modes of overdamped motion without hydrodynamics, slowest first.

    With the energy 1.5 r.L r, a bead obeys dr = -3 L r dt + sqrt(2) dW. Each eigenvector of the Laplacian L
    is then an independent Ornstein-Uhlenbeck process, and the centre of mass diffuses with D / n_beads.

    Attributes
    ----------
    times
        Relaxation times in b^2 / D, shape (n_modes,). A mode's variance along one axis equals its time.
    shapes
        Orthonormal columns, shape (n_beads, n_modes). There are at most n_beads - 1.
    """

    times: Array
    shapes: Array

    def mean_square_displacement(self, lags: Array, drift: bool) -> Array:
        """<(r_i(t) - r_i(0))^2> in b^2, shape (n_lags, n_beads); `drift` adds the centre of mass's."""
        per_mode = -6 * self.times * np.expm1(-lags[:, None] / self.times)
        internal = per_mode @ np.square(self.shapes).T
        return internal + 6 * lags[:, None] / len(self.shapes) if drift else internal

    def variances_by_mode(self, first: NDArray, second: NDArray) -> Array:
        """Each mode's part of the variance of r_j - r_i along one axis, shape (n_pairs, n_modes)."""
        return np.square(self.shapes[first] - self.shapes[second]) * self.times

    def pair_displacement(self, first: NDArray, second: NDArray, lags: Array) -> Array:
        """The mean-square change of r_j - r_i in b^2, shape (n_lags, n_pairs)."""
        return -6 * np.expm1(-lags[:, None] / self.times) @ self.variances_by_mode(first, second).T

    def compliance(self, frequencies: Array, drift: bool) -> NDArray[np.complex128]:
        """A bead's response to a force exp(i w t) on it, in b^2 / kT; shape (n_frequencies, n_beads)."""
        per_mode, weights = 1 / (1 / self.times + 1j * frequencies[:, None]), np.square(self.shapes).T
        internal = np.asarray(per_mode @ weights, dtype=np.complex128)
        return internal + 1 / (1j * frequencies[:, None] * len(self.shapes)) if drift else internal


class Ensemble(ABC):
    """A Gaussian ensemble of structures. Lengths are in bond lengths b, and beads are numbered from 0.

    A new kind gives the attributes below and the three abstract methods. Only `covariance`,
    `square_distances` and `contact_probabilities`, whose results have that size, build an n x n array.

    Attributes
    ----------
    backbone
        The chains that the beads lie on.
    xi, form_factor, exponent
        The contact law. See `GEM`.
    """

    backbone: Backbone
    xi: float
    form_factor: str
    exponent: float | None

    @abstractmethod
    def covariance_entries(self, first: Ints, second: Ints) -> Array:
        """Sigma_ij in b^2, for arrays of beads i and j that are broadcast against each other."""

    @abstractmethod
    def sampler(self) -> Callable[[Matrix], Matrix]:
        """A linear function that turns white noise into structures. What it needs is factorised only once.

        It takes standard normal numbers, shape (n_rows, `noise_size`). Each row becomes the centred
        coordinates of all beads along one axis, in b, whose covariance is Sigma / 3.
        """

    @abstractmethod
    def modes(self) -> Modes:
        """The normal modes. An ensemble that is too large to list them raises a `ModelError`."""

    @property
    def n_beads(self) -> int:
        """Number of beads, one for each bin of the map."""
        return self.backbone.n_beads

    @property
    def noise_size(self) -> int:
        """How many random numbers `sampler` takes for one axis of one structure."""
        return self.n_beads

    def pair_square_distances(self, first: Ints, second: Ints) -> Array:
        """<r_ij^2> in b^2, for arrays of beads i and j that are broadcast against each other."""
        entries = self.covariance_entries
        shared = entries(first, second)
        return np.maximum(entries(first, first) + entries(second, second) - shared - shared, 0)

    def covariance_block(self, rows: Ints, columns: Ints) -> Matrix:
        """Sigma between two lists of beads, in b^2, shape (len(rows), len(columns))."""
        return self.covariance_entries(rows[:, None], columns)

    def radius_of_gyration(self, left_out: Flags | None = None) -> float:
        """The root-mean-square radius of gyration in b, without the beads flagged in `left_out`."""
        gaps = np.flatnonzero(False if left_out is None else left_out)
        kept = np.delete(np.arange(self.n_beads), gaps)
        # The rows of Sigma add up to 0, so its sum over the kept beads equals that over the few others.
        slabs = (gaps[start : start + _SLAB] for start in range(0, len(gaps), _SLAB))
        centre = sum(self.covariance_block(rows, gaps).sum() for rows in slabs) / len(kept)
        return float(np.sqrt(max(self.covariance_entries(kept, kept).sum() - centre, 0) / len(kept)))

    def covariance(self) -> Matrix:
        """All of Sigma in b^2, shape (n_beads, n_beads)."""
        return self.covariance_block(np.arange(self.n_beads), np.arange(self.n_beads))

    def square_distances(self) -> Matrix:
        """The mean-square distances <r_ij^2> of all pairs in b^2, shape (n_beads, n_beads)."""
        return network.square_distances(self.covariance())

    def contact_probabilities(self) -> Matrix:
        """The contact map, shape (n_beads, n_beads). Its diagonal is 1."""
        return self._contacts(self.square_distances(), np.eye(self.n_beads, dtype=bool))

    def pair_contacts(self, first: Ints, second: Ints) -> Array:
        """Entries of the contact map, for arrays of beads that are broadcast against each other."""
        return self._contacts(self.pair_square_distances(first, second), np.equal(first, second))

    def _contacts(self, squares: Array, same: Flags) -> Array:
        if self.exponent is None:
            return get_form_factor(self.form_factor).probability(squares, self.xi)
        np.putmask(squares, same, self.xi**2)
        return PowerLaw(self.exponent).probability(squares, self.xi)

    def with_threshold(self, xi: float) -> Self:
        """The same structures with another threshold `xi`, in b. The two share their arrays."""
        other = copy(self)
        object.__setattr__(other, "xi", xi)
        return other

    def _check_contact_law(self) -> None:
        if not 0 < self.xi < np.inf:
            raise ModelError(f"The threshold xi is {self.xi}. Give a positive number, such as 1.")
        if self.form_factor != POWER_LAW:
            get_form_factor(self.form_factor)
        if (self.form_factor == POWER_LAW) != (self.exponent is not None and 0 < self.exponent < np.inf):
            raise ModelError(f"A positive exponent and the form factor {POWER_LAW!r} go together. Give both.")


@dataclass(frozen=True, eq=False)
class DenseEnsemble(Ensemble):
    """An ensemble that is given by its covariance. `GEM.from_ensemble` finds the springs that it implies.

    Attributes
    ----------
    sigma
        <r_i . r_j> in b^2, symmetric, shape (n_beads, n_beads). It may be given about any origin, and is
        kept about the centre of mass. The other attributes are those of `Ensemble`.
    """

    backbone: Backbone
    sigma: Matrix
    xi: float = 1.0
    form_factor: str = "gaussian"
    exponent: float | None = None

    def __post_init__(self) -> None:
        sigma, n = np.asarray(self.sigma, dtype=float), self.n_beads
        if sigma.shape != (n, n) or not np.isfinite(sigma).all() or not np.allclose(sigma, sigma.T):
            raise ModelError(f"The covariance of {n} beads must be a finite, symmetric {n} x {n} matrix.")
        self._check_contact_law()
        sigma = network.mirror_upper(network.double_centre(sigma))
        if not network.is_stable(sigma):
            raise UnstableModelError("The covariance is not positive definite, so no structures have it.")
        sigma.flags.writeable = False
        object.__setattr__(self, "sigma", sigma)

    def covariance(self) -> Matrix:
        """`sigma` itself (read-only)."""
        return self.sigma

    def covariance_entries(self, first: Ints, second: Ints) -> Array:
        """See `Ensemble`."""
        return self.sigma[first, second]

    def sampler(self) -> Callable[[Matrix], Matrix]:
        """Multiply the noise by a Cholesky factor of the covariance."""
        # The shift lets the centre of mass vary, which makes the matrix invertible. Centring undoes it.
        factor = linalg.cholesky((self.sigma + 1 / self.n_beads**2) / 3, overwrite_a=True)
        factor -= factor.mean(axis=1, keepdims=True)
        return lambda white: white @ factor

    def modes(self) -> Modes:
        """The eigenvectors of the covariance, without the translation, which has no variance."""
        variances, shapes = linalg.eigh(self.sigma, driver="evd")
        return Modes(variances[:0:-1] / 3, shapes[:, :0:-1])


class HasModel(Protocol):
    """Anything that carries a model, as a fit does."""

    @property
    def model(self) -> Ensemble: ...


def ensemble_of(source: Ensemble | HasModel) -> Ensemble:
    """The ensemble itself, or that of a fit: its `ensemble` if it has one, and otherwise its `model`."""
    found = getattr(source, "ensemble", None) or getattr(source, "model", source)
    if not isinstance(found, Ensemble):
        raise ModelError(f"A {type(source).__name__} is not a model. Give a fit, such as `load_fit` returns.")
    return found
