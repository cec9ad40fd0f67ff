"""The diagonal of a Hi-C map, which sets the scale N_c of its counts."""

import numpy as np
from numpy.typing import NDArray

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


def removed_diagonals(contacts: ContactMap) -> int:
    """How many leading diagonals hold no count at all, as HiC-Pro and ``ignore_diags`` leave them."""
    for offset in range(_MOST_REMOVED + 1):
        if len(_counts_at(contacts, offset)):
            return offset
    raise InputError(
        f"{contacts.source.location}: {contacts.bins} has no contact between bins that are "
        f"{_MOST_REMOVED} or fewer apart. Choose a coarser resolution or another region."
    )


def caveats(contacts: ContactMap) -> tuple[str, ...]:
    """What a reader of the results should know about the diagonal."""
    if removed := removed_diagonals(contacts):
        absent = "The diagonal is" if removed == 1 else f"The first {removed} diagonals are"
        return (f"{absent} absent and masked, so the error cannot choose N_c.",)
    counts = _counts_at(contacts, 0)
    largest = counts.max()
    if contacts.kind == "counts" and largest >= 100 and len(counts) > np.sum(counts == largest) >= 20:
        return (f"The counts are clipped at {largest:g}, so a larger N_c and balancing are approximate.",)
    return ()


def n_cells_grid(contacts: ContactMap, factors: tuple[float, ...] = N_CELLS_FACTORS) -> tuple[float, ...]:
    """The values of N_c worth scanning for this map, rounded to two figures.

    Only the diagonal makes the error rise with N_c. Where it was removed there is one value: the one that
    gives the nearest pairs left, d bins apart, the bare chain's probability (1 + d)^-1.5 at xi = 1.
    """
    removed = removed_diagonals(contacts)
    scale = float(np.median(_counts_at(contacts, removed))) * (1 + removed) ** 1.5
    return tuple(sorted({float(f"{scale * factor:.2g}") for factor in ((1,) if removed else factors)}))
