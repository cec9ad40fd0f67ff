"""Finding and running the LAMMPS program."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from gemfold.errors import InputError

_REMEDY = (
    "Install it with `pip install 'lammps[mpi]'`, set dynamics.lmp to the path of your own, or switch off "
    "the config's sections dynamics and validation_dynamics."
)


def find_lmp(name: str | None = None) -> str:
    """The absolute path of the program `name` or, by default, of ``lmp`` beside Python or else on PATH."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    found = shutil.which(os.path.expanduser(name or "lmp"), path=folders)  # noqa: PTH111 (it never raises)
    if found is None:
        cause = f"dynamics.lmp is {name!r}, which is no program" if name else "no `lmp` was found"
        raise InputError(f"Brownian dynamics needs LAMMPS, and {cause}. {_REMEDY}")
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
