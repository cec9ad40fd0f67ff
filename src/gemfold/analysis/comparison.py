"""Which distances changed between two maps, beyond counting noise.

Both maps are fitted with the spatial model, and each pair gets the change log2(distance in B / in A). To
learn how large a change counting noise alone gives, the reads of both maps are pooled, drawn again into two
maps of the same depths (`gemfold.analysis.pairing`), and fitted the same way. Then

    t = (change - mean change of the draws) / (standard deviation of the draws).

A dozen draws give a poor standard deviation, so it is shrunk towards that of similar pairs. This is known as
a moderated t-test.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special, stats

from gemfold.analysis import DRAWS, FEWEST_DRAWS, FIT_OPTIONS, MODEL, REFERENCES, pairing
from gemfold.analysis.pairing import MapPair, ReadPermutation, SlicePermutation
from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE
from gemfold.contacts.maps import ContactData, ContactMap, Segregation, Source
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import Bins, parse_bases
from gemfold.errors import GemfoldWarning, InputError, warn
from gemfold.fit.estimator import solve
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_recipe
from gemfold.fit.result import Fit
from gemfold.fit.spatial import SpatialResult
from gemfold.model.backbone import Backbone
from gemfold.model.compaction import local_compaction

#: A pair is called changed below this q-value.
ALPHA = 0.05
_ROUNDS = 8
#: Distant separations are pooled until they have this many pairs, so that a local change is not their mean.
_POOLED_PAIRS = 30
_COUNTING_ONLY = (
    "The test knows counting noise only. Libraries and cultures differ by more, so compare two replicates "
    "too, and trust the changes that are larger than theirs."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """How distances differ between two conditions. Every ratio is log2 of B over A.

    Attributes
    ----------
    log2_ratio, q_value
        Of each pair's distance, relative to `relative_to`, and its Benjamini-Hochberg q-value against
        counting noise. Symmetric, shape (n_bins, n_bins), and NaN where either map has no data.
    by_separation
        Columns with an entry for each ``separation`` in bp: ``n_pairs``, their mean ``log2_ratio`` relative
        to neighbours, the standard deviation that ``noise`` gives that mean, and ``n_closer`` and
        ``n_farther``, the pairs with q < 0.05.
    compaction
        The ratio of the radius of gyration of the 11 bins around each bin, relative to neighbours; below 0
        where B is more compact. Shape (n_bins,), NaN where too few of them have data.
    noise
        The root-mean-square `log2_ratio` that is expected if nothing has changed.
    sources, depths
        Of A and B. A depth is what was compared, in `depth_unit`: ``reads`` or ``slices``.
    draws, options, converged
        The number of draws of the null, the options of the fits, and whether every fit converged.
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
    sources: tuple[Source, Source]
    depths: tuple[int, int]
    depth_unit: str
    converged: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def masked(self) -> Flags:
        """The bins that lack data in either map, shape (n_bins,)."""
        return np.count_nonzero(np.isfinite(self.q_value), axis=1) == 0

    @property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        """The two bins, i < j, of each pair that was tested."""
        return np.nonzero(np.triu(np.isfinite(self.q_value)))

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        pairs = self.pairs
        ratio, changed = self.log2_ratio[pairs], self.q_value[pairs] < ALPHA
        return {
            "region": str(self.bins),
            "resolution": self.bins.resolution,
            "n_bins": len(self.bins),
            "n_masked": int(self.masked.sum()),
            "relative_to": self.relative_to,
            "n_pairs": len(ratio),
            "n_closer": int(np.sum(changed & (ratio < 0))),
            "n_farther": int(np.sum(changed & (ratio > 0))),
            "share_changed": float(changed.mean()),
            "rms_log2_ratio": float(np.sqrt(np.mean(ratio**2))),
            "noise_log2_ratio": self.noise,
            "draws": self.draws,
            "depth_unit": self.depth_unit,
            "converged": self.converged,
            **{name: getattr(self.options, name) for name in FIT_OPTIONS},
            **{
                name: asdict(source) | {"depth": depth}
                for name, source, depth in zip("ab", self.sources, self.depths, strict=True)
            },
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def p_values(change: Vector, draws: Matrix, groupings: list[NDArray[np.integer]]) -> Vector:
    """Two-sided p-values of a moderated t-test (Smyth 2004).

    Parameters
    ----------
    change
        The observed value of each pair less the mean of its draws, shape (n_pairs,).
    draws
        Values under the null, shape (n_draws, n_pairs).
    groupings
        Each has shape (n_labels, n_pairs), and gives labels to each pair. The trend of the variance is a
        product of one factor for each label.
    """
    own = len(draws) - 1
    variance = np.maximum(draws.var(axis=0, ddof=1, dtype=float), 1e-14)
    logs = np.log(variance) - special.digamma(own / 2) + np.log(own / 2)
    trend = _additive_fit(logs, groupings)
    # The scatter about the trend, beyond that of sampling, says how many draws the trend is worth. It
    # comes from the same draws, and p-values are too small in the tail if it counts for more than they do.
    excess = np.var(logs - trend) - special.polygamma(1, own / 2)
    shared = float(len(draws))
    if excess > special.polygamma(1, shared / 2):
        shared = optimize.brentq(lambda df: special.polygamma(1, df / 2) - excess, 1e-3, shared)
    prior = np.exp(trend + special.digamma(shared / 2) - np.log(shared / 2))
    moderated = (shared * prior + own * variance) / (shared + own)
    return 2 * special.stdtr(shared + own, -np.abs(change) / np.sqrt(moderated * (1 + 1 / len(draws))))


def _additive_fit(values: Vector, groupings: list[NDArray[np.integer]]) -> Vector:
    """The least-squares fit of one term for each label, by backfitting."""
    fitted = np.full(len(values), values.mean())
    for _ in range(_ROUNDS):
        for labels in groupings:
            sums = np.bincount(labels.ravel(), np.tile(values - fitted, len(labels)))
            fitted += (sums / np.maximum(np.bincount(labels.ravel()), 1))[labels].mean(axis=0)
    return fitted


def compare_maps(
    a: ContactData | ArrayLike,
    b: ContactData | ArrayLike,
    *,
    relative_to: str = REFERENCES[0],
    draws: int = DRAWS,
    resolution: int | str | None = None,
    progress: Callable[[range], Iterable[int]] = iter,
    **options: Any,
) -> Comparison:
    """Find the distances that differ between two conditions, beyond what depth and coverage explain.

    Parameters
    ----------
    a, b
        Two maps of raw counts or two GAM tables, as `read_contacts` returns them, or two square arrays.
        They are compared on the bins that they share.
    relative_to
        Contacts have no absolute scale. So ``neighbours`` takes the median distance of the nearest pairs as
        unchanged, and ``separation`` the trimmed mean at every separation, which leaves the local changes.
    draws
        How often the pooled data are split at random and fitted again. Each draw takes two fits, or four
        relative to ``separation``.
    resolution
        Sum the reads into bins of this width first. The default is the narrowest that suits both maps.
    progress
        Wraps the range of the draws, as `tqdm.tqdm` does.
    **options
        ``circular``, ``ignore_diags``, ``exponent``, ``min_coverage``, ``max_iterations`` and ``seed``, as
        in `reconstruct`.

    Returns
    -------
    Comparison
        The log2 ratio of each distance, B over A, with its q-value.

    Examples
    --------
    Two halves of one map differ by counting noise alone:

    >>> changes = gemfold.compare_maps(*gemfold.split(data, 0.5, seed=0))
    >>> print((changes.q_value < 0.05).sum())
    0
    """
    chosen = _checked(relative_to, draws, options)
    a, b = as_contacts(a), as_contacts(b)
    pairing.check_comparable(a, b)
    cautions = pairing.doubts_about(a, b)
    (a, b), notes = pairing.on_same_bins(a, b, None if resolution is None else parse_bases(resolution))
    least = MIN_COVERAGE if chosen.min_coverage is None else chosen.min_coverage
    (a, b), known = pairing.under_one_mask(a, b, chosen.ignore_diags, least)
    backbone, random = Backbone(a.bins.lengths, chosen.circular), np.random.default_rng(chosen.seed)
    permutation = _permutation_null(a, b, backbone, random)

    # The pool is the same in every draw. What it decides, a draw cannot decide differently by chance.
    pooled = fit_recipe(permutation.pooled, Recipe(options=replace(chosen, min_coverage=0)))
    fixed = replace(pooled.options, regularization=pooled.result.regularization)
    measure = _Measure(backbone, known, fixed)
    observed = measure(permutation.observed)

    def against(draw: Callable[[np.random.Generator], MapPair]) -> list[Matrix]:
        """Row 0 is observed. The mean of the draws, what depth and coverage do to the fits, is taken away."""
        rows = [observed, *(measure(draw(random)) for _ in progress(range(draws)))]
        found = [np.array(each) for each in zip(*rows, strict=True)]
        for each in found:
            each -= each[1:].mean(axis=0)
        return found

    ratio, compaction = against(permutation.draw)
    table = measure.means(ratio)
    if relative_to == "separation":
        if isinstance(permutation, ReadPermutation):
            # Another decay alone also moves the fits locally, so this null has it too.
            ratio, _ = against(partial(permutation.draw, own_decay=True))
        measure.remove_decay(ratio)
    q = stats.false_discovery_control(p_values(ratio[0], ratio[1:], measure.groupings(permutation.pooled)))
    for name, side in (("n_closer", ratio[0] < 0), ("n_farther", ratio[0] > 0)):
        table[name] = measure.sums(side & (q < ALPHA)).astype(int)
    table["separation"] *= a.bins.resolution

    cautions += _cautions(a, b, pooled, measure.unconverged)
    for caution in cautions:
        warn(caution)
    if isinstance(a, Segregation):
        notes.append("Each window was thinned to the lower of its two detection frequencies.")
    return Comparison(
        bins=a.bins,
        log2_ratio=measure.as_matrix(ratio[0]),
        q_value=measure.as_matrix(q),
        by_separation=table,
        compaction=compaction[0],
        noise=float(np.sqrt(ratio[1:].var(axis=0, ddof=1).mean() * (1 + 1 / draws))),
        relative_to=relative_to,
        draws=int(draws),
        options=replace(fixed, min_coverage=least),
        sources=(a.source, b.source),
        depths=(_depth(a), _depth(b)),
        depth_unit="slices" if isinstance(a, Segregation) else "reads",
        converged=not measure.unconverged,
        notes=(*dict.fromkeys((*a.source.notes, *b.source.notes, *notes)), _COUNTING_ONLY),
        warnings=(*pooled.warnings, *cautions),
    )


class _Measure:
    """The change between two maps, over the pairs that are `known`, and ways to group those pairs."""

    def __init__(self, backbone: Backbone, known: Flags, options: FitOptions) -> None:
        self._options, self._masked = options, np.count_nonzero(known, axis=1) == 0
        self._pairs = np.nonzero(np.triu(known, 1))
        # Pairs between chains get the separation 0.
        self._steps = np.maximum(backbone.separation(*self._pairs), 0)
        self._present = np.unique(self._steps[self._steps > 0])
        self.unconverged = 0

    def __call__(self, maps: MapPair) -> tuple[NDArray[np.float32], Vector]:
        """The log2 ratio of each pair's distance and of each bin's compaction, relative to neighbours."""
        distances, radii = zip(*map(self._logarithms, maps), strict=True)
        ratio = distances[1] - distances[0]
        scale = np.median(ratio[self._steps == self._present[0]])
        return (ratio - scale).astype(np.float32), radii[1] - radii[0] - scale

    def _logarithms(self, data: ContactData) -> tuple[Vector, Vector]:
        with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
            fit = solve(data, Recipe(options=self._options))
        self.unconverged += not fit.converged
        squares = fit.model.square_distances()[self._pairs]
        return np.log2(squares) / 2, np.log2(local_compaction(fit.model, self._masked))

    def sums(self, values: NDArray) -> Vector:
        """The sum of one value for each pair, at each separation."""
        return np.bincount(self._steps, values)[self._present].astype(float)

    def means(self, ratio: Matrix) -> dict[str, NDArray]:
        """The mean of the first row at each separation in bins, and its scatter over the other rows."""
        n_pairs = np.bincount(self._steps)[self._present]
        means = np.array([self.sums(row) for row in ratio]) / n_pairs
        noise = means[1:].std(axis=0, ddof=1) * np.sqrt(1 + 1 / len(means[1:]))
        return {
            "separation": self._present.copy(),
            "n_pairs": n_pairs,
            "log2_ratio": means[0],
            "noise": noise,
        }

    def remove_decay(self, ratio: Matrix) -> None:
        """Subtract from each row, in place, its trimmed mean at each separation."""
        beyond = np.cumsum(np.bincount(self._steps)[::-1])[::-1]
        strata = np.where(self._steps > 0, 1 + _strata_from_the_far_end(beyond)[self._steps], 0)
        order = np.argsort(strata, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
            # A median would jump from one separation to the next where large blocks change both ways.
            ratio[:, pairs] -= stats.trim_mean(ratio[:, pairs], 0.1, axis=1)[:, None]

    def groupings(self, pooled: ContactData) -> list[NDArray[np.integer]]:
        """What a pair's noise depends on: its separation, its two bins and its count."""
        found = [np.ceil(4 * np.log1p(self._steps)).astype(int)[None], np.array(self._pairs)]
        if isinstance(pooled, ContactMap):
            found.append((2 * np.log1p(pooled.values[self._pairs])).astype(int)[None])
        return found

    def as_matrix(self, values: NDArray) -> Matrix:
        """Symmetric, and NaN for the other pairs."""
        matrix = np.full((len(self._masked),) * 2, np.nan)
        matrix[self._pairs] = matrix.T[self._pairs] = values
        return matrix


def _strata_from_the_far_end(beyond: NDArray[np.integer]) -> NDArray[np.int64]:
    """A label for each separation, from the number of pairs at it or beyond: few pairs share a label."""
    labels, label, closed = np.zeros(len(beyond), dtype=np.int64), 0, 0
    for step in reversed(range(len(beyond))):
        labels[step] = label
        if beyond[step] - closed >= _POOLED_PAIRS:
            label, closed = label + 1, beyond[step]
    return labels


def _checked(relative_to: str, draws: int, options: dict[str, Any]) -> FitOptions:
    if relative_to not in REFERENCES:
        raise InputError(f"A ratio cannot be relative to {relative_to!r}. Choose {' or '.join(REFERENCES)}.")
    if not isinstance(draws, Integral) or draws < FEWEST_DRAWS:
        raise InputError(f"The number of draws is {draws!r}. Give a whole number of {FEWEST_DRAWS} or more.")
    if unknown := sorted(set(options) - set(FIT_OPTIONS)):
        raise InputError(f"A comparison has no option {unknown[0]!r}. Use one of: {', '.join(FIT_OPTIONS)}.")
    return FitOptions(model=MODEL, **options)


def _permutation_null(
    a: ContactData, b: ContactData, backbone: Backbone, random: np.random.Generator
) -> ReadPermutation | SlicePermutation:
    if isinstance(a, Segregation) and isinstance(b, Segregation):
        return SlicePermutation(a, b, random)
    assert isinstance(a, ContactMap) and isinstance(b, ContactMap)
    return ReadPermutation(a, b, backbone)


def _depth(data: ContactData) -> int:
    return data.detected.shape[1] if isinstance(data, Segregation) else int(np.nansum(data.values) / 2)


def _cautions(a: ContactData, b: ContactData, pooled: Fit, unconverged: int) -> list[str]:
    found = []
    first, second = (each.detected if isinstance(each, Segregation) else each.values for each in (a, b))
    if np.array_equal(first, second, equal_nan=True):
        found.append(f"{a.source.location} and {b.source.location} hold the same data. Check the two names.")
    if SpatialResult.of(pooled).depth_unit == "estimated reads":
        found.append(
            f"The counts of {a.bins} scatter too much to be single reads, so the test will call noise a "
            "change. Remove duplicates, or trust only the changes that are larger than between replicates."
        )
    if unconverged:
        found.append(f"{unconverged} of the fits did not converge. Raise --max-iterations, or leave it out.")
    return found
