"""The spatial method: the Gaussian ensemble whose distances explain the counts by a power law.

The expected count of the bins i and j is

    depth * v_i * v_j * <r_ij^2>^(-exponent / 2),

where v is each bin's visibility: what sequencing, and not folding, does to its counts. A fit has four steps.

1. Bins with too few reads are masked, and the visibilities are estimated (`gemfold.contacts.coverage`).
2. Each count is shrunk towards what its surroundings predict (`gemfold.fit.denoise`).
3. The covariance of the beads is fitted to those counts, starting from a uniform polymer that also serves as
   the prior. `dense` does so for all pairs at once, and `layers` in parts for a large map.
4. The covariance is scaled so that neighbours are 1 apart, and stored as springs (`gemfold.fit.covariance`).
   That of a `LayeredMap` stays in layers instead.
"""

import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from gemfold.arrays import Ints, Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Counts
from gemfold.contacts.layered import LayeredCounts, LayeredMap, block_numbers
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import choose_normalization
from gemfold.contacts.region import format_bases
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError, warn
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.power_law import model_of_covariance, model_of_layers
from gemfold.fit.estimator import Estimator, assemble, warn_unless_converged
from gemfold.fit.methods import DENSE_UP_TO
from gemfold.fit.misleading import doubts_about_distances
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Recipe, Solution, State
from gemfold.fit.result import Fit, Result, score_sums, scores_of
from gemfold.fit.spatial.dense import fit_all_pairs
from gemfold.fit.spatial.layers import fit_in_layers
from gemfold.fit.spatial.loops import check_loops
from gemfold.fit.uncertainty import Uncertainty, of_contacts
from gemfold.fit.workers import borrow_threads, in_parallel
from gemfold.model.backbone import Backbone
from gemfold.sizes import default_block_size, fine_reach

#: Ligation falls as distance^-4 (Wang et al. 2016). Sharing an infinitely thin slice falls as distance^-1,
#: and less steeply for real slices: 0.7 is what GAM of mouse ES cells gives against their chromatin traces.
LIGATION_EXPONENT, GAM_EXPONENT = 4.0, 0.7
#: A fit warns if it misses this share of the loops. Any large map has a few false ones, which are repeats.
_MOST_LOOPS_MISSED = 0.1
_ROWS_AT_ONCE = 128
_SIGMAS = 3


@dataclass(frozen=True, kw_only=True)
class SpatialResult(Result):
    """The statistics of a spatial fit.

    Attributes
    ----------
    depth_unit
        What the noise was taken from: ``reads``, ``slices`` or ``estimated reads``.
    depth
        The expected value of a pixel is `depth` * v_i * v_j times the model's contact map.
    misfit
        The typical share by which the model misses a contact, beyond counting noise; see `misfit`.
    reads_per_unit
        The estimated reads that a value of 1 in the map stands for. None if they were counted.
    n_loops, loop_strength
        The loops that stand out in the map, and the model's counts at their summits over the reads there.
    n_loops_missed, worst_loop
        How many of them the model has far too weak, and the anchors of the worst; see `check_loops`.
    """

    depth_unit: str = "reads"
    depth: float = 1.0
    misfit: float | None = None
    reads_per_unit: float | None = None
    n_loops: int | None = None
    loop_strength: float | None = None
    n_loops_missed: int | None = None
    worst_loop: str | None = None


class Spatial(Estimator):
    """The spatial model. The normalisation ``none`` leaves every visibility at 1, as stored weights do."""

    result = SpatialResult

    def check(self, data: ContactData | LayeredMap, recipe: Recipe) -> str:
        """``visibility``, or ``none`` for a map that is taken as evenly visible."""
        return "none" if _usable_counts(data, recipe)[1] else "visibility"

    def target(self, fit: Fit, data: ContactData, n_cells: float | None = None) -> Probabilities:
        """The map at even visibility, on the scale of the model's and not clipped."""
        assert fit.visibility is not None
        counts = Counts.of(data, fit.options.ignore_diags, fit.masked)
        return counts.evened(fit.visibility, SpatialResult.of(fit).depth)

    def doubts(self, fit: Fit, data: ContactData | LayeredMap, faults: Collection[str] = ()) -> list[str]:
        """Why this fit of `data` may mislead. A map in layers is judged by one stretch."""
        result = SpatialResult.of(fit)
        # No polymer has a map with pixels missing, but that has been said, with a better remedy.
        missed = 0 if {"cut", "threshold"} & set(faults) else result.misfit or 0
        loops = _missed_loops(fit, result)
        if isinstance(data, LayeredMap):
            data = data.typical_part()
            fit = fit.region(data.bins.regions[0])
        return doubts_about_distances(fit, data, missed) + loops

    def uncertainty(self, fit: Fit) -> Uncertainty:
        """Counting noise, and the error that the model has against microscopy."""
        result = SpatialResult.of(fit)
        return of_contacts(fit, result.depth_unit, result.depth, result.reads_per_unit)

    def solve(
        self,
        data: ContactData | LayeredMap | Probabilities,
        recipe: Recipe,
        monitor: Monitor | None,
        state: State | None,
    ) -> Fit:
        """Fit the ensemble to the counts."""
        if isinstance(data, Probabilities):
            raise InputError(
                f"{data.source.location} is normalised already, and the spatial model needs the counts. "
                "Give what `read_contacts` returned."
            )
        started = time.perf_counter()
        (counts, even), options = _usable_counts(data, recipe), recipe.options
        options = replace(
            options,
            exponent=options.exponent
            or (GAM_EXPONENT if isinstance(data, Segregation) else LIGATION_EXPONENT),
            min_coverage=_least_coverage(options),
            block_size=_block_size(counts, options.block_size),
        )
        backbone = Backbone(data.bins.lengths, options.circular)
        visibility = np.where(counts.masked, 0.0, 1.0 if even else counts.visibility())
        with borrow_threads(backbone.n_beads):
            if isinstance(counts, LayeredCounts):
                fit = _fit_layered(counts, visibility, backbone, options, monitor, state)
            else:
                fit = _fit_whole(counts, visibility, backbone, options, monitor, state)
        return replace(
            fit,
            seconds=time.perf_counter() - started,
            normalization="none" if even else "visibility",
            visibility=visibility,
            source=replace(
                fit.source, notes=fit.source.notes + _notes(data, even, SpatialResult.of(fit).depth_unit)
            ),
        )


