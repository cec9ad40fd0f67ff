"""How well a model's distances agree with those measured between probes, whatever the model's scale.

The model has a distance for each pair of bins, and microscopy one for each pair of probes. So the model is
first interpolated to the probes. Then log(measured / predicted) is taken for each pair: its mean gives the
scale, and its standard deviation the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.names import same_chrom
from gemfold.contacts.region import Bins
from gemfold.contacts.traces import Distances, Probes
from gemfold.fit.result import Fit
from gemfold.model.ensemble import ensemble_of

#: The median of Maxwell's distribution over its root-mean-square.
MEDIAN_OVER_RMS = 0.888064165169638
#: A median of fewer traces is uncertain by over 20%, and is used only if no pair has as many.
FEWEST_TRACES = 10
#: The trend with separation is a polynomial in its logarithm, with one degree for this many pairs.
_PAIRS_PER_DEGREE, _HIGHEST_DEGREE = 10, 3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Agreement:
    """Predicted against measured distances. A figure is None if there are too few pairs for it.

    Attributes
    ----------
    scale
        The geometric mean of measured / predicted.
    error
        The standard deviation of log(predicted / measured): 0.10 means about 10%.
    pearson, spearman
        Correlations of the logarithms, and of the ranks.
    pearson_detrended, spearman_detrended
        The same after the trend with genomic separation is taken out of both.
    """

    n_pairs: int
    scale: float
    error: float | None
    pearson: float | None
    spearman: float | None
    pearson_detrended: float | None
    spearman_detrended: float | None


def agreement(predicted: Vector, measured: Distances) -> Agreement:
    """Compare a predicted distance for each pair of `measured`, in any unit. Pairs with NaN are left out."""
    kept = ~np.isnan(predicted)
    logs = np.log([predicted[kept], measured.values[kept]])
    ratios = logs[1] - logs[0]
    error = float(ratios.std(ddof=1)) if len(ratios) > 1 else None
    residuals = _detrended(logs, measured.separations[kept])
    scale = float(np.exp(ratios.mean()))
    return Agreement(len(ratios), scale, error, *_correlations(logs), *_correlations(residuals))


def at_probes(
    distances: Matrix | Callable[[Ints, Ints], Vector],
    bins: Bins,
    measured: Distances,
    in_gap: Flags | None = None,
) -> Vector:
    """Interpolate log distances bilinearly from the centres of bins to those of probes.

    Parameters
    ----------
    distances
        Between bins: a matrix, or a function of two arrays of bins. A bin's distance from itself is taken
        as that to its neighbours.
    bins, measured
        Where the bins and the probes lie.
    in_gap
        Bins whose distances are not to be used.

    Returns
    -------
    ndarray
        One distance for each pair of `measured`. It is NaN if a probe lies outside `bins` or in a gap, or
        both lie in one bin.
    """
    between = distances if callable(distances) else lambda first, second: distances[first, second]
    own = bins_of(measured.probes, bins)
    usable = np.ones(len(bins), dtype=bool) if in_gap is None else ~in_gap
    centres, chains = (bins.starts + bins.ends) / 2, bins.chain_of

    def beside(beads: Ints, step: Ints | int) -> Ints:
        """The next bead, or the bead itself at the end of a chain or beside a gap."""
        other = np.clip(beads + step, 0, len(bins) - 1)
        return np.where((chains[other] == chains[beads]) & usable[other], other, beads)

    def logs(first: Ints, second: Ints) -> Vector:
        before, after = beside(first, -1), beside(first, 1)
        before, after = np.where(before == first, after, before), np.where(after == first, before, after)
        itself = np.sqrt(between(first, before) * between(first, after))
        return np.log(np.where(first == second, itself, between(first, second)))

    i, j = measured.pairs.T
    placed = (own >= 0) & usable[own]
    kept = placed[i] & placed[j] & (own[i] != own[j])
    i, j = i[kept], j[kept]
    offset = measured.probes.centres - centres[own]
    other = beside(own, np.sign(offset).astype(np.int64))
    share = np.divide(offset, centres[other] - centres[own], out=np.zeros(len(own)), where=other != own)
    corners = ((own, 1 - share), (other, share))
    result = np.full(len(kept), np.nan)
    result[kept] = np.exp(sum(u[i] * v[j] * logs(a[i], b[j]) for a, u in corners for b, v in corners))
    return result


def bins_of(probes: Probes, bins: Bins) -> Ints:
    """The bin that holds the centre of each probe, or -1."""
    found = np.full(len(probes), -1)
    centres, first = probes.centres, 0
    for (chrom, start, end), length in zip(bins.spans, bins.lengths, strict=True):
        on = np.array([same_chrom(name, chrom) for name in probes.chroms], dtype=bool)
        inside = on & (centres >= start) & (centres < end)
        found[inside] = first + (centres[inside] - start) // bins.resolution
        first += length
    return found


def _detrended(logs: Matrix, separations: Vector) -> Matrix:
    """Each row without its trend with separation, for the pairs within chromosomes; empty if they are few."""
    within = separations > 0
    degree = min(int(within.sum()) // _PAIRS_PER_DEGREE, _HIGHEST_DEGREE)
    if not degree:
        return np.empty((2, 0))
    steps = np.log(separations[within])
    terms = np.vander(steps - steps.mean(), degree + 1)
    return logs[:, within] - (terms @ np.linalg.lstsq(terms, logs[:, within].T)[0]).T


def _correlations(rows: Matrix) -> tuple[float | None, float | None]:
    from scipy import stats  # slow to import

    if rows.shape[1] < 3 or rows.std(axis=1).min() < _ROUNDING:
        return None, None
    return float(stats.pearsonr(*rows).statistic), float(stats.spearmanr(*rows).statistic)


def median_distances(fit: Fit, measured: Distances) -> Vector:
    """The model's median distance in b for each pair of `measured`. See `at_probes` for those with NaN."""
    squares = ensemble_of(fit).pair_square_distances
    return MEDIAN_OVER_RMS * at_probes(lambda i, j: np.sqrt(squares(i, j)), fit.bins, measured, fit.in_gap)
