"""Optional physical units. The model's own are the bond length b and the time b^2 / D.

Three-way contacts: the mean of a product of form factors over the triangle of beads (i, j, k).

Each side is captured independently, given the structure. Lengths here are in units of xi.

What a model predicts for other experiments, in the user's units.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import inf, pi
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Array
from gemfold.errors import ModelError
from gemfold.model.encounters import encounter_times
from gemfold.model.form_factors import FormFactor, get_form_factor
from gemfold.model.gem import GEM
from gemfold.model.relaxation import Modes, normal_modes

_NM_PER_MICROMETRE = 1000
#: kT at 37 degrees Celsius, in Pa nm^3.
_THERMAL_ENERGY = 1.380649e4 * 310.15


@dataclass(frozen=True)
class Units:
    """What a length and a time of the model are worth. Contact data say nothing about either.

    Attributes
    ----------
    bead_size
        The bond length b in nm: the root-mean-square length of a bond of the bare chain.
    diffusion
        The diffusion coefficient D of one free bead, in square micrometres a second.
    """

    bead_size: float | None = None
    diffusion: float | None = None

    def __post_init__(self) -> None:
        for what, value, unit in (
            ("bead size", self.bead_size, "nm"),
            ("diffusion coefficient", self.diffusion, "um^2/s"),
        ):
            if value is not None and not 0 < value < inf:
                raise ModelError(f"The {what} is {value:g}. Give a positive number, in {unit}.")
        if self.diffusion is not None and self.bead_size is None:
            raise ModelError(
                "A diffusion coefficient gives seconds only with a bead size. Give both, or calibrate first."
            )

    @classmethod
    def of(cls, source: object, bead_size: float | None = None, diffusion: float | None = None) -> "Units":
        """The units for a model or a fit. A fit's own bead size holds unless another is given."""
        return cls(getattr(source, "bead_size", None) if bead_size is None else bead_size, diffusion)

    @property
    def length(self) -> float:
        """The length b, in `length_name`."""
        return self.bead_size or 1.0

    @property
    def time(self) -> float:
        """The time b^2 / D, in `time_name`."""
        return (self.length / _NM_PER_MICROMETRE) ** 2 / self.diffusion if self.diffusion else 1.0

    @property
    def modulus(self) -> float:
        """kT / (3 pi b^3), in `modulus_name`: the medium that holds a sphere b across with kT / b^2."""
        return _THERMAL_ENERGY / (3 * pi * self.bead_size**3) if self.bead_size else 1.0

    @property
    def modulus_name(self) -> str:
        """``Pa``, or ``G0`` for kT / (3 pi b^3)."""
        return "Pa" if self.bead_size else "G0"

    @property
    def length_name(self) -> str:
        """``nm`` or ``b``."""
        return "nm" if self.bead_size else "b"

    @property
    def time_name(self) -> str:
        """``s``, or ``tau`` for b^2 / D."""
        return "s" if self.diffusion else "tau"


#: The sides ij, ik and jk, in terms of the vectors from i to j and from i to k.
_SIDES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 1.0]])
#: Springs that pull the triangle together for importance sampling: from none to one of the range of xi.
_PULLS = np.array([0.0, 0.02, 0.2, 2.0])
_N_POINTS = 2**14


def triplet_probabilities(
    model: GEM, triplets: NDArray[np.integer], anchored: bool, form: FormFactor, xi: float
) -> Array:
    """<mu_ij mu_ik mu_jk> for each row (i, j, k) of different beads or, if `anchored`, <mu_ij mu_ik>."""
    among = model.covariance()[triplets[:, :, None], triplets[:, None, :]] / xi**2
    arms = among[:, 1:, 1:] - among[:, 1:, :1] - among[:, :1, 1:] + among[:, :1, :1]
    sides = _SIDES[:2] if anchored else _SIDES
    if form.name == "gaussian":
        return _gaussian_mean(arms, sides.T @ sides)
    return np.array([_integrate(form, covariance, sides) for covariance in arms])


def _gaussian_mean(covariance: Array, springs: Array) -> Array:
    """The mean of exp(-1.5 r.A r), for springs A, over two vectors r with this covariance."""
    return np.linalg.det(np.eye(2) + springs @ covariance) ** -1.5


def _integrate(form: FormFactor, covariance: Array, sides: Array) -> float:
    """Quasi-Monte Carlo over a mixture of tightened triangles, so that rare contacts are as accurate."""
    springs = _PULLS[:, None, None] * (sides.T @ sides)
    tightened = covariance @ np.linalg.inv(np.eye(2) + springs @ covariance)
    vectors = np.tensordot(sides @ np.linalg.cholesky(tightened), _standard_triangles(), 1)
    squares = np.square(vectors).sum(axis=2)
    # How much likelier each component of the mixture makes each triangle than the model does.
    ratios = np.exp(-1.5 * np.multiply.outer(_PULLS, squares.sum(axis=1)))
    mixture = np.tensordot(1 / _gaussian_mean(covariance, springs), ratios, 1) / len(_PULLS)
    return min(float(np.mean(form.capture(np.sqrt(squares), 1).prod(axis=1) / mixture)), 1.0)


