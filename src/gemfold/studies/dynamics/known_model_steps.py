"""The steps of the studies on Brownian dynamics of a known model: each writes a table and a figure."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from gemfold.io.atomic import PathLike
from gemfold.io.structures.frames import read_dcd
from gemfold.io.tables import Record, write_records
from gemfold.model.direct import best_direct_mapping
from gemfold.model.gem import GEM
from gemfold.model.sampling import contact_map, effective_frames, square_radii
from gemfold.report.style import save
from gemfold.studies.dynamics import known_model
from gemfold.studies.dynamics import known_model_figures as plots

Paths = Sequence[PathLike]
#: Thresholds of the direct mapping, and of the exact map in the study of the noise, over the map's own.
MAPPING_FACTORS, NOISE_FACTORS = np.arange(50, 201) / 100, (0.9, 1.0, 1.1)


def study_convergence(
    model: GEM, study: Record, trajectory: PathLike, table: PathLike, figure: Paths
) -> None:
    """The error of maps from more and more frames."""
    frames = read_dcd(trajectory)
    shown = sorted(set(study["shown_frames"]))
    steps = (step * 10**power for power in range(1, 9) for step in (1, 2, 5))
    counts = sorted({*shown, *(count for count in steps if count < len(frames)), len(frames)})
    points = [known_model.convergence(frames, model, count) for count in counts]
    _write(table, [asdict(point) for point in points])
    maps = {count: contact_map(known_model.spread(frames, count), model.xi) for count in shown}
    save(plots.convergence(model, points, maps), figure)


def study_mapping(model: GEM, study: Record, trajectory: PathLike, table: PathLike, figure: Paths) -> None:
    """Direct mapping of maps made with each form factor. The figure shows those from all frames."""
    frames, records, scans = read_dcd(trajectory), [], {}
    counts = sorted({*(count for count in study["fewer_frames"] if count < len(frames)), len(frames)})
    thresholds = model.xi * MAPPING_FACTORS
    for form_factor in ("gaussian", "exponential"):
        for count in counts:
            contacts = contact_map(known_model.spread(frames, count), model.xi, form_factor)
            points = known_model.mapping_scan(contacts, model, thresholds)
            best = min(points, key=lambda point: point.norm)
            whole_scan = {
                "xi_of_least_distance": min(points, key=lambda point: point.distance).xi,
                "unstable_fraction": float(np.mean([not point.stable for point in points])),
                "true_norm": float(np.linalg.norm(model.coupling_matrix())),
            }
            records.append({"form_factor": form_factor, "frames": count, **asdict(best), **whole_scan})
        scans[form_factor] = (points, best_direct_mapping(contacts, thresholds).couplings)
    _write(table, records)
    save(plots.direct_mapping(model, scans, len(frames)), figure)


def study_noise(model: GEM, study: Record, trajectory: PathLike, table: PathLike, figure: Paths) -> None:
    """The difference between the sampled map and the exact one, at the right threshold and at wrong ones."""
    frames = read_dcd(trajectory)
    contacts = contact_map(frames, model.xi)
    results = [known_model.noise(contacts, model, model.xi * factor) for factor in NOISE_FACTORS]
    run = {"frames": len(frames), "effective_frames": effective_frames(square_radii(frames)[None])}
    _write(table, [{**asdict(moments), "map_xi": model.xi, **run} for moments, _ in results])
    save(plots.noise(model, results, len(frames)), figure)


STUDIES = {"convergence": study_convergence, "direct_mapping": study_mapping, "noise": study_noise}


def _write(table: PathLike, records: Sequence[Record]) -> None:
    write_records(table, [*records[0], "simulated"], [{**record, "simulated": True} for record in records])
