"""What a run shows: one bar, each failure or warning as it comes, and a final summary.

It reads Snakemake's standard error, where ``snakemake_logger_plugin_gemfold`` puts the log records.
"""

import csv
import json
import logging
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from gemfold.config.schema import load_schema
from gemfold.fit.options import option_schemas
from gemfold.io.tables import Record
from gemfold.runner import workflow_folder
from gemfold.runner.job import read_json
from gemfold.runner.status import SAMPLE_COLUMNS
from gemfold.runner.verdicts import tally

Event = dict[str, Any]
_MARK = "\x1e"
_LOG_SECONDS = 60.0
# No time to go: the checkpoints add steps, and one step may take a thousand times as long as another.
_BAR = "{n_fmt} of {total_fmt} steps |{bar:24}| {elapsed} {desc}"
_WARNING = "gemfold: warning: "


class Display:
    """Follows one call of Snakemake in the working directory `directory`.

    Attributes
    ----------
    ran, idle
        Whether it was a run, as opposed to a dry run or a question, and whether it found nothing to do.
    interrupted
        The signal that stops the run, or 0. Jobs that fail after it are not reported.
    failed
        The rule of each job that failed and has not succeeded since, by its number.
    retried
        How many jobs succeeded after a failure.
    said
        The messages that were shown.
    warnings
        For each rule, the text and the log of each warning that its finished jobs logged.
    """

    def __init__(self, directory: Path) -> None:
        self.ran, self.idle, self.interrupted = False, True, 0
        self.failed: dict[int, str] = {}
        self.retried = 0
        self.warnings: dict[str, list[tuple[str, Path]]] = {}
        self._directory = directory
        self._running: dict[int, Event] = {}
        self._held: list[str] = []
        self.said: dict[str, None] = {}
        self._bar: tqdm | None = None
        self._count, self._logged, self._full = (0, 0), (0, 0), False
        self._stopping = False
        self._started = self._due = time.monotonic()

    def read(self, line: str) -> None:
        """Take a line of the standard error: a record, or what a job or a handler printed."""
        text, mark, record = line.removesuffix("\n").partition(_MARK)
        try:
            event = json.loads(record) if mark else None
        except ValueError:  # another process wrote into the middle of it
            text, event = text + record, None
        # Snakemake names its profile before it has a logger. One that the user did not choose is news.
        routine = text.startswith("Using profile ") and "workflow specific" not in text
        # Each window of a genome makes the same guess about its source.
        routine = routine or (text.startswith(_WARNING) and text in self.said)
        if (text or not mark) and not routine and (self._full or not self.interrupted):
            self.said[text] = None
            self.say(text)
        if event:
            self._follow(event)

    def say(self, text: str) -> None:
        """Print above the bar."""
        with suppress(OSError):  # a reader that has gone, such as `head`, must not end the run
            tqdm.write(text, file=sys.stderr)
            sys.stderr.flush()

    def tick(self) -> None:
        """Redraw the bar or, in a log, write a line if there is progress and the last is a minute old."""
        (done, total), now = self._count, time.monotonic()
        if self.interrupted and not self._stopping:
            self._stopping = True
            self.say("gemfold: stopping; this may take a while")
        if self._full or not total or self.interrupted:
            return
        rules = ", ".join(sorted({job["rule_name"] for job in self._running.values()}))
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(total=total, bar_format=_BAR, leave=False, dynamic_ncols=True)
            self._bar.n, self._bar.total = done, total
            self._bar.set_description_str(rules)
        elif now >= self._due and self._count != self._logged:
            self._due, self._logged = now + _LOG_SECONDS, self._count
            self.say(f"{done} of {total} steps after {self.elapsed}" + (f": {rules}" if rules else ""))

    @property
    def elapsed(self) -> str:
        """The time since the start, as [H:]MM:SS."""
        return tqdm.format_interval(time.monotonic() - self._started)

    def outcome(self, status: int) -> str:
        """One line on how the run ended."""
        if self.idle:
            return "Nothing to be done."
        done = self._count[0]
        text = f"{'Ran' if status else 'Finished'} {done} step{'s' * (done != 1)} in {self.elapsed}"
        text += f", {self.retried} of them on a later attempt." if self.retried else "."
        rules = ", ".join(f"{count} of {rule}" for rule, count in Counter(self.failed.values()).items())
        return f"{text} Failed: {rules}. The same command tries them again." if self.failed else text

    def close(self, status: int) -> None:
        """Clear the bar, and print what was held back if it is the answer or the only explanation."""
        if self._bar is not None:
            self._bar.close()
        if not self.ran or (status and not self.failed and not self.interrupted):
            for text in self._held:
                self.say(text)

    def _follow(self, event: Event) -> None:
        self._full = event["printed"]
        match event["event"]:
            case "workflow_started":
                self.ran, self._held = True, []
            case "run_info":
                self.idle, self._count = False, (0, event.get("stats", {}).get("total", 0))
            case "progress":
                self._count = event["done"], event["total"]
            case "job_info":
                self._running[event["jobid"]] = event
            case "job_finished":
                self.retried += self.failed.pop(event["job_id"], None) is not None
                self._keep_warnings(self._running.pop(event["job_id"], {}))
            case "job_error" | "group_error":
                self._fail(event.get("jobs", [event]), event)
            case _ if not self._full:
                self._tell(event)

    def _tell(self, event: Event) -> None:
        text, level = event["text"], event["level"]
        if level < logging.WARNING:
            self._held += [] if self.ran else [text]
        elif level >= logging.ERROR and not self.idle and self._repeats_a_failure(event):
            self._held.append(text)
        elif text not in self.said:
            self.said[text] = None
            self.say(text)

    def _repeats_a_failure(self, event: Event) -> bool:
        """Snakemake wraps a job's exit status in an exception, and at the end says again that one failed."""
        kind = event.get("exception")
        repeated = bool(self.failed) and kind in (None, "WorkflowError")
        return repeated or self.interrupted > 0 or kind in ("RuleException", "SpawnedJobError")

    def _fail(self, jobs: Sequence[Event], event: Event) -> None:
        new = [job for job in jobs if job["jobid"] not in self.failed]
        for job in jobs:
            self._running.pop(job["jobid"], None)
            self.failed[job["jobid"]] = job["rule_name"]
        logs = list(event["log"])
        if not new or self._full or self.interrupted:
            return
        if any(f"(log: {log})" in text for log in logs for text in self.said):
            return  # the job ran on this machine, and has said why itself
        if len(jobs) > 1:
            what = f"a submission of {len(jobs)} steps ({', '.join(sorted({j['rule_name'] for j in jobs}))})"
            own = [log for job in jobs for log in job["log"]]
            logs += [os.path.commonpath(own) + os.sep] if own else []
        else:
            what, logs = f"the step {jobs[0]['rule_name']}", list(dict.fromkeys([*jobs[0]["log"], *logs]))
        lines = [line for job in jobs for log in job["log"][:1] for line in self._lines(log)]
        causes = [line for line in lines if line.startswith("gemfold: error: ")]
        cause = causes[0].removeprefix("gemfold: error: ") if causes else jobs[0].get("rule_msg")
        where = ", ".join(str(self._directory / log) for log in logs)
        cause = (cause or "It left no message, as when it is killed for want of memory or time.").strip()
        self.say(f"gemfold: error: {what} failed: {cause} (log: {where})")

    def _keep_warnings(self, job: Event) -> None:
        for log in job.get("log", [])[:1]:
            for line in self._lines(log):
                if line.startswith(_WARNING):
                    found = line.removeprefix(_WARNING), self._directory / log
                    self.warnings.setdefault(job["rule_name"], []).append(found)

    def _lines(self, log: str) -> list[str]:
        try:
            return (self._directory / log).read_text(encoding="utf-8", errors="replace").splitlines()
        except OSError:  # the job never started, or a network file system does not show its log yet
            return []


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
_OF_SAMPLES = {
    "reads": ("reads", ",.0f"),
    "slices": ("slices", ",.0f"),
    "decay_exponent": ("decay", ".2f"),
    "radius_of_gyration": ("Rg (b)", ".2f"),
    "bead_size_nm": ("b (nm)", ".0f"),
    "trust": ("trust", ""),
}
#: How many of the user's own columns fit on the screen, and how many characters of each.
_MOST_OWN, _WIDEST = 3, 16
# These rules also warn about fits that are not kept, so their warnings are taken from the table instead.
_SCAN_RULES = ("fit", "choose_best", "fit_window")


