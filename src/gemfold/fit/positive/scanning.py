"""The scan of N_c and xi in one process."""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Protocol

from gemfold.contacts.diagonal import n_cells_grid, unsaturated
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.normalize import choose_normalization, normalize
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit import scan
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.race import Race, likeliest_first
from gemfold.fit.problem import Abandoned, Monitor, State, Step
from gemfold.fit.recipe import Recipe
from gemfold.fit.result import Fit


class Fitter(Protocol):
    """`fit_at`, or the command line's version of it, which shows progress and keeps checkpoints."""

    def __call__(
        self,
        target: Probabilities,
        xi: float,
        options: FitOptions,
        *,
        monitor: Monitor | None = None,
        state: State | None = None,
    ) -> Fit:
        """The fit, unless `monitor` raises."""


def scan_positive(data: ContactData | Probabilities, recipe: Recipe, fitter: Fitter) -> Fit:
    """Fit the coarse grid, refine xi, and return the best fit with the whole scan."""
    race = Race()
    fits: list[Fit] = []
    spent: dict[scan.Setting, float] = defaultdict(float)

    @lru_cache(maxsize=1)
    def target(count: float | None) -> Probabilities:
        if isinstance(data, Probabilities):
            return data
        return normalize(
            data,
            recipe.normalization,
            n_cells=count,
            keep_empty=recipe.keep_empty,
            ignore_diags=recipe.options.ignore_diags,
        )

    def run(setting: scan.Setting, wanted: Callable[[scan.Setting], bool]) -> None:
        def monitor(step: Step) -> None:
            if step.errors and not recipe.full_scan:
                race.steps[setting] = step
                if not wanted(setting):
                    raise Abandoned

        state = race.steps[setting].state if setting in race.steps else None
        values, started = target(setting[0]), time.perf_counter()
        try:
            fit = fitter(values, setting[1], recipe.options, monitor=monitor, state=state)
        except Abandoned:
            spent[setting] += time.perf_counter() - started
        else:
            fits.append(replace(fit, seconds=fit.seconds + spent[setting]))
            race.finish(setting, fit.point)

    settings = scan.coarse_grid(_n_cells(data, recipe), recipe.xi or scan.XI_GRID)
    while settings:
        for setting in likeliest_first(settings):
            run(setting, race.may_win)
        while undecided := race.undecided():
            run(undecided, race.matters)
        settings = scan.refinement(race.points())
    return best_of(fits, [point for point in race.points() if point.abandoned])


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


def best_of(fits: Sequence[Fit], abandoned: Sequence[scan.ScanPoint] = ()) -> Fit:
    """The fit with the smallest error, carrying the whole scan. Warns if it lies on the edge of the grid."""
    finished = [fit.point for fit in fits]
    points = sorted([*finished, *abandoned], key=lambda point: (point.n_cells or 0, point.xi))
    lowest = scan.best_point(finished)
    best = next(fit for fit in fits if fit.point == lowest)
    for name in scan.edges(points):
        warnings.warn(
            f"The best {name} for {best.bins}, {getattr(lowest, name):g}, is at the edge of the values "
            "scanned. Scan a wider range to see whether the error falls further.",
            GemfoldWarning,
            stacklevel=2,
        )
    return replace(best, scan=tuple(points))
