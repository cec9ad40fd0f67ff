"""Random splits and bootstrap replicates of the reads of a map, or of the slices of a GAM table.

If a count n is Poisson with the mean m, and each of its reads is kept with the probability p, then

    n_1 ~ Binomial(n, p)   and   n_2 = n - n_1

are independent Poisson counts with the means p m and (1 - p) m. One map thus gives two experiments, of which
one can be fitted and the other can test the fit. A bootstrap replicate draws all N reads again, from
Multinomial(N, n_ij / N), and the scatter of fits to replicates shows what is due to the depth of sequencing.
Neither shows the differences between biological replicates. In GAM, whole slices are drawn in place of reads.
"""

from dataclasses import replace
from typing import overload

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation, expect_data
from gemfold.errors import InputError

_FEWEST_SLICES = 4


def why_not_resamplable(data: ContactData | LayeredMap | Probabilities) -> str | None:
    """Why the data cannot be resampled, as the rest of a sentence about them; None if they can."""
    if isinstance(data, Segregation):
        n_slices = data.detected.shape[1]
        return f"has only {n_slices} slice(s)" if n_slices < _FEWEST_SLICES else None
    if isinstance(data, LayeredMap):
        return "is too large to hold whole"
    if isinstance(data, Probabilities) or data.kind == "probabilities":
        return "holds probabilities, not reads"
    if data.kind == "balanced":
        return "has balancing weights applied, so its values are not reads"
    if (np.nan_to_num(data.values) % 1).any():
        return "has values that are not whole numbers, so they are not reads"
    return None


def resamplable(data: ContactData | LayeredMap | Probabilities) -> ContactData:
    """The data themselves, or an InputError that says why they cannot be resampled."""
    if isinstance(data, LayeredMap):
        raise InputError(
            f"{data.source.location}: {data.bins} is kept in layers, and cannot be resampled. Leave "
            "--held-out and --resamples out, or make these checks on a shorter region."
        )
    reason = why_not_resamplable(data)
    if reason or isinstance(data, Probabilities):
        raise InputError(
            f"{data.source.location} {reason}, and cannot be resampled. Give raw read counts without "
            f"weights, or a GAM table of {_FEWEST_SLICES} or more slices."
        )
    return data


@overload
def split(data: ContactMap, fraction: float, seed: int) -> tuple[ContactMap, ContactMap]: ...
@overload
def split(data: Segregation, fraction: float, seed: int) -> tuple[Segregation, Segregation]: ...
def split(data: ContactData, fraction: float, seed: int) -> tuple[ContactData, ContactData]:
    """Split the reads or slices at random into two independent parts that add up to the data.

    Parameters
    ----------
    data
        Raw counts, or a GAM table of four or more slices.
    fraction
        The probability that a read goes to the first part. Of slices, the first part takes that share,
        rounded so that each part has two or more.
    seed
        Of the random numbers. The same seed gives the same parts.

    Returns
    -------
    first, second
        Of the same kind and bins as `data`. Unknown pixels stay unknown in both.

    Examples
    --------
    >>> first, second = gemfold.split(data, 0.5, seed=0)
    >>> np.array_equal(first.values + second.values, data.values)
    True
    """
    expect_data(data)
    data = resamplable(data)
    if not 0 < fraction < 1:
        raise InputError(f"The share of the data to fit is {fraction:g}. Give a number between 0 and 1.")
    rng = np.random.default_rng(seed)
    if isinstance(data, Segregation):
        n_slices = data.detected.shape[1]
        first = rng.permutation(n_slices) < np.clip(round(fraction * n_slices), 2, n_slices - 2)
        chosen, others = data.detected[:, first], data.detected[:, ~first]
        return replace(data, detected=chosen), replace(data, detected=others)
    part = _with_reads(data, rng.binomial(_reads(data), fraction))
    return part, replace(data, values=data.values - part.values)


def bootstrap(data: ContactData, seed: int) -> ContactData:
    """Draw as many reads or slices as the data have, with replacement.

    Parameters
    ----------
    data
        Raw counts, or a GAM table of four or more slices.
    seed
        Of the random numbers. The same seed gives the same replicate.

    Returns
    -------
    ContactMap or Segregation
        A replicate on the same bins. Unknown pixels stay unknown.

    Examples
    --------
    >>> replicate = gemfold.bootstrap(data, seed=0)
    >>> print(np.triu(replicate.values).sum() == np.triu(data.values).sum())
    True
    """
    expect_data(data)
    data = resamplable(data)
    rng = np.random.default_rng(seed)
    if isinstance(data, Segregation):
        return replace(data, detected=rng.choice(data.detected, data.detected.shape[1], axis=1))
    reads = _reads(data)
    filled = np.flatnonzero(reads)
    if len(filled):
        reads[filled] = rng.multinomial(reads.sum(), reads[filled] / reads.sum())
    return _with_reads(data, reads)


def _reads(contacts: ContactMap) -> NDArray[np.int64]:
    """The upper triangle, flat: a read stands in both triangles, and must be drawn once."""
    return np.nan_to_num(contacts.values[~np.tri(len(contacts.values), k=-1, dtype=bool)]).astype(np.int64)


def _with_reads(contacts: ContactMap, reads: NDArray[np.int64]) -> ContactMap:
    values = np.zeros(contacts.values.shape)
    upper = ~np.tri(len(values), k=-1, dtype=bool)
    values[upper] = values.T[upper] = reads
    values[np.isnan(contacts.values)] = np.nan
    return replace(contacts, values=values)
