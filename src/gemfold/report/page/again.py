"""The page of a saved fit, or of a region of it, with other tracks or in nm and without a new fit.

A model is saved without its data, so these are read again from where they were.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.contacts.maps import Probabilities
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import GemfoldWarning, InputError, warn
from gemfold.fit.result import Fit, sqrt_lse
from gemfold.io import without_group
from gemfold.io.microscopy import holds_traces
from gemfold.io.read import LARGEST_HASHED_FILE, read_contacts
from gemfold.model.gem import GEM
from gemfold.model.predictions import Units
from gemfold.report.locus_model import one_region
from gemfold.report.page.loci import read_tracks
from gemfold.report.views import shown, view_of


def page_of_saved(
    whole: Fit,
    region: str | None,
    source: str | None,
    tracks: list[str],
    color_by: str | None,
    bead_size: float | None,
) -> str:
    """The text of the page. `source` is the data's file if that has moved, or ``model`` for none."""
    if isinstance(whole.bins, RearrangedBins):
        raise InputError("An edited model has no data, and so no page. Write a .pdf, or its parent's page.")
    if region and whole.method.has_couplings:
        raise InputError(
            "A region has no couplings of its own, so this model's page is always whole. Leave --region out "
            "and zoom in the page, or write a .pdf."
        )
    scaled = replace(whole, bead_size=Units.of(whole, bead_size).bead_size)
    if whole.method.data != "contacts" and bead_size:
        raise InputError("The page sets this model beside distances in nm. Leave --bead-size out.")
    fit = scaled.region(one_region(region, [each.chrom for each in whole.bins.regions])) if region else scaled
    found, is_part = read_tracks(fit.bins, tracks, color_by=color_by), fit is not scaled
    try:
        drawn, data = (fit, None) if source == "model" else _with_data(fit, source, is_part)
    except InputError as error:
        if source or not isinstance(fit.model, GEM):
            raise InputError(
                f"{error} The page needs the data that were fitted: give them with --map."
            ) from None
        warn(f"{error} So the page shows the model alone. Give the fitted data with --map.")
        drawn, data = fit, None
    if not isinstance(drawn.model, GEM):
        raise InputError(
            "The overview of a model in layers needs its map. Leave --map out, or give --region."
        )
    return view_of(fit).page_of(drawn, data, found, scaled if is_part else None)


def _with_data(fit: Fit, source: str | None, is_part: bool) -> tuple[Fit, Any]:
    """What `shown` gives of the fit and its data, or an `InputError` if these cannot be had."""
    location = source or fit.source.location
    file = Path(without_group(location))
    if not source and not file.is_file():
        raise InputError(f"{location} is not here.")
    # Any guess about the file was told when it was fitted.
    with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
        data = _read(fit, location)
    # The checksum of a larger file is that of the pixels that were read.
    hashed = not source and file.stat().st_size <= LARGEST_HASHED_FILE
    if hashed and data.source.sha256 != fit.source.sha256:
        raise InputError(f"{location} has changed since the fit.")
    if fit.method.data != "contacts" or data.bins == fit.bins:
        drawn, data = shown(fit, data)
        if _agrees(drawn, drawn.target(data), exactly=drawn is fit and not is_part):
            return drawn, data
    raise InputError(f"{location} does not give the values that were fitted, as after --weights or --column.")


def _read(fit: Fit, location: str) -> Any:
    bins = fit.bins
    # Bins of 1 bp stand for a matrix without coordinates.
    regions, width = (None, None) if bins.resolution == 1 else (bins.regions, bins.resolution)
    if fit.method.data == "contacts":
        layers: dict[str, Any] = {
            "layered": not isinstance(fit.model, GEM),
            "block_size": fit.options.block_size,
        }
        return read_contacts(location, regions, resolution=width, **layers)
    from gemfold.io.microscopy.distances import read_distance_matrix, read_distances  # slow to import

    if holds_traces(location):
        return read_distances(location, regions)
    return read_distance_matrix(location, region=regions, resolution=width)


def _agrees(fit: Fit, target: Probabilities, exactly: bool) -> bool:
    """Whether a map has the fit's own error or, where that is of other pixels, at least its scale."""
    predicted = fit.model.contact_probabilities()
    if exactly:
        return bool(np.isclose(sqrt_lse(predicted, target.values, target.mask), fit.scores.sqrt_lse, 1e-3))
    counted = np.triu(np.ones_like(predicted, bool) if target.mask is None else target.mask, 1)
    return bool(predicted[counted].sum() / 2 <= target.values[counted].sum() <= 2 * predicted[counted].sum())
