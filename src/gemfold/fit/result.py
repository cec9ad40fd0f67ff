"""The outcome of a fit: the model, how well it agrees with the data, and how it came about.

The paper's error is the root of the mean squared difference between two maps of contact probabilities,

    LSE^1/2 = sqrt( mean over (i, j) of (c_model - c_data)^2 ),

with the diagonal included. Most of a map follows from the decay of contacts with separation alone, so
`Scores` also gives Pearson's r with that decay taken out. Scores are always computed in float64.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gemfold.arrays import Array, Flags, Ints, Mask, Matrix
from gemfold.contacts.maps import ContactData, Probabilities, Source
from gemfold.contacts.region import Bins, Region
from gemfold.contacts.traces import Distances
from gemfold.errors import InputError, expect
from gemfold.fit.methods import METHODS, Method
from gemfold.fit.options import FitOptions
from gemfold.fit.scan import ScanPoint, edges
from gemfold.fit.uncertainty import Uncertainty
from gemfold.model.backbone import Backbone
from gemfold.model.ensemble import DenseEnsemble, Ensemble
from gemfold.model.gem import GEM
from gemfold.model.network import mirror_upper
from gemfold.sizes import MAX_BINS

#: The fields of a `Fit` that have a value for each bin, and its type.
PER_BIN = {"masked": bool, "coverage": float, "visibility": float}


@dataclass(frozen=True)
class Scores:
    """Agreement over the entries that are not masked. A correlation is None where it is undefined.

    Attributes
    ----------
    sqrt_lse
        The paper's error: the root of the mean squared difference, diagonal included.
    sqrt_lse_offdiag
        The same sum without the diagonal, over the same number of entries.
    pearson
        Pearson's r over the same entries as `sqrt_lse`.
    pearson_distance_corrected
        Pearson's r off the diagonal, once each map's mean at each genomic separation is taken away.
    pearson_offdiag
        Pearson's r off the diagonal, where the model is not 1 by construction.

    Examples
    --------
    >>> fit.scores.pearson_distance_corrected > 0.9
    True
    """

    sqrt_lse: float
    sqrt_lse_offdiag: float
    pearson: float | None
    pearson_distance_corrected: float | None
    pearson_offdiag: float | None = None


def sqrt_lse(first: Matrix, second: Matrix, mask: Mask = None) -> float:
    """Root of the mean squared difference of two maps over the entries of `mask`."""
    difference = first - second if mask is None else first[mask] - second[mask]
    return float(np.sqrt(np.vdot(difference, difference) / difference.size))


def score(predicted: Matrix, target: Matrix, backbone: Backbone, mask: Mask = None) -> Scores:
    """Compare two symmetric maps. Pairs on different chains count as one separation."""
    return scores_of(score_sums(predicted, target, backbone, mask))


def score_sums(predicted: Matrix, target: Matrix, backbone: Backbone, mask: Mask = None) -> Matrix:
    """For each separation (column): the count and the sums of x, y, xx, yy, xy and (x - y)^2."""
    n = len(target)
    sums, beads = np.zeros((7, n + 1)), np.arange(n)
    for start in range(0, n, 128):  # in slabs of rows, so that a large map needs no copy
        rows = slice(start, start + 128)
        keep = slice(None) if mask is None else mask[rows].ravel()
        stratum = (backbone.separation(beads[rows, None], beads) % (n + 1)).ravel()[keep]
        x, y = predicted[rows].ravel()[keep], target[rows].ravel()[keep]
        for total, weights in zip(sums, (None, x, y, x * x, y * y, x * y, (x - y) ** 2), strict=True):
            total += np.bincount(stratum, weights, n + 1)
    return sums


def scores_of(sums: Matrix) -> Scores:
    """The scores that `score_sums` add up to."""
    count, errors = sums[0].sum(), sums[6]
    return Scores(
        float(np.sqrt(errors.sum() / count)),
        float(np.sqrt(errors[1:].sum() / count)),
        _correlation(sums.sum(axis=1, keepdims=True)),
        _correlation(sums[:, 1:]),
        _correlation(sums[:, 1:].sum(axis=1, keepdims=True)),
    )


def _correlation(sums: Matrix) -> float | None:
    """Pearson's r about the mean of each stratum (column)."""
    count, x, y, xx, yy, xy, _ = sums[:, sums[0] > 0]
    spread_x, spread_y = (xx - x * x / count).sum(), (yy - y * y / count).sum()
    if spread_x <= 1e-12 * xx.sum() or spread_y <= 1e-12 * yy.sum():
        return None
    return float(np.clip((xy - x * y / count).sum() / np.sqrt(spread_x * spread_y), -1, 1))


