"""The steps that join the fitted windows of a row into tracks, and list every window in one table."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.analysis.windows import Piece, Track, relative_depths, stitch
from gemfold.contacts.coverage import MIN_COVERAGE
from gemfold.contacts.region import format_bases
from gemfold.fit.methods import METHODS
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.tables import Record, write_bedgraph, write_records
from gemfold.runner.job import read_json
from gemfold.runner.windows import load_piece

COLUMNS = (
    *("chrom", "start", "end", "region", "model", "status", "n_bins", "n_masked", "compaction", "visibility"),
    *("length_scale", "visibility_scale", "mismatch", "pearson_offdiag", "pearson_distance_corrected"),
    *("converged", "simulated", "folder", "notes"),
)
_FROM_SUMMARY = ("pearson_offdiag", "pearson_distance_corrected", "converged")
_MOST_NAMED = 3


def join_windows(
    region: str,
    model: str,
    min_coverage: float | None,
    listing: PathLike,
    compaction: PathLike,
    visibility: PathLike,
    figures: Sequence[PathLike],
    outcome: PathLike,
) -> None:
    """Write a row's two tracks, their figure, and its `outcome`: a status, a message and the windows."""
    from gemfold.report.style import save
    from gemfold.report.tracks import tracks_figure

    plan, folder = read_json(listing), Path(listing).parent
    records = [_record(window, folder) | {"region": region, "model": model} for window in plan["windows"]]
    fitted = [(record, load_piece(folder / record["name"])) for record in records if record["status"] == "ok"]
    least = MIN_COVERAGE if min_coverage is None else min_coverage
    joined = _join(fitted, least) if fitted else {}
    label = "Simulated data" if any(record.get("simulated") for record in records) else ""
    for name, path in (("compaction", compaction), ("visibility", visibility)):
        rows = (
            (chrom, *line)
            for chrom, track in joined.items()
            for line in zip(
                track.starts.tolist(), track.ends.tolist(), getattr(track, name).tolist(), strict=True
            )
        )
        write_bedgraph(path, rows, label)
    at = f" at {format_bases(plan['resolution'])}" if "resolution" in plan else ""
    save(
        tracks_figure(joined, f"{label}{': ' * bool(label)}{region}{at}, {model} model"),
        figures,
    )

    result = (
        {key: plan[key] for key in ("status", "message")} if "status" in plan else _outcome(records, model)
    )
    # What a failed run removes, so that the next one tries these windows again and keeps the others.
    failed = [folder / record["name"] / "summary.json" for record in records if record["status"] == "failed"]
    result |= {"retry": [str(path) for path in (listing, *failed)], "input": _shared_input(records)}
    write_json(outcome, result | {"windows": records})


def write_windows_table(outcomes: Sequence[PathLike], output: PathLike) -> None:
    """Write a line for each window of the rows whose `outcomes` `join_windows` wrote."""
    records = [window for path in outcomes for window in read_json(path)["windows"]]
    write_records(output, COLUMNS, [record | {"notes": " ".join(record["notes"])} for record in records])


def _record(window: Record, folder: Path) -> dict[str, Any]:
    found = window if "status" in window else read_json(folder / window["name"] / "summary.json")
    record = {**window, "status": found["status"]}
    if found["status"] != "ok":
        return record | {"notes": [found["message"]]}
    return record | {
        **{key: found[key] for key in _FROM_SUMMARY},
        "input": found["input"],
        "simulated": found["input"]["simulated"],
        "folder": f"{folder.parent.name}/{folder.name}/{window['name']}",
        "notes": [*found["input"]["notes"], *found["warnings"]],
        "warnings": [*found["warnings"], *["The fit has not converged."] * (not found["converged"])],
    }


def _shared_input(records: Sequence[Record]) -> dict[str, Any]:
    """The facts about the source that all fitted windows share. Their checksums may differ."""
    inputs = [record["input"] for record in records if "input" in record]
    if not inputs:
        return {}
    shared = {key: value for key, value in inputs[0].items() if all(each[key] == value for each in inputs)}
    return shared | {"notes": [n for n in inputs[0]["notes"] if all(n in each["notes"] for each in inputs)]}


def _join(fitted: list[tuple[dict[str, Any], Piece]], least: float) -> dict[str, Track]:
    """Join the fitted windows into tracks, and add each window's scales and medians to its record.

    A window with less than `least` of the typical window's coverage is left out, such as one on the chrY of
    a female. Its own fit cannot notice that, since it masks bins by their coverage within the window.
    """
    kept = []
    for (record, piece), depth in zip(fitted, relative_depths([piece for _, piece in fitted]), strict=True):
        if depth >= least:
            kept.append((record, piece))
        else:
            note = f"Left out of the tracks: it has {depth:.2g} of the typical window's coverage."
            record |= {"status": "skipped", "notes": [note], "warnings": []}
    stitched = stitch([piece for _, piece in kept])
    for number, (record, piece) in enumerate(kept):
        length, visibility = stitched.length_scale[number], stitched.visibility_scale[number]
        figures = {
            "compaction": _median(piece.compaction) * length,
            "visibility": _median(piece.visibility) * visibility,
            "length_scale": length,
            "visibility_scale": visibility,
            "mismatch": stitched.mismatch[number],
        }
        record |= {name: float(value) for name, value in figures.items() if np.isfinite(value)}
        record |= {"start": int(piece.starts[0]), "end": int(piece.ends[-1]), "n_bins": len(piece.starts)}
        record["n_masked"] = int(np.isnan(piece.visibility).sum())
    return stitched.tracks


def _median(values: np.ndarray) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _outcome(records: Sequence[Record], model: str) -> dict[str, Any]:
    counts = Counter(record["status"] for record in records)
    warned = [record for record in records if record.get("warnings")]
    counts["warned"] = len(warned)
    parts = [f"{counts['ok']:,} of {len(records):,} windows are in the tracks"]
    labels = {"warned": "of them with a warning", "skipped": "skipped", "failed": "failed"}
    parts += [f"{counts[key]:,} {label}" for key, label in labels.items() if counts[key]]
    lines = [f"{', '.join(parts)}. tables/windows.tsv lists them."]
    failed = [record for record in records if record["status"] == "failed"]
    reasons = {record["notes"][0]: record["name"] for record in reversed(failed)}
    lines += [f"{name}: {reason}" for reason, name in reversed(reasons.items())][:_MOST_NAMED]
    lines += [f"The first warning, of {record['name']}: {record['warnings'][0]}" for record in warned[:1]]
    if not counts["ok"] and not failed:
        lines.append("None has enough bins with data. Check the locus and the resolution.")
    if counts["ok"] and METHODS[model].has_couplings:
        lines.append(f"The {model} model takes coverage for compaction. For tracks, set model to spatial.")
    return {"status": "failed" if failed or not counts["ok"] else "ok", "message": "\n".join(lines)}