def run_summary(table: Path | None, logged: Logged, complete: bool = True) -> list[str]:
    """The lines that end a run: the main columns of its tables, the warnings, and the verdict on the paper.

    `table` is ``table_s1.tsv`` if it is up to date, and `logged` has the text and the log of each warning of
    this run, by rule. Unless the run is `complete`, with no failed job, the samples and the verdict may be
    those of an earlier run, and are left out.
    """
    rows, warnings, known = [], [], set()
    samples, checks = (
        _made_from(table, name) if table and complete else [] for name in ("samples", "reproduction")
    )
    if table is not None:
        rows = [row for row in _read(table) if row["status"] == "ok"]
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
    # A row in windows has no one model, and the error of a row without xi says little.
    rows = [row for row in rows if (row["xi"] if samples else any(map(row.get, _COLUMNS)))]
    return [
        *_aligned(rows, _COLUMNS),
        *[""] * bool(rows and samples),
        *_of_samples(samples),
        *(f"gemfold: warning: {_printable(text)}" for text in warnings),
        *([tally(checks)] if checks else []),
    ]


def _read(table: Path) -> list[dict[str, str]]:
    csv.field_size_limit(sys.maxsize)  # a note and a fit's warnings share a cell
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _made_from(table: Path, name: str) -> list[dict[str, str]]:
    """The lines of a table that is made after Table S1, or none if it is older."""
    other = table.with_name(f"{name}.tsv")
    return _read(other) if other.exists() and other.stat().st_mtime >= table.stat().st_mtime else []