@dataclass(frozen=True, kw_only=True)
class Result:
    """The statistics that a fit of any method may have. Each method adds its own in a subclass.

    Attributes
    ----------
    regularization
        The strength of the prior that the fit ended with, if its method has one.
    held_out
        What `held_out_error` or `held_out_distances` returned, if that check was made.
    n_resamples, log_distance_sd
        The number of bootstrap replicates, and the typical standard deviation of a log distance over them.
    calibration
        The file that the fit's bead size was read from.
    """

    regularization: float | None = None
    held_out: Mapping[str, Any] | None = None
    n_resamples: int | None = None
    log_distance_sd: float | None = None
    calibration: str | None = None

    @classmethod
    def of(cls, fit: "Fit") -> Self:
        """The statistics of a fit, from the plain form in which it keeps them."""
        return cls(**{each.name: fit.details[each.name] for each in fields(cls) if each.name in fit.details})

    def record(self) -> dict[str, Any]:
        """The statistics that are set, as JSON data."""
        record = {name: value for name, value in asdict(self).items() if value is not None}
        # One replicate has no spread, which is stated as null.
        return record | ({"log_distance_sd": self.log_distance_sd} if self.n_resamples else {})


class AppliedCalibration(NamedTuple):
    """A bead size in nm, read from beside a model, and what it replaced, which `save_fit` restores."""

    bead_size: float
    own_bead_size: float | None
    own_file: str | None


