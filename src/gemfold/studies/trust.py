"""The checks of a fit as separate jobs. They draw with the same seeds as `gemfold.fit.trust.check_fit`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.fit.trust import held_out_error, refit_resampled, replicate_seed, stability_of, typical_spread
from gemfold.io.archive import holds_error, load_contacts, load_fit, save_contacts, save_fit
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.tables import Record, write_records
from gemfold.runner.job import read_json

#: A coupling counts as supported from this share of the replicates.
SUPPORTED = 0.9
_SCORES = ("sqrt_lse", "sqrt_lse_offdiag", "pearson", "pearson_distance_corrected")
COLUMNS = (
    *("region", "normalization", "model", *_SCORES),
    *(f"{part}_{name}" for part in ("held_out", "baseline") for name in _SCORES),
    *("held_out_converged", "n_couplings", "n_resamples", "n_resamples_converged"),
    *("share_supported", "share_supported_nearby", "notes", "log_distance_sd"),
)


def score_held_out(contacts: PathLike, model: PathLike, seed: int, output: PathLike) -> None:
    """Write what ``gemfold fit --held-out`` adds to its summary, or why the check ``failed``."""
    fit = load_fit(model)
    try:
        scores = held_out_error(load_contacts(contacts), fit, seed)
    except InputError as error:
        scores = {"failed": str(error), "baseline": {}}
    write_json(output, scores)


def fit_replicate(contacts: PathLike, model: PathLike, seed: int, number: int, output: PathLike) -> None:
    """Refit the bootstrap replicate with this number, counted from 0, or store why it cannot be."""
    fit = load_fit(model)
    try:
        save_fit(refit_resampled(load_contacts(contacts), fit, replicate_seed(seed, number)), output)
    except InputError as error:
        save_contacts(error, output)


def write_stability(
    model: PathLike,
    replicates: Sequence[PathLike],
    table: PathLike,
    summary: PathLike,
    named: PathLike | None = None,
) -> None:
    """Write the stability of each coupling or bin, and its `summary` for the table of all rows.

    `named` gets a copy of the `table`.
    """
    from gemfold.report import folder

    tables = [table] if named is None else [table, named]
    fit, converged = load_fit(model), []

    def one_at_a_time() -> Iterator[Fit]:
        for path in replicates:
            if holds_error(path):
                load_contacts(path)  # raises the stored error
            replicate = load_fit(path)
            converged.append(replicate.converged)
            yield replicate

    try:
        stability = stability_of(fit, one_at_a_time())
    except InputError as error:
        for path in tables:
            write_records(path, ("notes",), [{"notes": str(error)}])
        write_json(summary, {"failed": str(error)})
        return
    for path in tables:
        folder.write_stability(fit, path, stability)
    record: dict[str, float | None] = {
        "n_resamples": len(replicates),
        "n_resamples_converged": sum(converged),
    }
    if "log_distance_sd" in stability:
        record["log_distance_sd"] = typical_spread(fit, stability)
    elif len(fit.springs.k):
        record["share_supported"] = float(np.mean(stability["support"] >= SUPPORTED))
        record["share_supported_nearby"] = float(np.mean(stability["support_nearby"] >= SUPPORTED))
    write_json(summary, record)


def write_trust(
    regions: Record,
    models: Sequence[PathLike],
    plans: Sequence[PathLike],
    held_out: Sequence[PathLike],
    summaries: Sequence[PathLike],
    output: PathLike,
) -> None:
    """Write a line for each model, with its held-out scores and its summary of stability.

    Models and checks lie in folders that are named after their row, by which `regions` is keyed too.
    """
    scored, resampled = (
        {Path(path).parent.name: read_json(path) for path in paths} for paths in (held_out, summaries)
    )
    records = []
    for model, plan in zip(models, plans, strict=True):
        row, fit = Path(model).parent.name, load_fit(model)
        record: dict[str, Any] = fit.summary() | {"region": regions[row]} | resampled.get(row, {})
        if scores := scored.get(row):
            record |= {f"held_out_{name}": value for name, value in scores.items()}
            record |= {f"baseline_{name}": value for name, value in scores["baseline"].items()}
        notes = list(fit.source.notes)
        notes += [check[row]["failed"] for check in (scored, resampled) if "failed" in check.get(row, {})]
        if reason := read_json(plan)["cannot_resample"]:
            notes.append(f"Not checked: the source {reason}. Give raw read counts or a GAM table.")
        records.append(record | {"notes": " ".join(notes)})
    write_records(output, COLUMNS, records)