def _fit_whole(
    counts: Counts,
    visibility: Vector,
    backbone: Backbone,
    options: FitOptions,
    monitor: Monitor | None,
    state: State | None,
) -> Fit:
    """A model with springs between all pairs."""
    assert options.exponent
    given = counts, visibility, backbone, options, monitor, state
    found = fit_all_pairs(*given) if options.block_size == 1 else fit_in_layers(*given).dense()
    model, bond = model_of_covariance(
        ObservedBeads(backbone, counts.known), found.covariance, options.exponent
    )
    depth = found.depth * (bond * model.xi) ** -options.exponent
    solution, details = Solution(model, found.converged, found.iterations), found.details
    del found
    details |= check_loops(counts, visibility, model, depth, details)
    target = replace(counts.evened(visibility, depth), ignore_diags=options.ignore_diags)
    contacts = model.contact_probabilities()
    fit = assemble(target, solution, options, 0, contacts)
    missed = misfit(misfit_sums(contacts, target, visibility))
    return fit.with_result(SpatialResult(**details, depth=depth, misfit=missed))


def _fit_layered(
    counts: LayeredCounts,
    visibility: Vector,
    backbone: Backbone,
    options: FitOptions,
    monitor: Monitor | None,
    state: State | None,
) -> Fit:
    """A model that stays in layers. It is scored on the squares along the diagonal of its map."""
    assert options.exponent
    found, data = fit_in_layers(counts, visibility, backbone, options, monitor, state), counts.data
    model, bond = model_of_layers(backbone, found.layers, options.exponent)
    depth = found.depth * (bond * model.xi) ** -options.exponent

    def score(bins: Ints) -> tuple[Matrix, Vector]:
        target = counts.part(bins).evened(visibility[bins], depth)
        contacts = model.pair_contacts(bins[:, None], bins)
        own = score_sums(contacts, target.values, Backbone.chain(len(bins)), target.mask)
        return own, misfit_sums(contacts, target, visibility[bins])

    sums, misses = np.zeros((7, data.band.shape[1] + 1)), np.zeros(3)
    for own, missed in in_parallel(score, [*data.stretches()]):
        sums[:, : own.shape[1]] += own
        misses += missed
    warn_unless_converged(found.converged, data.bins, found.iterations)
    fit = Fit(
        model=model,
        bins=data.bins,
        scores=scores_of(sums),
        converged=found.converged,
        iterations=found.iterations,
        seconds=0,
        n_empty=int(counts.masked.sum()),
        options=options,
        source=data.source,
        masked=counts.masked,
        coverage=data.coverage(),
    )
    details = found.details | check_loops(counts, visibility, model, depth, found.details)
    return fit.with_result(SpatialResult(**details, depth=depth, misfit=misfit(misses)))


