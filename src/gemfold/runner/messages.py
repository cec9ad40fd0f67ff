"""Show bad input and warnings as one line each, without a traceback."""

import errno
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


@contextmanager
def plain_messages(log: object = None) -> Iterator[None]:
    """Print gemfold's warnings plainly, and turn an error that is not a bug into a message and status 1."""
    with warnings.catch_warnings():
        usual = warnings.formatwarning

        def plain(message: object, category: type[Warning], *where: object) -> str:
            if issubclass(category, GemfoldWarning):
                return f"gemfold: warning: {message}\n"
            return usual(message, category, *where)  # type: ignore[arg-type]

        warnings.formatwarning = plain  # type: ignore[assignment]
        try:
            yield
        except (InputError, ModelError, OSError, MemoryError) as error:
            details = f" (log: {log})" if log else ""
            print(f"gemfold: error: {_explain(error)}{details}", file=sys.stderr)
            raise SystemExit(1) from None
        finally:
            warnings.formatwarning = usual


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Choose a shorter region or a coarser resolution."
    if isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. {_REMEDIES.get(error.errno, 'Check the path and try again.')}"
    return str(error)
