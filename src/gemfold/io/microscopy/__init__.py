"""Readers of what a microscope measures: chromatin traces, sheets of FISH pairs and distance matrices.

Here is what they share and needs no NumPy: telling a table of traces from a map, and units of length.
"""

import re
import unicodedata
from pathlib import Path

from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.text import detect_encoding, read_head

_SIGNS = re.compile(
    r"^[^\w\n]*#\s*fof-ct|^(?=.*\btrace_id\b)(?=.*\bx\b).*\by\b|\bspot_id\W+trace_id\b", re.MULTILINE
)
_MU = "\N{GREEK SMALL LETTER MU}"
_SPELLINGS = {
    1e-3: ("pm",),
    1.0: ("nm", "nanometer", "nanometre"),
    # U+FFFD is what a micro sign saved as Latin-1 becomes in a stream that is read as UTF-8.
    1e3: ("um", f"{_MU}m", "\ufffdm", "micron", "micrometer", "micrometre"),
    1e6: ("mm", "millimeter", "millimetre"),
    1e9: ("m", "meter", "metre"),
}
#: Median distances in a nucleus lie well within these bounds, in nm. Microns taken for nm, or the reverse,
#: do not.
PLAUSIBLE = (15.0, 20_000.0)


def holds_traces(path: PathLike) -> bool:
    """Whether this is a local file with a table of the 4DN FISH Omics Format."""
    return Path(path).is_file() and begins_traces(read_head(path, 16384))


def begins_traces(head: bytes) -> bool:
    """Whether these first bytes name the format, or its columns."""
    return bool(_SIGNS.search(head.decode(detect_encoding(head), "replace").lower()))


def nm_per(unit: str) -> float | None:
    """The length of a unit in nm, or None if it is not one."""
    name = unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s")
    return next((size for size, names in _SPELLINGS.items() if name in names), None)


def chosen_scale(unit: str | None) -> float | None:
    """`nm_per` for the unit that the user chose in place of the file's, which must be one."""
    if unit and not nm_per(unit):
        raise InputError(f"{unit!r} is no unit of length. Give nm or micron.")
    return nm_per(unit or "")
