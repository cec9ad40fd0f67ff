"""How sure a model's distances are.

The log of a pair's median distance misses the microscope's by two independent errors, so their variances add:

    log_error^2 = (the model's own error)^2 + (counting noise)^2.

The first remains in the deepest map, since contacts are not distances. It was measured against chromatin
traces. The second follows from the reads that the two bins have. Neither includes the overall scale in nm,
which `gemfold.analysis.calibration` finds. `benchmarks/intervals.py` checks the constants, and docs/trust.md
gives its results.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gemfold.arrays import Array, Ints
from gemfold.model.backbone import Backbone

if TYPE_CHECKING:
    from gemfold.fit.result import Fit

#: 90% of a normal distribution lies within this many standard deviations of its mean.
_NINETY_PERCENT = 1.6448536269514722
#: The spatial model's own error up to `_NEAR` bases apart, from `_FAR` on, and between chromosomes.
_MODEL_NEAR, _MODEL_FAR = 0.072, 0.12
_NEAR, _FAR = 1.5e6, 4e6
#: The variance that counting adds for each bin of a pair, times the reads between it and a neighbour.
_COUNTING = 0.2
#: What a bin without data adds to the error, right beside one that has data.
_IN_A_GAP = 0.08


def interval_factors(log_error: ArrayLike) -> tuple[Array, Array]:
    """The factors that turn a median distance into the two ends of its 90% interval.

    Parameters
    ----------
    log_error
        What `Fit.log_error` returned.

    Returns
    -------
    low, high
        Of the same shape, and NaN where it is. `low` is 1 / `high`.
    """
    high = np.exp(_NINETY_PERCENT * np.asarray(log_error, dtype=float))
    return 1 / high, high


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The errors of one model's distances. This base class is for a model whose errors nobody has measured.

    Attributes
    ----------
    note
        A sentence for the user: what the intervals rest on, or why there are none.
    """

    note: str

    def log_error(self, first: Ints, second: Ints) -> Array:
        """See `Fit.log_error`."""
        return np.full(np.broadcast(first, second).shape, np.nan)


@dataclass(frozen=True, eq=False)
class MeasuredUncertainty(Uncertainty):
    """An error of the model that grows with separation, and a variance for each of the two bins.

    Attributes
    ----------
    by_separation
        The variance of a pair that is 0, 1, 2, ... bins apart. The last entry is for pairs between chains.
    by_bin
        The variance that each bin adds to its pairs, shape (n_bins,).
    """

    backbone: Backbone
    by_separation: Array
    by_bin: Array

    def log_error(self, first: Ints, second: Ints) -> Array:
        """See `Fit.log_error`."""
        steps = self.backbone.separation(first, second)
        variance = self.by_separation[steps] + self.by_bin[first] + self.by_bin[second]
        return np.where(steps == 0, np.nan, np.sqrt(variance))


def of_contacts(fit: "Fit", unit: str, depth: float, reads_per_unit: float | None) -> Uncertainty:
    """Of a spatial model of contacts. The other arguments are the fields of its `SpatialResult`."""
    if unit == "slices":
        return Uncertainty("A model of GAM has no intervals, as none has been checked against microscopy.")
    model, in_gap = fit.ensemble, np.asarray(fit.in_gap)
    bases = np.arange(max(model.backbone.lengths)).clip(1) * fit.bins.resolution
    own = np.interp(np.log(bases), np.log([_NEAR, _FAR]), [_MODEL_NEAR, _MODEL_FAR])
    reads = depth * model.xi ** (model.exponent or 0) * (reads_per_unit or 1) * np.asarray(fit.visibility)
    noise = _COUNTING / 16 / np.where(in_gap, np.inf, reads)
    note = "The 90% intervals hold counting noise and the model's own error, as measured on IMR90 cells."
    return MeasuredUncertainty(note, model.backbone, np.r_[own, np.nan] ** 2, noise + in_gap * _IN_A_GAP**2)


def of_distances(fit: "Fit", error: float) -> Uncertainty:
    """Of a model of measured distances, which it misses by `error`."""
    backbone = fit.ensemble.backbone
    note = "The 90% intervals hold the noise of the measured medians, and what the model misses of them."
    own = np.full(max(backbone.lengths) + 1, 2 * error**2)
    return MeasuredUncertainty(note, backbone, own, np.asarray(fit.in_gap) * _IN_A_GAP**2)