def in_blocks(fit: Fit, data: LayeredMap) -> tuple[Fit, Probabilities]:
    """A fit in layers and its data at even visibility, with a bin for each block, to picture the whole.

    A block's bead is the one nearest its middle that has data. That misrepresents blocks that touch, which
    are masked.
    """
    assert fit.masked is not None and fit.visibility is not None
    block, bins = block_numbers(data.bins.lengths, data.block_size), data.in_blocks().bins
    off_centre = np.abs(np.arange(len(block)) - np.searchsorted(block, block) - data.block_size // 2)
    beads = np.lexsort((off_centre, fit.masked, block))[np.searchsorted(block, np.arange(len(bins)))]
    values, exposure = LayeredCounts(data, fit.masked, 1).pooled(block, fit.visibility)
    coarse = fit.of_beads(beads, bins)
    known = (exposure > 0) & ~np.isin(coarse.ensemble.backbone.separations(np.arange(len(bins))), (0, 1))
    values = np.divide(values, exposure * SpatialResult.of(fit).depth, out=np.eye(len(bins)), where=known)
    return coarse, Probabilities(bins, values, known, "visibility", source=data.source)


def _missed_loops(fit: Fit, result: SpatialResult) -> list[str]:
    if not result.n_loops_missed or result.n_loops_missed < _MOST_LOOPS_MISSED * (result.n_loops or 0):
        return []
    return [
        f"The model of {fit.bins} misses {result.n_loops_missed:,} of the map's {result.n_loops:,} loop(s), "
        f"such as that between {result.worst_loop}, so it puts their anchors too far apart. Fit a shorter "
        "region around them, and leave --regularization and --max-iterations out."
    ]


def _block_size(counts: Counts | LayeredCounts, given: int | None) -> int:
    if isinstance(counts, Counts):
        n_beads = int(np.count_nonzero(~counts.masked))
        return given or (1 if n_beads <= DENSE_UP_TO else default_block_size(n_beads))
    if given not in (None, counts.data.block_size):
        warn(f"{counts.data.bins} was read in blocks of {counts.data.block_size} bins, not {given}.")
    return counts.data.block_size


def _is_even(data: ContactData, normalization: str | None) -> bool:
    """Whether the map is taken as it is, without visibilities."""
    if normalization == "balance":
        raise InputError(
            f"{data.source.location}: the spatial model finds each bin's visibility itself, and takes no "
            "balancing. Leave the normalisation out."
        )
    if normalization in ("none", "visibility"):
        return normalization == "none"
    choose_normalization(data, normalization)
    return isinstance(data, ContactMap) and data.kind != "counts"


def _notes(data: ContactData | LayeredMap, even: bool, unit: str) -> tuple[str, ...]:
    if isinstance(data, LayeredMap):
        width = data.bins.resolution
        layers = (
            f"The model is kept in layers: pairs up to {format_bases(fine_reach(width) * width)} apart were "
            f"fitted bin by bin, and the others in blocks of {format_bases(data.block_size * width)}."
        )
        return (layers, *_notes(data.typical_part(), even, unit))
    if isinstance(data, Segregation):
        return ("Distances from GAM are less certain than those from Hi-C, as is its exponent.",)
    if even:
        return ("The map is taken as evenly visible. Raw counts are the input checked against microscopy.",)
    if why_not_resamplable(data):
        return (
            "The values are not whole counts, so their noise is estimated. If they are balanced already, "
            "--normalize none keeps that balance.",
        )
    if unit == "estimated reads":
        return ("The counts scatter too much to be raw reads, so their noise is estimated.",)
    return ()


def _usable_counts(data: ContactData | LayeredMap, recipe: Recipe) -> tuple[Counts | LayeredCounts, bool]:
    """The counts that a fit would use and whether they are evenly visible, or the InputError that ends it."""
    options, counts = recipe.options, cast("Any", LayeredCounts if isinstance(data, LayeredMap) else Counts)
    even = _is_even(data.typical_part() if isinstance(data, LayeredMap) else data, recipe.normalization)
    return counts.of(data, options.ignore_diags).well_covered(_least_coverage(options)), even


def _least_coverage(options: FitOptions) -> float:
    return MIN_COVERAGE if options.min_coverage is None else options.min_coverage


def misfit(sums: Vector) -> float:
    """The root mean square of (data - model) / model that neighbouring pixels share, weighted by counts.

    The noise of pixel (i, j) is independent of that of (i + 1, j + 1), whereas what a model misses is not.
    So the mean product of the two holds the misfit alone, however shallow the map and whatever its unit.
    It is 0 unless it stands three standard errors above 0.
    """
    total, squares, weight = sums
    return float(np.sqrt(total / weight)) if total > _SIGMAS * np.sqrt(squares) else 0.0


def misfit_sums(model: Matrix, target: Probabilities, visibility: Vector) -> Vector:
    """The sums of the products that `misfit` describes, of their squares and of their weights."""
    assert target.mask is not None
    total = squares = weight = 0.0
    for start in range(0, len(model) - 1, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE + 1)
        part = np.s_[rows, start:]
        root = np.sqrt(
            model[part] * np.triu(target.mask[part]) * np.outer(visibility[rows], visibility[start:])
        )
        residual = (target.values[part] / model[part] - 1) * root
        products = residual[:-1, :-1] * residual[1:, 1:]
        total += products.sum()
        squares += np.square(products).sum()
        weight += (root[:-1, :-1] * root[1:, 1:]).sum()
    return np.array([total, squares, weight])
