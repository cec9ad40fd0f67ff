"""From data to the best model: normalise, scan N_c and xi, and fit."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.contacts.normalize import as_contacts
from gemfold.errors import InputError
from gemfold.fit.misleading import misleading, warned
from gemfold.fit.options import FitOptions
from gemfold.fit.order import fit_in_standard_order
from gemfold.fit.positive.scanning import Fitter, scan_positive
from gemfold.fit.problem import Monitor, State
from gemfold.fit.recipe import Recipe, Values, listed
from gemfold.fit.result import Fit
from gemfold.fit.signed import fit_signed
from gemfold.fit.single import fit_at
from gemfold.fit.spatial import fit_spatial


def reconstruct(
    data: ContactData | Probabilities | ArrayLike,
    *,
    normalization: str | None = None,
    n_cells: Values = None,
    xi: Values = None,
    keep_empty: bool = False,
    full_scan: bool = False,
    **options: Any,
) -> Fit:
    """Fit a model to a map.

    Parameters
    ----------
    data
        What `read_contacts` or `normalize` returned, or a square array.
    normalization, keep_empty
        See `normalize`. They do not apply to data that is normalised already.
    n_cells, xi
        One value is used as it is; several are scanned, and xi is then refined to 0.02. By default both
        are scanned.
    full_scan
        Finish every fit of the scan, to draw its curves. By default those that cannot win are abandoned.
    **options
        The fields of `FitOptions`, such as ``model="spatial"`` or ``circular=True``.

    Warns
    -----
    GemfoldWarning
        If the fit may mislead. `Fit.warnings` keeps the reasons.

    Examples
    --------
    The spatial model of a map, for distances:

    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> fit = gemfold.reconstruct(data, model="spatial")
    >>> gemfold.Predictions(fit).mean_distances().shape
    (20, 20)

    The paper's model finds a loop that was put in by hand:

    >>> model = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[0.5])
    >>> found = gemfold.reconstruct(model.contact_probabilities(), xi=1).model
    >>> print(f"{found.coupling_matrix()[10, 40]:.2f}")
    0.50
    """
    recipe = Recipe(
        normalization=normalization,
        n_cells=listed(n_cells, "N_c"),
        xi=listed(xi, "xi"),
        keep_empty=keep_empty,
        full_scan=full_scan,
        options=FitOptions(**options),
    )
    return fit_recipe(data if isinstance(data, Probabilities) else as_contacts(data), recipe)


def fit_dense(
    data: ContactData | Probabilities,
    recipe: Recipe,
    *,
    monitor: Monitor | None = None,
    state: State | None = None,
) -> Fit:
    """Fit the signed or the spatial model, which need no scan. See `fit_at` for `monitor` and `state`."""
    shared: dict[str, Any] = {"normalization": recipe.normalization, "options": recipe.options}
    shared |= {"monitor": monitor, "state": state}
    if recipe.options.model == "signed":
        n_cells, xi = _single(recipe.n_cells, "N_c"), _single(recipe.xi, "xi")
        return fit_signed(data, n_cells=n_cells, xi=xi, keep_empty=recipe.keep_empty, **shared)
    if recipe.n_cells or recipe.xi:
        raise InputError("The spatial model has no N_c and no xi. Leave them out, or fit another model.")
    if recipe.keep_empty:
        raise InputError("The spatial model always masks empty bins. Leave --keep-empty out.")
    return fit_spatial(data, **shared)


def fit_recipe(
    data: ContactData | Probabilities,
    recipe: Recipe,
    *,
    fitter: Fitter = fit_at,
    dense: Callable[[ContactData | Probabilities, Recipe], Fit] = fit_dense,
) -> Fit:
    """`reconstruct`, with each fit of a scan run by `fitter`, or a fit that needs no scan by `dense`."""
    solve = partial(scan_positive, fitter=fitter) if recipe.options.model == "positive" else dense
    fit = fit_in_standard_order(data, lambda ordered: solve(ordered, recipe))
    return warned(fit, misleading(fit, data))


def _single(values: tuple[float, ...], name: str) -> float | None:
    if len(values) > 1:
        raise InputError(f"The signed model is not scanned. Give one value of {name}, or none.")
    return values[0] if values else None
