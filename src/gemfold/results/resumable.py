"""Fits that show their progress and survive being killed."""

import hashlib
import os
import shutil
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from gemfold._version import __version__
from gemfold.contacts.maps import Probabilities
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import State, Step
from gemfold.fit.result import Fit
from gemfold.fit.single import fit_at
from gemfold.io.archive import DAMAGE, load_fit, save_fit
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.results.progress import Progress

INTERVAL_VARIABLE = "GEMFOLD_CHECKPOINT_SECONDS"


class ResumableFitter:
    """Runs `fit_at`, keeping the solver's state and each finished fit of a scan in `folder`.

    Files are named by a hash of the data, the settings and the version, so that a fit resumes only itself.
    A resumed fit ends with the same couplings, to the last bit, as one that was never interrupted.
    """

    def __init__(self, folder: PathLike, quiet: bool = False) -> None:
        self.folder = Path(folder)
        self.quiet = quiet
        try:
            self._interval = float(os.environ.get(INTERVAL_VARIABLE, 5))
        except ValueError:
            raise InputError(
                f"{INTERVAL_VARIABLE} is not a number. Set it to seconds, or unset it."
            ) from None

    def __call__(self, target: Probabilities, xi: float, options: FitOptions) -> Fit:
        key = _key(target, xi, options)
        finished, checkpoint = self.folder / f"{key}.fit.npz", self.folder / f"{key}.state.npz"
        label = f"xi {xi:g}" + ("" if target.n_cells is None else f", N_c {target.n_cells:g}")
        with suppress(InputError):
            fit = load_fit(finished)
            fit = replace(fit, source=target.source, options=replace(fit.options, seed=options.seed))
            self._say(f"  {label}: kept from the interrupted run")
            return fit
        state = _load_state(checkpoint)
        earlier = float(state["seconds"]) if state else 0.0
        if state:
            self._say(f"  {label}: resuming from the checkpoint at step {int(state['iteration'])}")
        started = saved = time.monotonic()

        def monitor(step: Step) -> None:
            nonlocal saved
            progress(step)
            if step.state and time.monotonic() - saved >= self._interval:
                _save_state(
                    checkpoint, {**step.state, "seconds": np.array(earlier + time.monotonic() - started)}
                )
                saved = time.monotonic()

        with Progress(label, self.quiet) as progress:
            fit = fit_at(target, xi, options, monitor=monitor, state=state)
        fit = replace(fit, seconds=fit.seconds + earlier)
        if fit.seconds >= self._interval / 5:
            save_fit(fit, finished)
        checkpoint.unlink(missing_ok=True)
        return fit

    def clear(self) -> None:
        """Remove the folder, once the result is safely written."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def _say(self, line: str) -> None:
        if not self.quiet:
            print(line, file=sys.stderr, flush=True)


def _key(target: Probabilities, xi: float, options: FitOptions) -> str:
    settings = (
        __version__,
        target.bins,
        target.normalization,
        target.n_cells,
        target.keep_empty,
        xi,
        options.deciding(),
    )
    digest = hashlib.sha256(repr(settings).encode())
    for array in (target.values, target.mask):
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:20]


def _save_state(path: Path, state: State) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, allow_pickle=False, **state)


def _load_state(path: Path) -> State | None:
    """None if there is no checkpoint, or a damaged one: the fit then starts again."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            # The time is written last, so it is missing whenever the archive's directory ends early.
            return dict(archive) if "seconds" in archive else None
    except DAMAGE:
        return None
