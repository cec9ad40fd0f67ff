"""How tightly the chain is folded around each bead.

A stretch of m beads has the radius of gyration R, where R^2 = sum over its pairs of <r_ij^2> / m^2.
"""

import numpy as np
from numpy.typing import ArrayLike

from gemfold.arrays import Vector
from gemfold.errors import ModelError
from gemfold.model.ensemble import Ensemble, HasModel, ensemble_of

#: Beads on each side. Eleven beads average out the noise of single pairs, and are shorter than most domains.
REACH = 5


def local_compaction(
    model: Ensemble | HasModel, masked: ArrayLike | None = None, reach: int = REACH
) -> Vector:
    """The radius of gyration of the 2 `reach` + 1 beads around each bead, in b. Smaller is more compact.

    Every value stands for a stretch of the same length. So near the end of an open chain the stretch is
    moved inward, and the pairs of a masked bead are taken to be as swollen as the rest of their stretch,
    relative to the model's mean at each separation.

    Parameters
    ----------
    model
        A fit or an ensemble.
    masked
        The beads whose place is no measurement, shape (n_beads,).

    Returns
    -------
    ndarray
        Shape (n_beads,). NaN for a masked bead, for one whose stretch is mostly masked, and on a chain that
        is shorter than the stretch.
    """
    if reach < 1:
        raise ModelError(f"The reach is {reach}. Give 1 or more beads.")
    ensemble = ensemble_of(model)
    backbone, size = ensemble.backbone, 2 * reach + 1
    known = np.ones(backbone.n_beads, dtype=bool) if masked is None else ~np.asarray(masked, dtype=bool)
    lengths = np.array(backbone.lengths)
    first = (np.cumsum(lengths) - lengths)[backbone.chain_of, None]
    length = lengths[backbone.chain_of, None]
    start = np.arange(backbone.n_beads)[:, None] - first - reach
    if not backbone.circular:
        start = np.clip(start, 0, length - size)
    stretch = first + (start + np.arange(size)) % length
    valid = known & (length[:, 0] >= size) & (known[stretch].sum(axis=1) > reach)
    radii = np.full(backbone.n_beads, np.nan)
    if not valid.any():
        return radii
    stretch = stretch[valid]

    found, usual, whole = np.zeros(len(stretch)), np.zeros(len(stretch)), 0.0
    for step in range(1, size):
        i, j = stretch[:, :-step], stretch[:, step:]
        squares, counted = ensemble.pair_square_distances(i, j), known[i] & known[j]
        mean = squares[counted].mean() if counted.any() else squares.mean()
        found += squares.sum(axis=1, where=counted)
        usual += mean * counted.sum(axis=1)
        whole += mean * (size - step)
    radii[valid] = np.sqrt(whole * found / usual) / size
    return radii
