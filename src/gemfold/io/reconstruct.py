"""`reconstruct`, the way to a fit from Python. It reads a ``Cooler`` first, which `gemfold.fit` may not."""

from typing import Any

from numpy.typing import ArrayLike

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import RegionsLike
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Recipe, Values, listed
from gemfold.fit.reconstruct import fit_recipe
from gemfold.fit.result import Fit
from gemfold.io.read import read_contacts


def reconstruct(
    data: ContactData | LayeredMap | Probabilities | ArrayLike,
    region: RegionsLike = None,
    *,
    normalization: str | None = None,
    n_cells: Values = None,
    xi: Values = None,
    keep_empty: bool = False,
    full_scan: bool = False,
    **options: Any,
) -> Fit:
    """Fit a model to a map. The keywords and their defaults are the flags of ``gemfold fit``.

    Parameters
    ----------
    data
        What `read_contacts` or `normalize` returned, a square array, a ``Cooler``, or a DataFrame of pixels.
    region
        The part of a ``Cooler`` or a DataFrame to fit. Its raw counts are read, as by `read_contacts`.
    normalization, keep_empty
        See `normalize`. They do not apply to data that is normalised already.
    n_cells, xi
        One value is used as it is; several are scanned, and xi is then refined to 0.02. By default both
        are scanned.
    full_scan
        Finish every fit of the scan, to draw its curves. By default those that cannot win are abandoned.
    **options
        The fields of `FitOptions`, such as ``model="spatial"`` or ``circular=True``. One that the
        model does not take is refused.

    Returns
    -------
    Fit
        The best model, with its scores. Its lengths are in bond lengths b.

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
    given: Any = data
    is_table = hasattr(given, "columns")
    if hasattr(given, "binsize") or (is_table and (region is not None or "start2" in given)):
        data = read_contacts(given, region, layered=None if recipe.method.cost.bytes_per_bin else False)
    elif region is not None:
        raise InputError("A region is taken only of a Cooler or a DataFrame. Give it to `read_contacts`.")
    return fit_recipe(data if isinstance(data, Probabilities | LayeredMap) else as_contacts(data), recipe)