def _of_samples(samples: Sequence[dict[str, str]]) -> list[str]:
    if not samples:
        return []
    own = [name for name in samples[0] if name not in ("name", *SAMPLE_COLUMNS)][:_MOST_OWN]
    rows = [row | {"name": row["name"] + " (simulated)" * (row["simulated"] == "True")} for row in samples]
    lines = _aligned(rows, {name: (name, "") for name in own} | _OF_SAMPLES)
    return [
        *lines,
        "tables/samples.tsv says why to trust a row or not; figures/samples.png overlays their distances.",
    ]


def _printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def flags_as_settings(texts: Sequence[str]) -> list[str]:
    """If `texts` advise flags of ``gemfold fit``, a line that names their columns or keys in a workflow."""
    columns = load_schema(workflow_folder() / "workflow" / "schemas" / "regions.schema.yaml")["properties"]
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


def _aligned(rows: Sequence[Record], layout: Mapping[str, tuple[str, str]]) -> list[str]:
    """A table of the rows. `layout` has each column's heading and its format, which is empty for text."""

    def cell(text: str, form: str = "") -> str:
        if form and text:
            return format(float(text), form)
        return _printable(text if len(text) <= _WIDEST else f"{text[: _WIDEST - 3]}...")

    shown = rows[:_MOST_ROWS]
    columns = [["", *(row["name"] for row in shown)]]
    for key, (heading, form) in layout.items():
        if any(row.get(key) for row in shown):
            columns.append([cell(heading), *(cell(row[key], form) for row in shown)])
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in zip(*columns, strict=True)
    ]
    return lines * bool(rows) + [f"and {len(rows) - len(shown):,} more"] * (len(rows) > len(shown))
