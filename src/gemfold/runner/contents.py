"""Making jobs follow the content of a user's file, where Snakemake would follow its date.

A job's input is not the file but its *stamp*: a small file with its SHA-256, which is written only when
that changes. So the stamp is newer than a result exactly when the content is. Unlike a parameter, this
holds without Snakemake's metadata too.

A file is read again only when its size, inode, mtime or ctime differs, and never by a job on a cluster. A
rule follows a further file by listing ``content_of(path)``, from common.smk, in an input function.
"""

import hashlib
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

from gemfold.io.atomic import write_text
from gemfold.io.web.cache import CACHE

#: ``run`` starts jobs; ``look`` only plans or reports, as a dry run does; ``job`` is one job on a cluster.
Mode = Literal["run", "look", "job"]
#: A file of more bytes is not read in order to look, and a run says that it is reading it.
LARGE = 100 * 10**6


def stand_in(file: str, mode: Mode = "run") -> list[str]:
    """What a rule lists as its input in place of `file`: the stamp, brought up to date in a ``run``.

    The file is read only if its size, inode or one of its times differs from when it was last read. ``look``
    writes nothing, and gives the file itself where it has changed or may have, so that the job is listed.
    """
    # Snakemake remembers a folder's listing, and would miss a stamp that joined others in one folder.
    folder = CACHE / "contents" / hashlib.sha256(os.fsencode(file)).hexdigest()[:16]
    stamp, seen = folder / "sha256", folder / "seen"
    if mode == "job":
        return [str(stamp)]
    try:
        status = Path(file).stat()
        # No copying tool can set the time of the last change back, as it does that of the last write.
        marks = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
        known = _text(stamp)
        if known and _text(seen) == f"{marks} {known}":
            return [str(stamp)]
        digest = None if mode == "look" and status.st_size > LARGE else _digest(file, status)
    except OSError:
        marks, known, digest = "", _text(stamp), "unreadable"  # the job that reads the file says why
    if mode == "look":
        # Snakemake takes a brace in a path for a wildcard.
        return [str(stamp)] if digest == known else [file] * ("{" not in file)
    if digest != known:
        write_text(stamp, f"{digest}\n")
    write_text(seen, f"{marks} {digest}\n")
    return [str(stamp)]


def _text(path: Path) -> str:
    with suppress(OSError, UnicodeError):
        return path.read_text(encoding="ascii").strip()
    return ""


def _digest(file: str, status: os.stat_result) -> str:
    if status.st_size > LARGE:
        size = f"{status.st_size / 1e9:.1f} GB"
        print(f"gemfold: reading {file} ({size}) once, for its checksum.", file=sys.stderr, flush=True)
    # A write within the same tick of the file system's clock would leave the times as they are.
    tick = 0.02 if status.st_ctime_ns % 10**9 else 2.0
    time.sleep(min(max(status.st_ctime + tick - time.time(), 0), tick))
    with Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
