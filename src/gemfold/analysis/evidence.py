"""What a comparison measures, in each of three designs. All end in `Evidence`, which one test then judges.

| Data | Rows | Yardstick |
|---|---|---|
| Replicates, of maps or of traces | The log2 distances of each | Their spread within the groups |
| One map against one | The log2 ratio, and that of reads shared out at random | Counting noise |
| One set of traces against one | The log2 ratio, and that of cells drawn again | The spread over cells |
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gemfold.analysis import FIT_OPTIONS, pairing
from gemfold.analysis.permutation import MapPair, ReadPermutation, SlicePermutation
from gemfold.analysis.significance import Estimate, PairSet, Replicates, from_draws
from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Counts
from gemfold.contacts.faults import faults_of
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.region import Bins
from gemfold.contacts.traces import Traces
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit.agreement import bins_of
from gemfold.fit.estimator import Runner
from gemfold.fit.microscopy import choose_bins, distance_recipe, fit_on_bins, on_bins
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_recipe
from gemfold.fit.result import Fit
from gemfold.fit.spatial import SpatialResult
from gemfold.model.backbone import Backbone
from gemfold.model.compaction import local_compaction

#: A median of fewer traces is too coarse to be tested.
_FEWEST_TRACES = 20
#: Two conditions of HCT116 differ by less than this from one pixel to the next.
_MOST_LONE_SCATTER = 0.15
_COUNTING_ONLY = (
    "The test knows counting noise only. Libraries and cultures differ by more, so compare two replicates "
    "too, and trust the changes that are larger than theirs."
)


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `compare_maps`, checked. `labels` and `in_b` have an entry for each sample."""

    labels: Sequence[str]
    in_b: Flags
    options: FitOptions
    relative_to: str
    draws: int
    resolution: int | None
    progress: Callable[[range], Iterable[int]]
    run: Runner

    @property
    def min_coverage(self) -> float:
        """That of the options, or its default."""
        return MIN_COVERAGE if self.options.min_coverage is None else self.options.min_coverage


@dataclass(eq=False, kw_only=True)
class Evidence:
    """Rows of log2 values over `pairs`, and the `yardstick` that makes a change and a variance of them.

    Attributes
    ----------
    curves, local
        The rows' means at each separation, and the rows that are tested.
    compaction
        The change of each bin's log2 radius of gyration.
    counts
        The reads or traces behind each pair, if they say something about its noise.
    allowance
        The part of each change that a bias could explain, and that the test therefore does not count.
    fits
        One for each sample, whose warnings the user gets.
    """

    bins: Bins
    pairs: PairSet
    yardstick: Callable[[Matrix], Estimate]
    curves: Matrix
    local: Matrix
    compaction: Vector
    counts: Vector | None
    options: FitOptions
    depths: list[int]
    depth_unit: str
    fits: list[Fit]
    allowance: Vector | float = 0.0
    unconverged: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def from_maps(maps: Sequence[ContactData], request: Request) -> Evidence:
    """The evidence of Hi-C maps or GAM tables."""
    maps, notes = pairing.on_same_bins(maps, request.labels, request.resolution)
    backbone = Backbone(maps[0].bins.lengths, request.options.circular)
    maps, cautions = pairing.within_reach(maps, backbone, request.options.ignore_diags)
    # The fits' warnings are raised later, each with the name of its map.
    with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
        found = (_one_against_one if len(maps) == 2 else _replicated)(maps, backbone, request)
    found.notes[:0], found.warnings[:0] = notes, cautions
    if cautions:
        # These name the map that was cut. All maps are cut now, so each fit's own warning would mislead.
        cuts = {faults_of(each).get("cut") for each in maps}
        found.fits = [replace(f, warnings=tuple(w for w in f.warnings if w not in cuts)) for f in found.fits]
    return found


