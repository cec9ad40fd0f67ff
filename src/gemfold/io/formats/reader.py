"""What a reader is: the request that it gets, its answers, and how sure it is of a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

from gemfold.arrays import Array
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData
from gemfold.contacts.region import Bins, Region
from gemfold.io.limits import WHOLE, Layering
from gemfold.io.text.table import Table


@dataclass(frozen=True)
class Request:
    """The arguments of `gemfold.io.read.read_contacts`, parsed.

    Attributes
    ----------
    group
        What follows ``::`` in the address of a cooler.
    bed
        The bins of a matrix that does not list them.
    exclude
        A BED file of the intervals to leave out.
    layering
        Whether a reader that has ``layered`` among its options returns a `LayeredMap`.
    notes
        Collects what the reader worked out about the file: for each remark, whether it is a guess.
    """

    path: Path
    group: str | None = None
    regions: tuple[Region, ...] = ()
    resolution: int | None = None
    bed: Path | None = None
    weights: str | None = None
    merge_windows: bool = False
    format: str | None = None
    first_id: int | None = None
    matrix_start: int | None = None
    column: str | None = None
    layering: Layering = WHOLE
    exclude: Path | None = None
    sum_bins: bool = True
    notes: dict[str, bool] = field(default_factory=dict, compare=False)

    def note(self, text: str) -> None:
        """Record a conclusion that the evidence settles."""
        self.notes.setdefault(text, False)

    def assume(self, text: str) -> None:
        """Record a guess, with the way to overrule it. The user gets it as a warning."""
        self.notes[text] = True

    @property
    def location(self) -> str:
        """The source as messages and provenance name it."""
        return str(self.path) if self.group is None else f"{self.path}::{self.group}"


@dataclass(frozen=True, eq=False)
class StoredMatrix:
    """The values of a matrix as the file has them. `assemble.contact_map` judges whether they are contacts.

    Attributes
    ----------
    values
        Symmetric, shape (n_bins, n_bins). NaN is unknown, and a pixel that a sparse file omits is 0.
    divisors
        The stored weights that were asked for, not yet applied.
    """

    bins: Bins
    values: Array
    format: str
    divisors: Array | None = None
    assembly: str | None = None


@dataclass(frozen=True)
class Description:
    """What ``gemfold info`` prints.

    Attributes
    ----------
    chromosomes
        Length of each in base pairs; the end of the data where the source states no length.
    resolutions
        Bin widths in base pairs, finest first. Empty for restriction fragments, or without coordinates.
    weights
        Names of the stored balancing weights.
    """

    format: str
    chromosomes: Mapping[str, int] = field(default_factory=dict)
    resolutions: tuple[int, ...] = ()
    weights: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class Confidence(IntEnum):
    """How sure a reader is that a text file is in its format. The surest reader gets the file."""

    NONE = 0
    #: Any table of numbers might be this.
    FALLBACK = 1
    #: The number of columns fits.
    SHAPE = 2
    #: The numbers follow the layout's pattern, or the file has its ending.
    PATTERN = 3
    #: The content has features that no other format has.
    EVIDENT = 4
    #: The file's header or one of the user's options says so.
    STATED = 5

    def only_if(self, condition: object) -> "Confidence":
        """This confidence if the condition holds, and otherwise `NONE`."""
        return self if condition else Confidence.NONE


@dataclass(frozen=True)
class Reader:
    """One format of contact data.

    Attributes
    ----------
    name
        What messages call the format.
    options
        The optional fields of a `Request` that it uses. Any other is refused, so that none is ignored.
    read, describe
        Return the requested regions, and a summary of the whole file.
    recognize
        For a format of text, judges a file by its first rows. Binary formats are known by their first bytes.
    """

    name: str
    options: tuple[str, ...]
    read: Callable[[Request], StoredMatrix | ContactData | LayeredMap]
    describe: Callable[[Request], Description]
    recognize: Callable[[Table, Request], Confidence] = lambda table, request: Confidence.NONE
