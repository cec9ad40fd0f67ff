"""Any data as counts: how many reads stand behind a probability, and two independent halves of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Matrix
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import gam_probabilities
from gemfold.contacts.resample import split, why_not_resamplable
from gemfold.fit.signed.smooth import Smoother

#: The depth is estimated on the faintest pixels that together hold this share of the map.
_FAINT_SHARE = 0.2
#: Reads in the mean pixel: what the estimate of the depth starts from, and the most that it gives.
_FIRST_GUESS, _DEEPEST = 100.0, 1e6


@dataclass(frozen=True, eq=False)
class Reads:
    """A map in units of reads.

    Attributes
    ----------
    counts
        The probabilities times `depth`, before they were clipped at 1; shape (n_bins, n_bins).
    depth
        The count that stands for a probability of 1.
    halves
        Two maps with independent noise, each at half the depth.
    unit
        What was split: ``reads``, ``slices``, or ``estimated reads`` where the data hold neither.
    """

    counts: Matrix
    depth: float
    halves: tuple[Matrix, Matrix]
    unit: str


def as_reads(
    data: ContactData | Probabilities,
    target: Probabilities,
    known: NDArray[np.bool_],
    smoother: Smoother,
    seed: int,
) -> Reads:
    """The reads behind `target`, which is `data` normalised. `known` marks its pixels off the diagonal."""
    rates = target.values
    if isinstance(data, Segregation) and not why_not_resamplable(data):
        # The denominator of the GAM formula, in slices: how many hold one bin of a pair but not the other.
        seen = float(data.detected[data.detected.any(axis=1)].mean())
        depth = max(2 * seen * (1 - seen) * data.detected.shape[1], 1.0)
        first, second = (gam_probabilities(half.detected) * depth / 2 for half in split(data, 0.5, seed))
        return Reads(rates * depth, depth, (first, second), "slices")

    if isinstance(data, ContactMap) and target.n_cells:
        rates = np.nan_to_num(data.values) / target.n_cells
    if isinstance(data, ContactMap) and not why_not_resamplable(data):
        whole, unit = np.nan_to_num(data.values), "reads"
        depth = whole[known].sum() / rates[known].sum()
    else:
        depth, unit = estimate_depth(rates, known, smoother), "estimated reads"
        whole = np.maximum(np.round(rates * depth), rates > 0)
    # Each pixel is shared out as its reads are, so that the halves keep the normalisation of the whole.
    drawn, _ = split(ContactMap(target.bins, whole), 0.5, seed)
    counts = rates * depth
    first = counts * drawn.values / np.maximum(whole, 1)
    return Reads(counts, float(depth), (first, counts - first), unit)


def estimate_depth(rates: Matrix, known: NDArray[np.bool_], smoother: Smoother) -> float:
    """The depth at which counting noise explains how faint pixels scatter about their prediction."""
    mean = rates[known].mean()
    depth = _FIRST_GUESS / mean
    for _ in range(2):
        predicted = smoother.predict(rates * depth)[known] / depth
        order = np.argsort(predicted)
        faint = order[: np.searchsorted(np.cumsum(predicted[order]), _FAINT_SHARE * predicted.sum()) + 1]
        total, scatter = predicted[faint].sum(), np.sum((rates[known] - predicted)[faint] ** 2)
        depth = total / max(scatter, total * mean / _DEEPEST)
    return float(depth)
