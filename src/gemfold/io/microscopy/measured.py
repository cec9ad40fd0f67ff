"""Measured distances from a file of any kind."""

import warnings

import numpy as np

from gemfold.contacts.region import RegionsLike
from gemfold.contacts.traces import Distances
from gemfold.errors import GemfoldWarning
from gemfold.io.atomic import PathLike
from gemfold.io.microscopy.lengths import PLAUSIBLE, chosen_scale
from gemfold.io.microscopy.pairs import read_pairs
from gemfold.io.microscopy.signature import holds_traces
from gemfold.io.microscopy.traces import read_traces


def read_distances(path: PathLike, region: RegionsLike = None, *, unit: str | None = None) -> Distances:
    """Read median distances from chromatin traces, or from a sheet of FISH pairs.

    Parameters
    ----------
    region
        Of traces, as in `read_traces`. A sheet is read whole.
    unit
        Of the lengths, such as ``nm`` or ``micron``, in place of the header's.

    Examples
    --------
    >>> with open("fish.csv", "w") as file:
    ...     print("locus1,locus2,distance_nm", file=file)
    ...     print("chrSim:0.25M,chrSim:1.55M,500", file=file)
    >>> gemfold.read_distances("fish.csv").values.tolist()
    [500.0]
    """
    chosen_scale(unit)  # so that the file is not blamed for it
    if holds_traces(path):
        return plausible(read_traces(path, region, unit=unit).median_distances())
    return plausible(read_pairs(path, unit))


def plausible(distances: Distances) -> Distances:
    """The distances, with a warning if their stated unit must be wrong."""
    if len(distances.values) and not PLAUSIBLE[0] <= (typical := np.median(distances.values)) <= PLAUSIBLE[1]:
        warnings.warn(
            f"{distances.source.location}: the typical distance is {typical:.3g} nm, and in a nucleus it is "
            "hundreds. Check the unit; --length-unit overrides that of the file.",
            GemfoldWarning,
            stacklevel=2,
        )
    return distances
