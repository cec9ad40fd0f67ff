"""The numbers that the page's script draws, as JSON data."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import Probabilities
from gemfold.fit.result import Fit
from gemfold.model.sampling import sample
from gemfold.plots.curves import coarsen, contact_scaling
from gemfold.plots.genome import chain_labels
from gemfold.plots.page.loops import Loop
from gemfold.plots.spatial import contact_range, distance_range, shown_distances

MAX_PIXELS = 320
N_STRUCTURES = 8


def block_size(n_bins: int) -> int:
    """Bins along the side of one pixel of the maps."""
    return -(-n_bins // MAX_PIXELS)


def plot_data(fit: Fit, target: Probabilities, loops: list[Loop]) -> dict[str, Any]:
    """Everything that is plotted. Arrays are packed by `_pack`."""
    model, bins = fit.model, fit.bins
    structures = [_pack(structure.T) for structure in sample(model, N_STRUCTURES)]  # first, to spare memory
    predicted = model.contact_probabilities()
    separations, measured = contact_scaling(target.values, model.backbone, target.mask)
    return {
        "chains": [
            {"chrom": chrom, "label": label, "start": int(start), "end": int(end), "length": int(length)}
            for (chrom, start, end), length, label in zip(
                bins.spans, bins.lengths, chain_labels(bins), strict=True
            )
        ],
        "resolution": int(bins.resolution),
        "circular": bool(model.backbone.circular),
        "maps": _maps(predicted, target, fit),
        "spatial": _spatial(fit) if fit.is_spatial else None,
        "scaling": {
            "separations": _pack(separations),
            "data": _pack(measured),
            "model": _pack(contact_scaling(predicted, model.backbone, target.mask)[1]),
        },
        "couplings": [loop.pair for loop in loops],
        "structures": structures,
        "gaps": [] if fit.in_gap is None else np.flatnonzero(fit.in_gap).tolist(),
    }


def _maps(predicted: NDArray[np.float64], target: Probabilities, fit: Fit) -> dict[str, Any]:
    block, relative = block_size(len(predicted)), fit.is_spatial
    measured, modelled = coarsen(target.values, block, target.mask), coarsen(predicted, block)
    compared = coarsen(predicted, block, target.mask)
    # Distances follow the ratio of contacts, which a plain difference shows only beside the diagonal.
    difference = 1 - measured / compared if relative else compared - measured
    # Quantiles, so that neither a few stray pixels nor the diagonal set the colour scales.
    present = measured[measured > 0]
    present = present if len(present) else modelled
    top = np.log10(max(present.max(), modelled.max()))
    low = min(float(np.log10(np.quantile(present, 0.02))), top - 1)
    limit = max(float(np.quantile(np.abs(difference[~np.isnan(difference)]), 0.99)), 1e-6)
    if relative:
        low, top = np.log10(contact_range(predicted, fit.in_gap))
        limit = 1.0
    return {
        "block": block,
        "data": _pack(measured),
        "model": _pack(modelled),
        "difference": _pack(difference),
        "logRange": [low, top],
        "differenceLimit": limit,
    }


def _spatial(fit: Fit) -> dict[str, Any]:
    assert fit.visibility is not None and fit.masked is not None
    distances = shown_distances(fit, block_size(len(fit.bins)))
    return {
        "distances": _pack(distances),
        "range": distance_range(distances),
        "visibility": _pack(np.where(fit.masked, np.nan, fit.visibility)),
    }


def _pack(values: NDArray) -> str:
    """Little-endian float32 in base64, row after row: compact, and able to hold NaN as JSON is not."""
    return base64.b64encode(values.astype("<f4").tobytes()).decode()
