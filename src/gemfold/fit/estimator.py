"""The numerics that a method provides, and the parts that all methods share.

`gemfold.fit.methods` names an `Estimator` for each method. A new one needs only `Estimator.solve`, which
usually ends by calling `assemble`. The other functions have defaults that suit a model of normalised contact
probabilities.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from copy import copy
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gemfold.arrays import Matrix
from gemfold.contacts.maps import ContactData, Probabilities, relative_coverage
from gemfold.contacts.normalize import normalize
from gemfold.errors import InputError, warn
from gemfold.fit.misleading import doubts_about_couplings
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Recipe, Solution, State, listed
from gemfold.fit.result import Fit, Result, score
from gemfold.fit.uncertainty import Uncertainty
from gemfold.model.backbone import Backbone


class Runner(Protocol):
    """Runs a solver once: `solve` itself, or a wrapper that shows progress and keeps checkpoints."""

    def __call__(
        self, data: Any, recipe: Recipe, *, monitor: Monitor | None = None, state: State | None = None
    ) -> Fit: ...


class Estimator(ABC):
    """How one method fits, refits and checks a model."""

    #: The class of the statistics that its fits carry.
    result: type[Result] = Result

    @abstractmethod
    def solve(self, data: Any, recipe: Recipe, monitor: Monitor | None, state: State | None) -> Fit:
        """Run the solver once on `data`, which are of the kind that the method's entry names.

        `monitor` is called after every iteration. `state` is that of a step which `monitor` saw in an
        earlier, identical call, and the fit goes on from there. A quick solver may ignore both.
        """

    def fit(self, data: Any, recipe: Recipe, run: Runner) -> Fit:
        """The best model. That takes one run of the solver, unless the method scans its settings."""
        return run(data, recipe)

    def check(self, data: Any, recipe: Recipe) -> str:
        """The normalisation that a fit would use, or the `InputError` that would end it. This is quick."""
        return normalized(data, recipe).normalization

    def target(self, fit: Fit, data: Any, n_cells: float | None = None) -> Probabilities:
        """`data` on the scale of the fit's contact map; see `Fit.target`."""
        return normalized(data, recipe_of(fit, n_cells))

    def refit(self, data: ContactData, fit: Fit, n_cells: float | None) -> Fit:
        """Fit a half or a replicate of the data with the settings of `fit`, and this N_c."""
        return self.solve(data, recipe_of(fit, n_cells), None, None)

    def doubts(self, fit: Fit, data: Any, faults: Collection[str] = ()) -> list[str]:
        """Why this fit may mislead, beyond the kinds of `faults` of its map; nothing for a sound fit."""
        return doubts_about_couplings(fit, data)

    def uncertainty(self, fit: Fit) -> Uncertainty:
        """The errors of the fit's distances. Only a method that was checked against microscopy has any."""
        return Uncertainty(
            f"The {fit.options.model} model has no intervals: its distances can be further from the "
            "microscope's than a guess from separation alone. Fit with --model spatial."
        )


def solve(data: Any, recipe: Recipe, *, monitor: Monitor | None = None, state: State | None = None) -> Fit:
    """Run the solver of the recipe's method once. See `Estimator.solve`."""
    return recipe.method.estimator.solve(data, recipe, monitor, state)


def recipe_of(fit: Fit, n_cells: float | None = None) -> Recipe:
    """The settings that `fit` ended with, at its own N_c or at this one."""
    return Recipe(
        normalization=fit.normalization,
        n_cells=listed(n_cells or fit.n_cells, "N_c"),
        xi=(fit.model.xi,) if fit.method.has_couplings else (),
        keep_empty=fit.keep_empty,
        options=fit.options,
    )


def normalized(data: ContactData | Probabilities, recipe: Recipe) -> Probabilities:
    """The contact probabilities that a recipe asks for, at its first N_c."""
    if isinstance(data, Probabilities):
        if recipe.normalization or recipe.n_cells or recipe.keep_empty:
            raise InputError(f"{data.source.location} is normalised already. Give `normalize` the settings.")
        return data
    return normalize(
        data,
        recipe.normalization,
        n_cells=next(iter(recipe.n_cells), None),
        keep_empty=recipe.keep_empty,
        ignore_diags=recipe.options.ignore_diags,
    )


def backbone_for(target: Probabilities, options: FitOptions) -> Backbone:
    """One chain for each region of the map."""
    if options.ignore_diags not in (None, target.ignore_diags or 0):
        raise InputError(f"{target.source.location} is normalised already. Give ignore_diags to `normalize`.")
    return Backbone(target.bins.lengths, options.circular, options.persistence)


def warn_unless_converged(converged: bool, what: object, iterations: int) -> None:
    """Say that the fit of `what` stopped early, if it did."""
    if not converged:
        warn(
            f"The fit of {what} stopped after {iterations} iterations without meeting the optimality "
            "conditions. Its best model is kept, marked as not converged."
        )


def assemble(
    target: Probabilities,
    solution: Solution,
    options: FitOptions,
    seconds: float,
    contacts: Matrix | None = None,
) -> Fit:
    """Make a `Fit` of a solution: score it against `target`, and warn if it has not converged.

    `contacts` is the model's map, if the caller has computed it already.
    """
    model = solution.model
    at = f" at xi = {model.xi:g}" if options.method.has_couplings else ""
    warn_unless_converged(solution.converged, f"{target.bins}{at}", solution.iterations)
    # Scored on a copy, so that the fits of a scan do not each keep a cached covariance.
    contacts = copy(model).contact_probabilities() if contacts is None else contacts
    fit = Fit(
        model=model,
        bins=target.bins,
        scores=score(contacts, target.values, model.backbone, target.mask),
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
    return replace(fit, scan=(fit.point,)) if options.method.has_couplings else fit
