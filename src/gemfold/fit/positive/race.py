"""Which fits of a scan are worth finishing.

Most points of a scan are plainly losing long before they converge. A fit is abandoned once it cannot become
the best, and taken up again only while its final error could change which points the refinement visits. No
fit is ever steered, so those that finish are the same to the last bit as in a scan that abandons nothing.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf, sqrt

from gemfold.fit.problem import Step
from gemfold.fit.scan import ScanPoint, Setting, refinement

#: The pace of a fit is the fall of its error over this many iterations.
_WINDOW = 3
# The margin of safety: a fit may yet fall by this many times its pace, and by this share of its error
# besides, since one that has all but stalled can pick up again.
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


class Race:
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
        return next(
            filter(self.matters, sorted(self.steps, key=lambda each: self.steps[each].sqrt_lse)), None
        )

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
