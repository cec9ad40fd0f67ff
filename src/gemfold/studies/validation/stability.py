"""How much noise a map can take before its direct mapping is no longer a stable model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from gemfold.arrays import Matrix
from gemfold.model import network
from gemfold.model.direct import direct_mapping, implied_covariance
from gemfold.model.gem import GEM

_PRECISION = 0.02


@dataclass(frozen=True)
class Outcome:
    """The direct mapping of one noisy map.

    Attributes
    ----------
    noise
        The standard deviation epsilon that was added to every pair.
    distance
        The paper's d: the Frobenius distance between the mapped and the true couplings, over the number of
        beads. None where the noise takes a probability to 0 or below, which leaves no mapping at all.
    """

    noise: float
    stable: bool
    distance: float | None


class NoisyMaps:
    """A model's map with one draw of symmetric Gaussian noise, at any amplitude. The diagonal stays 1."""

    def __init__(self, model: GEM, seed: int = 0) -> None:
        self.model = model
        self._exact = model.contact_probabilities()
        upper = np.triu(np.random.default_rng([seed, len(model.k), 1]).standard_normal(self._exact.shape), 1)
        self._draw = upper + upper.T

    def at(self, noise: float) -> Matrix:
        """The map at this amplitude, which is not clipped."""
        return self._exact + noise * self._draw

    def outcome(self, noise: float) -> Outcome:
        """Map the noisy probabilities back to couplings, at the model's own threshold."""
        model, noisy = self.model, self.at(noise)
        if noisy.min() <= 0:
            return Outcome(noise, False, None)
        mapping = direct_mapping(noisy, model.xi, model.form_factor, model.backbone)
        distance = np.linalg.norm(mapping.couplings - model.coupling_matrix()) / model.n_beads
        return Outcome(noise, mapping.stable, float(distance))

    def critical_noise(self, outcomes: Sequence[Outcome]) -> float | None:
        """The amplitude at which stability is first lost, to 2%; None unless `outcomes` bracket it."""
        above = min((outcome.noise for outcome in outcomes if not outcome.stable), default=0)
        below = max((outcome.noise for outcome in outcomes if outcome.noise < above), default=0)
        if not below:
            return None

        def side(log_noise: float) -> float:
            noisy = self.at(np.exp(log_noise))
            if noisy.min() <= 0:
                return 1
            # A covariance has the signs of its inverse, so no inverse is needed.
            covariance = implied_covariance(noisy, self.model.xi, self.model.form_factor)
            return -1 if network.is_stable(covariance) else 1

        return float(np.exp(optimize.bisect(side, np.log(below), np.log(above), xtol=_PRECISION)))