@cache
def _standard_triangles() -> Array:
    """Two independent Gaussian vectors of mean square 1, turned into a plane: shape (2, 2, n_points)."""
    from scipy import stats  # slow to import, and the Gaussian form factor does without it

    first, along, across = stats.qmc.Sobol(3, seed=0).random(_N_POINTS).T
    vectors = [
        [stats.chi.ppf(first, 3), np.zeros(_N_POINTS)],
        [stats.norm.ppf(along), stats.chi.ppf(across, 2)],
    ]
    return np.array(vectors) / np.sqrt(3)


#: In b. No capture function gives a spatial model's power law, so its three-way contacts take a hard sphere.
CAPTURE_RADIUS = 1.0


class HasModel(Protocol):
    """Anything that carries a model, as a fit does."""

    @property
    def model(self) -> GEM: ...


def model_of(source: GEM | HasModel) -> GEM:
    """The model itself, or that of a fit."""
    model = getattr(source, "model", source)
    if not isinstance(model, GEM):
        raise ModelError(f"A {type(source).__name__} is not a model. Give a fit, such as `load_fit` returns.")
    return model


class Predictions:
    """Distances, three-way contacts and dynamics of a model. Beads are numbered from 0; see `bead_at`.

    Parameters
    ----------
    model
        A model or a fit.
    bead_size
        The bond length b in nm. With it lengths are in nm, without it in b. Default: that of the fit.
    diffusion
        The diffusion coefficient D of a free bead in um^2/s. With it times are in s, without it in b^2 / D.

    Attributes
    ----------
    in_gap
        `Fit.in_gap`: the beads without data, for which no prediction is a measurement. None if unknown.

    Examples
    --------
    >>> model = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[0.5])
    >>> predictions = gemfold.Predictions(model, bead_size=50)
    >>> print(f"{predictions.mean_distances()[10, 40]:.0f} nm")
    63 nm
    >>> print(f"{predictions.distance_distribution(10, 40).cdf(100):.0%} of cells have them within 100 nm")
    91% of cells have them within 100 nm
    """

    def __init__(
        self, model: GEM | HasModel, *, bead_size: float | None = None, diffusion: float | None = None
    ) -> None:
        self.model = model_of(model)
        self.units = Units.of(model, bead_size, diffusion)
        self.in_gap: NDArray[np.bool_] | None = getattr(model, "in_gap", None)

    def mean_distances(self) -> Array:
        """The mean distance <r_ij> of every pair, shape (n_beads, n_beads)."""
        distances = self.model.square_distances()
        distances *= 8 / (3 * np.pi) * self.units.length**2
        return np.sqrt(distances, out=distances)

    def radius_of_gyration(self) -> float:
        """The root-mean-square radius of gyration, without the beads in gaps, which would swell it."""
        sigma = self.model.covariance()
        seen = np.ones(len(sigma)) if self.in_gap is None else 1.0 - self.in_gap
        shares = seen / seen.sum()
        return float(np.sqrt(shares @ sigma.diagonal() - shares @ sigma @ shares)) * self.units.length

    def distance_distribution(self, first: int, second: int) -> Any:
        """The distance between two beads, as a frozen `scipy.stats.maxwell` with pdf, cdf, mean and so on."""
        from scipy import stats  # slow to import, and nothing else here needs it

        i, j = self._different_beads(first, second)
        sigma = self.model.covariance()
        per_axis = (sigma[i, i] + sigma[j, j] - 2 * sigma[i, j]) / 3
        return stats.maxwell(scale=np.sqrt(per_axis) * self.units.length)

    def pair_probability(
        self, first: ArrayLike, second: ArrayLike, *, capture_radius: float | None = None
    ) -> Array:
        """The probability that two beads are captured, on the footing of `triplet_probability`."""
        i, j = np.moveaxis(self._different_beads(first, second), -1, 0)
        (form, xi), sigma = self._capture(capture_radius), self.model.covariance()
        return form.probability(sigma[i, i] + sigma[j, j] - 2 * sigma[i, j], xi)[()]

    def triplet_probability(
        self,
        first: ArrayLike,
        second: ArrayLike,
        third: ArrayLike,
        *,
        anchored: bool = False,
        capture_radius: float | None = None,
    ) -> Array:
        """The probability that all three pairs of three beads are captured in one structure.

        It is exact for the Gaussian form factor, and integrated numerically for the others.

        Parameters
        ----------
        first, second, third
            Different beads. Arrays are broadcast against each other, and give the result its shape.
        anchored
            Ask only that `first` is captured with each of the other two.
        capture_radius
            A pair is captured when it is closer than this, in nm with a bead size and otherwise in b. The
            default is the model's form factor or, as a spatial model has none, 1 b.
        """
        beads = self._different_beads(first, second, third)
        found = triplet_probabilities(
            self.model, beads.reshape(-1, 3), anchored, *self._capture(capture_radius)
        )
        return found.reshape(beads.shape[:-1])[()]

    def relaxation_times(self) -> Array:
        """The relaxation time of each internal mode, slowest first, shape (n_beads - 1,)."""
        return self._modes.times * self.units.time

    def mean_square_displacement(self, lags: ArrayLike, *, drift: bool = False) -> Array:
        """Each bead's mean-square displacement after each time lag, shape (n_lags, n_beads).

        It is measured from the centre of mass, unless `drift` lets that diffuse too.
        """
        return self._modes.mean_square_displacement(self._lags(lags), drift) * self.units.length**2

    def pair_mean_square_displacement(self, first: ArrayLike, second: ArrayLike, lags: ArrayLike) -> Array:
        """The mean-square change of the vector between two beads, as two-colour live imaging measures it.

        It rises to twice their mean-square distance. Arrays of beads are broadcast against each other, and
        the result has the shape (n_lags, *that shape).
        """
        beads = self._different_beads(first, second)
        i, j = beads.reshape(-1, 2).T
        found = self._modes.pair_displacement(i, j, self._lags(lags)) * self.units.length**2
        return found.reshape(len(found), *beads.shape[:-1])

    def complex_modulus(self, frequencies: ArrayLike, *, drift: bool = False) -> NDArray[np.complex128]:
        """What microrheology with each bead as its probe would find, shape (n_frequencies, n_beads).

        The real part is the storage modulus and the imaginary part the loss modulus: in Pa at 37 degrees
        Celsius with a bead size, and otherwise in kT / (3 pi b^3).

        Parameters
        ----------
        frequencies
            Angular, in radians for each unit of time.
        drift
            Let the centre of mass diffuse, which makes the chain a liquid at low frequencies.
        """
        angular = np.asarray(frequencies, dtype=float).reshape(-1)
        if not (np.isfinite(angular) & (angular > 0)).all():
            raise ModelError(
                "A frequency is not a finite number above 0. Give angular frequencies such as 0.1."
            )
        return self.units.modulus / self._modes.compliance(angular * self.units.time, drift)

    def encounter_time(
        self, first: ArrayLike, second: ArrayLike, *, capture_radius: float | None = None
    ) -> Array:
        """The mean time until two beads that are apart first come within the capture radius.

        This is an approximation, which is too long for a radius of several b: see docs/predictions.md.

        Parameters
        ----------
        first, second
            Different beads. Arrays are broadcast against each other, and give the result its shape.
        capture_radius
            In nm with a bead size, and otherwise in b. The default is 1 b.
        """
        beads = self._different_beads(first, second)
        i, j = beads.reshape(-1, 2).T
        radius = CAPTURE_RADIUS if capture_radius is None else self._capture(capture_radius)[1]
        return (encounter_times(self._modes, i, j, radius) * self.units.time).reshape(beads.shape[:-1])[()]

    @cached_property
    def _modes(self) -> Modes:
        return normal_modes(self.model)

    def _lags(self, lags: ArrayLike) -> Array:
        """In b^2 / D."""
        times = np.asarray(lags, dtype=float).reshape(-1)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise ModelError("A time lag is negative or not finite. Give lags of 0 or more.")
        return times / self.units.time

    def _capture(self, radius: float | None) -> tuple[FormFactor, float]:
        """The form factor and its range in b."""
        if radius is None:
            if self.model.exponent is None:
                return get_form_factor(self.model.form_factor), self.model.xi
            return get_form_factor("theta"), CAPTURE_RADIUS
        if not 1e-3 <= radius / self.units.length <= 1e3:
            raise ModelError(
                f"The capture radius is {radius:g} {self.units.length_name}. Give one near the bond length "
                f"of {self.units.length:g} {self.units.length_name}, within a factor of 1,000."
            )
        return get_form_factor("theta"), radius / self.units.length

    def _different_beads(self, *given: ArrayLike) -> NDArray[np.int64]:
        beads = np.stack(np.broadcast_arrays(*given), axis=-1)
        if beads.dtype.kind not in "iu" or ((beads < 0) | (beads >= self.model.n_beads)).any():
            raise ModelError(
                f"Beads are whole numbers from 0 to {self.model.n_beads - 1}. "
                "`bead_at` finds the bead of a genome position."
            )
        if (np.diff(np.sort(beads)) == 0).any():
            raise ModelError("Two of the loci are on the same bead. Choose loci in different bins.")
        return beads
