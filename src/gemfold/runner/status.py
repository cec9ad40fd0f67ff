"""The start and the end of a run: its lock, what became of each row, Table S1 and the final message.

The Snakefile imports this module whenever Snakemake starts, so the numerics are imported only where needed.
"""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from textwrap import indent
from typing import Any

from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.fit.methods import PAPER
from gemfold.io.atomic import PathLike, take_lock, write_json
from gemfold.io.tables import Column, Record, write_for_reading, write_records, write_tsv
from gemfold.runner.job import read_json


class _Unshown:
    """A job's parameter that may hold users' text. Snakemake tracks its ``repr``, which is the whole value.

    The report has the ``str`` of each parameter, unescaped, inside a ``<script>``. There the text
    ``</script>`` would end the script, and what follows it would run.
    """

    def __str__(self) -> str:
        return "(see the config and the sheet)"


class UnshownList(_Unshown, list[Any]):
    """A list that the report does not print."""


class UnshownDict(_Unshown, dict[str, Any]):
    """A dictionary that the report does not print."""


def row_records(settings: Settings) -> list[dict[str, Any]]:
    """What the sheet and the config say about each row, as plain data for the jobs that report on it."""
    return UnshownList(
        {
            "name": row.name,
            "region": row.region,
            "normalization": row.normalization,
            "model": row.options.model,
            "locus": row.selection.locus,
            "resolution": row.selection.resolution,
            "paper_sqrt_lse": row.paper_sqrt_lse,
            "notes": row.notes,
            "own": dict(row.own),
            "origin": asdict(settings.origins[row.region]),
        }
        for row in settings.all_rows.values()
    )


def plan_of(row: Record, results: PathLike) -> Record:
    """What a row's job recorded about it or, if it has no source, the same from the config."""
    origin = row["origin"]
    if origin["kind"] == "missing":
        message = f"{origin['path']} was not found. Correct its path, or set data_dir."
        return {"status": "no data", "message": message}
    if origin["kind"] == "absent":
        return {"status": "no data", "message": "Not in data_dir, and not downloaded."}
    return read_json(Path(results, "plans", f"{row['name']}.json"))


def write_status(rows: Sequence[Record], results: PathLike, output: PathLike) -> None:
    """Record the final message, and whether a row lacks a model for any reason but ``offline``."""
    plans = {row["name"]: plan_of(row, results) for row in rows}
    lacking = [row for row in rows if plans[row["name"]]["status"] != "ok"]
    lines = [f"{len(rows) - len(lacking)} of {len(rows)} rows have a model."]
    lines += [
        f"{name}: {plan['message']}"
        for name, plan in plans.items()
        if plan["status"] == "ok" and plan.get("message")
    ]
    reasons: dict[str, list[str]] = {}
    for row in lacking:
        if row["origin"]["kind"] != "absent":
            reasons.setdefault(plans[row["name"]]["message"], []).append(row["name"])
    lines += [f"{', '.join(names)}:\n{indent(reason, '  ')}" for reason, names in reasons.items()]
    lines += _files_to_get([row["origin"] for row in lacking if plans[row["name"]]["status"] == "no data"])
    write_json(output, {"failed": bool(reasons) or len(lacking) == len(rows), "message": "\n".join(lines)})


def conclude(results: PathLike, status: PathLike) -> None:
    """Print the final message or, if the run failed, raise it. All else has been made by now."""
    if not Path(status).exists():
        return
    record = read_json(status)
    if record["failed"]:
        forget_failures(results, status)
        raise InputError(record["message"])
    print(record["message"], file=sys.stderr)


