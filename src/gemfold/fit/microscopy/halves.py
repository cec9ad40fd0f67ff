"""A fit to traces, checked on cells that it has not seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from gemfold.contacts.traces import Traces
from gemfold.errors import InputError
from gemfold.fit.microscopy.calibration import median_distances
from gemfold.fit.microscopy.distances import fit_on_bins
from gemfold.fit.misleading import warned
from gemfold.fit.result import Fit


def held_out_distances(traces: Traces, fit: Fit) -> dict[str, Any]:
    """Refit half of the cells, and score on the medians of the other half.

    Returns
    -------
    dict
        ``error`` is the root-mean-square of log(predicted / measured), so a wrong scale counts too.
        ``baseline`` has the same for the first half's medians as the prediction.

    Examples
    --------
    >>> traces = gemfold.read_traces("traces.csv")
    >>> held_out = gemfold.held_out_distances(traces, gemfold.fit_distances(traces))
    >>> held_out["error"] < held_out["baseline"]["error"]
    True
    """
    first, second = (half.median_distances() for half in traces.split(0.5, fit.options.seed))
    too_few = InputError(f"{traces.source.location} has too few cells to hold half out. Give more traces.")
    try:
        refit = fit_on_bins(first, fit.bins, fit.options)
    except InputError:
        raise too_few from None
    predicted = median_distances(refit, second) * (refit.bead_size or 1)
    misses = np.log(np.array([predicted, first.matrix()[tuple(second.pairs.T)]]) / second.values)
    misses = misses[:, ~np.isnan(misses).any(axis=0)]
    if not misses.size:
        raise too_few
    error, baseline = np.sqrt(np.mean(misses**2, axis=1)).tolist()
    return {"error": error, "baseline": {"error": baseline}, "n_pairs": misses.shape[1]}


def with_held_out(traces: Traces, fit: Fit) -> Fit:
    """The fit with `held_out_distances` among its details, or else with a warning of why that failed."""
    try:
        return replace(fit, details={**fit.details, "held_out": held_out_distances(traces, fit)})
    except InputError as error:
        return warned(fit, [str(error)])
