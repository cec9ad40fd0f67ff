"""How sure a model's distances are.

The log of a pair's median distance misses the microscope's by two independent errors, so their variances add:

    log_error^2 = (the model's own error)^2 + (counting noise)^2.

The first remains in the deepest map, since contacts are not distances. It was measured against chromatin
traces. The second follows from the reads that the two bins have. Neither includes the overall scale in nm,
which `gemfold.analysis.calibration` finds. `benchmarks/accuracy.py` checks the constants, and docs/trust.md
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
#: The spatial model's own error at these separations in base pairs, interpolated in their logarithm. These
#: are its errors on three loci of IMR90 cells.
_SEPARATIONS, _OWN_ERRORS = (50e3, 300e3, 2e6, 4e6), (0.083, 0.063, 0.063, 0.12)
#: Counting noise in a map with R reads between neighbours is _NOISE (1 + R / _FEW_READS)^-_FALL. It levels
#: off, as a fit to few reads stays near the uniform polymer. The shape comes from refits of thinned
#: human maps, and the size from thinned mouse maps against microscopy.
_NOISE, _FEW_READS, _FALL = 0.1, 3.0, 0.375
#: A bead in a gap swings about its neighbours with a variance q, in square bonds. That adds the error
#: _GAP_ERROR log(1 + q / _GAP_SWING), as found by emptying bins of the same loci.
_GAP_ERROR, _GAP_SWING = 0.35, 3.5
#: The exponent that all these were measured with.
_EXPONENT = 4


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


def counting_noise(reads: Array) -> Array:
    """The error that counting adds to a log distance, in a map with these reads between neighbouring bins."""
    return _NOISE * (1 + reads / _FEW_READS) ** -_FALL


def of_contacts(fit: "Fit", unit: str, depth: float, reads_per_unit: float | None) -> Uncertainty:
    """Of a spatial model of contacts. The other arguments are the fields of its `SpatialResult`."""
    if unit == "slices":
        return Uncertainty("A model of GAM has no intervals, as none has been checked against microscopy.")
    model = fit.ensemble
    bases = np.arange(max(model.backbone.lengths)).clip(1) * fit.bins.resolution
    own = np.interp(np.log(bases), np.log(_SEPARATIONS), _OWN_ERRORS)
    # Neighbours are 1 apart, where the model's map is xi^exponent. Each bin has half of a pair's variance.
    reads = depth * model.xi ** (model.exponent or 0) * (reads_per_unit or 1) * np.asarray(fit.visibility)
    noise = counting_noise(reads) ** 2 / 2
    notes = [
        "The 90% intervals hold counting noise and the model's own error, as measured against microscopy of "
        "IMR90 cells. The overall scale is not in them."
    ]
    if unit != "reads" and not reads_per_unit:
        noise = np.zeros(len(noise))
        notes.append(
            "This model was saved without its depth in reads, so the noise is left out. Fit it again."
        )
    if model.exponent != _EXPONENT:
        notes.append(f"They were measured with the exponent {_EXPONENT}, and may not hold for another.")
    if len(model.backbone.lengths) > 1:
        notes.append("Pairs between regions have none, as no such distance has been checked.")
    return MeasuredUncertainty(
        " ".join(notes), model.backbone, np.r_[own, np.nan] ** 2, noise + _of_gaps(fit)
    )


def of_distances(fit: "Fit", error: float, noise: float | None) -> Uncertainty:
    """Of a model of measured medians, which it misses by `error`, and whose typical error is `noise`."""
    backbone, coverage = fit.ensemble.backbone, np.asarray(fit.coverage)
    # A fit follows about half of the noise, so its error stands in for that of a model saved without it.
    noise = 2 * error if noise is None else noise
    missed = np.full(max(backbone.lengths) + 1, max(error**2 - noise**2, 0))
    by_bin = noise**2 / 2 / np.where(np.asarray(fit.in_gap), 1, coverage) + _of_gaps(fit)
    note = (
        "The 90% intervals hold the noise of the measured medians, and what the model misses of them. Any "
        "bias of the microscope is not in them."
    )
    return MeasuredUncertainty(note, backbone, missed, by_bin)


def _of_gaps(fit: "Fit") -> Array:
    """The variance that each bin adds by lying in a gap: 0 outside one, and NaN on a chain without data."""
    backbone, variances = fit.ensemble.backbone, []
    for in_gap in np.split(np.asarray(fit.in_gap), np.cumsum(backbone.lengths)[:-1]):
        held, hanging = np.flatnonzero(~in_gap), np.flatnonzero(in_gap)
        swing = np.where(in_gap, np.nan, 0.0)
        if len(held):
            turn = len(in_gap) if backbone.circular else np.inf
            anchors = np.r_[held[-1] - turn, held, held[0] + turn]
            after = np.searchsorted(anchors, hanging)
            # The stretches of chain to either side hold the bead like two springs in parallel.
            swing[hanging] = 1 / (1 / (hanging - anchors[after - 1]) + 1 / (anchors[after] - hanging))
        variances.append((_GAP_ERROR * np.log1p(swing / _GAP_SWING)) ** 2)
    return np.concatenate(variances)
