"""The steps from trajectories to contact maps, tables and figures."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.fit.result import sqrt_lse
from gemfold.io.archive import load_fit
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.io.structures.frames import read_dcd
from gemfold.io.tables import write_records
from gemfold.lammps.input import binned
from gemfold.runner.job import read_json
from gemfold.studies.dynamics.comparison import Comparison, compare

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
    result = compare(np.array([read_dcd(path) for path in trajectories]), fit.model)
    used = binned(fit.model, runs[0]["parameters"]["min_coupling"], runs[0]["parameters"]["coupling_bins"])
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


def load_comparison(path: PathLike) -> Comparison:
    """Read what `compare_variant` saved."""
    with np.load(path) as saved:
        figures = json.loads(str(saved["figures"]))
        return Comparison(saved["thresholds"], saved["errors"], saved["contacts"], figures)


def write_tables(
    comparisons: Sequence[PathLike], regions: Mapping[str, str], table: PathLike, curves: PathLike
) -> list[str]:
    """Write a line for each ROW/VARIANT/FILE of `comparisons`, and its error curve. Returns the warnings."""
    records: list[dict[str, Any]] = []
    points: list[dict[str, Any]] = []
    for path in comparisons:
        result, (row, variant) = load_comparison(path), Path(path).parts[-3:-1]
        names = {"region": regions[row], "variant": variant, "row": row}
        records.append({**names, **result.figures, "notes": " ".join(_notes(result))})
        points += [
            {**names, "xi": xi, "sqrt_lse": error, "simulated": result.figures["simulated"]}
            for xi, error in zip(result.thresholds.tolist(), result.errors.tolist(), strict=True)
        ]
    write_records(curves, ("region", "variant", "xi", "sqrt_lse", "row", "simulated"), points)
    write_records(table, COLUMNS, records)
    return [f"{r['row']}, variant {r['variant']}: {r['notes']}" for r in records if r["notes"]]


def draw_dynamics(
    model: PathLike,
    comparisons: Sequence[PathLike],
    trajectory: PathLike,
    binning: tuple[float, int],
    overview: Sequence[PathLike],
    couplings: Sequence[PathLike],
) -> None:
    """Draw a row's two figures. The snapshot is the end of `trajectory`, a run of the last variant."""
    # Matplotlib takes longer to import than the other steps take to run.
    from gemfold.report import style
    from gemfold.studies.dynamics import dynamics_figures

    fit = load_fit(model)
    used = binned(fit.model, *binning)
    results = {Path(path).parent.name: load_comparison(path) for path in comparisons}
    style.save(dynamics_figures.overview(fit, results, used, read_dcd(trajectory)[-1]), overview)
    style.save(dynamics_figures.binning(fit, used, binning[0]), couplings)


def _notes(result: Comparison) -> list[str]:
    notes = []
    if (effective := result.figures["effective_frames"] or 0) < FEW_FRAMES:
        notes.append(
            f"Only about {effective:.0f} of {result.figures['frames']} frames are independent. "
            "Raise steps_per_frame or replicas."
        )
    if result.errors.argmin() in (0, len(result.errors) - 1):
        notes.append("The best xi is at the edge of its grid.")
    return notes
