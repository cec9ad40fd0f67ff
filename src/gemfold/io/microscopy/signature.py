"""How a table of traces is told from a map. Uses the standard library only."""

import re
from pathlib import Path

from gemfold.io.atomic import PathLike
from gemfold.io.text import detect_encoding, read_head

_SIGNS = re.compile(
    r"^\W*#\s*fof-ct|^(?=.*\btrace_id\b)(?=.*\bx\b).*\by\b|\bspot_id\W+trace_id\b", re.MULTILINE
)


def holds_traces(path: PathLike) -> bool:
    """Whether this is a local file with a table of the 4DN FISH Omics Format."""
    return Path(path).is_file() and begins_traces(read_head(path, 16384))


def begins_traces(head: bytes) -> bool:
    """Whether these first bytes name the format, or its columns."""
    return bool(_SIGNS.search(head.decode(detect_encoding(head), "replace").lower()))
