"""The errors and the warning that users catch. Each message gives the remedy, and is shown as it is."""


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the remedy."""


class EmptyRegionError(InputError):
    """The source is sound, but has no data in the region, or too little for a model."""


class ModelError(ValueError):
    """A model, or a question put to it, is not valid."""


class UnstableModelError(ModelError):
    """The springs do not hold the beads together: the precision matrix is not positive definite."""


class GemfoldWarning(UserWarning):
    """A result was produced, but comes with something the user should know."""
