"""From a fitted covariance to a spatial model, in its own unit of length."""

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Matrix
from gemfold.fit.signed.beads import Beads
from gemfold.fit.spatial.ensemble import covariance_of, precision
from gemfold.model.form_factors import POWER_LAW
from gemfold.model.gem import GEM

#: The contact map of typical neighbours, near what the paper's model gives them.
_NEIGHBOURS = 0.25
# No mode gets less than this share of the total variance, so that rounding cannot make the model unstable.
_SMALLEST_VARIANCE = 1e-11


def spatial_model(beads: Beads, factor: NDArray, exponent: float) -> tuple[GEM, float]:
    """`model_of_covariance` for the covariance ``factor @ factor.T``."""
    return model_of_covariance(beads, covariance_of(factor), exponent)


def model_of_covariance(beads: Beads, covariance: Matrix, exponent: float) -> tuple[GEM, float]:
    """The model with this covariance about the centre of mass, which is overwritten, and its bond length b.

    b is the median root-mean-square distance between neighbours that have data.
    """
    n = len(covariance)
    smallest = _SMALLEST_VARIANCE * covariance.trace()
    covariance -= smallest / n
    covariance.flat[:: n + 1] += smallest
    first, second = beads.bonds().T
    bonded = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
    bond = float(np.sqrt(np.median(bonded))) if len(bonded) else 1.0
    covariance /= bond**2
    covariance[:] = precision(covariance)
    model = GEM(beads.backbone, *beads.couplings(covariance), form_factor=POWER_LAW, exponent=exponent)
    # The law has no scale of its own. This one keeps the whole map at or below 1 without clipping it.
    squares = model.square_distances()
    np.fill_diagonal(squares, np.inf)
    return model.with_threshold(min(_NEIGHBOURS ** (1 / exponent), float(np.sqrt(squares.min())))), bond
