"""The errors and the warning that users catch. Each message gives the remedy, and is shown as it is."""

import warnings
from types import UnionType


class InputError(ValueError):
    """Bad input: a ``ValueError`` whose message names the file, the cause and the remedy.

    Examples
    --------
    >>> gemfold.Region.parse("chr8:133.6M")
    Traceback (most recent call last):
    gemfold.errors.InputError: Cannot read the region 'chr8:133.6M'. Write it like ...
    """


class EmptyRegionError(InputError):
    """The source is sound, but has no data in the region, or too little for a model."""


class UnreachableError(InputError):
    """No address could deliver. The message gives each address with its cause."""


class WrongTypeError(InputError, TypeError):
    """An argument is not of a type that the function takes."""


class ModelError(ValueError):
    """A model, or a question put to it, is not valid: a ``ValueError`` whose message gives the remedy.

    Examples
    --------
    >>> repelling = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[-1])
    >>> try:
    ...     gemfold.sample(repelling)
    ... except gemfold.ModelError:
    ...     print("unstable")
    unstable
    """


class UnstableModelError(ModelError):
    """The springs do not hold the beads together: the precision matrix is not positive definite."""


class GemfoldWarning(UserWarning):
    """A result was produced, but comes with something the user should know.

    It may be a guess about a file, a fit that may mislead or did not converge, or a best value on the edge
    of its grid.

    Examples
    --------
    Stop at a fit that may mislead, here through the dip in this map's coverage:

    >>> import warnings
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:2M-3M", resolution="25kb")
    >>> with warnings.catch_warnings(action="error", category=gemfold.GemfoldWarning):
    ...     gemfold.reconstruct(data, xi=1, n_cells=4000)
    Traceback (most recent call last):
    gemfold.errors.GemfoldWarning: Coverage is uneven: ...
    """


def warn(message: str) -> None:
    """Raise a `GemfoldWarning`, at the line that called the function which warns."""
    warnings.warn(message, GemfoldWarning, stacklevel=3)


def expect(value: object, types: type | UnionType | tuple[type, ...], wanted: str) -> None:
    """Refuse an argument that is of none of these types. `wanted` says what to give instead."""
    if not isinstance(value, types):
        raise WrongTypeError(f"An argument of type {type(value).__name__} is not taken here. Give {wanted}.")
