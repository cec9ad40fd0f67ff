"""Beads that meet: how often three are in contact at once, and how long two take to find each other.

A three-way contact has the probability <mu_ij mu_ik mu_jk>: given the structure, each side of the triangle is
captured independently, by the form factor mu. Lengths there are in units of xi.

The mean time until two beads first meet follows the theory of Guerin, Benichou and Voituriez (2012).
Every path that brings the vector between the beads to 0 has crossed the capture sphere before. So the density
at 0, summed over time, differs between paths that start at a first meeting and paths that start outside the
sphere by the mean waiting time times the density in equilibrium. That is exact, given the chain's state at
a first meeting. The approximation takes this state to be Gaussian, with the covariance of equilibrium on the
sphere. Its mean follows from the same balance for each mode: fast modes have brought the beads together
while slow ones still hold them apart. With the mean of equilibrium too, it is Wilemski and Fixman's.
Lengths there are in standard deviations of the vector along one axis.
"""

from functools import cache

import numpy as np
import scipy  # its optimize loads on first use, which spares every other prediction
from numpy.typing import NDArray
from scipy import special

from gemfold.arrays import Array, Matrix, Vector
from gemfold.model.ensemble import Ensemble, Modes
from gemfold.model.form_factors import FormFactor

_TIMES_PER_E_FOLD, _MODES_PER_E_FOLD = 3, 4
#: A pair is outside this sphere 3% of the time. On a wider one the density at 0 says too little.
_WIDEST = 3.0
#: Modes that have relaxed before any path reaches 0 are hardly fixed by the balance. This holds them.
_RIDGE = 1e-5
_NUDGE = 1e-6
#: About ten suffice. For a tiny sphere, whose shifts hardly matter, the rest would go to rounding.
_MOST_STEPS = 15


#: The sides ij, ik and jk, in terms of the vectors from i to j and from i to k.
_SIDES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 1.0]])
#: Springs that pull the triangle together for importance sampling: from none to one of the range of xi.
_PULLS = np.array([0.0, 0.02, 0.2, 2.0])
_N_POINTS = 2**14


def triplet_probabilities(
    ensemble: Ensemble, triplets: NDArray, anchored: bool, form: FormFactor, xi: float
) -> Array:
    """<mu_ij mu_ik mu_jk> for each row (i, j, k) of different beads or, if `anchored`, <mu_ij mu_ik>."""
    among = ensemble.covariance_entries(triplets[:, :, None], triplets[:, None, :]) / xi**2
    arms = among[:, 1:, 1:] - among[:, 1:, :1] - among[:, :1, 1:] + among[:, :1, :1]
    sides = _SIDES[:2] if anchored else _SIDES
    if form.name == "gaussian":
        return _gaussian_mean(arms, sides.T @ sides)
    return np.array([_integrate(form, covariance, sides) for covariance in arms])


def _gaussian_mean(covariance: Array, springs: Array) -> Array:
    """The mean of exp(-1.5 r.A r), for springs A, over two vectors r with this covariance."""
    return np.linalg.det(np.eye(2) + springs @ covariance) ** -1.5


def _integrate(form: FormFactor, covariance: Array, sides: Array) -> float:
    """Quasi-Monte Carlo over a mixture of tightened triangles, so that rare contacts are as accurate.

    On anchored triplets of a bare chain, for xi from 0.02 to 50, it errs by at most 0.8% with a capture
    radius, and by 0.07% with the exponential form factor.
    """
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


def encounter_times(modes: Modes, first: NDArray, second: NDArray, radius: float) -> Array:
    """In b^2 / D, for pairs that start in equilibrium, more than `radius` (in b) apart; shape (n_pairs,)."""
    times, variances = _pooled(modes.times, modes.variances_by_mode(first, second))
    scaled = ((each / each.sum(), radius / each.sum() ** 0.5) for each in variances)
    return np.array([_encounter_time(times, shares, reach) for shares, reach in scaled])


def _encounter_time(times: Vector, shares: Vector, radius: float) -> float:
    if radius <= _WIDEST:
        return _Balance(times, shares, radius).solve()
    # Beyond the widest sphere the time is taken to fall as it does for one mode, whose answer is exact.
    wide, widest = (_Balance(np.ones(1), np.ones(1), each).from_equilibrium for each in (radius, _WIDEST))
    return _Balance(times, shares, _WIDEST).solve() * wide / widest


