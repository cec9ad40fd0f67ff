"""LAMMPS's log and dump."""

import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.lammps.input import PRODUCTION, PUSH_OFF, STAGE_MARK

_STRETCHED = "FENE bond too long"
# After these warnings LAMMPS carries on with wrong forces, and ends with status 0.
_SPOILING = re.compile(rf"{_STRETCHED}|atoms? missing|Lost atoms|Inconsistent image flags")
_BLOWN_UP = re.compile(r"FENE|atoms? missing|Lost atoms|Non-numeric|unstable|neighbor|Neighbor|too large")
_THERMO = re.compile(r"\s*\d+\s+(\S+)\s+(-?(?:\d\S*|nan|inf))\s*")
SHORTEN = "Shorten time_step or, with excluded volume, raise push_off_steps."
_DUMP_HEADER_LINES = 9


def read_log(lines: Iterable[str]) -> list[float]:
    """The temperatures of the production run, in kT. Raises at the first sign that the physics is wrong."""
    stage, temperatures = "set-up", []
    for line in lines:
        text = line.strip()
        spoiled = text.startswith("WARNING") and _SPOILING.search(text)
        if text.startswith(STAGE_MARK):
            stage = text.removeprefix(STAGE_MARK).strip()
        elif text.startswith("ERROR") or (spoiled and not (stage == PUSH_OFF and _STRETCHED in text)):
            remedy = SHORTEN if spoiled or _BLOWN_UP.search(text) else "Try the LAMMPS of `lammps[mpi]`."
            raise InputError(f"LAMMPS failed in the {stage} with {text!r}. {remedy}")
        elif thermo := _THERMO.fullmatch(text):
            if "nan" in text or "inf" in text:
                raise InputError(f"The energy is no longer finite in the {stage}. {SHORTEN}")
            if stage == PRODUCTION:
                temperatures.append(float(thermo[1]))
    return temperatures


def read_dump(path: Path, n_frames: int, n_beads: int) -> NDArray[np.float32]:
    """The frames, shape (n_frames, n_beads, 3), of a sorted text dump with the columns x, y and z."""
    frames = np.empty((n_frames, n_beads, 3), dtype=np.float32)
    with path.open(encoding="ascii") as file:
        for number, frame in enumerate(frames):
            rows = list(islice(file, _DUMP_HEADER_LINES, _DUMP_HEADER_LINES + n_beads))
            if len(rows) < n_beads or not rows[-1].endswith("\n"):
                raise InputError(
                    f"LAMMPS wrote only {number} of {n_frames} frames. Check that the disk is not full."
                )
            frame[:] = np.loadtxt(rows)
    return frames
