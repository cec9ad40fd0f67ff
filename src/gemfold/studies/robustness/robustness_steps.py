"""The steps of the robustness study."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from gemfold.fit.options import FitOptions
from gemfold.io.archive import load_contacts, load_fit, save_fit
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record, write_records
from gemfold.report.folder import target_of
from gemfold.runner.scan import fit_target, load_target
from gemfold.studies.robustness.refits import Refit, compare, top_contacts

COLUMNS = ("region", *(field.name for field in fields(Refit)), "normalization", "xi", "n_cells", "simulated")


def fit_all_contacts(
    contacts: PathLike, settings: Record, fixed: Mapping[str, float], best: PathLike | None, output: PathLike
) -> None:
    """Fit the reference at the `fixed` ``xi`` and ``n_cells``. The row's `best` model supplies the others."""
    if best is not None:
        fit = load_fit(best)
        own = {"xi": fit.model.xi} | ({"n_cells": fit.n_cells} if fit.n_cells else {})
        fixed = own | dict(fixed)
        if fixed == own:
            save_fit(fit, output)
            return
    target = load_target(contacts, settings, fixed.get("n_cells"))
    fit_target(target, fixed["xi"], FitOptions(**settings["options"]), output)


def fit_top_contacts(
    contacts: PathLike, reference: PathLike, fraction: float, output: PathLike, couple_discarded: bool = False
) -> None:
    """Fit the strongest contacts from scratch, with the settings of the reference."""
    fit = load_fit(reference)
    target = target_of(fit, load_contacts(contacts))
    top = top_contacts(target, fraction, couple_discarded)
    if top is target:
        print(f"With its ties, the top {fraction:g} is the whole map, so the fit is the reference.")
        save_fit(fit, output)
    else:
        fit_target(top, fit.model.xi, fit.options, output)


def draw_robustness(
    contacts: PathLike, reference: PathLike, refits: Mapping[float, PathLike], outputs: Sequence[PathLike]
) -> None:
    """Draw the figure of one row from its fit at each fraction."""
    from gemfold.report.style import save
    from gemfold.studies.robustness.robustness_figures import robustness

    fit = load_fit(reference)
    target = target_of(fit, load_contacts(contacts))
    fits = {fraction: load_fit(path) for fraction, path in refits.items()}
    results = [(refit.model, compare(refit, fit, target, fraction)) for fraction, refit in fits.items()]
    save(robustness(fit, results), outputs)


def write_robustness(
    regions: Mapping[str, str],
    fractions: Sequence[float],
    contacts: Sequence[PathLike],
    references: Sequence[PathLike],
    refits: Sequence[PathLike],
    output: PathLike,
) -> None:
    """Write the table. `refits` go row by row, and `regions` is keyed by the folder of a row's reference."""
    records, remaining = [], iter(refits)
    for data, reference in zip(contacts, references, strict=True):
        fit = load_fit(reference)
        target = target_of(fit, load_contacts(data))
        shared = {
            "region": regions[Path(reference).parent.name],
            "normalization": fit.normalization,
            "xi": fit.model.xi,
            "n_cells": fit.n_cells,
            "simulated": fit.source.simulated,
        }
        for fraction in fractions:
            records.append(shared | asdict(compare(load_fit(next(remaining)), fit, target, fraction)))
    write_records(output, COLUMNS, records)
