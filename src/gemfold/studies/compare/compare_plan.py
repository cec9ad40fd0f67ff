"""What the config's section ``compare`` asks for."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gemfold.analysis import DRAWS, FIT_OPTIONS, REFERENCES
from gemfold.config.settings import Settings
from gemfold.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


@dataclass(frozen=True)
class Planned:
    """The rows A and B, and the keywords of `compare_maps`."""

    rows: tuple[str, str]
    settings: dict[str, Any]


def plan_comparisons(settings: Settings) -> dict[str, Planned]:
    """The comparisons by name; none when the section is absent."""
    planned: dict[str, Planned] = {}
    for name, entry in settings.config.get("compare", {}).items():
        where = f"{settings.where}: compare.{name}"
        if not _NAME.fullmatch(name) or name.lower() in map(str.lower, planned):
            raise InputError(
                f"{where} cannot name a folder of its own. Use letters, digits, _, . and -, and names that "
                "differ by more than their case."
            )
        a, b = (settings.find_row(entry[key], f"compare.{name}.{key}") for key in "ab")
        if a.region == b.region:
            raise InputError(f"{where} compares {a.region!r} with itself. Name two regions of the sheet.")
        for row in (a, b):
            if row.window.weights:
                raise InputError(
                    f"{where} names {row.region!r}, which has weights, and a comparison needs raw counts. "
                    "Name a row without weights."
                )
        options = {"relative_to": entry.get("relative_to", REFERENCES[0]), "draws": entry.get("draws", DRAWS)}
        for key in FIT_OPTIONS:
            given = {getattr(row.options, key) for row in (a, b)} - {None}
            if len(given) > 1:
                raise InputError(
                    f"{where}: the rows {a.name} and {b.name} differ in {key}. Give both one value."
                )
            options |= {key: given.pop()} if given else {}
        planned[name] = Planned((a.name, b.name), options)
    return planned


def feasible(
    planned: Mapping[str, Planned],
    usable: Callable[[tuple[str, str]], list[str]],
    plan_of: Callable[[str], Mapping[str, Any]],
) -> list[str]:
    """The comparisons whose two rows are `usable`, and have reads or slices to deal."""
    return [
        name
        for name, each in planned.items()
        if sum(not plan_of(row)["cannot_resample"] for row in usable(each.rows)) == len(each.rows)
    ]
