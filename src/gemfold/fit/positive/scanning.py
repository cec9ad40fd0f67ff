"""The scan of N_c and xi in one process."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

from gemfold.contacts.diagonal import n_cells_grid, unsaturated
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.normalize import choose_normalization, normalize
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit import scan
from gemfold.fit.options import FitOptions
from gemfold.fit.recipe import Recipe
from gemfold.fit.result import Fit

#: Runs one fit. The command line passes one that shows progress and keeps checkpoints.
Fitter = Callable[[Probabilities, float, FitOptions], Fit]


def scan_positive(data: ContactData | Probabilities, recipe: Recipe, fitter: Fitter) -> Fit:
    """Fit the coarse grid, refine xi, and return the best fit with the whole scan."""
    fits: dict[scan.ScanPoint, Fit] = {}
    settings = scan.coarse_grid(_n_cells(data, recipe), recipe.xi or scan.XI_GRID)
    while settings:
        for count in dict.fromkeys(count for count, _ in settings):
            target = data
            if not isinstance(target, Probabilities):
                target = normalize(
                    target,
                    recipe.normalization,
                    n_cells=count,
                    keep_empty=recipe.keep_empty,
                    ignore_diags=recipe.options.ignore_diags,
                )
            for threshold in (value for other, value in settings if other == count):
                fit = fitter(target, threshold, recipe.options)
                fits[fit.point] = fit
        settings = scan.refinement(list(fits))
    return best_of(list(fits.values()))


def _n_cells(data: ContactData | Probabilities, recipe: Recipe) -> Sequence[float | None]:
    """The values of N_c to scan; just None for a normalisation that has no N_c."""
    if isinstance(data, Probabilities):
        if recipe.normalization or recipe.n_cells or recipe.keep_empty:
            raise InputError("These data are normalised already. Pass the settings to `normalize` instead.")
        return [data.n_cells]
    normalization = choose_normalization(data, recipe.normalization, next(iter(recipe.n_cells), None))
    if normalization == "uniform" and isinstance(data, ContactMap):
        ignored = recipe.options.ignore_diags
        mask = normalize(data, normalization, keep_empty=recipe.keep_empty, ignore_diags=ignored).mask
        return unsaturated(data, recipe.n_cells or n_cells_grid(data, ignore_diags=ignored), mask)
    return [None]


def best_of(fits: Sequence[Fit]) -> Fit:
    """The fit with the smallest error, carrying the whole scan. Warns if it lies on the edge of the grid."""
    points = sorted((fit.point for fit in fits), key=lambda point: (point.n_cells or 0, point.xi))
    lowest = scan.best_point(points)
    best = next(fit for fit in fits if fit.point == lowest)
    for name in scan.edges(points):
        warnings.warn(
            f"The best {name} for {best.bins}, {getattr(lowest, name):g}, is at the edge of the values "
            "scanned. Scan a wider range to see whether the error falls further.",
            GemfoldWarning,
            stacklevel=2,
        )
    return replace(best, scan=tuple(points))
