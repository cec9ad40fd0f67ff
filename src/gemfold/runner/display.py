"""What a run shows while it goes on: one bar, and each failure or warning as it comes.

It reads Snakemake's standard error, where ``snakemake_logger_plugin_gemfold`` puts the log records.
"""

import json
import logging
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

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
        The signal that stops the run, or 0. The jobs that then die are no news.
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
        closing = bool(self.failed) and kind in (None, "WorkflowError")
        return closing or self.interrupted > 0 or kind in ("RuleException", "SpawnedJobError")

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
