"""How far a model's map is from the data, as a ratio and with the counting noise taken out."""

import numpy as np

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.maps import Probabilities

_ROWS_AT_ONCE = 128
_SIGMAS = 3


def misfit(model: Matrix, target: Probabilities, visibility: Vector) -> float:
    """The root mean square of (data - model) / model that neighbouring pixels share, weighted by counts.

    The noise of pixel (i, j) is independent of that of (i + 1, j + 1), whereas what a model misses is not.
    So the mean product of the two holds the misfit alone, however shallow the map and whatever its unit.
    It is 0 unless it stands three standard errors above that.
    """
    assert target.mask is not None
    total = squares = weight = 0.0
    for start in range(0, len(model) - 1, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE + 1)
        part = np.s_[rows, start:]
        root = np.sqrt(
            model[part] * np.triu(target.mask[part]) * np.outer(visibility[rows], visibility[start:])
        )
        residual = (target.values[part] / model[part] - 1) * root
        products = residual[:-1, :-1] * residual[1:, 1:]
        total += products.sum()
        squares += np.square(products).sum()
        weight += (root[:-1, :-1] * root[1:, 1:]).sum()
    return float(np.sqrt(total / weight)) if total > _SIGMAS * np.sqrt(squares) else 0.0
