"""The microscopy method: the spatial model, fitted to measured distances instead of contacts.

Each probe stands for the bin of its centre. With the median distance m of a pair of bins, seen in n traces,
the fit minimises

    sum over pairs of (n / 0.4) * huber(log(model's median / m)) + weight * KL(model || uniform polymer).

0.4 / n is the variance of a log median. The Huber loss is a square that turns linear far out, so that one
wrong probe bends the model little. The solver is that of `gemfold.fit.covariance`.
"""

import time
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.contacts.names import same_chrom
from gemfold.contacts.region import Bins, Region, parse_bases
from gemfold.contacts.traces import Distances, Measured, Probes, Traces, medians_of
from gemfold.errors import InputError, expect
from gemfold.fit.agreement import (
    FEWEST_TRACES,
    MEDIAN_OVER_RMS,
    Agreement,
    agreement,
    bins_of,
    median_distances,
)
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.objective import LogRatios
from gemfold.fit.covariance.power_law import UniformPolymer, covariance_of, fit_ensemble, model_of_covariance
from gemfold.fit.estimator import Estimator, assemble
from gemfold.fit.methods import METHODS
from gemfold.fit.misleading import warned
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Recipe, Solution, State, Step
from gemfold.fit.result import Fit, Result, expect_fit
from gemfold.fit.spatial import LIGATION_EXPONENT
from gemfold.fit.uncertainty import Uncertainty, of_distances
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM

#: The key of this method in the table, and the `Fit.normalization` of its fits.
METHOD, NORMALIZATION = "microscopy", "distances"
_NO_CONTACTS = "The model of {} was fitted to distances. Give a fit to contacts."
#: The variance of a log median, times the number of traces. Maxwell's law gives 0.3, and real tails more.
VARIANCE = 0.4
#: Weight of the divergence from the uniform polymer. docs/microscopy.md says how it was chosen.
DEFAULT_REGULARIZATION = 30.0
#: Medians that come without their number of traces count as this many.
ASSUMED_TRACES = 1000
#: With no prior at all, noise would flatten some modes to nothing.
_WEAKEST = 1e-2
#: A fit that misses its own medians by more than this, and than twice their noise, is called poor.
_MOST_ERROR = 0.15
#: Probes lie on a lattice if none is farther from the centre of its bin than this share of the width.
_SLACK = 0.1
#: Bins that are chosen for scattered probes number at most this many, or twice the probes.
_MOST_BINS = 1000
_ROUND_WIDTHS = np.unique(np.outer(10 ** np.arange(9), [1, 2, 2.5, 5]).astype(np.int64))


@dataclass(frozen=True, kw_only=True)
class MicroscopyResult(Result):
    """The statistics of a fit to distances: its `agreement` with the medians that were fitted.

    `median_noise` is the standard error of the log of a typical one of these.
    """

    agreement: Agreement
    median_noise: float | None = None

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """The statistics of a fit."""
        found, noise = Agreement(**fit.details["agreement"]), fit.details.get("median_noise")
        return cls(**asdict(Result.of(fit)), agreement=found, median_noise=noise)


class Microscopy(Estimator):
    """The spatial model of measured distances."""

    result = MicroscopyResult

    def solve(self, data: Distances, recipe: Recipe, monitor: Monitor | None, state: State | None) -> Fit:
        """Fit the medians on their own bins, or on bins that suit their probes."""
        return fit_on_bins(data, choose_bins(data, None, None), recipe.options, monitor)

    def target(self, fit: Fit, data: Distances | ContactData, n_cells: float | None = None) -> Probabilities:
        """The contact map that the fit's power law makes of the medians. `Fit.scores` refers to it."""
        if not isinstance(data, Distances):
            raise InputError(_NO_CONTACTS.format(fit.bins))
        return _contacts(on_bins(data, fit.bins, fit.options)[0], fit.bins, fit.springs, fit.bead_size or 1)

    def refit(self, data: ContactData, fit: Fit, n_cells: float | None) -> Fit:
        """Refused: a half or a replicate of a contact map says nothing about this fit."""
        raise InputError(_NO_CONTACTS.format(fit.bins))

    def uncertainty(self, fit: Fit) -> Uncertainty:
        """The noise of the medians, and what the model misses of them."""
        result = MicroscopyResult.of(fit)
        return of_distances(fit, result.agreement.error or 0, result.median_noise)


