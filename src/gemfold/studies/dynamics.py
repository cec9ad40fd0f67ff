"""Brownian dynamics in LAMMPS: run a model, and compare the contact map of its frames with the closed form.

See docs/studies.md. The force field and the call of LAMMPS are in `gemfold.lammps`.
"""

import json
import shutil
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.arrays import Array
from gemfold.errors import InputError, ModelError
from gemfold.fit.result import Fit, score, sqrt_lse
from gemfold.io.archive import load_fit
from gemfold.io.atomic import PathLike, atomic_path, write_json, write_text
from gemfold.io.structures import write_structures
from gemfold.io.structures.frames import read_dcd
from gemfold.io.tables import Record, write_records
from gemfold.lammps.input import DATA_FILE, SCRIPT_FILE, binned, force_field
from gemfold.lammps.parameters import Parameters
from gemfold.lammps.simulation import find_lmp, lammps_version, simulate
from gemfold.model.gem import GEM
from gemfold.model.planted import random_model
from gemfold.model.predictions import model_of
from gemfold.model.sampling import Frames, contact_map, effective_frames, error_curve, square_radii
from gemfold.runner.job import read_json, warn_on_console


def check_lammps(lmp: str | None, output: PathLike) -> None:
    """Record the version of LAMMPS. Every run waits for this, so that its absence is reported once."""
    write_json(output, {"version": lammps_version(find_lmp(lmp))})


def simulate_fit(
    model: PathLike,
    row: str,
    variant: str,
    replica: int,
    settings: Record,
    lmp: str | None,
    trajectory: PathLike,
) -> None:
    """Run one replica of a row's saved model."""
    run_replica(load_fit(model), row, variant, replica, settings, lmp, trajectory)


def simulate_known_model(
    model: Record, study: str, settings: Record, lmp: str | None, trajectory: PathLike
) -> None:
    """Run the random model that the arguments in `model` describe."""
    run_replica(random_model(**model), f"validation_dynamics.{study}", "gem", 1, settings, lmp, trajectory)


