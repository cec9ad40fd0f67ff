"""Direct mapping: the couplings that reproduce a map exactly, with no constraint on their sign.

Each step from couplings to map is undone: c -> <r^2> -> Sigma -> L = Sigma^+, less the backbone's springs.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Matrix
from gemfold.errors import ModelError
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import get_form_factor
from gemfold.model.gem import GEM


@dataclass(frozen=True, eq=False)
class DirectMapping:
    """The couplings that reproduce a map exactly.

    Attributes
    ----------
    couplings
        Symmetric with a zero diagonal, of either sign, on top of the backbone (neighbours included).
    stable
        Whether they make a model at all. Noise in the map soon makes them unstable.
    """

    couplings: Matrix
    stable: bool
    backbone: Backbone
    xi: float
    form_factor: str

    @property
    def norm(self) -> float:
        """The Frobenius norm ||K||."""
        return float(np.linalg.norm(self.couplings))

    def model(self) -> GEM:
        """The couplings as a model."""
        return GEM.from_matrix(
            self.couplings, backbone=self.backbone, xi=self.xi, form_factor=self.form_factor
        )


def implied_covariance(probabilities: Matrix, xi: float, form_factor: str = "gaussian") -> Matrix:
    """The covariance about the centre of mass that a map implies; it need not be positive."""
    distances = get_form_factor(form_factor).square_distance(np.minimum(probabilities, 1), xi)
    np.fill_diagonal(distances, 0)
    if not np.isfinite(distances).all():
        raise ModelError(
            "Direct mapping needs a contact probability above 0 for every pair. Fit the map instead."
        )
    return network.double_centre(-0.5 * distances)


def direct_mapping(
    probabilities: Matrix, xi: float, form_factor: str = "gaussian", backbone: Backbone | None = None
) -> DirectMapping:
    """Map contact probabilities to couplings.

    Parameters
    ----------
    probabilities
        Symmetric and all above 0, shape (n_beads, n_beads).
    xi, form_factor, backbone
        See `GEM`. The default backbone is one open chain.
    """
    n = len(probabilities)
    backbone = backbone or Backbone.chain(n)
    try:
        total = np.linalg.inv(implied_covariance(probabilities, xi, form_factor) + 1 / n) - 1 / n
    except np.linalg.LinAlgError:
        raise ModelError("The map implies a singular covariance. Fit the map instead.") from None
    total = (total + total.T) / 2
    couplings = backbone.laplacian() - total
    np.fill_diagonal(couplings, 0)
    return DirectMapping(couplings, network.is_stable(total), backbone, xi, form_factor)


def best_direct_mapping(
    probabilities: Matrix,
    thresholds: Iterable[float],
    form_factor: str = "gaussian",
    backbone: Backbone | None = None,
) -> DirectMapping:
    """The `direct_mapping` with the smallest ||K||, among those at each xi of `thresholds`, in b."""
    mappings = (direct_mapping(probabilities, xi, form_factor, backbone) for xi in thresholds)
    return min(mappings, key=lambda mapping: mapping.norm)
