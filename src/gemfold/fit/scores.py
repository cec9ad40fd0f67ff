"""How well a model's map agrees with the data. Always in float64."""

from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Mask, Matrix
from gemfold.model.backbone import Backbone


@dataclass(frozen=True)
class Scores:
    """Agreement over the entries that are not masked. A correlation is None where it is undefined.

    Attributes
    ----------
    sqrt_lse
        The paper's error: the root of the mean squared difference, diagonal included.
    sqrt_lse_offdiag
        The same sum without the diagonal, over the same number of entries.
    pearson
        Pearson's r over the same entries as `sqrt_lse`.
    pearson_distance_corrected
        Pearson's r off the diagonal, once each map's mean at each genomic separation is taken away.
    pearson_offdiag
        Pearson's r off the diagonal, where the model is not 1 by construction.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> fit = gemfold.reconstruct(data, model="spatial")
    >>> fit.scores.pearson_distance_corrected > 0.9
    True
    """

    sqrt_lse: float
    sqrt_lse_offdiag: float
    pearson: float | None
    pearson_distance_corrected: float | None
    pearson_offdiag: float | None = None


def sqrt_lse(first: Matrix, second: Matrix, mask: Mask = None) -> float:
    """Root of the mean squared difference of two maps over the entries of `mask`."""
    difference = first - second if mask is None else first[mask] - second[mask]
    return float(np.sqrt(np.vdot(difference, difference) / difference.size))


def score(predicted: Matrix, target: Matrix, backbone: Backbone, mask: Mask = None) -> Scores:
    """Compare two symmetric maps. Pairs on different chains count as one separation."""
    n = len(target)
    # Per separation: the count and the sums of x, y, xx, yy, xy and (x - y)^2, gathered in slabs of rows
    # so that a large map needs no copy.
    sums = np.zeros((7, n + 1))
    beads = np.arange(n)
    for start in range(0, n, 128):
        rows = slice(start, start + 128)
        keep = slice(None) if mask is None else mask[rows].ravel()
        stratum = (backbone.separation(beads[rows, None], beads) % (n + 1)).ravel()[keep]
        x, y = predicted[rows].ravel()[keep], target[rows].ravel()[keep]
        for total, weights in zip(sums, (None, x, y, x * x, y * y, x * y, (x - y) ** 2), strict=True):
            total += np.bincount(stratum, weights, n + 1)
    count, errors = sums[0].sum(), sums[6]
    return Scores(
        float(np.sqrt(errors.sum() / count)),
        float(np.sqrt(errors[1:].sum() / count)),
        _correlation(sums.sum(axis=1, keepdims=True)),
        _correlation(sums[:, 1:]),
        _correlation(sums[:, 1:].sum(axis=1, keepdims=True)),
    )


def _correlation(sums: Matrix) -> float | None:
    """Pearson's r about the mean of each stratum (column)."""
    count, x, y, xx, yy, xy, _ = sums[:, sums[0] > 0]
    spread_x, spread_y = (xx - x * x / count).sum(), (yy - y * y / count).sum()
    if spread_x <= 1e-12 * xx.sum() or spread_y <= 1e-12 * yy.sum():
        return None
    return float(np.clip((xy - x * y / count).sum() / np.sqrt(spread_x * spread_y), -1, 1))
