"""How a job of the workflow runs: its step is found, given its arguments, and called inside its log."""

import inspect
import json
import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from gemfold.errors import InputError, ModelError
from gemfold.io.atomic import PathLike
from gemfold.runner.messages import plain_messages


def run_step(job: Any) -> None:
    """Call the function that a rule names in ``params.step``. `job` is a script's ``snakemake`` object.

    Each argument of the function gets the parameter, output, input or wildcard of the same name, sought in
    that order. A wildcard becomes a number if the argument is annotated as one, and an input that this job
    lacks is an empty list. ``output`` is the rule's first output, and ``outputs`` are all of them.
    """
    with logged(job.log[0]):
        step = resolve_name(job.params.step)
        given = dict([*job.input.items(), *job.output.items(), *job.params.items()])
        given |= {"output": job.output[0], "outputs": list(job.output)}
        arguments = {}
        for name, argument in inspect.signature(step).parameters.items():
            if name in given:
                arguments[name] = given[name]
            elif (text := job.wildcards.get(name)) is not None:
                arguments[name] = argument.annotation(text) if argument.annotation in (int, float) else text
        step(**arguments)


@contextmanager
def logged(log: PathLike) -> Iterator[None]:
    """Send a job's output to its log. If the job fails, the cause also reaches the console."""
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    with plain_messages(log), Path(log).open("w", encoding="utf-8", buffering=1) as file:
        logging.basicConfig(stream=file, level=logging.WARNING, format="%(message)s")
        logging.getLogger("gemfold").setLevel(logging.INFO)
        with redirect_stdout(file), redirect_stderr(file):
            try:
                yield
            except Exception as error:
                expected = isinstance(error, InputError | ModelError)
                if not expected:
                    traceback.print_exc()
                cause = str(error) if expected else f"{type(error).__name__}: {error}"
                # On a cluster, `gemfold run` takes the cause from here.
                print(f"gemfold: error: {cause}")
                if expected or isinstance(error, OSError | MemoryError):
                    raise
                raise InputError(cause) from None  # the traceback stays in the log


@cache
def warn_on_console(text: str) -> None:
    """Show a warning once, and at once, which the job's log would otherwise hide until the run ends."""
    print(f"gemfold: warning: {text}", file=sys.__stderr__)


def read_json(path: PathLike) -> Any:
    """Read a record that another job wrote."""
    return json.loads(Path(path).read_text(encoding="utf-8"))
