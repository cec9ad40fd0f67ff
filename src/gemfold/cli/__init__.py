"""The ``gemfold`` command. Each subcommand is a module with HELP, add_arguments and run.

Those modules import the numerics inside ``run``, which keeps ``--help`` quick.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from gemfold._version import __version__
from gemfold.io.atomic import locked
from gemfold.io.web.credentials import conceal
from gemfold.runner.messages import plain_messages

COMMANDS = (
    "fit",
    "info",
    "calibrate",
    "sample",
    "predict",
    "plot",
    "edit",
    "compare",
    "run",
    "init",
    "example",
)
#: These hold a lock on the folder of their ``--output``.
_FILL_A_FOLDER = ("fit", "edit", "compare")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all subcommands."""
    parser = argparse.ArgumentParser(
        prog="gemfold", description="Polymer models of chromosomes from Hi-C and GAM data."
    )
    parser.add_argument("--version", action="version", version=f"gemfold {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"gemfold.cli.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run, locks=name in _FILL_A_FOLDER)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:
        # The process is ours. Searching the libraries' objects for garbage, as they load and again at exit,
        # would take a quarter of a small fit's time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    args = build_parser().parse_args(conceal(list(sys.argv[1:] if argv is None else argv)))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale lacks must not end the run
    try:
        with plain_messages(), locked(args.output) if args.locks else nullcontext():
            return _run(args)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except KeyboardInterrupt:
        print("gemfold: interrupted", file=sys.stderr)
        return 130


def _run(args: argparse.Namespace) -> int:
    try:
        status = args.run(args) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        # A reader such as head has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return getattr(args, "status_when_cut", 141)
    return status
