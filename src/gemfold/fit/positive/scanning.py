"""The paper's method: fits with couplings k >= 0, over a scan of N_c and xi.

One fit (`fit_at`) minimises the mean of (c_model - c_data)^2 at a given number of cells N_c and threshold
xi. `Positive.fit` makes such fits on a coarse grid, refines xi as `gemfold.fit.scan` plans, and keeps the
best.

Most points of a grid are plainly worse than the best long before they converge. So the scan forecasts where
each fit will end from the pace of its last iterations, and abandons those that cannot win. An abandoned fit
is taken up again if it turns out to matter.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from math import inf, sqrt

from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.normalize import choose_normalization, n_cells_grid, normalize, unsaturated
from gemfold.errors import UnstableModelError, warn
from gemfold.fit import scan
from gemfold.fit.estimator import Estimator, Runner, assemble, backbone_for, normalized
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Abandoned, Monitor, Problem, Recipe, State, Step, listed
from gemfold.fit.result import Fit
from gemfold.fit.scan import ScanPoint, Setting, refinement
from gemfold.model.gem import GEM

#: The pace of a fit is the fall of its error over this many iterations.
_WINDOW = 3
# The margin of safety: a fit may yet fall by this many times its pace, and by this share of its error
# besides, since one that has all but stalled can pick up again. It was chosen on 15 scans of Hi-C (human, fly
# and yeast) and GAM, where no fit needed more than 1.1 paces.
_PACES, _SHARE = 2.0, 0.05


def forecast(step: Step, paces: float = _PACES, share: float = _SHARE) -> float:
    """The lowest LSE^1/2 at which a fit may end. With the defaults, it is hardly ever undercut."""
    # The first iteration says little, and a fit that still gathers speed says nothing.
    if len(step.errors) < _WINDOW + 2:
        return step.floor
    excess = [error**2 - step.floor**2 for error in step.errors[-_WINDOW - 1 :]]
    if excess[-2] - excess[-1] > excess[0] - excess[1]:
        return step.floor
    return sqrt(step.floor**2 + max(excess[-1] * (1 - share) - paces * (excess[0] - excess[-1]), 0))


def likeliest_first(settings: Sequence[Setting]) -> list[Setting]:
    """From the middle of the grid outwards, so that there is soon a good fit to beat.

    Of two that are as far out, the larger comes first: its fit is the quicker.
    """

    def rank(value: float | None, values: Iterable[float | None]) -> tuple[float, int]:
        grid = sorted(set(values), key=lambda each: each or 0)
        return abs(grid.index(value) - (len(grid) - 1) / 2), -grid.index(value)

    return sorted(
        settings,
        key=lambda setting: (
            rank(setting[0], (count for count, _ in settings)),
            rank(setting[1], (xi for count, xi in settings if count == setting[0])),
        ),
    )


class ScanProgress:
    """The fits of a scan so far. `steps` has the last step of each that is not finished."""

    def __init__(self) -> None:
        self.steps: dict[Setting, Step] = {}
        self._finished: dict[Setting, ScanPoint] = {}

    def finish(self, setting: Setting, point: ScanPoint) -> None:
        """Record a fit's final error."""
        self.steps.pop(setting, None)
        self._finished[setting] = point

    def points(self) -> list[ScanPoint]:
        """Every fit, with the error that it has reached."""
        return list(self._points().values())

    def may_win(self, setting: Setting) -> bool:
        """Whether an unfinished fit could end below the best of the finished ones."""
        best = min((point.sqrt_lse for point in self._finished.values()), default=inf)
        if self.steps[setting].sqrt_lse <= best:
            return True
        return forecast(self.steps[setting]) <= best and not self._beyond_the_valley(setting)

    def matters(self, setting: Setting) -> bool:
        """Whether an unfinished fit may win, or its likely fall would change the scan's next round."""
        if self.may_win(setting):
            return True
        if self._beyond_the_valley(setting):
            return False
        now = self._points()
        later = now | {setting: replace(now[setting], sqrt_lse=self._likely(setting))}
        return refinement(list(later.values())) != refinement(list(now.values()))

    def undecided(self) -> Setting | None:
        """The unfinished fit to take up next, if any matters."""
        best_first = sorted(self.steps, key=lambda each: self.steps[each].sqrt_lse)
        return next(filter(self.matters, best_first), None)

    def _points(self) -> dict[Setting, ScanPoint]:
        return self._finished | {
            setting: ScanPoint(*setting, step.sqrt_lse, converged=False, abandoned=True)
            for setting, step in self.steps.items()
        }

    def _likely(self, setting: Setting) -> float:
        """A forecast without the margin of safety."""
        if setting in self._finished:
            return self._finished[setting].sqrt_lse
        return forecast(self.steps[setting], paces=1, share=0)

    def _beyond_the_valley(self, setting: Setting) -> bool:
        """Whether a fit that is clearly worse than the lowest of the same N_c lies between the two.

        xi only sets how stiff the bonds are on the scale of a contact, and the error has one valley along
        it. A curve that is flat, as GAM's are, has no clearly worse fit.
        """
        n_cells, xi = setting
        curve = {key[1]: point.sqrt_lse for key, point in self._points().items() if key[0] == n_cells}
        bottom, floor = min(curve, key=curve.__getitem__), self.steps[setting].floor
        return any(
            (self._likely((n_cells, other)) ** 2 - floor**2) * (1 - _SHARE) > curve[bottom] ** 2 - floor**2
            for other in curve
            if min(xi, bottom) < other < max(xi, bottom)
        )


