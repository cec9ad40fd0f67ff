"""Table S1: each row's best model beside the paper's value."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gemfold.io.archive import load_fit
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Column, Record, write_for_reading, write_records
from gemfold.runner.status import plan_of

COLUMNS = (
    *("region", "normalization", "status", "sqrt_lse", "paper_sqrt_lse", "xi", "n_cells", "sqrt_lse_offdiag"),
    *("pearson", "pearson_offdiag", "pearson_distance_corrected", "n_couplings", "converged", "on_grid_edge"),
    *("model", "locus", "resolution", "n_bins", "n_empty_bins", "notes", "source", "sha256", "credit"),
    "name",
)
_FOR_READING = (
    Column("region", "Region"),
    Column("normalization", "Normalisation"),
    Column("model", "Model"),
    Column("status", "Status"),
    Column("n_bins", "Bins", "d"),
    Column("sqrt_lse", "LSE½", ".4f", r"LSE$^{1/2}$"),
    Column("paper_sqrt_lse", "Paper", ".3f"),
    Column("xi", "ξ", ".2f", r"$\xi$"),
    Column("n_cells", "N_c", ",g", "$N_c$"),
    Column("sqrt_lse_offdiag", "Off-diagonal LSE½", ".4f", r"Off-diagonal LSE$^{1/2}$"),
    Column("pearson", "Pearson r", ".3f", "Pearson $r$"),
    Column("pearson_offdiag", "Off-diagonal r", ".3f", "Off-diagonal $r$"),
    Column("n_couplings", "Couplings", "d"),
    Column("converged", "Converged"),
)


def write_table_s1(
    rows: Sequence[Record], results: PathLike, models: Sequence[PathLike], outputs: Sequence[PathLike]
) -> None:
    """Write the table in the format of each output's suffix. A model's folder is named after its row."""
    by_row = {Path(path).parent.name: path for path in models}
    records = [_record(row, results, by_row.get(row["name"])) for row in rows]
    unused = {c.key for c in _FOR_READING if all(record.get(c.key) is None for record in records)}
    unused |= {"model"} if all(record["model"] == "positive" for record in records) else set()
    for path in outputs:
        if Path(path).suffix == ".tsv":
            write_records(
                path, COLUMNS, [{**record, "notes": " ".join(record["notes"])} for record in records]
            )
        else:
            write_for_reading(path, [column for column in _FOR_READING if column.key not in unused], records)


def _record(row: Record, results: PathLike, model: PathLike | None) -> dict[str, Any]:
    plan = plan_of(row, results)
    record = {**row, "status": plan["status"], "credit": row["origin"]["credit"]}
    notes = [row["notes"], plan.get("message")]
    if read := plan.get("input"):  # a row in windows
        record |= {"source": read.get("location"), "sha256": read.get("sha256")}
        notes += read["notes"]
    if model is not None:
        fit = load_fit(model)
        summary = fit.summary()
        record |= {**summary, "region": row["region"], "locus": summary["region"]}
        record |= {"source": fit.source.location, "sha256": fit.source.sha256}
        record["on_grid_edge"] = ",".join(summary["on_grid_edge"])
        notes += fit.source.notes
        # A row that repeats one of the paper's has the paper's settings, so it can take no remedy.
        notes += fit.warnings if row["paper_sqrt_lse"] is None else ()
        notes += [f"The best {name} is at the edge of its grid." for name in summary["on_grid_edge"]]
    return record | {"notes": [note for note in notes if note]}
