"""Show bad input and warnings as one line each, without a traceback."""

import errno
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from gemfold.errors import GemfoldWarning, InputError, ModelError
from gemfold.io.web.credentials import scrubbed

_REMEDIES = {
    errno.ENOSPC: "Free some space and give the same command again.",
    errno.EDQUOT: "Free some space and give the same command again.",
    errno.EACCES: "Change its permissions, or choose another place.",
    errno.EROFS: "Choose another place.",
}


@contextmanager
def plain_messages(log: object = None) -> Iterator[None]:
    """Print gemfold's warnings plainly, and turn an error that is not a bug into a message and status 1."""
    try:
        with _plain_warnings():
            yield
    except (InputError, ModelError, OSError, MemoryError) as error:
        details = f" (log: {log})" if log else ""
        print(f"gemfold: error: {scrubbed(_explain(error))}{details}", file=sys.stderr)
        raise SystemExit(1) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning when it arises. Not through `logging`, whose capture ends when cooler is imported."""
    before, warnings.showwarning = warnings.showwarning, _show
    try:
        yield
    finally:
        warnings.showwarning = before


def _show(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    """Writes to the standard error of the moment, which in a job is its log."""
    if issubclass(category, GemfoldWarning):
        text = f"gemfold: warning: {message}\n"
    else:
        text = warnings.formatwarning(message, category, filename, lineno, line)
    (file or sys.stderr).write(text)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Choose a shorter region or a coarser resolution."
    if isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. {_REMEDIES.get(error.errno, 'Check the path and try again.')}"
    return str(error)