def run_replica(
    model: GEM | Fit,
    name: str,
    variant: str,
    replica: int,
    settings: Record,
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


#: Thresholds that are tried, in units of the model's own, which is the middle one.
XI_FACTORS = 2 ** (np.arange(-48, 49) / 16)


@dataclass(frozen=True, eq=False)
class SimulatedMap:
    """The contact map of a simulation, set against the closed form of its model.

    Bending and excluded volume change the polymer's size, so the map is taken at the best threshold.

    Attributes
    ----------
    thresholds, errors
        LSE^1/2 between the simulated map at each threshold and the model's map at its own.
    contacts
        The simulated map at the best threshold.
    figures
        The columns of the table.
    """

    thresholds: Array
    errors: Array
    contacts: Array
    figures: dict[str, float | None]


def compare(replicas: Frames, model: GEM) -> SimulatedMap:
    """Compare trajectories, shape (n_replicas, n_frames, n_beads, 3) and in b, with a model."""
    theory, thresholds = model.contact_probabilities(), model.xi * XI_FACTORS
    errors = error_curve(replicas.reshape(-1, model.n_beads, 3), theory, thresholds, model.form_factor)
    xi = float(thresholds[errors.argmin()])
    maps = np.array([contact_map(frames, xi, model.form_factor) for frames in replicas])
    contacts, radii = maps.mean(axis=0), square_radii(replicas)
    scores = score(contacts, theory, model.backbone)
    several = len(replicas) > 1
    figures = {
        "sqrt_lse": scores.sqrt_lse,
        "xi": xi,
        "model_xi": model.xi,
        "sqrt_lse_at_model_xi": float(errors[len(errors) // 2]),
        "sampling_error": float(np.sqrt(maps.var(axis=0, ddof=1).mean() / len(maps))) if several else None,
        "pearson": scores.pearson,
        "pearson_distance_corrected": scores.pearson_distance_corrected,
        "replicas": len(replicas),
        "frames": radii.size,
        # The size of the whole polymer follows its slowest modes.
        "effective_frames": effective_frames(radii),
        "radius_of_gyration": float(np.sqrt(radii.mean())),
        "model_radius_of_gyration": model.radius_of_gyration(),
    }
    return SimulatedMap(thresholds, errors, contacts, figures)


#: With fewer effective frames, the polymer's size is uncertain by several percent.
FEW_FRAMES = 50
COLUMNS = (
    *("region", "variant", "sqrt_lse", "xi", "model_xi", "sqrt_lse_at_model_xi", "sampling_error"),
    *("binning_error", "pearson", "pearson_distance_corrected", "replicas", "frames", "effective_frames"),
    *("radius_of_gyration", "model_radius_of_gyration", "temperature", "n_couplings", "row", "simulated"),
    "notes",
)


def compare_variant(
    model: PathLike, trajectories: Sequence[PathLike], records: Sequence[PathLike], output: PathLike
) -> None:
    """Pool a variant's replicas, and save their comparison with the model."""
    fit, runs = load_fit(model), [read_json(path) for path in records]
    result = compare(np.array([read_dcd(path) for path in trajectories]), fit.springs)
    used = binned(fit.springs, runs[0]["parameters"]["min_coupling"], runs[0]["parameters"]["coupling_bins"])
    figures = result.figures | {
        "binning_error": sqrt_lse(used.contact_probabilities(), fit.model.contact_probabilities()),
        "temperature": float(np.mean([run["temperature"] for run in runs])),
        "n_couplings": len(used.k),
        "simulated": fit.source.simulated,
    }
    with atomic_path(output) as temporary:
        np.savez(
            temporary,
            thresholds=result.thresholds,
            errors=result.errors,
            contacts=result.contacts.astype(np.float32),
            figures=json.dumps(figures),
        )


def load_simulated_map(path: PathLike) -> SimulatedMap:
    """Read what `compare_variant` saved."""
    with np.load(path) as saved:
        figures = json.loads(str(saved["figures"]))
        return SimulatedMap(saved["thresholds"], saved["errors"], saved["contacts"], figures)


def write_tables(
    comparisons: Sequence[PathLike], regions: Mapping[str, str], table: PathLike, curves: PathLike
) -> None:
    """Write a line and an error curve for each of `comparisons`, whose paths end in ROW/VARIANT/FILE."""
    records: list[dict[str, Any]] = []
    points: list[dict[str, Any]] = []
    for path in comparisons:
        result, (row, variant) = load_simulated_map(path), Path(path).parts[-3:-1]
        names = {"region": regions[row], "variant": variant, "row": row}
        records.append({**names, **result.figures, "notes": " ".join(_notes(result))})
        points += [
            {**names, "xi": xi, "sqrt_lse": error, "simulated": result.figures["simulated"]}
            for xi, error in zip(result.thresholds.tolist(), result.errors.tolist(), strict=True)
        ]
    write_records(curves, ("region", "variant", "xi", "sqrt_lse", "row", "simulated"), points)
    write_records(table, COLUMNS, records)
    for record in records:
        if record["notes"]:
            warn_on_console(f"{record['row']}, variant {record['variant']}: {record['notes']}")


def draw_dynamics(
    model: PathLike,
    comparisons: Sequence[PathLike],
    trajectory: PathLike,
    min_coupling: float,
    coupling_bins: int,
    overview: Sequence[PathLike],
    couplings: Sequence[PathLike],
) -> None:
    """Draw a row's two figures. The snapshot is the end of `trajectory`, a run of the last variant."""
    # Matplotlib takes longer to import than the other steps take to run.
    from gemfold.report import style
    from gemfold.studies import dynamics_figures

    fit = load_fit(model)
    used = binned(fit.springs, min_coupling, coupling_bins)
    results = {Path(path).parent.name: load_simulated_map(path) for path in comparisons}
    style.save(dynamics_figures.overview(fit, results, used, read_dcd(trajectory)[-1]), overview)
    style.save(dynamics_figures.binning(fit, used, min_coupling), couplings)


def _notes(result: SimulatedMap) -> list[str]:
    notes = []
    if (effective := result.figures["effective_frames"] or 0) < FEW_FRAMES:
        notes.append(
            f"Only about {effective:.0f} of {result.figures['frames']} frames are independent. "
            "Raise steps_per_frame or replicas."
        )
    if result.errors.argmin() in (0, len(result.errors) - 1):
        notes.append("The best xi is at the edge of its grid.")
    return notes
