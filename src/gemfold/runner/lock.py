"""One run at a time in a results folder."""

import errno
import fcntl
import os
from pathlib import Path

from gemfold.errors import InputError

_HELD: set[Path] = set()


def claim(folder: Path) -> None:
    """Lock a folder until this process ends, and remove the partial files that a killed run left in it.

    Unlike Snakemake's lock, this one does not outlive a killed run, so the same command can be given again.
    """
    if folder.resolve() in _HELD:  # a workflow that imports ours may call our handler from its own
        return
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(
                f"Another run is writing to {folder}. Wait for it, or use another name."
            ) from None
        return  # the file system has no locks, so a partial file may be another run's
    _HELD.add(folder.resolve())
    for partial in folder.rglob(".partial-*"):
        if partial.is_file():
            partial.unlink(missing_ok=True)
