"""How sure a text layout is that a file is its own. `gemfold.io.formats.detect` takes the surest."""

from enum import IntEnum


class Claim(IntEnum):
    """Grounds for taking a layout, weakest first."""

    NONE = 0
    #: Any table of numbers might be this.
    FALLBACK = 1
    #: The number of columns fits.
    SHAPE = 2
    #: The numbers follow the layout's pattern, or the file has its ending.
    PATTERN = 3
    #: The content shows more than a pattern that another layout shares.
    EVIDENT = 4
    #: The file's header or one of the user's options says so.
    STATED = 5

    def given(self, condition: object) -> "Claim":
        """This claim if the condition holds, otherwise none."""
        return self if condition else Claim.NONE