def fit_distances(
    measured: Measured,
    region: str | Region | None = None,
    *,
    resolution: int | str | None = None,
    **options: Any,
) -> Fit:
    """Fit the spatial model to the median distances of traces, or to a matrix of them.

    Parameters
    ----------
    measured
        What `read_traces` or `read_distances` returned.
    region, resolution
        By default they follow from the probes. Bins without a probe hang on the chain, and are masked.
    **options
        ``circular``, ``ignore_diags``, ``exponent``, ``min_coverage``, ``regularization``, ``max_iterations``
        and ``seed``; see `FitOptions`.

    Returns
    -------
    Fit
        Its ``bead_size`` makes `sample` and `Predictions` give nm.

    Examples
    --------
    >>> fit = gemfold.fit_distances(gemfold.read_traces("traces.csv"))
    >>> gemfold.sample(fit, 100).shape  # in nm
    (100, 16, 3)
    """
    expect(measured, Measured, "what `read_distances` makes of a file or a DataFrame")
    bins = choose_bins(measured, region, resolution)
    return fit_on_bins(medians_of(measured), bins, distance_recipe(**options).options)


def distance_recipe(**options: Any) -> Recipe:
    """The recipe of a fit to distances with these fields of `FitOptions`, which the method must take."""
    options.setdefault("model", METHODS[METHOD].model)
    return Recipe(options=FitOptions(**options), method_name=METHOD)


def choose_bins(measured: Measured, region: str | Region | None, resolution: int | str | None) -> Bins:
    """The bins of `fit_distances`."""
    if isinstance(measured, Distances) and measured.bins and region is None and resolution is None:
        return measured.bins
    try:
        if isinstance(region, str) and "+" in region:
            raise InputError("Traces are fitted one stretch at a time. Give one region.")
        width = None if resolution is None else parse_bases(resolution)
        if width == 0:
            raise InputError("The resolution is 0. Give the width of a bin, like 30kb.")
        return bins_for(measured.probes, Region.parse(region) if isinstance(region, str) else region, width)
    except InputError as error:
        raise InputError(f"{measured.source.location}: {error}") from None


def fit_on_bins(measured: Distances, bins: Bins, options: FitOptions, monitor: Monitor | None = None) -> Fit:
    """`fit_distances`, with a `monitor` as in `fit_at`."""
    started = time.perf_counter()
    exponent = options.exponent or LIGATION_EXPONENT
    least = MIN_COVERAGE if options.min_coverage is None else options.min_coverage
    entropy = DEFAULT_REGULARIZATION if options.regularization is None else options.regularization
    options = replace(options, exponent=exponent, min_coverage=least)
    backbone = Backbone(bins.lengths, options.circular)
    medians, counts, coverage = on_bins(measured, bins, options)

    beads = ObservedBeads(backbone, counts > 0)
    weights, separation = beads.pairs(counts, np.float32) / VARIANCE, beads.separation()
    # The solver fits a power of <r^2>. That of -1/2 is the inverse of a distance.
    inverse = beads.pairs(np.nan_to_num(1 / medians, nan=1))
    uniform = UniformPolymer.of_pairs(squareform(separation, checks=False), weights * inverse, weights, 1.0)
    loss = LogRatios((inverse / uniform.depth).astype(np.float32), weights)

    def report(iteration: int, values: Vector, state: State) -> None:
        if monitor:
            misses = np.log(values / loss.target)[weights > 0]
            monitor(Step(iteration, float(np.sqrt(np.mean(misses**2))), len(values)))

    reference, limit = uniform.square_distances(separation), options.max_iterations
    minimum = fit_ensemble(loss, 1.0, reference, max(entropy, _WEAKEST), max_iterations=limit, report=report)
    step = _step(minimum.factor, separation)
    model, bond = model_of_covariance(beads, covariance_of(minimum.factor / step), exponent)
    bead_size = float(bond * step / uniform.depth / MEDIAN_OVER_RMS)

    target = replace(_contacts(medians, bins, model, bead_size), source=measured.source, coverage=coverage)
    solution = Solution(model, minimum.converged, minimum.iterations)
    fit = replace(assemble(target, solution, options, time.perf_counter() - started), bead_size=bead_size)
    found = agreement(median_distances(fit, measured) * bead_size, measured)
    noise = float(np.sqrt(VARIANCE / np.median(counts[counts > 0])))
    fit = replace(
        fit.with_result(MicroscopyResult(regularization=entropy, agreement=found, median_noise=noise)),
        method_name=METHOD,
        source=replace(fit.source, notes=fit.source.notes + _shared_bins(measured, bins)),
    )
    return warned(fit, _misleading(medians, counts, backbone, found.error or 0, measured.source.location))


