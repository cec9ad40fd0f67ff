"""What every job of the workflow runs inside."""

import json
import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from gemfold.errors import InputError, ModelError
from gemfold.io.atomic import PathLike
from gemfold.runner.messages import plain_messages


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
            except (InputError, ModelError) as error:
                print(error)
                raise
            except Exception:
                traceback.print_exc()
                raise


def read_json(path: PathLike) -> Any:
    """Read a record that another job wrote."""
    return json.loads(Path(path).read_text(encoding="utf-8"))