def _replicated(maps: Sequence[ContactData], backbone: Backbone, request: Request) -> Evidence:
    known = pairing.shared_pixels(maps, request.options.ignore_diags, request.min_coverage)
    pairs = PairSet(backbone, known)
    # Each map is fitted under its own mask, so that its fit does not depend on what it is compared with.
    recipe = Recipe(options=request.options)
    fits = [fit_recipe(maps[k], recipe, request.run) for k in request.progress(range(len(maps)))]
    depths = [_depth(each, known) for each in maps]
    rows, expected = map(np.array, zip(*map(partial(_unshrunk, pairs=pairs), fits, maps), strict=True))
    counts = expected.sum(axis=0)
    rows -= rows.mean(axis=0)
    curves = pairs.curves(rows, pooled=0.1)
    curves -= np.average(curves, axis=1, weights=pairs.curve_weights)[:, None]  # contacts have no scale
    # The noise of few reads is skewed, so a trimmed mean must wait until it is smoothed.
    local = pairs.without_decay(pairs.smoothed(pairs.without_decay(rows, trim=0), counts / len(maps)))
    yardstick = Replicates(request.in_b, np.array(depths, dtype=float))
    return Evidence(
        bins=maps[0].bins,
        pairs=pairs,
        yardstick=yardstick,
        curves=curves,
        local=local,
        allowance=pairs.by_coverage(yardstick(local).change),
        compaction=_centred(yardstick(np.array([_log_radii(fit, pairs) for fit in fits])).change),
        counts=counts,
        options=fits[0].options,
        depths=depths,
        depth_unit=_depth_unit(maps[0]),
        fits=fits,
        warnings=_lone_scatter(maps, known, backbone, request.in_b),
    )


def _lone_scatter(maps: Sequence[ContactData], known: Flags, backbone: Backbone, in_b: Flags) -> list[str]:
    """A warning if a library without replicates scatters more than the others, which cannot show that."""
    hic = [each for each in maps if isinstance(each, ContactMap)]
    if not hic or 1 not in (in_b.sum(), (~in_b).sum()):
        return []
    three = [hic[-1], *hic[:2]] if in_b.sum() == 1 else hic[:3]
    lone, first, second = (replace(each, values=np.where(known, each.values, np.nan)) for each in three)
    own, usual = (ReadPermutation(each, first, backbone).scatter for each in (lone, second))
    if own <= 2 * usual or own < _MOST_LONE_SCATTER:
        return []
    return [
        f"{lone.source.location} is alone in its group, and its single pixels scatter by {own:.0%} beyond "
        "counting noise, more than the replicates' do. Small blocks may be that scatter. Add a replicate."
    ]


def _unshrunk(fit: Fit, data: ContactData, pairs: PairSet) -> tuple[Vector, Vector]:
    """The log2 distances, corrected for the fit's smoothing, and the reads that the fit expects.

    A fit smooths a shallow library more than a deep one, and the replicates of a shallow group would all
    agree on that. As reads go as distance^-exponent, one Newton step towards a pixel's own count,

        log distance = log fitted distance - (reads / expected reads - 1) / exponent,

    removes this bias to first order. The noise that it lets in is then smoothed alike in all libraries.
    """
    assert fit.visibility is not None and fit.options.exponent
    first, second = pairs.ends
    expected = SpatialResult.of(fit).depth * fit.visibility[first] * fit.visibility[second]
    expected *= fit.ensemble.contact_probabilities()[pairs.ends]
    reads = Counts.of(data, None).values[pairs.ends]
    return _log_distances(fit, pairs) - (reads / expected - 1) / (fit.options.exponent * np.log(2)), expected