def on_bins(measured: Distances, bins: Bins, options: FitOptions) -> tuple[Matrix, Matrix, Vector]:
    """The medians that a fit uses (or NaN), the traces behind each, and each bin's coverage.

    Each probe stands for the bin of its centre. Probes that share a bin are averaged.
    """
    n, beads = len(bins), bins_of(measured.probes, bins)[measured.pairs]
    kept = (beads >= 0).all(axis=1) & (beads[:, 0] != beads[:, 1])
    traces = np.full(len(kept), ASSUMED_TRACES) if measured.n_traces is None else measured.n_traces
    counts, logs = np.zeros((2, n, n))
    for ends in (tuple(beads[kept].T), tuple(beads[kept].T[::-1])):
        np.add.at(counts, ends, traces[kept])
        np.add.at(logs, ends, (traces * np.log(measured.values))[kept])
    coverage = counts.sum(axis=1)
    coverage /= np.median(coverage[coverage > 0]) if coverage.any() else 1
    seen = coverage >= (options.min_coverage or 0)
    steps = Backbone(bins.lengths, options.circular).separation(*np.ogrid[:n, :n])
    counts *= np.outer(seen, seen) & ((steps < 0) | (steps >= (options.ignore_diags or 0)))
    if np.count_nonzero(counts.any(axis=1)) < 3:
        raise InputError(
            f"{measured.source.location}: fewer than 3 bins of {bins} have a measured distance to another. "
            "Choose a finer resolution or a wider region, and check that spots share a Trace_ID."
        )
    return np.exp(np.divide(logs, counts, out=np.full((n, n), np.nan), where=counts > 0)), counts, coverage


def _contacts(medians: Matrix, bins: Bins, model: GEM, bead_size: float) -> Probabilities:
    known = ~np.isnan(medians)
    values = np.nan_to_num((medians / (MEDIAN_OVER_RMS * bead_size * model.xi)) ** -(model.exponent or 0))
    n_empty = int(np.count_nonzero(~known.any(axis=1)))
    return Probabilities(bins, values, known, NORMALIZATION, n_empty=n_empty)


def _step(factor: Matrix, separation: np.ndarray) -> float:
    """The bond of a bare chain that spans the gaps between successive probes, in the units of `factor`."""
    gaps = separation.diagonal(1)
    squares = np.square(np.diff(factor, axis=0)).sum(axis=1)
    return float(np.sqrt(np.median(squares[gaps > 0] / gaps[gaps > 0]))) if (gaps > 0).any() else 1.0


def _shared_bins(measured: Distances, bins: Bins) -> tuple[str, ...]:
    beads = bins_of(measured.probes, bins)
    sizes = np.bincount(beads[beads >= 0])
    shared = sizes[sizes > 1].sum()
    return (f"{shared:,} probes share a bin with another, and are averaged with it.",) if shared else ()


def _misleading(medians: Matrix, counts: Matrix, backbone: Backbone, error: float, where: str) -> list[str]:
    first, second = np.nonzero(np.triu(counts))
    steps, logs = backbone.separation(first, second), np.log(medians[first, second])
    if np.median(counts[first, second]) < FEWEST_TRACES:
        return [
            f"Most pairs of {where} are seen in fewer than {FEWEST_TRACES} traces, so "
            "the model is mostly a guess. Give more traces."
        ]
    within = steps > 0
    if len(np.unique(steps[within])) > 1 and np.polyfit(np.log(steps[within]), logs[within], 1)[0] <= 0:
        return [
            f"The distances of {where} do not grow with separation. If they are contacts, leave out "
            "--values distances; otherwise check the order of the probes."
        ]
    if error > max(_MOST_ERROR, 2 * np.sqrt(np.mean(VARIANCE / counts[first, second]))):
        return [
            f"The fit is poor: it misses the distances of {where} by {error:.0%}. Look in fit.png for a "
            "wrong probe or entry, and check that the values are not squares."
        ]
    return []


