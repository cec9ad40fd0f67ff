"""The steps that check LAMMPS and run it once."""

import shutil
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gemfold.errors import InputError, ModelError
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.structures import write_structures
from gemfold.lammps.input import DATA_FILE, SCRIPT_FILE, force_field
from gemfold.lammps.parameters import Parameters
from gemfold.lammps.simulation import find_lmp, lammps_version, simulate
from gemfold.model.gem import GEM
from gemfold.model.predictions import model_of


def check_lammps(lmp: str | None, output: PathLike) -> None:
    """Record the version of LAMMPS. Every run waits for this, so that its absence is reported once."""
    write_json(output, {"version": lammps_version(find_lmp(lmp))})


def run_replica(
    model: GEM | Fit,
    name: str,
    variant: str,
    replica: int,
    settings: Mapping[str, Any],
    lmp: str | None,
    trajectory: PathLike,
) -> None:
    """Write a trajectory and, beside it, its topology, LAMMPS's two input files and ``run.json``.

    `settings` are the fields of `Parameters`. Their seed, the model's `name` and `replica` seed the run.
    """
    parameters, folder = Parameters(**settings), Path(trajectory).parent
    seeds = (parameters.seed, zlib.crc32(name.encode()), replica)
    # A fixed name, so that the next attempt clears what a killed one left.
    scratch = folder / ".scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        field = force_field(model_of(model), variant, parameters)
        run = simulate(field, seeds, find_lmp(lmp), scratch)
        for file in (SCRIPT_FILE, DATA_FILE):
            write_text(folder / file, (scratch / file).read_text())
    except (InputError, ModelError) as error:
        raise InputError(f"{name}, variant {variant}, replica {replica}: {error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    record = {"temperature": run.temperature, "frame_time": field.frame_time, "parameters": dict(settings)}
    write_json(folder / "run.json", record)
    write_structures(trajectory, run.frames, model, time_step=field.frame_time)
