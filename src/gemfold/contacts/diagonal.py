"""The diagonal of a Hi-C map, which sets the scale N_c of its counts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Mask
from gemfold.contacts.maps import ContactMap
from gemfold.errors import InputError

#: The N_c that are scanned, as multiples of a typical count on the diagonal.
N_CELLS_FACTORS = (0.5, 0.7, 1.0, 1.4, 2.0)
_MOST_REMOVED = 3


def _counts_at(contacts: ContactMap, offset: int) -> NDArray[np.float64]:
    """The non-zero counts of pairs that are `offset` bins apart on one chain."""
    chain = contacts.bins.chain_of
    counts = contacts.values.diagonal(offset)[chain[offset:] == chain[: max(len(chain) - offset, 0)]]
    return counts[counts > 0]


def removed_diagonals(contacts: ContactMap, ignore_diags: int | None = None) -> int:
    """How many leading diagonals are ignored, or hold no count at all, as HiC-Pro and cooler leave them."""
    first = ignore_diags or 0
    for offset in range(first, first + _MOST_REMOVED + 1):
        if len(_counts_at(contacts, offset)):
            return offset
    if first > 1:
        raise InputError(
            f"{contacts.source.location}: {contacts.bins} has no contact between bins that are {first} to "
            f"{first + _MOST_REMOVED} apart. Ignore fewer diagonals, or choose a longer region."
        )
    raise InputError(
        f"{contacts.source.location}: {contacts.bins} has no contact between bins that are "
        f"{first + _MOST_REMOVED} or fewer apart. Choose a coarser resolution or another region."
    )


def caveats(contacts: ContactMap, ignore_diags: int | None = None) -> tuple[str, ...]:
    """What a reader of the results should know about the diagonal."""
    if removed := removed_diagonals(contacts, ignore_diags):
        absent = "The diagonal is" if removed == 1 else f"The first {removed} diagonals are"
        fate = "ignored" if removed == ignore_diags else "absent and masked"
        return (f"{absent} {fate}, so the error cannot choose N_c.",)
    counts = _counts_at(contacts, 0)
    largest = counts.max()
    if contacts.kind == "counts" and largest >= 100 and len(counts) > np.sum(counts == largest) >= 20:
        return (f"The counts are clipped at {largest:g}, so a larger N_c and balancing are approximate.",)
    return ()


def n_cells_grid(
    contacts: ContactMap, factors: tuple[float, ...] = N_CELLS_FACTORS, ignore_diags: int | None = None
) -> tuple[float, ...]:
    """The values of N_c worth scanning for this map, rounded to two figures.

    Only the diagonal makes the error rise with N_c. Where it was removed there is one value: the one that
    gives the nearest pairs left, d bins apart, the bare chain's probability (1 + d)^-1.5 at xi = 1.
    """
    removed = removed_diagonals(contacts, ignore_diags)
    scale = float(np.median(_counts_at(contacts, removed))) * (1 + removed) ** 1.5
    return tuple(sorted({float(f"{scale * factor:.2g}") for factor in ((1,) if removed else factors)}))


def unsaturated(contacts: ContactMap, n_cells: Sequence[float], mask: Mask) -> tuple[float, ...]:
    """Those of `n_cells` that clip at most half of the pixels within chains, or else the largest.

    A map that is mostly 1 is fitted best by a collapsed chain, whose small error would win any scan.
    """
    chain = contacts.bins.chain_of
    within = np.triu(chain[:, None] == chain, 1)
    counts = contacts.values[within if mask is None else within & mask]
    if not len(counts):
        return tuple(n_cells)
    if max(n_cells) <= counts.min():
        raise InputError(
            f"{contacts.source.location}: N_c = {max(n_cells):g} clips every count of {contacts.bins} to a "
            f"probability of 1. Raise --n-cells to about {np.nanmax(counts):g}, or give --ignore-diags 1 if "
            "the diagonal is weak."
        )
    return tuple(value for value in n_cells if np.mean(counts >= value) <= 0.5) or (max(n_cells),)
