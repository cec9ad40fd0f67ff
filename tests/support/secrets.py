"""Searching all that a run wrote for a text."""

import base64
import re
import zipfile
from contextlib import suppress


def leaks(folder, text):
    """The files below `folder` that hold `text`: plainly, in an archive, or in base64 as a report does."""
    spellings = [text.encode(), text.encode("utf-32-le")]
    return sorted(
        str(path.relative_to(folder))
        for path in folder.rglob("*")
        if path.is_file() and any(each in part for part in _parts(path) for each in spellings)
    )


def _parts(path):
    yield (content := path.read_bytes())
    for encoded in re.findall(rb"base64,([\w+/=]+)", content):
        with suppress(ValueError):
            yield base64.b64decode(encoded)
    if path.suffix == ".npz":
        with zipfile.ZipFile(path) as archive:
            yield from map(archive.read, archive.namelist())
