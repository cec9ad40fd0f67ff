"""What every job of the workflow runs inside."""

import json
import logging
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from gemfold.errors import InputError, ModelError
from gemfold.io.atomic import PathLike
from gemfold.runner.messages import plain_messages


@contextmanager
def logged(log: PathLike) -> Iterator[str]:
    """Send a job's output to its log. If the job fails, the cause also reaches the console.

    Yields the job's step: the name that its rule has in ``workflow/rules``, with which its log's name starts.
    ``snakemake.rule`` will not do, since a workflow that imports the rules may rename them.
    """
    step = re.search(r"results/[^/]+/logs/(\w+)", str(log))
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    with plain_messages(log), Path(log).open("w", encoding="utf-8", buffering=1) as file:
        logging.basicConfig(stream=file, level=logging.WARNING, format="%(message)s")
        logging.getLogger("gemfold").setLevel(logging.INFO)
        with redirect_stdout(file), redirect_stderr(file):
            try:
                yield step[1] if step else ""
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


def read_json(path: PathLike) -> Any:
    """Read a record that another job wrote."""
    return json.loads(Path(path).read_text(encoding="utf-8"))
