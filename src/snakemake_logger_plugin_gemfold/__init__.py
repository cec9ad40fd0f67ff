"""Hands Snakemake's log records to ``gemfold run``, which decides what to show of them.

Snakemake finds a logger by the name of its package, so this one stands beside gemfold's. Each record goes to
the standard error as one line, where it keeps its order among what the jobs print.
"""

import json
import logging
import sys
from dataclasses import dataclass, field
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

#: Starts the line of a record, as in a JSON text sequence (RFC 7464).
_MARK = "\x1e"
_FIELDS = ("done", "total", "stats", "jobid", "job_id", "rule_name", "rule_msg", "log", "exception")
# With any of these, the user has asked for some form of Snakemake's own text.
_OWN_TEXT = ("dryrun", "quiet", "verbose", "debug_dag", "printshellcmds", "show_failed_logs")


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    """The flags that start with ``--logger-gemfold-``."""

    full_output: bool = field(default=False, metadata={"help": "Print Snakemake's own text as well."})


class LogHandler(LogHandlerBase):
    """Takes the place of Snakemake's text on the screen, unless that was asked for."""

    writes_to_file = False
    has_filter = True
    has_formatter = True
    needs_rulegraph = False

    @property
    def writes_to_stream(self) -> bool:
        """Whether Snakemake leaves the screen to this handler."""
        asked = any(getattr(self.common_settings, name, False) for name in _OWN_TEXT)
        return not (asked or getattr(self.settings, "full_output", False))

    def emit(self, record: logging.LogRecord) -> None:
        """Write a record. A dry run has none, since there is no run to follow."""
        if self.common_settings.dryrun or record.levelno < logging.INFO:
            return
        known = vars(record)
        event = _fields(known) | {"event": known.get("event"), "level": record.levelno}
        event |= {"text": record.getMessage(), "printed": not self.writes_to_stream}
        if "job_error_info" in known:
            event |= {"jobs": [_fields(job) for job in known["job_error_info"]], "log": known["aux_logs"]}
        sys.stderr.write(f"{_MARK}{json.dumps(event, default=str)}\n")
        sys.stderr.flush()


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    return {name: record[name] for name in _FIELDS if name in record}
