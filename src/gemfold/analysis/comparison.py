"""Which distances changed between two conditions.

The change of a pair is log2(distance in B / in A). It has a global part, which depends on the separation
alone and is reported once, as a curve, and a local part, which is tested for each pair. `pairing` makes the
samples comparable, `evidence` measures them, `significance` tests, and `blocks` merges what was found.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from gemfold.analysis import DRAWS, FEWEST_DRAWS, FIT_OPTIONS, MODEL, MOST_DRAWS, REFERENCES, pairing
from gemfold.analysis.blocks import Block, blocks_of
from gemfold.analysis.evidence import Evidence, Request, from_maps, from_traces
from gemfold.analysis.pairing import Sample
from gemfold.analysis.significance import Replicates, principal_components
from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.maps import Source
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import BEDPE, Bins, format_bases, parse_bases
from gemfold.contacts.traces import Traces
from gemfold.errors import InputError, warn
from gemfold.fit.estimator import Runner, solve
from gemfold.fit.methods import METHODS
from gemfold.fit.options import FitOptions
from gemfold.sizes import MAX_BINS

if TYPE_CHECKING:
    import pandas as pd

#: A pair is called changed below this q-value.
ALPHA = 0.05
#: Beside one fit: the bytes for each pixel that a sample and a draw take.
_SAMPLE_BYTES, _DRAW_BYTES = 60, 8
Group = Sample | ArrayLike | Sequence[Sample | ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How distances differ between two conditions. Every ratio is log2 of B over A.

    Attributes
    ----------
    log2_ratio, q_value
        Of each pair's distance, relative to `relative_to`, and its Benjamini-Hochberg q-value for a change
        beyond `min_change`. Symmetric, shape (n_bins, n_bins), and NaN where any sample has no data.
    by_separation
        The global change. Columns with an entry for each ``separation`` in bp: ``n_pairs``, their mean
        ``log2_ratio``, its standard error ``noise``, ``n_closer`` and ``n_farther`` for the pairs with
        q < 0.05, and the mean's 95% interval from ``low`` to ``high``. `scale` says what it is relative to.
    compaction
        The ratio of the radius of gyration of the 11 bins around each bin; below 0 where B is more compact.
        Shape (n_bins,), NaN where too few of them have data.
    noise
        The root-mean-square `log2_ratio` that is expected if nothing has changed.
    labels, sources, depths
        Of each sample, those of A first. The labels are ``A`` and ``B``, or ``A1``, ``A2`` and so on. A depth
        is what was compared, in `depth_unit`: ``reads``, ``slices`` or ``cells``.
    components, misplaced
        With replicates: where each lies along the principal components of their local differences, shape
        (n_samples, n_samples), and the labels of those that sit with the other group.
    draws, options, converged
        The number of draws of the null (0 with replicates), the options of the fits, and whether every fit
        converged.
    notes, warnings
        What was done to the input, and why the result may mislead.

    Examples
    --------
    >>> changes = gemfold.compare_maps(*gemfold.split(data, 0.5, seed=0))
    >>> closer = (changes.q_value < 0.05) & (changes.log2_ratio < -0.1)
    >>> closer.shape
    (20, 20)
    """

    bins: Bins
    log2_ratio: Matrix
    q_value: Matrix
    by_separation: dict[str, NDArray]
    compaction: Vector
    noise: float
    relative_to: str
    draws: int
    options: FitOptions
    sources: tuple[Source, ...]
    depths: tuple[int, ...]
    depth_unit: str
    converged: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    labels: tuple[str, ...] = ("A", "B")
    min_change: float = 0.0
    components: Matrix | None = None
    misplaced: tuple[str, ...] = ()

    def __repr__(self) -> str:
        changed = (
            "{share_changed:.1%} of {n_pairs:,} pairs at q < 0.05, in {n_blocks:,} block(s); tested against "
            "{yardstick}, relative to {relative_to}"
        )
        lines = [f"Comparison of {self.bins}: {self.bins.size_text()}"]
        lines += [
            f"{label + ':':<11}{each.location}" for label, each in zip(self.labels, self.sources, strict=True)
        ]
        lines += [f"changed:   {changed.format(**self.summary())}"]
        return "\n  ".join(lines + [f"caution:   {each}" for each in (self.caution, *self.warnings) if each])

    @property
    def masked(self) -> Flags:
        """The bins that lack data in any sample, shape (n_bins,)."""
        return np.count_nonzero(np.isfinite(self.q_value), axis=1) == 0

    @property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        """The two bins, i < j, of each pair that was tested."""
        return np.nonzero(np.triu(np.isfinite(self.q_value)))

    @cached_property
    def blocks(self) -> list[Block]:
        """The pairs with q < 0.05, merged into blocks, strongest first."""
        return blocks_of(self.bins, self.log2_ratio, self.q_value, self.q_value < ALPHA)

    @property
    def yardstick(self) -> str:
        """What a change was tested against."""
        if len(self.labels) > 2:
            return "the spread of replicates"
        return "the spread of cells" if self.depth_unit == "cells" else "counting noise"

    @property
    def scale(self) -> str:
        """What the curve in `by_separation` is relative to. Only microscopy has an absolute scale."""
        if self.depth_unit == "cells":
            return "as measured"
        return "relative to its mean" if len(self.labels) > 2 else "relative to neighbours"

    @property
    def caution(self) -> str | None:
        """What a result without replicates cannot say."""
        if len(self.labels) > 2:
            return None
        unit = "experiments" if self.depth_unit == "cells" else "libraries"
        return f"Without replicates, this cannot tell biology from a difference between the two {unit}."

    def to_frame(self) -> "pd.DataFrame":
        """The pairs that were tested, in the columns of differences.tsv."""
        import pandas as pd

        first, second = self.pairs
        loci = (self.bins.chroms, self.bins.starts, self.bins.ends)
        table = dict(zip(BEDPE, (column[end] for end in (first, second) for column in loci), strict=True))
        values = {"log2_ratio": self.log2_ratio[first, second], "q_value": self.q_value[first, second]}
        return pd.DataFrame(table | {"bin1": first, "bin2": second} | values)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        pairs = self.pairs
        ratio, changed = self.log2_ratio[pairs], self.q_value[pairs] < ALPHA
        samples = {
            label.lower(): asdict(source) | {"depth": depth}
            for label, source, depth in zip(self.labels, self.sources, self.depths, strict=True)
        }
        return {
            "caution": self.caution,
            "region": str(self.bins),
            "resolution": self.bins.resolution,
            "n_bins": len(self.bins),
            "n_masked": int(self.masked.sum()),
            "relative_to": self.relative_to,
            "yardstick": self.yardstick,
            "min_change": self.min_change,
            "n_pairs": len(ratio),
            "n_closer": int(np.sum(changed & (ratio < 0))),
            "n_farther": int(np.sum(changed & (ratio > 0))),
            "share_changed": float(changed.mean()),
            "n_blocks": len(self.blocks),
            "rms_log2_ratio": float(np.sqrt(np.mean(ratio**2))),
            "noise_log2_ratio": self.noise,
            "draws": self.draws,
            "depth_unit": self.depth_unit,
            "converged": self.converged,
            **{name: getattr(self.options, name) for name in FIT_OPTIONS},
            **samples,
            "misplaced": [self.sources[self.labels.index(label)].location for label in self.misplaced],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def compare_maps(
    a: Group,
    b: Group,
    *,
    relative_to: str = REFERENCES[0],
    min_change: float = 0.0,
    by_offset: bool = False,
    draws: int = DRAWS,
    resolution: int | str | None = None,
    progress: Callable[[range], Iterable[int]] = iter,
    run: Runner = solve,
    **options: Any,
) -> Comparison:
    """Find the distances that differ between two conditions, beyond the spread of their replicates.

    Parameters
    ----------
    a, b
        Each a list of replicates, or one sample: maps of raw counts or GAM tables as `read_contacts` returns
        them, square arrays, or what `read_traces` returns. They are compared on the bins that they share.
        One against one is tested against counting noise only, or the spread of cells.
    relative_to
        For one map against one. Contacts have no absolute scale, so ``neighbours`` takes the median distance
        of the nearest pairs as unchanged, and ``separation`` the trimmed mean at every separation, which
        leaves the local changes. Replicates and traces are always relative to ``separation``.
    min_change
        The least change that matters, as a log2 ratio of distances: 0.1 is 7%. Pairs are tested against it.
    by_offset
        A and B are two regions of equal length, such as alleles, matched bin by bin from their starts.
    draws
        For one against one: how often the data are drawn again. For maps each draw takes two fits, or four
        relative to ``separation``.
    resolution
        Sum the reads into bins of this width first. Two maps default to the narrowest that suits both.
    progress
        Wraps the range of the replicates or of the draws, as `tqdm.tqdm` does.
    run
        Runs the solver once. The command and the workflow give one that keeps finished fits.
    **options
        ``circular``, ``ignore_diags``, ``exponent``, ``min_coverage``, ``max_iterations`` and ``seed``, as
        in `reconstruct`.

    Returns
    -------
    Comparison
        The log2 ratio of each distance, B over A, with its q-value.

    Examples
    --------
    Four quarters of one map differ by counting noise alone:

    >>> a, b = (gemfold.split(half, 0.5, seed=1) for half in gemfold.split(data, 0.5, seed=0))
    >>> gemfold.compare_maps(a, b).summary()["share_changed"] < 0.01
    True
    """
    chosen = check_settings(relative_to, min_change, draws, options)
    groups = _group(a, "A"), _group(b, "B")
    samples, labels = [*groups[0], *groups[1]], labels_of(*map(len, groups))
    of_traces = isinstance(samples[0], Traces)
    for each in samples:
        if not isinstance(each, Traces):
            width = max(parse_bases(resolution or 1), each.bins.resolution)
            check_size(each.bins, width, each.source.location)
    pairing.check_comparable(samples)
    cautions, notes = pairing.doubts_about(samples), []
    if by_offset:
        ours, theirs = (each[0].probes if isinstance(each[0], Traces) else each[0].bins for each in groups)
        notes.append(f"B is {theirs}. The results have the coordinates of A, {ours}.")
        samples[len(groups[0]) :] = [pairing.moved_onto(samples[0], each) for each in groups[1]]
    replicated = len(samples) > 2
    request = Request(
        labels=labels,
        in_b=np.arange(len(samples)) >= len(groups[0]),
        options=chosen,
        relative_to="separation" if replicated or of_traces else relative_to,
        draws=0 if replicated else int(draws),
        resolution=None if resolution is None else parse_bases(resolution),
        progress=progress,
        run=run,
    )
    found = (from_traces if of_traces else from_maps)(samples, request)  # type: ignore[arg-type]
    found.notes[:0] = [*(note for each in samples for note in each.source.notes), *notes]
    found.warnings[:0] = cautions
    comparison = _tested(found, request, [each.source for each in samples], float(min_change))
    for caution in comparison.warnings:
        warn(caution)
    return comparison


def _tested(found: Evidence, request: Request, sources: list[Source], min_change: float) -> Comparison:
    pairs, local = found.pairs, found.yardstick(found.local)
    least = min_change + found.allowance
    q = stats.false_discovery_control(local.p_values(pairs.groupings(found.counts), least))
    cautions = [*_of_the_fits(found, sources), *found.warnings]
    components, misplaced = None, []
    if isinstance(found.yardstick, Replicates):
        components = principal_components(found.local)
        misplaced = np.flatnonzero(found.yardstick.misplaced(found.local)).tolist()
    cautions += [
        f"{sources[k].location} ({request.labels[k]}) sits with group {'BA'[int(request.in_b[k])]}, not with "
        "its own. Check its label: a misplaced library hides the changes."
        for k in misplaced
    ]
    if request.relative_to == "neighbours" and np.mean(q < ALPHA) > ALPHA:
        share = 1 - np.mean(pairs.without_decay(found.local[:1]) ** 2) / np.mean(local.change**2)
        if share > 0.5:
            cautions.append(
                f"{share:.0%} of the change follows separation alone, as when a library has more background "
                "or another decay. Give --relative-to separation to test for local changes."
            )
    if unconverged := found.unconverged + sum(not fit.converged for fit in found.fits):
        cautions.append(
            f"{unconverged} of the fits did not converge. Raise --max-iterations, or leave it out."
        )
    return Comparison(
        bins=found.bins,
        log2_ratio=pairs.as_matrix(local.change),
        q_value=pairs.as_matrix(q),
        by_separation=_by_separation(found, np.sign(local.change) * (q < ALPHA)),
        compaction=found.compaction,
        noise=float(np.sqrt(local.variance.mean())),
        relative_to=request.relative_to,
        draws=request.draws,
        options=found.options,
        sources=tuple(sources),
        depths=tuple(found.depths),
        depth_unit=found.depth_unit,
        converged=not unconverged,
        notes=tuple(dict.fromkeys(found.notes)),
        warnings=tuple(cautions),
        labels=tuple(request.labels),
        min_change=min_change,
        components=components,
        misplaced=tuple(request.labels[k] for k in misplaced),
    )


def _by_separation(found: Evidence, calls: Vector) -> dict[str, NDArray]:
    """The global change. `calls` is -1 for a pair that came closer, 1 for one that parted, and else 0."""
    pairs, curve = found.pairs, found.yardstick(found.curves)
    variance = curve.variance
    if isinstance(found.yardstick, Replicates):
        # The curves of a few replicates cross somewhere, and are no more certain there.
        variance = np.maximum(variance, np.average(variance, weights=pairs.curve_weights) / 2)
    reach = stats.t.ppf(0.975, curve.df) * np.sqrt(variance)
    return {
        "separation": pairs.separations * found.bins.resolution,
        "n_pairs": pairs.sums(np.ones(len(calls))).astype(int),
        "log2_ratio": curve.change,
        "noise": np.sqrt(variance),
        "n_closer": pairs.sums(calls < 0).astype(int),
        "n_farther": pairs.sums(calls > 0).astype(int),
        "low": curve.change - reach,
        "high": curve.change + reach,
    }


def _of_the_fits(found: Evidence, sources: list[Source]) -> list[str]:
    """Each warning of the samples' own fits once, after the names of those that it is about."""
    about: dict[str, dict[str, None]] = {}
    for fit, source in zip(found.fits, sources, strict=True):
        for warning in fit.warnings:
            about.setdefault(warning, {})[source.location] = None
    return [f"{', '.join(names)}: {warning}" for warning, names in about.items()]


def labels_of(n_a: int, n_b: int) -> list[str]:
    """``A`` and ``B`` for two samples, and ``A1``, ``A2`` and so on for more."""
    if n_a + n_b == 2:
        return ["A", "B"]
    return [f"{group}{k + 1}" for group, n in (("A", n_a), ("B", n_b)) for k in range(n)]


def _group(given: Any, name: str) -> list[Sample]:
    """A list of samples. A list whose items are lists of numbers is one matrix."""
    if isinstance(given, list | tuple) and not given:
        raise InputError(f"Group {name} is empty. Give it one sample or more.")
    several = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 3
    if not several or (not isinstance(given[0], Sample) and np.ndim(given[0]) == 1):
        given = [given]
    return [each if isinstance(each, Traces) else as_contacts(each) for each in given]


def check_settings(relative_to: str, min_change: float, draws: int, options: dict[str, Any]) -> FitOptions:
    """The options of the fits, or an `InputError` for an argument of `compare_maps` that is not valid."""
    if relative_to not in REFERENCES:
        raise InputError(f"A ratio cannot be relative to {relative_to!r}. Choose {' or '.join(REFERENCES)}.")
    if not isinstance(min_change, Real) or not 0 <= float(min_change) <= 2:
        raise InputError(
            f"The least change is {min_change!r}. Give a log2 ratio of distances from 0 to 2: 0.1 is 7%."
        )
    if not isinstance(draws, Integral) or not FEWEST_DRAWS <= int(draws) <= MOST_DRAWS:
        raise InputError(
            f"The number of draws is {draws!r}. Give a whole number of {FEWEST_DRAWS} or more, and at most "
            f"{MOST_DRAWS:,}: each takes two fits, and {DRAWS} are enough for most uses."
        )
    if unknown := sorted(set(options) - set(FIT_OPTIONS)):
        raise InputError(f"A comparison has no option {unknown[0]!r}. Use one of: {', '.join(FIT_OPTIONS)}.")
    return FitOptions(model=MODEL, **options)


def check_size(bins: Bins, width: int, location: str, most: int = MAX_BINS) -> None:
    """Refuse a region that has more than `most` bins once they are summed to `width`."""
    if (n_bins := len(bins) * bins.resolution // width) <= most:
        return
    remedy = f"a --region of at most {format_bases(most * width)}, or a coarser --resolution"
    raise InputError(
        f"{location}: the region has {n_bins:,} bins, and a comparison, which tests every pair, can take "
        f"{most:,}{' with the memory that is free' * (most < MAX_BINS)}. Choose "
        f"{remedy if width > 1 else 'a part of the matrix'}."
    )


def most_bins(memory: int, n_samples: int, draws: int) -> int:
    """The largest region whose comparison fits into this many bytes."""
    per_pixel = _SAMPLE_BYTES * n_samples + _DRAW_BYTES * draws * (n_samples == 2)
    return min(math.isqrt(memory // (METHODS[MODEL].cost.bytes_per_pixel + per_pixel)), MAX_BINS)
