"""What the config's section ``trust`` asks for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gemfold.config.settings import Settings


@dataclass(frozen=True)
class Checks:
    """The rows to check, whether they get a held-out error, and the number of replicates of each."""

    rows: list[str]
    held_out: bool
    resamples: int


def plan_checks(settings: Settings) -> Checks:
    """The checks; of no row when the section is absent."""
    section = settings.config.get("trust", {"regions": [], "held_out": False, "resamples": 0})
    rows = dict.fromkeys(settings.find_row(name, "trust.regions").name for name in section["regions"])
    return Checks(list(rows), section["held_out"], section["resamples"])


def resamplable_rows(rows: Iterable[str], plan_of: Callable[[str], Mapping[str, Any]]) -> list[str]:
    """Those of `rows` whose plan says that they have reads or slices to draw."""
    return [row for row in rows if not plan_of(row)["cannot_resample"]]
