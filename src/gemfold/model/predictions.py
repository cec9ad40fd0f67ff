"""What an ensemble predicts for other experiments, in the user's units.

The vector between two beads is Gaussian, so their distance follows Maxwell's distribution, with the mean
sqrt(8 <r^2> / (3 pi)). Motion follows from the normal modes, each of which relaxes as exp(-t / its time).
An ensemble works in the bond length b and the time b^2 / D, and `Units` turns these into nm and seconds.
"""

from dataclasses import dataclass
from functools import cached_property
from math import pi
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Array
from gemfold.errors import ModelError, WrongTypeError, expect
from gemfold.model.encounters import encounter_times, triplet_probabilities
from gemfold.model.ensemble import Ensemble, HasModel, Modes, ensemble_of
from gemfold.model.form_factors import FormFactor, get_form_factor
from gemfold.model.gem import GEM

_NM_PER_MICROMETRE = 1000
#: kT at 37 degrees Celsius, in Pa nm^3.
_THERMAL_ENERGY = 1.380649e4 * 310.15
#: In b. No capture function gives a spatial model's power law, so its three-way contacts take a hard sphere.
CAPTURE_RADIUS = 1.0
#: The least and the most of each quantity, and its unit. They are far wider than any experiment, and keep
#: every result finite.
_RANGES = {
    "bead size": (1e-3, 1e7, "nm"),
    "diffusion coefficient": (1e-12, 1e6, "um^2/s"),
    "time step": (1e-20, 1e20, "s or tau"),
    "time lag": (0, 1e30, "s or tau"),
    "frequency": (1e-30, 1e30, "rad/s or rad/tau"),
}


