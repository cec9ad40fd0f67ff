"""From a contact map to its best model. The command line, the workflow and `reconstruct` call `fit_recipe`.

The order in which regions are given must not change the result. But the error has many minima of nearly equal
depth, and random draws follow the bins. So every fit takes the regions in one order, by name and start, and
its result is then put back in the order that was given.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gemfold.contacts.faults import faults_of
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError, warn
from gemfold.fit.estimator import Runner, solve
from gemfold.fit.misleading import warned
from gemfold.fit.problem import Recipe
from gemfold.fit.result import PER_BIN, Fit

Binned = TypeVar("Binned", bound=ContactData | LayeredMap | Probabilities | Fit)
Data = TypeVar("Data", bound=ContactData | LayeredMap | Probabilities)
#: The arrays that run over the bins, and along how many of their axes.
_OVER_BINS: dict[type, dict[str, int]] = {
    ContactMap: {"values": 2},
    Segregation: {"detected": 1},
    Probabilities: {"values": 2, "mask": 2, "uncoupled": 2, "coverage": 1},
    Fit: dict.fromkeys(PER_BIN, 1),
}


def fit_recipe(data: ContactData | LayeredMap | Probabilities, recipe: Recipe, run: Runner = solve) -> Fit:
    """Fit the recipe's method, and warn if the result may mislead. `run` can add progress and checkpoints."""
    estimator = recipe.method.estimator
    if isinstance(data, LayeredMap) and not recipe.method.cost.bytes_per_bin:
        raise InputError(
            f"{data.source.location}: {data.bins} has {data.bins.size_text()} and is kept in layers, "
            f"which the {recipe.options.model} model cannot fit. Use --model spatial, or a shorter region."
        )
    faults = faults_of(data, recipe.options.ignore_diags)
    for message in faults.values():  # before the fit, which may take long
        warn(message)
    fit = fit_in_standard_order(data, lambda ordered: estimator.fit(ordered, recipe, run))
    fit = replace(fit, warnings=(*faults.values(), *fit.warnings))
    return fit if "flat" in faults else warned(fit, estimator.doubts(fit, data, faults))


def in_standard_order(item: Binned) -> Binned:
    """Data or a fit with its regions sorted by name, chr2 before chr10, and then by start."""
    return _reordered(item, _standard_order(item.bins))


def fit_in_standard_order(data: Data, fitter: Callable[[Data], Fit]) -> Fit:
    """Fit the data with their regions sorted, and return the fit over the bins as they were given."""
    if isinstance(data, LayeredMap):
        return fitter(data)  # sorting would copy it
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
        pairs = np.sort(np.argsort(taken)[item.springs.pairs], axis=1)
        order = np.lexsort(pairs.T[::-1])
        backbone = replace(item.model.backbone, lengths=bins.lengths)
        changes["model"] = replace(
            item.springs, backbone=backbone, pairs=pairs[order], k=item.springs.k[order]
        )
    return replace(item, bins=bins, **changes)