@dataclass(frozen=True, eq=False)
class Fit:
    """A model of a region.

    Attributes
    ----------
    model
        The model; bead i is bin i of `bins`. It is a `GEM`, unless the map was a `LayeredMap`.
    bins, source, options
        The bins of the map, where it came from, and the options of the fit.
    scores
        How well the model's map agrees with the data.
    normalization, n_cells
        How the data were normalised, and the number of cells N_c that counts were divided by.
    converged, iterations
        Whether the optimality conditions hold on all pairs, and the steps that the solver took.
    seconds
        Time spent in the solver for this model, without the rest of the scan.
    n_empty
        Number of bins without data; `keep_empty` says whether they were fitted as zeros.
    scan
        Every (N_c, xi) that was tried, this one included.
    details
        `result` as JSON data, as it is saved: the chosen regularisation, a held-out error and the like.
    masked, coverage, visibility
        For each bin, shape (n_bins,): whether it was left out of the fit; its sum off the diagonal in the
        input (in GAM, its detection frequency) over the median of the bins that have any; and the factor on
        its expected counts, which is 1 in the positive and signed models. None in a file of format version 1.
    warnings
        Why the fit may mislead, or why a check of it failed, each with its remedy.
    bead_size
        The bond length b in nm, if the model was fitted to microscopy or calibrated. `sample` and
        `Predictions` then give nm.
    method_name
        The key of the fit's method in the table of methods, if that is not the name of its model.
    calibration
        Set by `load_fit` if it took `bead_size` from ``calibration.json``.

    Examples
    --------
    >>> fit.converged, fit.warnings, fit.visibility.shape
    (True, (), (20,))
    >>> fit.summary()["region"]
    'chrSim:0-2,000,000'
    """

    model: Ensemble
    bins: Bins
    scores: Scores
    converged: bool
    iterations: int
    seconds: float
    normalization: str = "none"
    n_cells: float | None = None
    n_empty: int = 0
    keep_empty: bool = False
    options: FitOptions = field(default_factory=FitOptions)
    source: Source = field(default_factory=Source)
    scan: tuple[ScanPoint, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    masked: Flags | None = None
    coverage: Array | None = None
    visibility: Array | None = None
    warnings: tuple[str, ...] = ()
    bead_size: float | None = None
    method_name: str | None = None
    calibration: AppliedCalibration | None = None

    def __repr__(self) -> str:
        masked = f", {self.n_empty:,} without data" * bool(self.n_empty)
        r = self.scores.pearson_distance_corrected
        lines = [
            f"{type(self).__name__} of {self.bins}: {self.bins.size_text()}{masked}",
            f"model:     {self.options.model}, {'converged' if self.converged else 'NOT converged'}",
            f"data:      {self.source.location}" + " (simulated)" * self.source.simulated,
            f"agreement: r = {'undefined' if r is None else f'{r:.3f}'} (distance-corrected)",
            f"lengths:   in {f'nm, b = {self.bead_size:.4g} nm' if self.bead_size else 'bond lengths b'}",
            *(f"warning:   {warning}" for warning in self.warnings),
        ]
        return "\n  ".join(lines)

    @property
    def method(self) -> Method:
        """The entry of the table of methods that made this fit."""
        return METHODS[self.method_name or self.options.model]

    @property
    def ensemble(self) -> Ensemble:
        """The Gaussian ensemble that all predictions are made from."""
        return self.model

    @cached_property
    def springs(self) -> GEM:
        """The model as a `GEM`, which it is already unless it is kept in layers."""
        return self.model if isinstance(self.model, GEM) else GEM.from_ensemble(self.model)

    @property
    def result(self) -> Result:
        """The statistics that are particular to the fit's method, such as a `SpatialResult`."""
        return self.method.estimator.result.of(self)

    def with_result(self, result: Result) -> "Fit":
        """This fit with the statistics that are set in `result` added to its own."""
        return replace(self, details={**self.details, **result.record()})

    @property
    def uncertainty(self) -> Uncertainty:
        """What gives `log_error`. Its ``note`` says what the errors rest on, or why there are none."""
        return self.method.estimator.uncertainty(self)

    def log_error(self, first: ArrayLike, second: ArrayLike) -> Array:
        """The standard deviation of the log of each pair's median distance, apart from the overall scale.

        It counts noise and the model's own error together, and `interval_factors` turns it into the 90%
        interval. `first` and `second` are beads, and are broadcast against each other. It is NaN for a bead
        with itself, and where no error was ever measured, as ``fit.uncertainty.note`` explains.
        """
        return self.uncertainty.log_error(np.asarray(first), np.asarray(second))

    @property
    def is_spatial(self) -> bool:
        """Whether this is a model of distances, with no xi, N_c or scan, and no couplings worth reading."""
        return not self.method.has_couplings

    @property
    def point(self) -> ScanPoint:
        """This fit as a point of a scan."""
        return ScanPoint(self.n_cells, self.model.xi, self.scores.sqrt_lse, self.converged)

    @property
    def in_gap(self) -> Flags | None:
        """Which beads lie in a gap of the data, shape (n_bins,); None if the file does not say.

        They are masked, or have no contact with another bin. Their place in the model is no measurement.
        """
        if self.masked is None or self.coverage is None:
            return self.masked
        return self.masked | (self.coverage == 0)

    @property
    def seen(self) -> Flags:
        """Which beads are not known to lie in a gap, shape (n_bins,)."""
        return np.ones(len(self.bins), dtype=bool) if self.in_gap is None else ~self.in_gap

    def target(
        self, data: ContactData | Distances | Probabilities, n_cells: float | None = None
    ) -> Probabilities:
        """`data` normalised as they were for this fit, or with another N_c.

        For a spatial fit that is the map at even visibility, on the scale of the model's and not clipped.
        Probabilities are normalised already, and come back as they are.
        """
        return data if isinstance(data, Probabilities) else self.method.estimator.target(self, data, n_cells)

    def region(self, region: str | Region) -> "Fit":
        """A part of this model, with the same distances. Its motion leaves the rest of the chain out.

        Parameters
        ----------
        region
            Such as ``chr1:10M-14M``. It snaps outward to whole bins, of which it may have up to 12,000.

        Examples
        --------
        >>> print(fit.region("chrSim:450k-1.5M").bins)
        chrSim:400,000-1,500,000
        """
        beads = self.bins.within(Region.parse(region) if isinstance(region, str) else region)
        if len(beads) == len(self.bins):
            return self
        if not 3 <= len(beads) <= MAX_BINS:
            raise InputError(
                f"The region {region} has {len(beads):,} bin(s). Choose one of 3 to {MAX_BINS:,}."
            )
        return self.of_beads(beads, self.bins.part(beads[0], beads[-1]))

    def of_beads(self, beads: Ints, bins: Bins) -> "Fit":
        """The model of some beads alone, which stand for `bins`."""
        whole = self.ensemble
        block = mirror_upper(whole.covariance_block(beads, beads))
        part = DenseEnsemble(Backbone(bins.lengths), block, whole.xi, whole.form_factor, whole.exponent)
        options, model = replace(self.options, circular=False), GEM.from_ensemble(part)
        return replace(self, model=model, bins=bins, options=options, calibration=None, **self.per_bin(beads))

    def per_bin(self, beads: Ints) -> dict[str, Any]:
        """The fields that depend on the bins, for these of them."""
        taken = {name: values[beads] for name in PER_BIN if (values := getattr(self, name)) is not None}
        return taken | {"n_empty": int(np.sum(taken.get("masked", 0)))}

    def summary(self) -> dict[str, Any]:
        """The statistics of ``summary.json``, apart from the versions."""
        return {
            "region": str(self.bins),
            "resolution": self.bins.resolution,
            "n_bins": len(self.bins),
            "n_empty_bins": self.n_empty,
            "keep_empty": self.keep_empty,
            "normalization": self.normalization,
            **self.options.in_use(),
            "form_factor": self.model.form_factor,
            "circular": self.model.backbone.circular,
            "persistence": self.model.backbone.persistence,
            "xi": self.model.xi if self.method.has_couplings else None,
            "n_cells": self.n_cells,
            **({"bead_size_nm": self.bead_size} if self.bead_size else {}),
            "on_grid_edge": list(edges(self.scan)),
            **asdict(self.scores),
            "n_couplings": len(self.springs.k) if self.method.has_couplings else None,
            "converged": self.converged,
            "iterations": self.iterations,
            "fit_seconds": self.seconds,
            **self.details,
            "warnings": list(self.warnings),
            "input": {**asdict(self.source), "notes": list(self.source.notes)},
        }


def expect_fit(fit: object) -> None:
    """Refuse an argument that is not a `Fit`."""
    expect(fit, Fit, "a fit, such as `reconstruct(data)` or `load_fit(folder)` returns")
