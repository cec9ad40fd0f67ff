"""Matrix balancing: scale rows and columns alike until every row sums to one."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-9
MAX_ITERATIONS = 5000
#: The non-zero pixels that a bin needs, tried in turn when a map cannot be balanced whole. The last is the
#: number that cooler always asks for.
LEAST_PIXELS = (2, 3, 5, 10)
#: With more than this share of its bins left out, a map as a whole is too sparse.
MOST_LEFT_OUT = 0.25


def balance(counts: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The doubly stochastic matrix proportional to symmetric `counts`, or None when there is none.

    Rows without counts stay zero. If the whole map cannot be balanced, the rows with the fewest pixels
    become zero too: a bin with a single contact would take all of its partner's row, for example.
    """
    for kept in _selections(counts > 0):
        if (weights := _weights(counts, kept)) is not None:
            return counts * np.outer(weights, weights)
    return None


def _selections(present: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Ever smaller sets of bins to balance, beginning with all that have counts."""
    pixels = present.sum(axis=1)
    kept = pixels > 0
    fewest = (1 - MOST_LEFT_OUT) * kept.sum()
    # A bin whose only partner has other contacts rules out a solution, which iterating is slow to show.
    if not (pixels[present[pixels == 1].argmax(axis=1)] > 1).any():
        yield kept
    for least in LEAST_PIXELS:
        before = kept
        while (sparse := kept & (pixels < least)).any():
            kept, pixels = kept & ~sparse, pixels - present[sparse].sum(axis=0)
        if kept.sum() < fewest:
            return
        if kept is not before:
            yield kept


def _weights(counts: NDArray[np.float64], kept: NDArray[np.bool_]) -> NDArray[np.float64] | None:
    weights = np.zeros(len(counts))
    weights[kept] = counts.sum(axis=1)[kept] ** -0.5
    for _ in range(MAX_ITERATIONS):
        sums = (weights * (counts @ weights))[kept]
        if np.abs(sums - 1).max() < TOLERANCE:
            return weights
        # The square root damps the oscillation of the plain symmetric iteration.
        weights[kept] /= np.sqrt(sums)
        if weights.max() > 1e100:
            break
    return None
