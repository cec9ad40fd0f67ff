"""Readers of what a microscope measures: chromatin traces, sheets of FISH pairs and distance matrices.

Here is what they share and needs no NumPy: the names of columns, telling a table of traces from a map, and
units of length. Traces pass through `layouts.py` (the text), `spots.py` (what it means) and `traces.py`.
"""

import re
import unicodedata
from pathlib import Path

from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.text import detect_encoding, read_head

_SIGNS = re.compile(r"^[^\w\n]*#\s*(fof-ct|format\s*=\s*sw\d)|\bspot_id\W+trace_id\b", re.MULTILINE)
_MAY_NAME_TRACES = re.compile(r"^(?=.*(?:trace|chromosome|homolog)).{,2000}$", re.MULTILINE)
#: The spellings of each column of traces, as `squeezed` leaves them. Of several, the earliest counts.
COLUMNS = {
    "trace_id": (
        "traceid",
        "trace",
        "tracenumber",
        "chromosomeindex",
        "chromosomecopynumber",
        "homolognumber",
    ),
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "chrom": ("chrom", "chr", "chromosome"),
    "chrom_start": ("chromstart", "start"),
    "chrom_end": ("chromend", "end", "stop"),
    "locus": ("genomiccoordinate", "genomiccoordinates"),
    "probe": (
        *("barcode", "barcodeid", "segmentindex", "segment", "segmentid", "probe", "probeid", "locusid"),
        *("locus", "readout", "readoutid", "hyb"),
    ),
}
#: Columns whose values are different populations of cells, each with its own distances.
CONDITION = re.compile(
    r"(experimental)?(condition|cond|treat(ment|ed)|genotype|cell(type|line)|strain|drug|tissue|timepoint"
    r"|stage)s?(id|name|label)?"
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
    """Whether this is a local file with a table of traces."""
    return Path(path).is_file() and begins_traces(read_head(path, 16384))


def begins_traces(head: bytes) -> bool:
    """Whether these first bytes name a format of traces, or its columns."""
    text = head.decode(detect_encoding(head), "replace").lower().replace("\r", "\n")
    return bool(_SIGNS.search(text)) or any(
        {"trace_id", "x", "y"} <= set(known_columns(names_in(line)))
        for line in _MAY_NAME_TRACES.findall(text)
    )


def names_in(line: str) -> list[str]:
    """The names of the columns in a header, which may be commented out or stand in brackets."""
    line = line.strip("# \r\n\ufeff").rstrip(",;\t")
    line = line[1:].rstrip(")]") if line.startswith(("(", "[")) else line
    parts = re.split("[,;\t]", line) if set(line) & set(",;\t") else re.findall(r'"[^"]*"|\S+', line)
    return [part.strip("\"' ").lstrip("# ") for part in parts]


def squeezed(name: str) -> str:
    """A column's name in lower case, without punctuation or a unit: ``Trace ID`` is ``traceid``."""
    words = re.findall(r"[^\W_]+|\ufffdm", name.lower())
    return "".join(words[:-1] if len(words) > 1 and unit_in(words[-1]) else words)


def known_columns(names: list[str]) -> dict[str, int]:
    """The place among `names` of each of the `COLUMNS` that is there."""
    names = [squeezed(name) for name in names]
    found = {key: [names.index(name) for name in each if name in names] for key, each in COLUMNS.items()}
    return {key: places[0] for key, places in found.items() if places}


def unit_in(heading: str) -> str | None:
    """The unit that a heading such as ``distance_nm`` or ``X (pixels)`` names."""
    words = re.findall(r"[^\W_]+|\ufffdm", heading.lower())
    return next((word for word in words if nm_per(word) or re.fullmatch("px|(pi|vo)xels?", word)), None)


def nm_per(unit: str) -> float | None:
    """The length of a unit in nm, or None if it is not one."""
    name = unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s")
    return next((size for size, names in _SPELLINGS.items() if name in names), None)


def chosen_scale(unit: str | None) -> float | None:
    """`nm_per` for the unit that the user chose in place of the file's, which must be one."""
    if unit and not nm_per(unit):
        raise InputError(f"{unit!r} is no unit of length. Give nm or micron.")
    return nm_per(unit or "")
