"""Units of length as people spell them."""

import unicodedata
import warnings

import numpy as np

from gemfold.arrays import Vector
from gemfold.errors import GemfoldWarning, InputError
from gemfold.io.atomic import PathLike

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
_WIDEST_RANGE = 100


def nm_per(unit: str) -> float | None:
    """The length of a unit in nm, or None if it is not one."""
    name = unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s")
    return next((size for size, names in _SPELLINGS.items() if name in names), None)


def chosen_scale(unit: str | None) -> float | None:
    """`nm_per` for the unit that the user chose in place of the file's, which must be one."""
    if unit and not nm_per(unit):
        raise InputError(f"{unit!r} is no unit of length. Give nm or micron.")
    return nm_per(unit or "")


def guess_scale(values: Vector, path: PathLike, remedy: str) -> tuple[float, str]:
    """The unit in nm of distances that state none, and a note on it, which is also raised as a warning."""
    low, typical, high = np.quantile(values, [0.01, 0.5, 0.99], method="nearest")
    if high > _WIDEST_RANGE * low:
        raise InputError(
            f"{path} states no unit, and its distances run from {values.min():g} to {values.max():g}. Write "
            f"them all in one unit, and {remedy}."
        )
    scale, name = (1e3, "microns") if typical < PLAUSIBLE[0] else (1.0, "nm")
    note = f"The distances state no unit, and are taken as {name} from their size. To be sure, {remedy}."
    warnings.warn(f"{path}: {note}", GemfoldWarning, stacklevel=3)
    return scale, note
