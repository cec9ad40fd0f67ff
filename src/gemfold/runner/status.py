"""What became of each row, and the message that ends a run in which some have no model."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from textwrap import indent
from typing import Any

from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.io.archive import holds_error
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.tables import Record
from gemfold.runner.job import read_json


def row_records(settings: Settings) -> list[dict[str, Any]]:
    """What the sheet and the config say about each row, as plain data for the jobs that report on it."""
    return [
        {
            "name": row.name,
            "region": row.region,
            "normalization": row.normalization,
            "model": row.options.model,
            "locus": row.window.locus,
            "resolution": row.window.resolution,
            "paper_sqrt_lse": row.paper_sqrt_lse,
            "notes": row.notes,
            "origin": asdict(settings.origins[row.region]),
        }
        for row in settings.all_rows.values()
    ]


def plan_of(row: Record, results: PathLike) -> Record:
    """What a row's job recorded about it or, if it has no source, the same from the config."""
    origin = row["origin"]
    if origin["kind"] == "missing":
        message = f"{origin['path']} was not found. Correct its path, or set data_dir."
        return {"status": "no data", "message": message}
    if origin["kind"] == "absent":
        return {"status": "no data", "message": "Not in data_dir, and not downloaded."}
    return read_json(Path(results, "plans", f"{row['name']}.json"))


def outcome(row: Record, results: PathLike) -> tuple[str, str]:
    """A row's status (``ok``, ``no data`` or ``failed``) and the reason, or what became of its windows."""
    plan = plan_of(row, results)
    return plan["status"], plan.get("message", "")


def write_status(rows: Sequence[Record], results: PathLike, output: PathLike) -> None:
    """Record the closing message, and whether a row lacks a model for any reason but ``offline``."""
    outcomes = {row["name"]: outcome(row, results) for row in rows}
    lacking = [row for row in rows if outcomes[row["name"]][0] != "ok"]
    lines = [f"{len(rows) - len(lacking)} of {len(rows)} rows have a model."]
    lines += [f"{name}: {note}" for name, (status, note) in outcomes.items() if status == "ok" and note]
    reasons: dict[str, list[str]] = {}
    for row in lacking:
        if row["origin"]["kind"] != "absent":
            reasons.setdefault(outcomes[row["name"]][1], []).append(row["name"])
    lines += [f"{', '.join(names)}:\n{indent(reason, '  ')}" for reason, names in reasons.items()]
    lines += _files_to_get([row["origin"] for row in lacking if outcomes[row["name"]][0] == "no data"])
    write_json(output, {"failed": bool(reasons) or len(lacking) == len(rows), "message": "\n".join(lines)})


def conclude(results: PathLike, status: PathLike) -> None:
    """Print the closing message or, if the run failed, raise it. All else has been made by now."""
    if not Path(status).exists():
        return
    record = read_json(status)
    if record["failed"]:
        forget_failures(results, status)
        raise InputError(record["message"])
    print(record["message"], file=sys.stderr)


def forget_failures(results: PathLike, status: PathLike) -> None:
    """Remove the records of sources that could not be fetched or read, so that the next run tries again."""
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