def _one_against_one(maps: Sequence[ContactData], backbone: Backbone, request: Request) -> Evidence:
    options, cautions, notes = request.options, [], [_COUNTING_ONLY]
    if (options.ignore_diags or 0) < 2 and (sign := pairing.first_diagonal(*maps)):
        if options.ignore_diags is None:
            options = replace(options, ignore_diags=2)
            cautions.append(f"{sign} It is left out, as with --ignore-diags 2. --ignore-diags 1 keeps it.")
        else:
            cautions.append(f"{sign} Give --ignore-diags 2.")
    (a, b), known = pairing.under_one_mask(maps, options.ignore_diags, request.min_coverage)
    fits = [fit_recipe(each, Recipe(options=options), request.run) for each in maps]
    pairs, random = PairSet(backbone, known), np.random.default_rng(options.seed)
    null: ReadPermutation | SlicePermutation
    if isinstance(a, Segregation) and isinstance(b, Segregation):
        null = SlicePermutation(a, b, random)
        notes.insert(0, "Each window was thinned to the lower of its two detection frequencies.")
    else:
        assert isinstance(a, ContactMap) and isinstance(b, ContactMap)
        null = ReadPermutation(a, b, backbone)
        if null.scatter:
            cautions.append(
                f"Single pixels of {a.source.location} and {b.source.location} differ by {null.scatter:.0%} "
                "beyond counting noise, so one or both scatter more than reads do. The test allows for "
                "that, and finds less. Check that duplicates were removed."
            )

    # The regularisation is chosen once, on the pooled map, so that it does not vary between the draws.
    pooled = fit_recipe(null.pooled, Recipe(options=replace(options, min_coverage=0)), request.run)
    fixed = Recipe(options=replace(pooled.options, regularization=pooled.result.regularization))
    converged: list[bool] = []
    if SpatialResult.of(pooled).depth_unit == "estimated reads":
        cautions.append(
            f"The counts of {a.bins} scatter too much to be single reads, so the test may call noise a "
            "change. Remove duplicates, or compare replicates."
        )

    def measure(two: MapPair) -> tuple[Vector, Vector]:
        """The log2 ratio of each pair's distance and of each bin's compaction, relative to neighbours."""
        first, second = (request.run(each, fixed) for each in two)
        converged.extend((first.converged, second.converged))
        ratio = _log_distances(second, pairs) - _log_distances(first, pairs)
        scale = np.median(ratio[pairs.steps == pairs.separations[0]])
        radii = _log_radii(second, pairs) - _log_radii(first, pairs)
        return (ratio - scale).astype(np.float32), radii - scale

    def against(draw: Callable[[np.random.Generator], MapPair]) -> list[Matrix]:
        """The observed row and one for each draw, less the draws' mean: the bias of depth and coverage."""
        rows = [observed, *(measure(draw(random)) for _ in request.progress(range(request.draws)))]
        found = [np.array(each) for each in zip(*rows, strict=True)]
        return [each - each[1:].mean(axis=0) for each in found]

    observed = measure(null.observed)
    rows, compaction = against(null.draw)
    curves = pairs.curves(rows)
    if request.relative_to == "separation":
        if isinstance(null, ReadPermutation):
            # Another decay alone also moves the fits locally, so this null has it too.
            rows, _ = against(partial(null.draw, own_decay=True))
        rows = pairs.without_decay(rows)
    return Evidence(
        bins=a.bins,
        pairs=pairs,
        yardstick=from_draws,
        curves=curves,
        local=rows,
        compaction=compaction[0],
        counts=null.pooled.values[pairs.ends] if isinstance(null.pooled, ContactMap) else None,
        options=replace(fixed.options, min_coverage=request.min_coverage),
        depths=[_depth(a, known), _depth(b, known)],
        depth_unit=_depth_unit(a),
        fits=fits,
        unconverged=converged.count(False),
        notes=notes,
        warnings=cautions,
    )


