"""The summary that ends a run: the gist of Table S1, and what may mislead in it."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from gemfold.config.schema import load_schema
from gemfold.fit.options import option_schemas
from gemfold.io.tables import Record
from gemfold.runner import workflow_home
from gemfold.runner.job import read_json

Logged = Mapping[str, Sequence[tuple[str, Path]]]
#: A screenful. The paper has 25 rows.
_MOST_ROWS = 30
_MOST_WARNINGS = 8
_COLUMNS = {
    "n_bins": ("bins", ".0f"),
    "sqrt_lse": ("LSE^1/2", ".4f"),
    "paper_sqrt_lse": ("paper", ".3f"),
    "xi": ("xi", ".2f"),
    "n_cells": ("N_c", ",g"),
    "pearson_offdiag": ("off-diag. r", ".3f"),
    "n_couplings": ("couplings", ".0f"),
}
# They warn of every point of a scan, and of windows that are left out. The table has what holds for the rest.
_SCAN_RULES = ("fit", "choose_best", "fit_window")


def gist(table: Path | None, logged: Logged) -> list[str]:
    """The lines of the summary.

    `table` is ``table_s1.tsv`` if it is up to date, and `logged` has the text and the log of each warning of
    this run, by rule.
    """
    rows, warnings, known = [], [], set()
    if table is not None:
        with table.open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.DictReader(file, delimiter="\t") if row["status"] == "ok"]
        rows = [row | {"name": row.get("name", row["region"])} for row in rows]
        summaries = {row["name"]: _summary(table.parents[1] / "fits" / row["name"]) for row in rows}
        warnings = _of_models(rows, summaries, table.parents[1] / "fits")
        known = {text for summary in summaries.values() for text in summary.get("warnings", ())}
        rows = [row | {"name": _labelled(row["name"], summaries[row["name"]])} for row in rows]
    for rule, found in logged.items():
        others = [(text, log) for text, log in found if text not in known]
        if others and (table is None or rule not in _SCAN_RULES):
            more = f", and {len(others) - 1} more from {rule}" if len(others) > 1 else ""
            warnings.append(f"{others[0][0]} (log: {others[0][1]}{more})")
    return [*_aligned(rows), *(f"gemfold: warning: {text}" for text in warnings)]


def flags_as_settings(texts: Sequence[str]) -> list[str]:
    """A line that places the flags of ``gemfold fit`` which `texts` give as remedies, if there are any."""
    columns = load_schema(workflow_home() / "workflow" / "schemas" / "regions.schema.yaml")["properties"]
    names = {name: name for name in (*columns, *option_schemas("sheet"))}
    names |= {"region": "chrom", "normalize": "normalization"}
    places = {name: f"the sheet's column {column}" for name, column in names.items()}
    places |= {name: f"fit.{name} in the config" for name in (*option_schemas("config"), "keep_empty")}
    flags = dict.fromkeys(re.findall(r"(?<![\w-])--([a-z-]+)", "\n".join(texts)))
    found = [f"--{flag} is {places[name]}" for flag in flags if (name := flag.replace("-", "_")) in places]
    return [f"In the workflow, {'; '.join(found)}."] * bool(found)


def _summary(folder: Path) -> Record:
    """A model's summary, or nothing if the run was asked only for files that come before it."""
    summary, model = folder / "summary.json", folder / "model.npz"
    current = summary.exists() and model.exists() and summary.stat().st_mtime >= model.stat().st_mtime
    return read_json(summary) if current else {}


def _labelled(name: str, summary: Record) -> str:
    return f"{name} (simulated)" if summary.get("input", {}).get("simulated") else name


def _of_models(rows: Sequence[Record], summaries: Mapping[str, Record], fits: Path) -> list[str]:
    named: dict[str, list[str]] = {}
    for row in rows:
        texts = list(summaries[row["name"]].get("warnings", ()))
        if texts and row["paper_sqrt_lse"]:  # it has the paper's settings, so it can take no remedy
            texts = [f"With the paper's settings the model may mislead. See {fits / 'ROW' / 'fit.html'}."]
        if row["converged"] == "False":
            texts.insert(0, "The fit has not converged. Raise fit.max_iterations.")
        edges = filter(None, row["on_grid_edge"].split(","))
        texts += [
            f"The best {name} is at the edge of its grid. A wider scan may fit better." for name in edges
        ]
        for text in texts:
            named.setdefault(text, []).append(row["name"])
    lines = [f"{_some(names)}: {text}" for text, names in named.items()]
    if len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS:] = [
            f"{len(lines) - _MOST_WARNINGS} more are in Table S1 and the rows' fit.html."
        ]
    return lines


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _aligned(rows: Sequence[Record]) -> list[str]:
    rows = [row for row in rows if any(map(row.get, _COLUMNS))]  # a row in windows has no one model
    shown = rows[:_MOST_ROWS]
    columns = [["", *(row["name"] for row in shown)]]
    for key, (heading, form) in _COLUMNS.items():
        if any(row.get(key) for row in shown):
            columns.append([heading, *(format(float(row[key]), form) if row[key] else "" for row in shown)])
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in zip(*columns, strict=True)
    ]
    return lines * bool(rows) + [f"and {len(rows) - len(shown):,} more"] * (len(rows) > len(shown))
