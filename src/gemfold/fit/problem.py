"""What is asked of a fit (`Recipe`), and what solvers take, report and return."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.fit.methods import METHODS, Method
from gemfold.fit.options import TOLERANCE, FitOptions
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM

#: All that a solver needs to carry on exactly where it stopped.
State = Mapping[str, NDArray]
Values = float | Iterable[float] | None


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the mean of (c - target)^2 over the entries of `mask`, for k >= 0 off the bonds.

    k stays 0 on the pairs that are True in `uncoupled`. `tolerance` is the violation of the optimality
    conditions that counts as converged.
    """

    target: NDArray[np.float64]
    mask: NDArray[np.bool_] | None
    backbone: Backbone
    xi: float
    form_factor: str = "gaussian"
    uncoupled: NDArray[np.bool_] | None = None
    tolerance: float = TOLERANCE

    @cached_property
    def n_entries(self) -> int:
        """Number of entries that count in the error."""
        return self.target.size if self.mask is None else int(np.count_nonzero(self.mask))

    @cached_property
    def observed(self) -> NDArray[np.bool_]:
        """Which beads have data off the diagonal.

        Only they take couplings. The fit would otherwise use the others as hidden relays, to stiffen
        bonds anywhere on the chain, and report couplings to loci about which the data say nothing.
        """
        if self.mask is None:
            return np.ones(len(self.target), dtype=bool)
        return np.count_nonzero(self.mask, axis=1) > self.mask.diagonal()

    def allows(self, pairs: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Which of these pairs, shape (m, 2), have a fitted coupling."""
        separation = self.backbone.separation(*pairs.T)
        allowed = ((separation > 1) | (separation < 0)) & self.observed[pairs].all(axis=1)
        return allowed if self.uncoupled is None else allowed & ~self.uncoupled[tuple(pairs.T)]

    def free_pairs(self) -> NDArray[np.bool_]:
        """Symmetric, and True where a coupling is fitted."""
        free = np.outer(self.observed, self.observed)
        np.fill_diagonal(free, False)
        first, second = self.backbone.bonds.T
        free[first, second] = free[second, first] = False
        return free if self.uncoupled is None else free & ~self.uncoupled

    def model(self, pairs: NDArray[np.integer], k: NDArray[np.float64]) -> GEM:
        """The model with these couplings; zeros are dropped."""
        return GEM(self.backbone, pairs[k != 0], k[k != 0], self.xi, self.form_factor)


@dataclass(frozen=True)
class Step:
    """A solver's report after an iteration.

    Attributes
    ----------
    state
        Empty for a solver that cannot resume.
    errors
        `sqrt_lse` at the start and after each iteration that lowered it. Only a solver whose final error can
        be extrapolated gives them, and it reports the point that it starts or resumes from too.
    floor
        The part of `sqrt_lse` that no coupling can remove.
    done
        The share of the work that is finished, if the solver knows it.
    """

    iteration: int
    sqrt_lse: float
    n_couplings: int
    state: State = field(default_factory=dict)
    errors: tuple[float, ...] = ()
    floor: float = 0.0
    done: float | None = None


Monitor = Callable[[Step], None]


class Abandoned(Exception):
    """Raised by a monitor to stop a fit, which can go on later from the last step's state."""


@dataclass(frozen=True)
class Solution:
    """A solver's best model. `converged` says whether it meets the optimality conditions."""

    model: GEM
    converged: bool
    iterations: int


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `reconstruct`. An empty `n_cells` or `xi` stands for the default.

    `method_name` is a key of `METHODS`, needed only for data other than contacts. A setting that the
    method does not take is refused.
    """

    normalization: str | None = None
    n_cells: tuple[float, ...] = ()
    xi: tuple[float, ...] = ()
    keep_empty: bool = False
    full_scan: bool = False
    options: FitOptions = field(default_factory=FitOptions)
    method_name: str | None = None

    def __post_init__(self) -> None:
        method, model = self.method, f"The {self.options.model} model"
        if self.options.model != method.model:
            raise InputError(f"{model} cannot be fitted to {method.data}. Leave the model out.")
        self.options.check_for(method)
        if not method.has_couplings and (self.n_cells or self.xi):
            raise InputError(f"{model} has no N_c and no xi. Leave them out, or fit another model.")
        if not method.has_couplings and self.keep_empty:
            raise InputError(f"{model} always masks empty bins. Leave --keep-empty out.")
        if not method.scanned and self.full_scan:
            raise InputError(f"{model} is not scanned. Leave --full-scan out.")
        for name, values in (("N_c", self.n_cells), ("xi", self.xi)):
            if not method.scanned and len(values) > 1:
                raise InputError(f"{model} is not scanned. Give one value of {name}, or none.")

    @property
    def method(self) -> Method:
        """The method that is asked for."""
        return METHODS[self.method_name or self.options.model]


def listed(values: Values, name: str) -> tuple[float, ...]:
    """One number, any collection of them or None, as a tuple."""
    try:
        if isinstance(values, Iterable) and not isinstance(values, str | np.ndarray):
            values = list(values)
        return () if values is None else tuple(float(value) for value in np.ravel(np.array(values)))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}. Give a number, or a list of numbers.") from None