def from_traces(sets: Sequence[Traces], request: Request) -> Evidence:
    """The evidence of chromatin traces: their median distances as they were measured, on the first's bins."""
    bins = choose_bins(sets[0], None, request.resolution)
    given = {name: getattr(request.options, name) for name in FIT_OPTIONS}
    options = distance_recipe(**given | {"min_coverage": request.min_coverage}).options
    for each in sets:
        if len(each.positions) < _FEWEST_TRACES:
            raise InputError(
                f"{each.source.location} has {len(each.positions)} trace(s). Give {_FEWEST_TRACES} or more."
            )
        if not (bins_of(each.probes, bins) >= 0).any():
            raise InputError(
                f"{sets[0].source.location} and {each.source.location} cover {bins} and {each.probes}. Give "
                "traces of one locus, or set one against the other with --region-a and --region-b."
            )
    distances = [each.median_distances() for each in sets]
    medians, counts, _ = zip(*(on_bins(each, bins, options) for each in distances), strict=True)
    known = np.min(counts, axis=0) >= _FEWEST_TRACES
    pairing.check_enough(sets, bins, known)
    pairs = PairSet(Backbone(bins.lengths, options.circular), known)
    cells = [np.unique(_cells(each), return_inverse=True)[1] for each in sets]
    depths = [int(own.max()) + 1 for own in cells]
    steps = request.progress(range(len(sets))) if len(sets) > 2 else range(2)
    fits = [fit_on_bins(distances[k], bins, options) for k in steps]  # for the compaction alone
    logs = np.log2([each[pairs.ends] for each in medians])
    radii = np.array([_log_radii(fit, pairs) for fit in fits])
    yardstick: Callable[[Matrix], Estimate]
    if len(sets) > 2:
        yardstick = Replicates(request.in_b, np.array(depths, dtype=float))
        rows, compaction = logs - logs.mean(axis=0), yardstick(radii).change
    else:
        random = np.random.default_rng(options.seed)

        def drawn_again(k: int) -> Vector:
            """A bootstrap of the cells of one set. The traces of a cell stay together."""
            times = np.bincount(random.integers(depths[k], size=depths[k]), minlength=depths[k])
            traces = sets[k].select(np.repeat(np.arange(len(cells[k])), times[cells[k]]))
            found = on_bins(traces.median_distances(), bins, replace(options, min_coverage=0))[0]
            return np.nan_to_num(np.log2(found[pairs.ends]) - logs[k])

        noise = np.array([drawn_again(1) - drawn_again(0) for _ in request.progress(range(request.draws))])
        rows = np.vstack([logs[1] - logs[0], noise])
        yardstick, compaction = from_draws, radii[1] - radii[0]
    notes = [
        f"The probes of {label} are not those of {request.labels[0]}, so they are matched by their bins."
        for label, each in zip(request.labels, sets, strict=True)
        if not np.isin(each.probes.centres, sets[0].probes.centres).all()
    ]
    return Evidence(
        bins=bins,
        pairs=pairs,
        yardstick=yardstick,
        curves=pairs.curves(rows),
        local=pairs.without_decay(rows),
        compaction=_centred(compaction),
        counts=np.min(counts, axis=0)[pairs.ends],
        options=fits[0].options,
        depths=depths,
        depth_unit="cells",
        fits=fits,
        notes=notes,
    )


def _cells(traces: Traces) -> np.ndarray:
    return np.arange(len(traces.positions)) if traces.cells is None else traces.cells


def _log_distances(fit: Fit, pairs: PairSet) -> Vector:
    return np.log2(fit.ensemble.pair_square_distances(*pairs.ends)) / 2


def _log_radii(fit: Fit, pairs: PairSet) -> Vector:
    return np.log2(local_compaction(fit.ensemble, pairs.masked))


def _centred(track: Vector) -> Vector:
    return track - np.nanmedian(track) if np.isfinite(track).any() else track


def _depth(data: ContactData, known: Flags) -> int:
    return data.detected.shape[1] if isinstance(data, Segregation) else int(data.values.sum(where=known) / 2)


def _depth_unit(data: ContactData) -> str:
    return "slices" if isinstance(data, Segregation) else "reads"
