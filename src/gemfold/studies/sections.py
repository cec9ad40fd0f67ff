"""Checks that several studies make on their section of the config."""

import math

from gemfold.config.rows import Row
from gemfold.config.settings import Settings
from gemfold.errors import InputError


def check_couplings_fit(settings: Settings, key: str, n_beads: int, n_couplings: int) -> None:
    """Refuse a random model, described under `key`, with more couplings than pairs to put them on."""
    if n_couplings > (room := math.comb(n_beads - 1, 2)):
        raise InputError(
            f"{settings.where}: {key}.n_couplings asks for {n_couplings}, but {n_beads} beads have {room} "
            "pairs to couple. Give fewer couplings, or more beads."
        )


def positive_row(settings: Settings, name: str, key: str) -> Row:
    """The row that `key` names, for a study that cannot take the other models."""
    row = settings.find_row(name, key)
    if row.options.model != "positive":
        raise InputError(
            f"{settings.where}: {key} names {name!r}, whose model is {row.options.model}, and this study "
            "cannot take negative couplings. Name a row with the positive model."
        )
    return row
