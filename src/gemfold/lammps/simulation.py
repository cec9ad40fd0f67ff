"""One Brownian dynamics run: finding LAMMPS, running it, and checking and reading its log and frames."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.lammps.input import (
    DATA_FILE,
    DUMP_FILE,
    MAX_SEED,
    PRODUCTION,
    PUSH_OFF,
    SCRIPT_FILE,
    STAGE_MARK,
    ForceField,
    data_text,
    script_text,
)

_REMEDY = (
    "Install it with `pip install 'lammps[mpi]'`, set dynamics.lmp to the path of your own, or switch off "
    "the config's sections dynamics and validation_dynamics."
)
_STRETCHED = "FENE bond too long"
# After these warnings LAMMPS carries on with wrong forces, and ends with status 0.
_SPOILING = re.compile(rf"{_STRETCHED}|atoms? missing|Lost atoms|Inconsistent image flags")
_BLOWN_UP = re.compile(r"FENE|atoms? missing|Lost atoms|Non-numeric|unstable|neighbor|Neighbor|too large")
_THERMO = re.compile(r"\s*\d+\s+(\S+)\s+(-?(?:\d\S*|nan|inf))\s*")
SHORTEN = "Shorten time_step or, with excluded volume, raise push_off_steps."
_DUMP_HEADER_LINES = 9
#: The arguments that run the script in the working folder.
RUN_SCRIPT = ("-in", SCRIPT_FILE, "-log", "none", "-nocite")


def find_lmp(name: str | None = None, purpose: str = "Brownian dynamics", remedy: str = _REMEDY) -> str:
    """The absolute path of the program `name` or, by default, of ``lmp`` beside Python or else on PATH."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    found = shutil.which(os.path.expanduser(name or "lmp"), path=folders)  # noqa: PTH111 (it never raises)
    if found is None:
        cause = f"dynamics.lmp is {name!r}, which is no program" if name else "no `lmp` was found"
        raise InputError(f"{purpose} needs LAMMPS, and {cause}. {remedy}")
    return str(Path(found).absolute())


def lammps_version(lmp: str) -> str:
    """The version of a program, which has to be a LAMMPS that can simulate polymers."""
    try:
        text = "".join(output_of(lmp, ["-help"]))
    except (InputError, OSError) as error:
        raise InputError(f"{lmp} does not start ({error}). {_REMEDY}") from None
    version = re.search(r"Massively Parallel Simulator - (.+)", text)
    if version is None or not re.search(r"\bfene\b", text):
        raise InputError(f"{lmp} is not a LAMMPS with the MOLECULE package. {_REMEDY}")
    return version[1].strip()


def output_of(lmp: str, arguments: Sequence[str], folder: Path | None = None) -> Iterator[str]:
    """Run LAMMPS on one core in `folder`, and yield the lines that it prints.

    It writes to a pipe, so if this process dies, in whatever way, its next line ends it too. A signal would
    not do: the ``lmp`` of the wheel is a launcher whose child is the real program.
    """
    # Inside a cluster's job step, MPI would try to join the step's ranks.
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PMI_", "PMIX_"))}
    environment |= {"OMP_NUM_THREADS": "1", "UCX_TLS": "self"}  # or MPICH opens a port
    last = ""
    with subprocess.Popen(
        [lmp, *arguments],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        for line in process.stdout or ():
            last = line.strip() or last
            yield line
    if process.returncode:
        raise InputError(f"LAMMPS ended with status {process.returncode} after printing {last!r}")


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


@dataclass(frozen=True, eq=False)
class Run:
    """Centred frames, shape (n_frames, n_beads, 3) and in b, and their mean kinetic temperature in kT."""

    frames: NDArray[np.float32]
    temperature: float


def simulate(field: ForceField, seeds: Iterable[int], lmp: str, folder: Path) -> Run:
    """Run LAMMPS in an empty folder and print its log. The same `seeds`, each 0 or more, repeat a run."""
    start_seed, bath_seed = np.random.default_rng(list(seeds)).integers(1, MAX_SEED, 2).tolist()
    (folder / DATA_FILE).write_text(data_text(field, field.start(start_seed)))
    (folder / SCRIPT_FILE).write_text(script_text(field, bath_seed))
    temperatures = read_log(_echoed(output_of(lmp, RUN_SCRIPT, folder)))
    n_beads = field.model.n_beads
    frames = read_dump(folder / DUMP_FILE, field.parameters.frames, n_beads)
    temperature = float(np.mean(temperatures))
    # Integration errors heat the beads. The margin is five standard deviations of a single reading.
    if temperature > 1.05 + 5 * np.sqrt(2 / (3 * n_beads)):
        raise InputError(f"The beads have a temperature of {temperature:.3g} kT instead of 1. {SHORTEN}")
    frames -= frames.mean(axis=1, keepdims=True)
    frames /= field.bond_length
    return Run(frames, temperature)


def _echoed(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        print(line, end="")
        yield line
