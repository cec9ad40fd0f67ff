"""The folder of one comparison, and the jobs that make many."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gemfold.io.archive import load_contacts
from gemfold.io.atomic import PathLike
from gemfold.io.tables import write_records
from gemfold.report.comparison import write_comparison
from gemfold.runner.job import read_json

_COLUMNS = (
    *("comparison", "a", "b", "region", "resolution", "relative_to", "n_pairs", "n_closer", "n_farther"),
    *("share_changed", "rms_log2_ratio", "noise_log2_ratio", "converged", "notes"),
)


def compare_regions(a: PathLike, b: PathLike, settings: Mapping[str, Any], folder: Path) -> None:
    """Compare two stored regions, which are named after their files."""
    from gemfold.analysis.comparison import compare_maps

    comparison = compare_maps(load_contacts(a), load_contacts(b), **settings)
    write_comparison(comparison, folder, (Path(a).stem, Path(b).stem))


def write_overview(
    rows: Mapping[str, Sequence[str]], summaries: Sequence[PathLike], output: PathLike
) -> None:
    """Write a line for each comparison of two `rows`. Its summary lies in a folder of its name, if at all."""
    made = {Path(path).parent.name: read_json(path) for path in summaries}
    lacking = {"notes": ["Not compared: a row has no data, or no raw counts."], "warnings": []}
    records = []
    for name, (a, b) in rows.items():
        summary = made.get(name, lacking)
        notes = " ".join(summary["warnings"] + summary["notes"])
        records.append(summary | {"comparison": name, "a": a, "b": b, "notes": notes})
    write_records(output, _COLUMNS, records)