class Positive(Estimator):
    """The paper's model."""

    def solve(
        self, data: ContactData | Probabilities, recipe: Recipe, monitor: Monitor | None, state: State | None
    ) -> Fit:
        """Fit at the recipe's one xi."""
        return fit_at(normalized(data, recipe), recipe.xi[0], recipe.options, monitor=monitor, state=state)

    def fit(self, data: ContactData | Probabilities, recipe: Recipe, run: Runner) -> Fit:
        """Fit the coarse grid, refine xi, and return the best fit with the whole scan."""
        progress = ScanProgress()
        fits: list[Fit] = []
        spent: dict[Setting, float] = defaultdict(float)

        @lru_cache(maxsize=1)
        def target(count: float | None) -> Probabilities:
            if isinstance(data, Probabilities):
                return data
            return normalized(data, replace(recipe, n_cells=listed(count, "N_c")))

        def attempt(setting: Setting, wanted: Callable[[Setting], bool]) -> None:
            def monitor(step: Step) -> None:
                if step.errors and not recipe.full_scan:
                    progress.steps[setting] = step
                    if not wanted(setting):
                        raise Abandoned

            state = progress.steps[setting].state if setting in progress.steps else None
            values, started = target(setting[0]), time.perf_counter()
            try:
                fit = run(
                    values, Recipe(xi=(setting[1],), options=recipe.options), monitor=monitor, state=state
                )
            except Abandoned:
                spent[setting] += time.perf_counter() - started
            else:
                fits.append(replace(fit, seconds=fit.seconds + spent[setting]))
                progress.finish(setting, fit.point)

        settings = scan.coarse_grid(_n_cells(data, recipe), recipe.xi or scan.XI_GRID)
        while settings:
            for setting in likeliest_first(settings):
                attempt(setting, progress.may_win)
            while undecided := progress.undecided():
                attempt(undecided, progress.matters)
            settings = refinement(progress.points())
        return best_of(fits, [point for point in progress.points() if point.abandoned])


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
    law = bare.xi, bare.form_factor
    problem = Problem(target.values, target.mask, bare.backbone, *law, target.uncoupled, options.tolerance)
    solver = import_module(f"gemfold.fit.positive.{options.solver}")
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


def _n_cells(data: ContactData | Probabilities, recipe: Recipe) -> Sequence[float | None]:
    """The values of N_c to scan; just None for a normalisation that has no N_c."""
    if isinstance(data, Probabilities):
        return [normalized(data, recipe).n_cells]
    normalization = choose_normalization(data, recipe.normalization, next(iter(recipe.n_cells), None))
    if normalization == "uniform" and isinstance(data, ContactMap):
        ignored = recipe.options.ignore_diags
        mask = normalize(data, normalization, keep_empty=recipe.keep_empty, ignore_diags=ignored).mask
        return unsaturated(data, recipe.n_cells or n_cells_grid(data, ignore_diags=ignored), mask)
    return [None]


def best_of(fits: Sequence[Fit], abandoned: Sequence[ScanPoint] = ()) -> Fit:
    """The fit with the smallest error, carrying the whole scan. Warns if it lies on the edge of the grid."""
    finished = [fit.point for fit in fits]
    points = sorted([*finished, *abandoned], key=lambda point: (point.n_cells or 0, point.xi))
    lowest = scan.best_point(finished)
    best = next(fit for fit in fits if fit.point == lowest)
    for name in scan.edges(points):
        warn(
            f"The best {name} for {best.bins}, {getattr(lowest, name):g}, is at the edge of the values "
            "scanned. Scan a wider range to see whether the error falls further."
        )
    return replace(best, scan=tuple(points))
