"""Show bad input and warnings as one line each, without a traceback."""

import errno
import linecache
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gemfold.errors import GemfoldWarning, InputError, ModelError

_REMEDIES = {
    errno.ENOSPC: "Free some space and give the same command again.",
    errno.EDQUOT: "Free some space and give the same command again.",
    errno.EACCES: "Change its permissions, or choose another place.",
    errno.EROFS: "Choose another place.",
}
# How `warnings` words a warning: its place, its class, and its text with the line of source after it.
_WORDED = re.compile(r"(.*?):(\d+): (\w+): (.*)", re.DOTALL)


@contextmanager
def plain_messages(log: object = None) -> Iterator[None]:
    """Print gemfold's warnings plainly, and turn an error that is not a bug into a message and status 1."""
    try:
        with _plain_warnings():
            yield
    except (InputError, ModelError, OSError, MemoryError) as error:
        details = f" (log: {log})" if log else ""
        print(f"gemfold: error: {_explain(error)}{details}", file=sys.stderr)
        raise SystemExit(1) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Route warnings through `logging`, which shows each when it arises; recording would hold them back."""
    logger, printer = logging.getLogger("py.warnings"), _WarningPrinter()
    before, usual = (logger.handlers, logger.propagate), warnings.showwarning
    logging.captureWarnings(True)
    captured_here = warnings.showwarning is not usual
    logger.handlers, logger.propagate = [printer], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before
        if captured_here:
            logging.captureWarnings(False)


class _WarningPrinter(logging.Handler):
    """Writes to the standard error of the moment, which in a job is its log."""

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        ours = {GemfoldWarning.__name__, *(kind.__name__ for kind in GemfoldWarning.__subclasses__())}
        if (parts := _WORDED.fullmatch(text)) and parts[3] in ours:
            source = linecache.getline(parts[1], int(parts[2])).strip()
            text = "gemfold: warning: " + parts[4].removesuffix(f"  {source}\n")
        sys.stderr.write(text)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Choose a shorter region or a coarser resolution."
    if isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. {_REMEDIES.get(error.errno, 'Check the path and try again.')}"
    return str(error)
