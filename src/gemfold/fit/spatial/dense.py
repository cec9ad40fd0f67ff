"""The spatial fit of all pairs at once. The expected count of a pixel is

    depth * v_i * v_j * <r_ij^2>^(-exponent / 2),

where v is each bin's visibility. The counts are denoised first. The fit then minimises their Poisson deviance
plus a weight times the divergence from the uniform polymer, which decides what the counts leave open.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.coverage import Counts
from gemfold.fit.covariance.objective import Deviance
from gemfold.fit.covariance.power_law import Patience, UniformPolymer, covariance_of, fit_ensemble
from gemfold.fit.denoise import denoised
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, State, Step
from gemfold.model.backbone import Backbone

#: Weight of the divergence from the uniform polymer, over the count between neighbours. It grows with the
#: depth, as more reads do not make the power law any truer. See docs/spatial-model.md.
DIVERGENCE_WEIGHT = 0.025
#: Added to that weight, so that a map of few reads stays near the uniform polymer instead of following its
#: noise. It is multiplied by the squared exponent, as is what a read tells of a distance.
LEAST_DIVERGENCE = 0.5
#: Added to the variance of each pixel, as a share of the count between neighbours. The faintest contacts
#: come from rare structures and stray ligations, and follow the law less closely than their counts suggest.
VARIANCE_FLOOR = 0.012
#: The pixels of a peak count this many times, and have no floor. The divergence resists a sharp loop most.
PEAK_WEIGHT = 4.0
#: Going on beyond this lowers the held-out error by about 0.1%.
PATIENCE = Patience(5, 2.5e-3, 2.5e-2)


@dataclass(frozen=True, eq=False)
class FittedCovariance:
    """The covariance of the beads that have data, and `depth`, the map's value at a distance of 1."""

    covariance: Matrix
    depth: float
    converged: bool
    iterations: int
    details: dict[str, Any]


@dataclass(frozen=True, eq=False)
class DenoisedPairs:
    """The pairs of some beads, flat and in float32.

    Attributes
    ----------
    reads
        The denoised count of each pair.
    exposure
        v_i v_j, or 0 for a pair that is not known.
    reads_per_unit
        The reads that a value of 1 in the map stands for.
    details
        The figures that describe the denoising.
    peaks
        How surely each pair belongs to the peak of a loop, from 0 to 1.
    """

    reads: NDArray
    exposure: NDArray
    reads_per_unit: float
    details: dict[str, Any]
    peaks: NDArray

    @classmethod
    def of(
        cls, counts: Counts, exposure: Matrix, beads: NDArray, backbone: Backbone, options: FitOptions
    ) -> "DenoisedPairs":
        """Denoise `counts`, and keep the pairs of `beads`. `exposure` has their shape."""

        def flat(matrix: NDArray) -> NDArray:
            return squareform((matrix * counts.known).astype(np.float32)[np.ix_(beads, beads)], checks=False)

        kept = flat(exposure)
        del exposure
        reads, peaks, details = denoised(counts, backbone, options)
        return cls(flat(reads), kept, details.get("reads_per_unit", 1.0), details, flat(peaks))

    def fit(
        self,
        reference: Matrix,
        depth: float,
        options: FitOptions,
        monitor: Monitor | None = None,
        state: State | None = None,
        spread: NDArray | None = None,
    ) -> FittedCovariance:
        """Fit a covariance to a map whose value at a distance of 1 is `depth`. See `fit_ensemble`."""
        assert options.exponent
        reads = depth * self.reads_per_unit
        weights = self.exposure * np.float32(reads)
        rates = np.divide(self.reads, weights, out=np.ones_like(weights), where=weights > 0)
        at = np.flatnonzero(self.peaks)
        weights[at] *= 1 + self.peaks[at] * (PEAK_WEIGHT * (1 + VARIANCE_FLOOR / rates[at]) - 1)
        loss, known = Deviance(rates, weights, VARIANCE_FLOOR), weights > 0
        n_known = np.count_nonzero(known)

        def report(iteration: int, fitted: Vector, reached: State) -> None:
            if monitor:
                misses = fitted - rates
                misses *= known
                monitor(Step(iteration, float(np.sqrt(misses @ misses / n_known)), len(fitted), reached))

        minimum = fit_ensemble(
            loss,
            options.exponent,
            reference,
            DIVERGENCE_WEIGHT * reads + LEAST_DIVERGENCE * options.exponent**2,
            max_iterations=options.max_iterations,
            report=report,
            state=state,
            spread=spread,
            patience=PATIENCE,
        )
        covariance = covariance_of(minimum.factor)
        return FittedCovariance(covariance, depth, minimum.converged, minimum.iterations, self.details)


def fit_all_pairs(
    counts: Counts,
    visibility: Vector,
    backbone: Backbone,
    options: FitOptions,
    monitor: Monitor | None,
    state: State | None,
) -> FittedCovariance:
    """Fit one dense covariance to the whole map."""
    assert options.exponent
    beads = np.flatnonzero(~counts.masked)
    pixels = DenoisedPairs.of(counts, np.outer(visibility, visibility), beads, backbone, options)
    separation = backbone.separations(beads)
    uniform = UniformPolymer.of_pairs(
        squareform(separation, checks=False), pixels.reads, pixels.exposure, options.exponent
    )
    depth = uniform.depth / pixels.reads_per_unit
    return pixels.fit(uniform.square_distances(separation), depth, options, monitor, state)
