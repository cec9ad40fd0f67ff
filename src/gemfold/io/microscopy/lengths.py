"""Units of length as people spell them. Uses the standard library only."""

import unicodedata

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


def nm_per(unit: str) -> float | None:
    """The length of a unit in nm, or None if it is not one."""
    name = unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s")
    return next((size for size, names in _SPELLINGS.items() if name in names), None)
