"""The config's sections ``robustness`` and ``validation``, checked against the sheet."""

from collections.abc import Mapping
from typing import Any

from gemfold.config.rows import Row
from gemfold.config.settings import Settings
from gemfold.errors import InputError


def robustness_rows(settings: Settings) -> dict[str, Mapping[str, float]]:
    """The rows of the robustness study, each with the ``xi`` and ``n_cells`` that the config fixes."""
    rows: dict[str, Mapping[str, float]] = {}
    for name, values in settings.config.get("robustness", {}).get("regions", {}).items():
        row = _positive_row(settings, name, "robustness.regions")
        if row.name in rows:
            raise InputError(f"{settings.where}: robustness.regions names {row.name!r} twice. Keep one.")
        if "n_cells" in values and row.normalization not in (None, "uniform"):
            raise InputError(
                f"{settings.where}: robustness.regions.{name}.n_cells belongs to uniform normalisation, not "
                f"{row.normalization!r}. Leave it out."
            )
        rows[row.name] = values
    return rows


def objective_rows(settings: Settings) -> list[str]:
    """The rows on which J' is compared with the LSE."""
    key, rows = "validation.objectives.regions", []
    for name in settings.config.get("validation", {}).get("objectives", {}).get("regions", []):
        row = _positive_row(settings, name, key)
        if row.options.solver == "quadratic":
            raise InputError(
                f"{settings.where}: {key} compares J' with fits of the LSE, but fit.solver is 'quadratic'. "
                "Leave one of them out."
            )
        rows.append(row.name)
    return list(dict.fromkeys(rows))


def validation_study(settings: Settings, *path: str) -> Mapping[str, Any]:
    """The settings of a study on planted models under ``validation``; empty if it is off."""
    study = settings.config.get("validation", {})
    for key in path:
        study = study.get(key, {})
    if study:
        counts, n_beads = study["n_couplings"], study["n_beads"]
        most, room = max(counts) if isinstance(counts, list) else counts, (n_beads - 1) * (n_beads - 2) // 2
        if most > room:
            raise InputError(
                f"{settings.where}: validation.{'.'.join(path)}.n_couplings asks for {most}, but {n_beads} "
                f"beads have {room} pairs to couple. Give fewer couplings, or more beads."
            )
    return study


def _positive_row(settings: Settings, name: str, key: str) -> Row:
    row = settings.find_row(name, key)
    if row.options.model == "signed":
        raise InputError(
            f"{settings.where}: {key} names {name!r}, whose model is signed, and this study cannot take "
            "negative couplings. Name a row with the positive model."
        )
    return row
