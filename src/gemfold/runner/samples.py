"""The table and the figure that set the rows of a user's own sheet side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.analysis.decay import distance_curve
from gemfold.analysis.verdict import NO, WITH_CARE, YES, judge
from gemfold.contacts.coverage import Band
from gemfold.contacts.maps import ContactData, Segregation
from gemfold.contacts.resample import why_not_resamplable
from gemfold.fit.result import Fit
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record, write_records
from gemfold.report.opening import write_page
from gemfold.report.overviews import Curve, distances_figure
from gemfold.report.style import save
from gemfold.runner.status import SAMPLE_COLUMNS, plan_of


def write_samples(
    rows: Sequence[Record],
    results: PathLike,
    models: Sequence[PathLike],
    contacts: Sequence[PathLike],
    table: PathLike,
    page: PathLike,
    figures: Sequence[PathLike],
    with_verdict: bool = False,
) -> None:
    """Write a line for each row as a `table` and a `page`, and draw all rows' distances in one figure.

    `models` and `contacts` go in pairs, and a model's folder is named after its row. Unless the run is
    `with_verdict` on the paper, the verdict of an earlier run is removed.
    """
    files = {Path(model).parent.name: (model, data) for model, data in zip(models, contacts, strict=True)}
    own = _headings(rows)
    records, curves = [], []
    for row in rows:
        record = {key: row[key] for key in ("name", "region", "model", "locus", "resolution", "notes")}
        record |= {own[column]: text for column, text in row["own"].items()}
        if row["name"] not in files:
            plan = plan_of(row, results)
            notes = _joined(row["notes"], *(plan.get("input") or {}).get("notes", ()))
            records.append(record | _without_one_model(plan) | {"notes": notes})
            continue
        fit, data = load_fit(files[row["name"]][0]), load_contacts(files[row["name"]][1])
        separations, distances = distance_curve(fit)
        label = ", ".join([row["name"], *row["own"].values()])
        curves.append(Curve(label, separations, distances, fit.bead_size, fit.source.simulated))
        record |= _trust(fit) | _of_data(fit, data) | _of_model(fit)
        records.append(record | {"notes": _joined(row["notes"], *fit.source.notes)})
    save(distances_figure(curves), figures)
    write_page(page, "samples", figures[0], own=list(own.values()), rows=records)
    write_records(table, ["name", *own.values(), *SAMPLE_COLUMNS], records)
    if not with_verdict:
        for path in (table, page):
            Path(path).with_stem("reproduction").unlink(missing_ok=True)


def _headings(rows: Sequence[Record]) -> dict[str, str]:
    """The heading of each of the user's columns. One that has the name of one of ours gets a prefix."""
    names = dict.fromkeys(column for row in rows for column in row["own"])
    headings = {}
    for name in names:
        heading = name
        while heading in ("name", *SAMPLE_COLUMNS) or (heading != name and heading in names):
            heading = f"sheet_{heading}"
        headings[name] = heading
    return headings


def _joined(*notes: str) -> str:
    return " ".join(filter(None, notes))


def _trust(fit: Fit) -> dict[str, str]:
    verdict = judge(fit)
    return {"trust": verdict.trust, "why": verdict.why}


def _without_one_model(plan: Record) -> dict[str, Any]:
    """For a row that failed, or that is fitted in windows."""
    if plan["status"] != "ok":
        return {"trust": NO, "why": plan["message"]}
    warned = any(window.get("warnings") for window in plan["windows"])
    simulated = any(window.get("simulated") for window in plan["windows"])
    return {"trust": WITH_CARE if warned else YES, "why": plan["message"], "simulated": simulated}


def _of_data(fit: Fit, data: ContactData) -> dict[str, Any]:
    found: dict[str, Any]
    if isinstance(data, Segregation):
        values, found = fit.target(data).values, {"slices": data.detected.shape[1]}
    else:
        values = data.values
        found = {} if why_not_resamplable(data) else {"reads": int(np.nansum(np.triu(values)))}
    seen = fit.seen
    fitted = np.triu(np.outer(seen, seen), fit.options.ignore_diags or 0)
    return found | {"decay_exponent": Band.of(values, fit.bins, fitted).slope()}


def _of_model(fit: Fit) -> dict[str, Any]:
    radius = fit.ensemble.radius_of_gyration(fit.in_gap)
    return {
        "locus": str(fit.bins),
        "resolution": fit.bins.resolution,
        "n_bins": len(fit.bins),
        "radius_of_gyration": radius,
        "bead_size_nm": fit.bead_size,
        "radius_of_gyration_nm": fit.bead_size and radius * fit.bead_size,
        "simulated": fit.source.simulated,
    }
