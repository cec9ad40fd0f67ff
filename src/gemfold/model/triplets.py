"""Three-way contacts: the mean of a product of form factors over the triangle of beads (i, j, k).

Each side is captured independently, given the structure. Lengths here are in units of xi.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Array
from gemfold.model.form_factors import FormFactor
from gemfold.model.gem import GEM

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
