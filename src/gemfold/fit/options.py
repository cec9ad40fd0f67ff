"""What can be chosen about a fit. Each option is declared once, as a field of `FitOptions`.

The flag of ``gemfold fit``, the keyword of `reconstruct`, the sheet's column or the config's key, the check
of a value and the entry of ``summary.json`` all follow from that field. Which methods take it is
said in `gemfold.fit.methods`.
"""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from gemfold.errors import InputError
from gemfold.fit.methods import METHODS, PAPER, Method, models
from gemfold.model import FORM_FACTOR_NAMES
from gemfold.sizes import LARGEST_BLOCK, MAX_LAYERED_BINS

SOLVERS = ("newton", "steepest", "quadratic")
#: Of the positive model's optimality conditions; see `gemfold.fit.positive.objective`.
TOLERANCE = 0.03
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}


@dataclass(frozen=True)
class Option:
    """The declaration of one option.

    Attributes
    ----------
    noun, help
        Its name in messages, and the text of its flag.
    kind
        bool, int or float, or else the tuple of its choices.
    least, most
        The range of a number.
    place
        Where the workflow takes it from: a column of the ``sheet``, or the ``config``'s section ``fit``.
    """

    noun: str
    help: str
    kind: type | tuple[str, ...]
    least: float = 0
    most: float = math.inf
    place: str = "sheet"

    @property
    def expected(self) -> str:
        """The values that are allowed, as the end of a sentence that starts with "Give"."""
        if isinstance(self.kind, tuple):
            return f"one of: {', '.join(self.kind)}"
        if self.kind is bool:
            return "true or false"
        bounded = self.most < math.inf
        span = f"from {self.least:g} to {self.most:g}" if bounded else f"of {self.least:g} or more"
        return f"a {'whole ' if self.kind is int else ''}number {span}"

    def schema(self, optional: bool) -> dict[str, Any]:
        """The JSON schema of a value, which may be null if it is `optional`."""
        if isinstance(self.kind, tuple):
            return {"enum": list(self.kind)}
        schema = {"description": self.expected, "type": [_JSON_TYPES[self.kind], *(["null"] * optional)]}
        limits = {"minimum": self.least, "maximum": self.most}
        return schema if self.kind is bool else schema | {k: v for k, v in limits.items() if v < math.inf}

    def checked(self, value: Any) -> Any:
        """The value as a plain Python one, or an InputError."""
        if isinstance(self.kind, tuple):
            if value in self.kind:
                return value
            raise InputError(f"There is no {self.noun} {value!r}. Choose {self.expected}.")
        if self.kind is bool:
            valid = value in (True, False)
        else:
            # Not through float(), which a whole number of 400 digits overflows.
            valid = isinstance(value, Real) and not value < self.least and value <= min(self.most, 1e300)
            valid = valid and (self.kind is float or value == int(value))
        if not valid:
            raise InputError(f"The {self.noun} is {value!r}. Give {self.expected}.")
        return self.kind(value)


def _option(default: Any, *declaration: Any, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(*declaration, **more)})


@dataclass(frozen=True)
class FitOptions:
    """Choices that stay the same over a scan. None lets gemfold choose.

    An option that the model does not take is refused with an `InputError`.

    Attributes
    ----------
    model
        ``positive`` (the paper's), ``signed`` or ``spatial``.
    circular
        Close each region into a ring.
    ignore_diags
        Diagonals to leave out: 1 drops the main diagonal, and 2 also the next.
    max_iterations, seed
        The solver's limit, and the seed of random splits and replicates.
    form_factor, persistence
        Positive and signed models: how a distance becomes a contact, and the persistence length in bonds.
    solver, tolerance
        Positive model: the algorithm, and the violation of its optimality conditions that is accepted.
    regularization
        Signed and spatial models: the strength of the prior, in reads.
    exponent, min_coverage, block_size
        Spatial model: contacts fall as distance^-exponent; bins under this share of the median coverage are
        masked; and distant pairs are fitted in blocks of this many bins.

    Examples
    --------
    >>> options = gemfold.FitOptions(model="spatial", exponent=4.5)
    >>> options.exponent, options.circular
    (4.5, False)
    """

    model: str = _option(
        PAPER, "model", "spatial for distances and structures (default: positive, the paper's)", models()
    )
    form_factor: str = _option(
        "gaussian", "form factor", "default: gaussian", FORM_FACTOR_NAMES, place="config"
    )
    solver: str = _option(
        "newton", "solver", "of the positive model (default: newton)", SOLVERS, place="config"
    )
    circular: bool = _option(False, "option circular", "close each region into a ring", bool)
    persistence: float = _option(
        0.0, "persistence length", "in bonds (default: 0, flexible)", float, most=1000
    )
    regularization: float | None = _option(
        None, "regularisation", "the prior's strength (default: chosen from the data)", float
    )
    max_iterations: int | None = _option(
        None, "iteration limit", "default: the solver's own limit", int, least=1, most=1e9, place="config"
    )
    seed: int = _option(0, "seed", "of splits and replicates (default: 0)", int, most=2**128, place="config")
    ignore_diags: int | None = _option(
        None,
        "number of diagonals to ignore",
        "1 drops the main diagonal, 2 also the next, as in cooler (default: the model's own)",
        int,
        most=MAX_LAYERED_BINS,
    )
    exponent: float | None = _option(
        None,
        "exponent",
        "contacts fall as distance^-X in the spatial model (default: 4, and 0.7 for GAM)",
        float,
        least=0.5,
        most=10,
    )
    min_coverage: float | None = _option(
        None,
        "least coverage",
        "the spatial model masks bins under this share of the median coverage (default: 0.1)",
        float,
        most=1,
    )
    block_size: int | None = _option(
        None,
        "block size",
        "the spatial model fits distant pairs in blocks of N bins (default: 1 up to 3,000 bins, then more)",
        int,
        least=1,
        most=LARGEST_BLOCK,
    )
    tolerance: float = _option(
        TOLERANCE,
        "tolerance",
        f"of the test of convergence; a larger one stops sooner (default: {TOLERANCE})",
        float,
        least=0.001,
        most=1,
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is not None or DEFAULTS[name] is not None:
                object.__setattr__(self, name, option.checked(value))
        self.check_for(self.method)

    def check_for(self, method: Method) -> None:
        """Refuse an option that was set, and that `method` does not take."""
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) != DEFAULTS[name] and not method.takes(name):
                others = [model for model in models(method.data) if model != method.model]
                takers = " or ".join(model for model in others if METHODS[model].takes(name))
                instead = f", or fit the {takers} model" if takers else ""
                raise InputError(
                    f"The {method.model} model takes no {option.noun} for {method.data}, and was given "
                    f"{value!r}. Leave it out{instead}."
                )

    @property
    def method(self) -> Method:
        """The method that fits contacts with these options."""
        return METHODS[self.model]

    def deciding(self) -> "FitOptions":
        """The options that decide the result: the seed is reset for a method that draws no random numbers."""
        return self if self.method.random else replace(self, seed=DEFAULTS["seed"])

    def in_use(self) -> dict[str, Any]:
        """Every option by name, with None for those that the model does not take."""
        return {name: getattr(self, name) if self.method.takes(name) else None for name in OPTIONS}


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(FitOptions)}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(FitOptions)}


def option_schemas(place: str) -> dict[str, Any]:
    """The JSON schema of each option that the workflow takes from the ``sheet`` or the ``config``."""
    return {
        name: each.schema(DEFAULTS[name] is None) for name, each in OPTIONS.items() if each.place == place
    }
