"""Signs that a fit will mislead, each with its remedy. docs/trust.md gives the maps that set the limits.

Each check returns a sentence for the user, or None. A method's `Estimator.doubts` runs those that apply. What
the map shows by itself, whatever the model, is in `gemfold.contacts.faults`.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gemfold.contacts.coverage import Band
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import warn
from gemfold.fit.result import Fit

#: A bin's coverage is uneven beyond this factor, and nearly none below this share of the median.
UNEVEN, NEARLY_NONE = 2.0, 0.15
#: Uneven bins count from this share of all, or this many in a row.
UNEVEN_SHARE, UNEVEN_RUN = 0.03, 4
MOST_CLIPPED = 0.1
#: How many times the next one the main diagonal, and each of the two after it, may be.
STEEPEST = (10.0, 6.0, 6.0)
#: The diagonal's share of the squared error, where its pixels are also off by this much.
DIAGONAL_SHARE, DIAGONAL_ERROR = 0.9, 0.3
#: Off the diagonal: Pearson's r, and the error over the root mean square of the data.
LEAST_CORRELATION, MOST_ERROR = 0.5, 0.85
#: Of a spatial fit: its `misfit`, and the reads that a typical bin has with the others.
MOST_MISFIT, FEWEST_READS = 0.15, 50
_SIGMAS = 3


def warned(fit: Fit, messages: Iterable[str]) -> Fit:
    """Raise each message as a `GemfoldWarning`, and keep it with the fit."""
    messages = tuple(messages)
    for message in messages:
        warn(message)
    return replace(fit, warnings=fit.warnings + messages)


def doubts_about_couplings(fit: Fit, data: ContactData | Probabilities) -> list[str]:
    """Why a fit to normalised contact probabilities may mislead; nothing for a sound one."""
    target = fit.target(data)
    band = Band.of((data if isinstance(data, ContactMap) else target).values, fit.bins, target.mask)
    found = [_uneven(target, band), _clipped(data, target), _diagonal(fit, data, target, band)]
    return list(filter(None, [*found, _poor(fit, target)]))


def doubts_about_distances(fit: Fit, data: ContactData | Probabilities, misfit: float) -> list[str]:
    """The same for a spatial fit, which ordinary coverage, N_c and the main diagonal cannot mislead."""
    if not isinstance(data, ContactMap):
        return list(filter(None, [_misfit(fit, misfit)]))
    seen = ~np.asarray(fit.masked)
    band = Band.of(data.values, data.bins, np.outer(seen, seen))
    steep = _steep(band, max(fit.options.ignore_diags or 0, 1))
    return list(filter(None, [steep, _shallow(fit, data), _misfit(fit, misfit)]))


def _shallow(fit: Fit, data: ContactMap) -> str | None:
    if why_not_resamplable(data):  # the values are not reads, so only their scatter tells
        correlation = fit.scores.pearson_offdiag
        if correlation is None or correlation >= LEAST_CORRELATION:
            return None
        sign = f"Pearson's r between model and data is {correlation:.2f}"
    else:
        sums = np.nansum(data.values, axis=1) - np.nan_to_num(data.values.diagonal())
        if (reads := np.median(sums[~np.asarray(fit.masked)])) >= FEWEST_READS:
            return None
        sign = f"a typical bin has {reads:.0f} read(s) with the others"
    return (
        f"The map of {fit.bins} is sparse: {sign}. Noise may move its distances by 10% or more. Choose a "
        "coarser resolution."
    )


def _misfit(fit: Fit, misfit: float) -> str | None:
    if misfit < MOST_MISFIT:
        return None
    return (
        f"The fit of {fit.bins} is poor: it misses the contacts by {misfit:.0%}, beyond counting noise. No "
        "polymer may have this map, as after a rearrangement or a wrong assembly. See where on the page of "
        "the fit and leave that part out with --exclude, or leave --exponent and --max-iterations out."
    )


def _uneven(target: Probabilities, band: Band) -> str | None:
    if target.normalization not in ("uniform", "gam"):
        return None  # balancing has evened it, and probabilities have no coverage
    v, noise = band.factors()
    if target.keep_empty:
        v[v == 0] = np.nan  # these zeros were asked for

    def below(limit: float) -> np.ndarray:
        return v < limit - _SIGMAS * noise * np.sqrt(limit)

    uneven = below(1 / UNEVEN) | (v > UNEVEN + _SIGMAS * noise * np.sqrt(UNEVEN))
    count, n_bins = np.count_nonzero(uneven), np.count_nonzero(~np.isnan(v))
    in_a_row = np.convolve(uneven, np.ones(UNEVEN_RUN)).max() >= UNEVEN_RUN
    if not (below(NEARLY_NONE).any() or in_a_row or count >= max(UNEVEN_SHARE * n_bins, 2)):
        return None
    worst = np.flatnonzero(uneven)[np.argmax(np.abs(np.log(v[uneven].clip(1e-9))))]
    return (
        f"Coverage is uneven: {count:,} of {n_bins:,} bins have under half or over twice the usual, and "
        f"{target.bins.chroms[worst]}:{target.bins.starts[worst]:,} has {v[worst]:.2g} times. This model "
        "takes that for structure, and puts a bin with few reads far from all others. Use --model spatial."
    )


def _clipped(data: ContactData | Probabilities, target: Probabilities) -> str | None:
    if not isinstance(data, ContactMap) or not target.n_cells:
        return None
    share = 1 - _off_diagonal(target.values, target) * target.n_cells / _off_diagonal(data.values, target)
    if share < MOST_CLIPPED:
        return None
    from_diagonal = target.mask is None or target.mask.diagonal().any()
    return (
        f"{share:.0%} of the counts off the diagonal lie above N_c = {target.n_cells:g} and are clipped, so "
        "the model cannot tell the strongest contacts apart. Raise --n-cells, "
        f"{'give --ignore-diags 1 if the diagonal is weak, ' * bool(from_diagonal)}or use --model spatial."
    )


def _steep(band: Band, first: int) -> str | None:
    """A drop after one of the diagonals from `first` on."""
    means = {s: mean for s, mean in zip(*band.means(), strict=True) if s >= first}
    steep = [s for s, limit in enumerate(STEEPEST) if means.get(s, 0) > limit * means.get(s + 1, np.inf) > 0]
    if steep:
        last = steep[-1]
        which = f"The first {last + 1} diagonals dominate" if last else "The diagonal dominates"
        return (
            f"{which} the error and the scale of the map: the values then drop "
            f"{means[last] / means[last + 1]:.0f}-fold, as they do past unligated fragments. Give "
            f"--ignore-diags {last + 1}."
        )
    return None


def _diagonal(fit: Fit, data: ContactData | Probabilities, target: Probabilities, band: Band) -> str | None:
    if not isinstance(data, ContactMap) or target.normalization == "none":
        return None
    if steep := _steep(band, 0):
        return steep
    # The model's diagonal is 1 whatever the couplings, so its error matters only where it chose N_c.
    if band.steps.all() or len({point.n_cells for point in fit.scan}) < 2 or not fit.scores.sqrt_lse:
        return None
    share = 1 - (fit.scores.sqrt_lse_offdiag / fit.scores.sqrt_lse) ** 2
    error = np.sqrt(np.mean((1 - target.values.diagonal()[band.first[band.steps == 0]]) ** 2))
    if share < DIAGONAL_SHARE or error < DIAGONAL_ERROR:
        return None
    return f"The diagonal dominates the error ({share:.0%} of it), and so chose N_c. Give --ignore-diags 1."


def _poor(fit: Fit, target: Probabilities) -> str | None:
    correlation, sign = fit.scores.pearson_offdiag, None
    n_entries = target.values.size if target.mask is None else np.count_nonzero(target.mask)
    size = np.sqrt(_off_diagonal(target.values**2, target) / n_entries)
    if fit.scores.sqrt_lse_offdiag > MOST_ERROR * size > 0:
        sign = f"its error is {fit.scores.sqrt_lse_offdiag / size:.0%} of the data's own size"
    if correlation is not None and correlation < LEAST_CORRELATION:
        sign = f"Pearson's r is {correlation:.2f}"
    if sign is None:
        return None
    return (
        f"The fit of {fit.bins} is poor: off the diagonal, {sign}. If the map is sparse, choose a coarser "
        "resolution. Otherwise leave --xi and --n-cells out, or use --model spatial."
    )


def _off_diagonal(values: np.ndarray, target: Probabilities) -> float:
    """The sum over the pixels off the diagonal that `target` does not mask."""
    counted = ~np.isnan(values) if target.mask is None else target.mask & ~np.isnan(values)
    np.fill_diagonal(counted, False)
    return float(values.sum(where=counted))