def _pooled(times: Vector, shares: Matrix) -> tuple[Vector, Matrix]:
    """Share each mode out between the two nearest of a few relaxation times, keeping its mean rate."""
    grid = np.geomspace(times[0], times[-1], 2 + int(_MODES_PER_E_FOLD * np.log(times[0] / times[-1])))
    if len(grid) >= len(times):
        return times, shares
    hats = [np.interp(1 / times, 1 / grid, peak) for peak in np.eye(len(grid))]
    return grid, shares @ np.transpose(hats)


class _Balance:
    """The integrals over time, for a pair whose modes have these times and `shares` of its variance.

    Attributes
    ----------
    from_equilibrium
        The mean time if the chain were in equilibrium at a first meeting.
    """

    def __init__(self, times: Vector, shares: Vector, radius: float) -> None:
        self._shares, self._sizes, self._radius = shares, np.sqrt(shares), radius
        # The integrands vanish smoothly at both ends of log time, where equal steps converge fastest.
        earliest = 1e-4 * times[-1] * min(radius, 1 / radius) ** 2
        lags = np.exp(np.arange(np.log(earliest), np.log(30 * times[0]), 1 / _TIMES_PER_E_FOLD))
        self._steps, self._memory = lags / _TIMES_PER_E_FOLD, np.exp(-lags / times[:, None])
        lost = shares @ -np.expm1(-lags / times[:, None])
        # After each lag the vector keeps a share of its start, and has spread about that.
        self._kept, self._spread = 1 - lost, lost * (2 - lost)
        reach = radius**2 / (2 * self._spread)
        # For paths that start outside: the density at 0 over that of equilibrium, and its pull on the modes.
        scale = np.exp(-reach * self._kept**2) / _scaled_tail(np.array(radius**2 / 2))
        self._outside = scale * _scaled_tail(reach)
        self._outside_pull = scale * 4 / np.sqrt(np.pi) * reach**1.5 / self._spread
        self.from_equilibrium = self._waiting_time(np.zeros(len(shares)))

    def solve(self) -> float:
        """The mean time, with the means of the modes that balance."""
        nudges = _NUDGE * np.eye(len(self._shares))
        found = scipy.optimize.least_squares(
            self._imbalance,
            np.zeros(len(nudges)),
            lambda shifts: (self._imbalance(shifts + nudges) - self._imbalance(shifts)).T / _NUDGE,
            method="lm",
            x_scale=1.0,
            xtol=1e-5,
            ftol=1e-6,
            max_nfev=_MOST_STEPS,
        )
        return self._waiting_time(found.x)

    def _shifted(self, shifts: Array) -> Array:
        """Each mode's mean, `shifts` of its standard deviations from equilibrium, over that deviation.

        The means add up to the radius, whatever the shifts.
        """
        return shifts + (self._radius - (shifts @ self._sizes)[..., None]) * self._sizes

    def _density(self, path: Array) -> Array:
        return self._spread**-1.5 * np.exp(-(path**2) / (2 * self._spread))

    def _waiting_time(self, shifts: Vector) -> float:
        path = (self._shifted(shifts) * self._sizes) @ self._memory
        return float((self._density(path) - self._outside) @ self._steps)

    def _imbalance(self, shifts: Array) -> Array:
        """For each mode, the divergence at 0 of the density times that mode's departure from equilibrium."""
        means = self._shifted(shifts)
        path = (means * self._sizes) @ self._memory
        weights = self._density(path) / self._spread
        pull = (weights * (3 - path**2 / self._spread) + self._outside_pull) * self._kept * self._steps
        weights *= path * self._steps
        common = (weights * path - pull * self._kept).sum(axis=-1, keepdims=True)
        left = means * (weights @ self._memory.T) - self._sizes * (common + pull @ self._memory.T)
        return np.concatenate([left / self.from_equilibrium, _RIDGE * shifts], axis=-1)


def _scaled_tail(x: Array) -> Array:
    """exp(x) times the chance that r^2 / 2 of a standard Gaussian vector exceeds x; it cannot underflow."""
    return special.erfcx(np.sqrt(x)) + 2 * np.sqrt(x / np.pi)
