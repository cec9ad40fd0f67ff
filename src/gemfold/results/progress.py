"""Progress of a long fit: a line that updates on a terminal, and a line now and then in a log."""

import sys
import time
from types import TracebackType

from gemfold.fit.problem import Step

_SILENT_SECONDS = 2.0
_LOG_SECONDS = 15.0


class Progress:
    """A solver's monitor, and a context manager that clears its line. Short fits print nothing.

    A `brief` line has no error and no number of couplings, which say nothing about a spatial fit.
    """

    def __init__(self, label: str, quiet: bool = False, brief: bool = False) -> None:
        self._label, self._brief = label, brief
        self._terminal = sys.stderr.isatty()
        self._started = time.monotonic()
        self._due = float("inf") if quiet else self._started + _SILENT_SECONDS
        self._width = 0

    def __call__(self, step: Step) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + (0.2 if self._terminal else _LOG_SECONDS)
        figures = "" if self._brief else f"LSE^1/2 {step.sqrt_lse:.6f}, {step.n_couplings:,} couplings, "
        line = f"  {self._label}: step {step.iteration}, {figures}{now - self._started:.0f} s"
        print(line.ljust(self._width), end="\r" if self._terminal else "\n", file=sys.stderr, flush=True)
        self._width = len(line) if self._terminal else 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)
