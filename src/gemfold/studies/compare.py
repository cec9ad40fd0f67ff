"""The steps that compare two conditions. The numerics are in `gemfold.analysis.comparison`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from shutil import copyfile
from typing import Any

from gemfold.io.archive import load_contacts
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.io.tables import write_records
from gemfold.runner.job import read_json

_COLUMNS = (
    *("comparison", "a", "b", "region", "resolution", "relative_to", "n_pairs", "n_closer", "n_farther"),
    *("share_changed", "rms_log2_ratio", "noise_log2_ratio", "converged", "notes"),
)


def compare_regions(
    contacts: Sequence[PathLike], settings: Mapping[str, Any], output: PathLike, named: PathLike
) -> None:
    """Compare two stored regions, which are named after their files.

    The results go beside `output`, and `named` gets a copy of the figure.
    """
    from gemfold.analysis.comparison import compare_maps
    from gemfold.report.comparison import write_comparison

    a, b = contacts
    comparison = compare_maps(load_contacts(a), load_contacts(b), **settings)
    write_comparison(comparison, Path(output).parent, (Path(a).stem, Path(b).stem))
    with atomic_path(named) as copy:
        copyfile(Path(output).with_name("compare.png"), copy)


def write_overview(
    rows: Mapping[str, Sequence[str]], summaries: Sequence[PathLike], output: PathLike
) -> None:
    """Write a line for each comparison of two `rows`. `summaries` lie in folders of the same names."""
    made = {Path(path).parent.name: read_json(path) for path in summaries}
    lacking = {"notes": ["Not compared: a row has no data, or no raw counts."], "warnings": []}
    records = []
    for name, (a, b) in rows.items():
        summary = made.get(name, lacking)
        notes = " ".join(summary["warnings"] + summary["notes"])
        records.append(summary | {"comparison": name, "a": a, "b": b, "notes": notes})
    write_records(output, _COLUMNS, records)