def in_range(what: str, values: ArrayLike) -> Array:
    """The values of one of the quantities that users give, as a flat array, unless one is absurd."""
    low, high, unit = _RANGES[what]
    try:
        found = np.asarray(values, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise WrongTypeError(f"The {what} is {values!r:.40}. Give numbers, in {unit}.") from None
    if len(wrong := found[~((found >= low) & (found <= high))]):
        kind = "a positive number" if low else "a number"
        raise ModelError(f"The {what} is {wrong[0]:g}. Give {kind} from {low:g} to {high:g}, in {unit}.")
    return found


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
        for what, value in (("bead size", self.bead_size), ("diffusion coefficient", self.diffusion)):
            if value is not None:
                expect(value, Real, f"the {what} as a number, in {_RANGES[what][2]}")
                in_range(what, value)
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


def model_of(source: Ensemble | HasModel) -> GEM:
    """The springs of an ensemble or a fit, for what cannot do without them."""
    model = ensemble_of(getattr(source, "model", source))
    return model if isinstance(model, GEM) else GEM.from_ensemble(model)


class Predictions:
    """Distances, three-way contacts and dynamics of a model. Beads are numbered from 0; see `bead_at`.

    Parameters
    ----------
    model
        A fit, a `GEM` or another `Ensemble`.
    bead_size
        The bond length b in nm. With it lengths are in nm, without it in b. Default: that of the fit.
    diffusion
        The diffusion coefficient D of a free bead in um^2/s. With it times are in s, without it in b^2 / D.

    Attributes
    ----------
    ensemble, units
        What is predicted from, and in which units.
    in_gap
        `Fit.in_gap`: the beads without data, for which no prediction is a measurement. None if unknown.

    Examples
    --------
    >>> predictions = gemfold.Predictions(model, bead_size=50)
    >>> print(f"{predictions.mean_distances()[10, 40]:.0f} nm")
    63 nm
    >>> print(f"{predictions.distance_distribution(10, 40).cdf(100):.0%} of cells have them within 100 nm")
    91% of cells have them within 100 nm
    """

    def __init__(
        self, model: Ensemble | HasModel, *, bead_size: float | None = None, diffusion: float | None = None
    ) -> None:
        self._source, self.ensemble = model, ensemble_of(model)
        self.units = Units.of(model, bead_size, diffusion)
        self.in_gap: NDArray[np.bool_] | None = getattr(model, "in_gap", None)

    @cached_property
    def model(self) -> GEM:
        """The ensemble as springs. No prediction needs them."""
        return model_of(self._source)

    def mean_distances(self) -> Array:
        """The mean distance <r_ij> of every pair, in nm or b, shape (n_beads, n_beads)."""
        distances = self.ensemble.square_distances()
        distances *= 8 / (3 * np.pi) * self.units.length**2
        return np.sqrt(distances, out=distances)

    def mean_distance(self, first: ArrayLike, second: ArrayLike) -> Array:
        """The same for chosen pairs of different beads, which are broadcast against each other."""
        i, j = np.moveaxis(self._different_beads(first, second), -1, 0)
        return np.sqrt(8 / (3 * np.pi) * self.ensemble.pair_square_distances(i, j))[()] * self.units.length

    def radius_of_gyration(self) -> float:
        """The root-mean-square radius of gyration, without the beads in gaps, which would swell it."""
        return self.ensemble.radius_of_gyration(self.in_gap) * self.units.length

    def distance_distribution(self, first: int, second: int) -> Any:
        """The distribution over cells of the distance between the different beads `first` and `second`.

        Returns
        -------
        A frozen `scipy.stats.maxwell`, with pdf, cdf, mean, median and so on, in nm or b.
        """
        from scipy import stats  # slow to import, and nothing else here needs it

        i, j = self._different_beads(first, second)
        per_axis = self.ensemble.pair_square_distances(i, j) / 3
        return stats.maxwell(scale=np.sqrt(per_axis) * self.units.length)

    def pair_probability(
        self, first: ArrayLike, second: ArrayLike, *, capture_radius: float | None = None
    ) -> Array:
        """The probability that two beads are captured in one structure.

        Parameters
        ----------
        first, second, capture_radius
            See `triplet_probability`. The result has the shape to which the beads are broadcast.
        """
        i, j = np.moveaxis(self._different_beads(first, second), -1, 0)
        form, xi = self._capture(capture_radius)
        return form.probability(self.ensemble.pair_square_distances(i, j), xi)[()]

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
            self.ensemble, beads.reshape(-1, 3), anchored, *self._capture(capture_radius)
        )
        return found.reshape(beads.shape[:-1])[()]

    def relaxation_times(self) -> Array:
        """The relaxation time of each internal mode, in s or b^2 / D, slowest first; shape (n_beads - 1,)."""
        return self._modes.times * self.units.time

    def mean_square_displacement(self, lags: ArrayLike, *, drift: bool = False) -> Array:
        """Each bead's mean-square displacement, in nm^2 or b^2, shape (n_lags, n_beads).

        Parameters
        ----------
        lags
            Time lags, in s or b^2 / D.
        drift
            Let the centre of mass diffuse. Otherwise displacements are measured from it.
        """
        return self._modes.mean_square_displacement(self._lags(lags), drift) * self.units.length**2

    def pair_mean_square_displacement(self, first: ArrayLike, second: ArrayLike, lags: ArrayLike) -> Array:
        """The mean-square change of the vector between two beads, as two-colour live imaging measures it.

        Parameters
        ----------
        first, second
            Different beads. Arrays are broadcast against each other.
        lags
            Time lags, in s or b^2 / D.

        Returns
        -------
        In nm^2 or b^2, shape (n_lags, *the beads' shape). It rises to twice their mean-square distance.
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
        angular = in_range("frequency", frequencies)
        return self.units.modulus / self._modes.compliance(angular * self.units.time, drift)

    def encounter_time(
        self, first: ArrayLike, second: ArrayLike, *, capture_radius: float | None = None
    ) -> Array:
        """The mean time until two beads that are apart first come within the capture radius.

        It is in s or b^2 / D, and is an approximation that is too long for a radius of several b: see
        docs/predictions.md.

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
        return self.ensemble.modes()

    def _lags(self, lags: ArrayLike) -> Array:
        """In b^2 / D."""
        return in_range("time lag", lags) / self.units.time

    def _capture(self, radius: float | None) -> tuple[FormFactor, float]:
        """The form factor and its range in b."""
        if radius is None:
            if self.ensemble.exponent is None:
                return get_form_factor(self.ensemble.form_factor), self.ensemble.xi
            return get_form_factor("theta"), CAPTURE_RADIUS
        expect(radius, Real, f"the capture radius as a number, in {self.units.length_name}")
        if not 1e-3 <= radius / self.units.length <= 1e3:
            raise ModelError(
                f"The capture radius is {radius:g} {self.units.length_name}. Give one near the bond length "
                f"of {self.units.length:g} {self.units.length_name}, within a factor of 1,000."
            )
        return get_form_factor("theta"), radius / self.units.length

    def _different_beads(self, *given: ArrayLike) -> NDArray[np.int64]:
        beads = np.stack(np.broadcast_arrays(*given), axis=-1)
        if beads.dtype.kind not in "iu" or ((beads < 0) | (beads >= self.ensemble.n_beads)).any():
            raise ModelError(
                f"Beads are whole numbers from 0 to {self.ensemble.n_beads - 1}. "
                "`bead_at` finds the bead of a genome position."
            )
        if (np.diff(np.sort(beads)) == 0).any():
            raise ModelError("Two of the loci are on the same bead. Choose loci in different bins.")
        return beads
