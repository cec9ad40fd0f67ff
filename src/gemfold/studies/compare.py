"""The steps that compare two conditions. The numerics are in `gemfold.analysis.comparison`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from shutil import copyfile
from typing import Any

from gemfold.analysis.pairing import same_data
from gemfold.contacts.maps import ContactData
from gemfold.fit.estimator import solve
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import in_standard_order
from gemfold.fit.result import Fit
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.io.tables import write_records
from gemfold.runner.job import read_json

_COLUMNS = (
    *("comparison", "a", "b", "region", "resolution", "relative_to", "n_pairs", "n_closer", "n_farther"),
    *("share_changed", "rms_log2_ratio", "noise_log2_ratio", "converged", "notes", "yardstick", "n_blocks"),
    "caution",
)


def compare_regions(
    contacts: Sequence[PathLike],
    models: Sequence[PathLike],
    plan: Mapping[str, Any],
    output: PathLike,
    named: PathLike,
) -> None:
    """Compare stored regions, those of A first, by the fields of a `PlannedComparison`.

    `models` are the fits of the replicates. The results go beside `output`, and `named` gets the figure too.
    """
    from gemfold.analysis.comparison import compare_maps
    from gemfold.io.annotations import read_features
    from gemfold.report.comparison import write_comparison

    maps, n_a = [load_contacts(path) for path in contacts], len(plan["a"])
    features = read_features(plan["annotate"], maps[0].bins)

    def stored(data: ContactData, recipe: Recipe, **watching: Any) -> Fit:
        """The fit of a replicate's own job. A map that had to be cut to suit the others is fitted here."""
        for own, path in zip(maps, models, strict=False):
            if same_data(in_standard_order(own), data):
                return replace(in_standard_order(load_fit(path)), bins=data.bins)
        return solve(data, recipe, **watching)

    comparison = compare_maps(maps[:n_a], maps[n_a:], run=stored, **plan["settings"])
    names = [Path(path).stem for path in contacts]
    write_comparison(comparison, Path(output).parent, names, features, plan["colour_limit"])
    with atomic_path(named) as copy:
        copyfile(Path(output).with_name("compare.png"), copy)


def write_overview(
    rows: Mapping[str, Sequence[str]], summaries: Sequence[PathLike], output: PathLike
) -> None:
    """Write a line for each comparison, whose `rows` are those of A and of B.

    `summaries` lie in folders of the same names.
    """
    made = {Path(path).parent.name: read_json(path) for path in summaries}
    lacking = {"notes": ["Not compared: a row has no data, or no raw counts."], "warnings": []}
    records = []
    for name, (a, b) in rows.items():
        summary = made.get(name, lacking)
        notes = " ".join(summary["warnings"] + summary["notes"])
        records.append(summary | {"comparison": name, "a": a, "b": b, "notes": notes})
    write_records(output, _COLUMNS, records)
