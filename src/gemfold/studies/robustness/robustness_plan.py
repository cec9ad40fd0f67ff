"""What the config's section ``robustness`` asks for."""

from collections.abc import Mapping

from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.studies.sections import positive_row


def robustness_rows(settings: Settings) -> dict[str, Mapping[str, float]]:
    """The rows of the robustness study, each with the ``xi`` and ``n_cells`` that the config fixes."""
    rows: dict[str, Mapping[str, float]] = {}
    for name, values in settings.config.get("robustness", {}).get("regions", {}).items():
        row = positive_row(settings, name, "robustness.regions")
        if row.name in rows:
            raise InputError(f"{settings.where}: robustness.regions names {row.name!r} twice. Keep one.")
        if "n_cells" in values and row.normalization not in (None, "uniform"):
            raise InputError(
                f"{settings.where}: robustness.regions.{name}.n_cells belongs to uniform normalisation, not "
                f"{row.normalization!r}. Leave it out."
            )
        rows[row.name] = values
    return rows


def fractions(settings: Settings) -> list[float]:
    """The shares of the contacts that are kept, largest first."""
    return sorted(set(settings.config.get("robustness", {}).get("fractions", [])), reverse=True)


def needs_best_model(fixed: Mapping[str, float], normalization: str) -> bool:
    """With xi and N_c both `fixed`, the study does not wait for the row's scan."""
    return not ({"xi", "n_cells"} if normalization == "uniform" else {"xi"}) <= set(fixed)
