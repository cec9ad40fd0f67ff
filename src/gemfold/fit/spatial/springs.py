"""From a fitted covariance to a spatial model, in its own unit of length."""

import numpy as np
from numpy.typing import NDArray

from gemfold.fit.signed.beads import Beads
from gemfold.fit.spatial.ensemble import precision
from gemfold.model import network
from gemfold.model.form_factors import POWER_LAW
from gemfold.model.gem import GEM

#: The contact map of typical neighbours, near what the paper's model gives them.
_NEIGHBOURS = 0.25
# No mode gets less than this share of the total variance, so that rounding cannot make the model unstable.
_SMALLEST_VARIANCE = 1e-11


def spatial_model(beads: Beads, factor: NDArray, exponent: float) -> tuple[GEM, float]:
    """The model with the covariance ``factor @ factor.T``, and its bond length b in the units of `factor`.

    b is the median root-mean-square distance between neighbours that have data.
    """
    positions = factor - factor.mean(axis=0, dtype=float)
    covariance = positions @ positions.T
    del positions
    covariance += _SMALLEST_VARIANCE * covariance.trace() * (np.eye(len(factor)) - 1 / len(factor))
    squares = network.square_distances(covariance)
    bonded = squares[beads.separation() == 1]
    bond = float(np.sqrt(np.median(bonded))) if len(bonded) else 1.0
    del squares
    covariance /= bond**2
    couplings = beads.couplings(precision(covariance))
    del covariance
    model = GEM.from_matrix(couplings, backbone=beads.backbone, form_factor=POWER_LAW, exponent=exponent)
    del couplings
    # The law has no scale of its own. This one keeps the whole map at or below 1 without clipping it.
    squares = model.square_distances()
    np.fill_diagonal(squares, np.inf)
    return model.with_threshold(min(_NEIGHBOURS ** (1 / exponent), float(np.sqrt(squares.min())))), bond
