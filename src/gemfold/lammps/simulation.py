"""One Brownian dynamics run, from a force field to frames."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.lammps.force_field import ForceField
from gemfold.lammps.input import DATA_FILE, DUMP_FILE, MAX_SEED, SCRIPT_FILE, data_text, script_text
from gemfold.lammps.output import SHORTEN, read_dump, read_log
from gemfold.lammps.program import output_of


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
    temperatures = read_log(_echoed(output_of(lmp, ["-in", SCRIPT_FILE, "-log", "none", "-nocite"], folder)))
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
