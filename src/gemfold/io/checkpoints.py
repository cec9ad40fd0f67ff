"""Fits that show their progress and survive being killed."""

import hashlib
import os
import shutil
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gemfold._version import __version__
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.errors import InputError
from gemfold.fit.estimator import solve
from gemfold.fit.problem import Abandoned, Monitor, Recipe, State, Step
from gemfold.fit.result import Fit
from gemfold.io.archive import DAMAGE, load_fit, save_fit
from gemfold.io.atomic import PathLike, atomic_path

_SILENT_SECONDS = 2.0
_LOG_SECONDS = 15.0
INTERVAL_VARIABLE = "GEMFOLD_CHECKPOINT_SECONDS"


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
        reached = f"step {step.iteration}" if step.done is None else f"{step.done:.0%}"
        line = f"  {self._label}: {reached}, {figures}{now - self._started:.0f} s"
        print(line.ljust(self._width), end="\r" if self._terminal else "\n", file=sys.stderr, flush=True)
        self._width = len(line) if self._terminal else 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)


class ResumableFitter:
    """A `Runner` that keeps the solver's state and each finished fit of a scan in `folder`.

    Files are named by a hash of the data, the settings and the version, so that a fit resumes only itself.
    A resumed fit ends with the same couplings, to the last bit, as one that was never interrupted.
    A fit of under a second is not worth a file, unless `keep_all` is set.
    """

    def __init__(self, folder: PathLike, quiet: bool = False, keep_all: bool = False) -> None:
        self.folder = Path(folder)
        self.quiet, self._keep_all = quiet, keep_all
        try:
            self._interval = float(os.environ.get(INTERVAL_VARIABLE, 5))
        except ValueError:
            raise InputError(
                f"{INTERVAL_VARIABLE} is not a number. Set it to seconds, or unset it."
            ) from None

    def __call__(
        self, data: Any, recipe: Recipe, *, monitor: Monitor | None = None, state: State | None = None
    ) -> Fit:
        """`solve`, from where an earlier call with the same arguments was interrupted."""
        # A fit that a scan takes up again has files of its own, so that a resumed scan decides as before.
        deciding = replace(recipe, options=recipe.options.deciding())
        key = _key(data, deciding, int(state["iteration"]) if state else None)
        fit = self._run(key, data, recipe, monitor, state)
        return replace(fit, options=replace(fit.options, seed=recipe.options.seed))

    def _run(self, key: str, data: Any, recipe: Recipe, judge: Monitor | None, start: State | None) -> Fit:
        source, label = data.source, f"{recipe.options.model} model"
        if recipe.method.scanned:
            n_cells = getattr(data, "n_cells", None)
            label = f"xi {recipe.xi[0]:g}" + ("" if n_cells is None else f", N_c {n_cells:g}")
        finished, checkpoint = self.folder / f"{key}.fit.npz", self.folder / f"{key}.state.npz"
        with suppress(InputError):
            fit = load_fit(finished)
            notes = tuple(dict.fromkeys(source.notes + fit.source.notes))
            fit = replace(fit, source=replace(source, notes=notes))
            self._say(f"  {label}: kept from the interrupted run")
            return fit
        state = _load_state(checkpoint)
        earlier = float(state["seconds"]) if state else 0.0
        if state:
            self._say(f"  {label}: resuming from the checkpoint at step {int(state['iteration'])}")
        started = saved = time.monotonic()
        kept: State | None = None

        def save(step: Step, interval: float) -> None:
            nonlocal saved, kept
            if step.state and step.state is not kept and time.monotonic() - saved >= interval:
                seconds = np.array(earlier + time.monotonic() - started)
                with atomic_path(checkpoint) as temporary, temporary.open("wb") as file:
                    np.savez(file, allow_pickle=False, **{**step.state, "seconds": seconds})
                saved, kept = time.monotonic(), step.state

        def monitor(step: Step) -> None:
            progress(step)
            save(step, self._interval)
            try:
                if judge:
                    judge(step)
            except Abandoned:
                save(step, self._interval / 5)
                raise

        with Progress(label, self.quiet, brief=not recipe.method.has_couplings) as progress:
            fit = solve(data, recipe, monitor=monitor, state=state or start)
        fit = replace(fit, seconds=fit.seconds + earlier)
        if self._keep_all or fit.seconds >= self._interval / 5:
            save_fit(fit, finished)
        checkpoint.unlink(missing_ok=True)
        return fit

    def clear(self) -> None:
        """Remove the folder, once the result is safely written."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def _say(self, line: str) -> None:
        if not self.quiet:
            print(line, file=sys.stderr, flush=True)


def _key(data: ContactData | LayeredMap | Probabilities, *settings: object) -> str:
    arrays: tuple[np.ndarray | None, ...]
    if isinstance(data, Probabilities):
        arrays = data.values, data.mask, data.uncoupled
        settings += (data.normalization, data.n_cells, data.keep_empty)
    elif isinstance(data, LayeredMap):
        arrays, settings = (data.band, data.blocks, data.sums), (*settings, data.kind)
    elif isinstance(data, ContactMap):
        arrays, settings = (data.values,), (*settings, data.kind)
    else:
        arrays = (data.detected,)
    digest = hashlib.sha256(repr((__version__, data.bins, settings)).encode())
    for array in arrays:
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:20]


def _load_state(path: Path) -> State | None:
    """None if there is no checkpoint, or a damaged one: the fit then starts again."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            # The time is written last, so it is missing whenever the archive's directory ends early.
            return dict(archive) if "seconds" in archive else None
    except DAMAGE:
        return None
