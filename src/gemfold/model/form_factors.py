"""Form factors: the probability that two beads are seen in contact, given their mean-square distance.

A pair at distance r is captured with probability mu(r). Averaging mu over the Gaussian distribution of r
gives a function of s = <r^2> / xi^2 alone: for the Gaussian mu = exp(-1.5 r^2 / xi^2), it is (1 + s)^-1.5.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import special

from gemfold.arrays import Array
from gemfold.errors import ModelError

_ROOT = sqrt(2 / pi)
#: The `form_factor` of a spatial model.
POWER_LAW = "power_law"
# Past this Y = sqrt(s / 3) the closed form cancels, and the asymptotic series is exact to rounding.
_SERIES_FROM = 12.0
_SERIES = np.array([_ROOT * (-0.5) ** n * factorial(2 * n + 2) / factorial(n) for n in range(24)])


@dataclass(frozen=True)
class FormFactor:
    """A capture probability mu(r / xi) with its Gaussian average, that average's slope and its inverse."""

    name: str
    _capture: Callable[[Array], Array]
    _value: Callable[[Array], Array]
    _with_slope: Callable[[Array], tuple[Array, Array]]
    _inverse: Callable[[Array], Array]

    def capture(self, distance: ArrayLike, xi: float) -> Array:
        """mu(r): the probability that a pair at this very distance is captured."""
        return self._capture(np.asarray(distance, dtype=float) / xi)

    def probability(self, square_distance: ArrayLike, xi: float) -> Array:
        """The contact probability c of a pair with this mean-square distance."""
        return self._value(np.asarray(square_distance, dtype=float) / xi**2)

    def derivative(self, square_distance: ArrayLike, xi: float) -> Array:
        """dc / d<r^2>. For the exponential form factor it is infinite at 0."""
        return self.with_derivative(square_distance, xi)[1]

    def with_derivative(
        self, square_distance: ArrayLike, xi: float, precision: DTypeLike = float
    ) -> tuple[Array, Array]:
        """c and dc / d<r^2> together, which is cheaper than each alone."""
        value, slope = self._with_slope(np.asarray(square_distance, dtype=precision) * float(xi) ** -2)
        slope *= xi**-2
        return value, slope

    def square_distance(self, probability: ArrayLike, xi: float) -> Array:
        """The mean-square distance that gives this contact probability; infinite for 0."""
        with np.errstate(divide="ignore"):
            return self._inverse(np.asarray(probability, dtype=float)) * xi**2


@dataclass(frozen=True)
class PowerLaw:
    """Contacts that fall as distance^-exponent: c = s^(-exponent / 2), in the dtype of its argument.

    No capture probability mu(r) gives this law, which is what experiments find. It is a rate, and exceeds 1
    below xi.
    """

    exponent: float
    #: Added to each mean-square distance first.
    spread: NDArray | None = None

    def probability(self, square_distance: NDArray, xi: float) -> NDArray:
        """c for these mean-square distances."""
        inverse = xi**2 / self._widened(square_distance)
        inverse **= self.exponent / 2
        return inverse

    def derivative(self, square_distance: NDArray, xi: float) -> NDArray:
        """dc / d<r^2>."""
        return self.with_derivative(square_distance, xi)[1]

    def with_derivative(self, square_distance: NDArray, xi: float) -> tuple[NDArray, NDArray]:
        """c and dc / d<r^2> together."""
        value = self.probability(square_distance, xi)
        return value, value * (-self.exponent / 2) / self._widened(square_distance)

    def of_pairs(self, pairs: slice) -> "PowerLaw":
        """The law for some of the pairs that `spread` lists."""
        return self if self.spread is None else PowerLaw(self.exponent, self.spread[pairs])

    def _widened(self, square_distance: NDArray) -> NDArray:
        return square_distance if self.spread is None else square_distance + self.spread


def _gaussian(s: Array) -> Array:
    inverse = 1 / (1 + s)
    return inverse * np.sqrt(inverse)


def _gaussian_with_slope(s: Array) -> tuple[Array, Array]:
    slope = 1 / (1 + s)
    value = np.sqrt(slope)
    value *= slope
    slope *= value
    slope *= -1.5
    return value, slope


def _theta(s: Array) -> Array:
    with np.errstate(divide="ignore"):
        return special.gammainc(1.5, 1.5 / s)


def _theta_slope(s: Array) -> Array:
    x_squared = 3 / np.maximum(s, 1e-4)  # below this the slope underflows to 0 anyway
    return -_ROOT / 6 * x_squared**2.5 * np.exp(-x_squared / 2)


def _by_range(y: Array, closed: Callable[[Array], Array], series: Array, power: int) -> Array:
    y = y.astype(float, copy=False)  # the closed forms cancel too much for float32
    result = np.empty_like(y)
    far = y > _SERIES_FROM
    result[~far] = closed(y[~far])
    result[far] = np.polynomial.polynomial.polyval(y[far] ** -2, series) * y[far] ** -power
    return result


def _exponential(s: Array) -> Array:
    def closed(y: Array) -> Array:
        return (1 + y * y) * special.erfcx(y / sqrt(2)) - _ROOT * y

    return _by_range(np.asarray(np.sqrt(s / 3)), closed, _SERIES, 3)


def _exponential_slope(s: Array) -> Array:
    def closed(y: Array) -> Array:
        with np.errstate(divide="ignore"):
            return ((3 + y * y) * y * special.erfcx(y / sqrt(2)) - _ROOT * (2 + y * y)) / (6 * y)

    series = -_SERIES * (2 * np.arange(len(_SERIES)) + 3) / 6
    return _by_range(np.asarray(np.sqrt(s / 3)), closed, series, 5)


def _exponential_inverse(c: Array) -> Array:
    inside = (c > 0) & (c < 1)
    wanted = np.log(np.clip(np.where(inside, c, 0.5), 1e-150, None))
    # Newton's method on log c against Y, from the function's two asymptotes.
    y = np.maximum(np.expm1(-wanted / 3) * 1.5, 1e-100)
    for _ in range(8):
        s = 3 * y * y
        value = _exponential(s)
        y = np.maximum(y - (np.log(value) - wanted) * value / (6 * y * _exponential_slope(s)), y / 4)
    return np.where(inside, 3 * y * y, np.where(c >= 1, 0.0, np.inf))


FORM_FACTORS = {
    form.name: form
    for form in (
        FormFactor(
            "gaussian",
            lambda r: np.exp(-1.5 * r * r),
            _gaussian,
            _gaussian_with_slope,
            lambda c: c ** (-2 / 3) - 1,
        ),
        FormFactor(
            "theta",
            lambda r: (r < 1).astype(float),
            _theta,
            lambda s: (_theta(s), _theta_slope(s)),
            lambda c: 1.5 / special.gammaincinv(1.5, c),
        ),
        FormFactor(
            "exponential",
            lambda r: np.exp(-r),
            _exponential,
            lambda s: (_exponential(s), _exponential_slope(s)),
            _exponential_inverse,
        ),
    )
}


def get_form_factor(name: str) -> FormFactor:
    """Look a form factor up by name."""
    if name not in FORM_FACTORS:
        raise ModelError(f"There is no form factor {name!r}. Choose one of: {', '.join(FORM_FACTORS)}.")
    return FORM_FACTORS[name]
