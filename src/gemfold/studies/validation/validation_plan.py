"""What the config's section ``validation`` asks for."""

from collections.abc import Mapping
from typing import Any

from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.studies.sections import check_couplings_fit, positive_row


def objective_rows(settings: Settings) -> list[str]:
    """The rows on which J' is compared with the LSE."""
    key, rows = "validation.objectives.regions", []
    for name in settings.config.get("validation", {}).get("objectives", {}).get("regions", []):
        row = positive_row(settings, name, key)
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
        counts = study["n_couplings"]
        most = max(counts) if isinstance(counts, list) else counts
        check_couplings_fit(settings, ".".join(("validation", *path)), study["n_beads"], most)
    return study


def job_values(study: Mapping[str, Any], key: str) -> list[int]:
    """The values under `key`, each of which gets a job; none if the study is off."""
    return sorted(set(study.get(key, [])))


def job_settings(study: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Settings apart from the list that the jobs run over, so that a new value leaves the others alone."""
    return {name: value for name, value in study.items() if name != key}
