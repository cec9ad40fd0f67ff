"""Parts of a map that its file leaves out, and that a fit would take for pairs that never meet."""

from collections.abc import Iterator

import numpy as np

from gemfold.arrays import Flags
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import format_bases

#: If half of this many pairs have a contact, the next diagonal is empty by chance once in a million maps.
_FEWEST_PAIRS = 20


def cut_off(data: ContactMap, seen: Flags) -> str | None:
    """A warning if the contacts of a chain end abruptly at some separation. Only `seen` bins count."""
    for _, own in _chains(data):
        filled, both = data.values[own, own] > 0, np.outer(seen[own], seen[own])
        filled &= both
        reach = next((s for s in range(len(filled) - 1, 0, -1) if filled.diagonal(s).any()), 0)
        if not reach or both.diagonal(reach + 1).sum() < _FEWEST_PAIRS:
            continue
        if 2 * filled.diagonal(reach).sum() >= max(both.diagonal(reach).sum(), _FEWEST_PAIRS):
            width = data.bins.resolution
            length = format_bases(reach * width) if width > 1 else f"{reach:,} bins"
            return (
                f"The contacts of {data.bins} end abruptly at a separation of {length}, as if the file had "
                "been cut there. Longer distances are then not measured, and zeros make them too long. Give "
                f"the whole map, or a region of at most {length}."
            )
    return None


def isolated(data: ContactMap, seen: Flags) -> str | None:
    """A warning if a chain that has data has no contact with the others that do."""
    chains = [(chrom, own) for chrom, own in _chains(data) if seen[own].any()]
    if len(chains) < 2:
        return None
    alone = []
    for chrom, own in chains:
        partners = (data.values[own] > 0)[seen[own]].any(axis=0) & seen
        partners[own] = False
        if not partners.any():
            alone.append(chrom)
    if not alone:
        return None
    return (
        f"{len(alone):,} region(s), the first on {alone[0]}, have no contact with the others, so the "
        "distances to them mean nothing. Give a file that has those contacts, or fit each alone."
    )


def _chains(data: ContactMap) -> Iterator[tuple[str, slice]]:
    start = 0
    for region, length in zip(data.bins.regions, data.bins.lengths, strict=True):
        yield region.chrom, slice(start, start := start + length)
