"""All that is asked of one reconstruction: how to normalise, what to scan, and the options of each fit."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from gemfold.errors import InputError
from gemfold.fit.options import FitOptions

Values = float | Iterable[float] | None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `reconstruct`. No value of `n_cells` or `xi` stands for the default."""

    normalization: str | None = None
    n_cells: tuple[float, ...] = ()
    xi: tuple[float, ...] = ()
    keep_empty: bool = False
    full_scan: bool = False
    options: FitOptions = field(default_factory=FitOptions)


def listed(values: Values, name: str) -> tuple[float, ...]:
    """One number, any collection of them or None, as a tuple."""
    try:
        if isinstance(values, Iterable) and not isinstance(values, str | np.ndarray):
            values = list(values)
        return () if values is None else tuple(float(value) for value in np.ravel(np.array(values)))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}. Give a number, or a list of numbers.") from None
