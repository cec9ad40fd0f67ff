"""What a reader is asked for."""

from dataclasses import dataclass, field
from pathlib import Path

from gemfold.contacts.region import Region


@dataclass(frozen=True)
class Request:
    """The arguments of `gemfold.io.read.read_contacts`, parsed.

    Attributes
    ----------
    group
        What follows ``::`` in the address of a cooler.
    bed
        The bins of a matrix that does not list them.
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
