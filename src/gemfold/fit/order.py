"""The order of the chains, which must not matter.

The error has many minima of nearly equal depth, and random draws follow the bins. So every fit takes the
regions in one order, by name and start, and its result is then put back in the order that was given.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.fit.result import Fit
from gemfold.model.gem import GEM

Binned = TypeVar("Binned", bound=ContactData | Probabilities | Fit)
Data = TypeVar("Data", bound=ContactData | Probabilities)

#: The arrays that run over the bins, and along how many of their axes.
_OVER_BINS: dict[type, dict[str, int]] = {
    ContactMap: {"values": 2},
    Segregation: {"detected": 1},
    Probabilities: {"values": 2, "mask": 2, "uncoupled": 2, "coverage": 1},
    Fit: {"masked": 1, "coverage": 1, "visibility": 1},
}


def in_standard_order(item: Binned) -> Binned:
    """Data or a fit with its regions sorted by name, chr2 before chr10, and then by start."""
    return _reordered(item, _standard_order(item.bins))


def fit_in_standard_order(data: Data, fitter: Callable[[Data], Fit]) -> Fit:
    """Fit the data with their regions sorted, and return the fit over the bins as they were given."""
    return _reordered(fitter(in_standard_order(data)), np.argsort(_standard_order(data.bins)).tolist())


def _standard_order(bins: Bins) -> list[int]:
    def key(region: Region) -> tuple[str, str, int]:
        return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), region.chrom), region.chrom, region.start

    return sorted(range(len(bins.regions)), key=lambda chain: key(bins.regions[chain]))


def _reordered(item: Binned, chains: Sequence[int]) -> Binned:
    if list(chains) == sorted(chains):
        return item
    taken = np.argsort(np.argsort(chains)[item.bins.chain_of], kind="stable")
    bins = replace(item.bins, regions=tuple(item.bins.regions[chain] for chain in chains))
    changes: dict[str, Any] = {
        name: array[np.ix_(*[taken] * axes)]
        for name, axes in _OVER_BINS[type(item)].items()
        if (array := getattr(item, name)) is not None
    }
    if isinstance(item, Fit):
        changes["model"] = _renumbered(item, bins, np.argsort(taken))
    return replace(item, bins=bins, **changes)


def _renumbered(fit: Fit, bins: Bins, numbers: NDArray[np.intp]) -> GEM:
    pairs = np.sort(numbers[fit.model.pairs], axis=1)
    order = np.lexsort(pairs.T[::-1])
    backbone = replace(fit.model.backbone, lengths=bins.lengths)
    return replace(fit.model, backbone=backbone, pairs=pairs[order], k=fit.model.k[order])
