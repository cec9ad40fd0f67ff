"""Where downloads are kept: outside Snakemake's care, so that every config shares them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gemfold.io.web.credentials import public

CACHE = Path("resources")
_REGION_KEY = ("locus", "resolution", "bins", "weights", "merge_windows")


def cached_file(name: str, source: Mapping[str, Any]) -> Path:
    """The place of a whole file, which is known by its checksum or, without one, by its address."""
    return CACHE / f"{name}-{_digest(source['sha256'] or public(source['urls'][0]))}" / source["file"]


def cached_region(urls: Sequence[str], window: Mapping[str, Any]) -> Path:
    """The place of a region of a remote .hic file. It follows the content of the file in ``exclude``."""
    # The key is fixed, so that a new column of the sheet does not orphan what is stored.
    key = {name: window[name] for name in _REGION_KEY if name in window}
    if bed := window.get("exclude"):
        with suppress(OSError):  # reading the region then says why
            key["exclude"] = bed
            key["exclude"] = hashlib.sha256(Path(bed).read_bytes()).hexdigest()
    return CACHE / "regions" / f"{_digest([public(urls[0]), {**key, 'source': None}])}.npz"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
