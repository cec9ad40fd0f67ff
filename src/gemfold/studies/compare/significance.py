"""A test of each pair against a few draws of the null, which share their variance between similar pairs."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from gemfold.arrays import Matrix, Vector

_ROUNDS = 8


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