def bins_for(probes: Probes, region: Region | None = None, resolution: int | None = None) -> Bins:
    """Bins over `region`, by default the stretch that has probes.

    Evenly spaced probes, with or without gaps, become the centres of bins. Scattered ones get bins of a round
    width that keeps a bin between any two.
    """
    chroms = list(dict.fromkeys(probes.chroms.tolist()))
    if region is None and len(chroms) > 1:
        raise InputError(f"The probes lie in {probes}. Choose one chromosome with --region.")
    region = region or Region(chroms[0])
    on = np.array([same_chrom(chrom, region.chrom) for chrom in probes.chroms], dtype=bool)
    on &= (probes.centres >= region.start) & (probes.centres < (region.end or np.inf))
    centres = np.unique(probes.centres[on])
    if len(centres) < 3:
        raise InputError(f"A fit needs 3 or more probes, and {region} has {len(centres)}. Widen the region.")
    steps, most = np.diff(centres), max(_MOST_BINS, 2 * len(centres))
    narrowest = np.ptp(centres) / most
    # A designed step is a round number, which the places of the probes miss by a little.
    natural = [float(f"{np.median(steps):.1g}"), np.median(steps), steps.min()]
    natural.append(np.median((probes.ends - probes.starts)[on]))
    for width in (
        [resolution] if resolution else [round(each) for each in natural if each >= max(narrowest, 1)]
    ):
        if (phase := _phase(centres, width)) is not None:
            break
    else:
        apart = _ROUND_WIDTHS[max(steps.min() / 2, 1) >= _ROUND_WIDTHS][-1]
        phase, width = 0, resolution or int(max(apart, _ROUND_WIDTHS[narrowest <= _ROUND_WIDTHS][0]))
    first = region.start if region.start or region.end else centres[0]
    last = region.end - 1 if region.end else centres[-1]
    start, end = (int(place - phase) // width * width + phase for place in (first, last + width))
    return Bins((Region(str(probes.chroms[on][0]), start if start >= 0 else phase, end),), width)


def _phase(centres: Vector, width: int) -> int | None:
    """Where bins must start, modulo `width`, for each probe to be the centre of its own; None if none do."""
    places = (centres - centres[0]) / width
    misses = places - np.round(places)
    start = round(centres[0] + (np.median(misses) - 0.5) * width)
    if start < 0 or np.abs(misses - np.median(misses)).max() > _SLACK or not np.diff(np.round(places)).all():
        return None
    return start % width


def held_out_distances(traces: Traces, fit: Fit) -> dict[str, Any]:
    """Refit half of the cells, and score on the medians of the other half.

    Parameters
    ----------
    traces
        What `read_traces` returned.
    fit
        Their fit by `fit_distances`, whose bins, options and seed are used again.

    Returns
    -------
    dict
        ``error`` is the root-mean-square of log(predicted / measured), so a wrong scale counts too.
        ``baseline`` has the same for the first half's medians as the prediction.

    Examples
    --------
    >>> held_out = gemfold.held_out_distances(traces, gemfold.fit_distances(traces))
    >>> held_out["error"] < held_out["baseline"]["error"]
    True
    """
    expect(traces, Traces, "traces, such as `read_traces` returns")
    expect_fit(fit)
    first, second = (half.median_distances() for half in traces.split(0.5, fit.options.seed))
    too_few = InputError(f"{traces.source.location} has too few cells to hold half out. Give more traces.")
    try:
        refit = fit_on_bins(first, fit.bins, fit.options)
    except InputError:
        raise too_few from None
    predicted = median_distances(refit, second) * (refit.bead_size or 1)
    misses = np.log(np.array([predicted, first.matrix()[tuple(second.pairs.T)]]) / second.values)
    misses = misses[:, ~np.isnan(misses).any(axis=0)]
    if not misses.size:
        raise too_few
    error, baseline = np.sqrt(np.mean(misses**2, axis=1)).tolist()
    return {"error": error, "baseline": {"error": baseline}, "n_pairs": misses.shape[1]}


def with_held_out(traces: Traces, fit: Fit) -> Fit:
    """The fit with `held_out_distances` in its result, or else with a warning of why that failed."""
    try:
        return fit.with_result(Result(held_out=held_out_distances(traces, fit)))
    except InputError as error:
        return warned(fit, [str(error)])
