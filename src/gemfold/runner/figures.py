"""The step that draws a figure of one fit."""

from collections.abc import Sequence

import numpy as np

from gemfold.contacts.maps import ContactMap
from gemfold.errors import InputError
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike
from gemfold.report import couplings
from gemfold.report.folder import target_of
from gemfold.report.style import save


def draw_fit(kind: str, model: PathLike, contacts: PathLike, outputs: Sequence[PathLike]) -> None:
    """Draw the ``overview``, the ``comparison`` or the ``n_cells_scan``."""
    fit, data = load_fit(model), load_contacts(contacts)
    if kind != "n_cells_scan":
        figure = {"overview": couplings.overview, "comparison": couplings.comparison}[kind](
            fit, target_of(fit, data)
        )
    elif fit.n_cells is not None and isinstance(data, ContactMap):
        figure = couplings.n_cells_scan(fit, float(np.nanmax(data.values)))
    else:
        raise InputError(
            f"{model} has no N_c, as it is spatial or not normalised uniformly. "
            "Take it out of figures.n_cells_scan."
        )
    save(figure, outputs)