def forget_failures(results: PathLike, status: PathLike) -> None:
    """Remove the records of sources that could not be fetched or read, so that the next run tries again."""
    from gemfold.io.archive import holds_error

    downloads = {path: read_json(path) for path in Path(results).glob("sources/[!.]*.json")}
    stale = [
        path for path, record in downloads.items() if "error" in record or not Path(record["path"]).exists()
    ]
    stale += [path for path in Path(results).glob("contacts/[!.]*.npz") if holds_error(path)]
    # Snakemake does not make a missing file again while what was made from it is there.
    for path in Path(results).glob("plans/[!.]*.json"):
        if (plan := read_json(path))["status"] != "ok":
            stale += [path, *map(Path, plan.get("retry", ()))]
    for path in (*stale, Path(status)):
        path.unlink(missing_ok=True)


def _files_to_get(origins: Sequence[Record]) -> list[str]:
    wanted: dict[str, dict[str, None]] = {}
    for origin in origins:
        if origin["wanted"]:
            whole = origin["urls"][0] if origin["urls"] else ""
            if origin["wanted"].endswith(".RAWobserved"):
                whole = f"GEO's text archive of {origin['credit']}, or else all of {whole}"
            wanted.setdefault(whole or origin["credit"] or "its source", {})[origin["wanted"]] = None
    if not wanted:
        return []
    lines = ["For the rows without data, put these files in one folder and add `--config data_dir=FOLDER`:"]
    return lines + [f"  {', '.join(files)}\n    from {whole}" for whole, files in wanted.items()]


TABLE_S1_COLUMNS = (
    *("region", "normalization", "status", "sqrt_lse", "paper_sqrt_lse", "xi", "n_cells", "sqrt_lse_offdiag"),
    *("pearson", "pearson_offdiag", "pearson_distance_corrected", "n_couplings", "converged", "on_grid_edge"),
    *("model", "locus", "resolution", "n_bins", "n_empty_bins", "notes", "source", "sha256", "credit"),
    "name",
)
#: Those of ``samples.tsv``, after the row's name and the user's own.
SAMPLE_COLUMNS = (
    *("region", "model", "locus", "resolution", "n_bins", "reads", "slices", "trust", "why"),
    *("decay_exponent", "radius_of_gyration", "bead_size_nm", "radius_of_gyration_nm", "simulated", "notes"),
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
    records = [_table_row(row, results, by_row.get(row["name"])) for row in rows]
    unused = {c.key for c in _FOR_READING if all(record.get(c.key) is None for record in records)}
    unused |= {"model"} if all(record["model"] == PAPER for record in records) else set()
    for path in outputs:
        if Path(path).suffix == ".tsv":
            write_records(
                path, TABLE_S1_COLUMNS, [{**record, "notes": " ".join(record["notes"])} for record in records]
            )
        else:
            write_for_reading(path, [column for column in _FOR_READING if column.key not in unused], records)


def _table_row(row: Record, results: PathLike, model: PathLike | None) -> dict[str, Any]:
    plan = plan_of(row, results)
    record = {**row, "status": plan["status"], "credit": row["origin"]["credit"]}
    notes = [row["notes"], plan.get("message")]
    if read := plan.get("input"):  # a row in windows
        record |= {"source": read.get("location"), "sha256": read.get("sha256")}
        notes += read["notes"]
    if model is not None:
        from gemfold.io.archive import load_fit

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


def write_versions(output: PathLike) -> None:
    """Write the version of gemfold and of each library that its results depend on."""
    from gemfold.report.folder import all_versions

    write_tsv(output, ("software", "version"), all_versions().items())


_HELD: dict[Path, object] = {}


def lock_folder(folder: Path) -> None:
    """Lock a folder until this process ends, and remove the partial files that a killed run left in it.

    Unlike Snakemake's lock, this one does not outlive a killed run, so the same command can be given again.
    """
    if folder.resolve() in _HELD:  # a workflow that imports ours may call our handler from its own
        return
    if not (lock := take_lock(folder / ".lock")):
        return  # the file system has no locks, so a partial file may be another run's
    _HELD[folder.resolve()] = lock
    for partial in folder.rglob(".partial-*"):
        if partial.is_file():
            partial.unlink(missing_ok=True)
