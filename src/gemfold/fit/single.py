"""One fit of the paper's model, at a given N_c and xi."""

import importlib
import time
import warnings
from copy import copy
from dataclasses import replace

import numpy as np

from gemfold.contacts.maps import Probabilities, relative_coverage
from gemfold.errors import GemfoldWarning, InputError, UnstableModelError
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Problem, Solution, State
from gemfold.fit.result import Fit, score
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM


def backbone_for(target: Probabilities, options: FitOptions) -> Backbone:
    """One chain for each region of the map."""
    if options.ignore_diags not in (None, target.ignore_diags or 0):
        raise InputError(f"{target.source.location} is normalised already. Give ignore_diags to `normalize`.")
    return Backbone(target.bins.lengths, options.circular, options.persistence)


def fit_at(
    target: Probabilities,
    xi: float,
    options: FitOptions = FitOptions(),
    *,
    monitor: Monitor | None = None,
    state: State | None = None,
) -> Fit:
    """Minimise the LSE under k >= 0.

    Parameters
    ----------
    monitor
        Called after every iteration.
    state
        The state of a step that `monitor` saw in an earlier, identical call: the fit goes on from there.
    """
    bare = GEM(backbone_for(target, options), xi=float(xi), form_factor=options.form_factor)
    problem = Problem(
        target.values,
        target.mask,
        bare.backbone,
        bare.xi,
        bare.form_factor,
        target.uncoupled,
        options.tolerance,
    )
    solver = importlib.import_module(f"gemfold.fit.positive.{options.solver}")
    started = time.perf_counter()
    try:
        solution = solver.solve(problem, options.max_iterations, monitor or (lambda step: None), state)
    except UnstableModelError:
        # No coupling is negative, so only springs that grow without bound can do this.
        raise UnstableModelError(
            f"{target.source.location}: the model of {target.bins} collapses to a point, as it does when "
            "nearly all contact probabilities are 1. Raise --n-cells, or check that the map holds contacts."
        ) from None
    return assemble(target, solution, options, time.perf_counter() - started)


def assemble(target: Probabilities, solution: Solution, options: FitOptions, seconds: float) -> Fit:
    """Score a solution in float64, and warn if it has not converged."""
    model = solution.model
    if not solution.converged:
        at = "" if options.model == "spatial" else f" at xi = {model.xi:g}"
        warnings.warn(
            f"The fit of {target.bins}{at} stopped after {solution.iterations} iterations "
            "without meeting the optimality conditions. Its best model is kept, marked as not converged.",
            GemfoldWarning,
            stacklevel=2,
        )
    # Scored on a copy, so that the fits of a scan do not each keep a cached covariance.
    scores = score(copy(model).contact_probabilities(), target.values, model.backbone, target.mask)
    fit = Fit(
        model=model,
        bins=target.bins,
        scores=scores,
        converged=solution.converged,
        iterations=solution.iterations,
        seconds=seconds,
        normalization=target.normalization,
        n_cells=target.n_cells,
        n_empty=target.n_empty,
        keep_empty=target.keep_empty,
        options=replace(options, ignore_diags=target.ignore_diags or options.ignore_diags),
        source=target.source,
        masked=target.masked,
        coverage=relative_coverage(target),
        visibility=np.ones(model.n_beads),
    )
    return fit if fit.is_spatial else replace(fit, scan=(fit.point,))
