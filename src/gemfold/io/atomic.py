"""Writing files so that a crash or a full disk never leaves one that looks complete, nor two runs a mix."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gemfold.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it if the block succeeds.

    The temporary name keeps the suffix, since some writers choose the format by it.
    """
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    temporary = final.with_name(f".partial-{uuid.uuid4().hex[:12]}{final.suffix}")
    try:
        yield temporary
        # Some file systems report a full disk only when the data is flushed.
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(final)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = str(final)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def take_lock(file: Path) -> "BaseFileLock | None":
    """Lock the folder of `file`, until the lock is released or the process ends, be it killed.

    Returns None where the file system has no locks, or the folder cannot be written.
    """
    from filelock import FileLock, Timeout

    # The fallback is a mere marker, which would outlive a killed run.
    lock = FileLock(file, fallback_to_soft=False, thread_local=False)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {file.parent}. Wait for it, or use another name."
        ) from None
    except OSError:
        return None
    return lock


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands out of a folder of results. The lock leaves no file, and no empty folder."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    lock = take_lock(file := folder / ".gemfold-lock")
    try:
        yield
    finally:
        with suppress(OSError):
            file.unlink(missing_ok=True)  # while it is held, so that it is never another run's
            for path in new:
                path.rmdir()
        if lock:
            lock.release()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_json(path: PathLike, record: Any) -> None:
    """Write strict, indented JSON atomically."""
    write_text(path, json.dumps(record, indent=2, allow_nan=False) + "\n")
