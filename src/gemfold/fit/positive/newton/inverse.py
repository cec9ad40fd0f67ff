"""The inverse of a sparse precision matrix, by halves.

Few couplings join the two halves of a chain, so each Schur complement is an update of low rank, and the cost
is about n^2 times the number of beads that those couplings touch instead of n^3.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from gemfold.arrays import Matrix
from gemfold.errors import UnstableModelError
from gemfold.fit.positive.newton.workers import Workers, slices

_LEAF = 128
_SERIAL = Workers()


@dataclass(frozen=True, eq=False)
class Halves:
    """The inverse in factored form, which is cheaper to apply than the dense one when couplings are few.

    Attributes
    ----------
    first, second
        The inverses of the first half and of the second half's Schur complement.
    right
        The beads of the second half that are joined to the first.
    reach
        The inverse of the first half, times its links to those beads.
    """

    first: "Halves | Matrix"
    second: "Halves | Matrix"
    right: NDArray[np.intp]
    reach: Matrix


def stored_entries(inverse: Halves | Matrix) -> int:
    """Multiplications that applying the inverse takes for each column."""
    if not isinstance(inverse, Halves):
        return inverse.size
    return stored_entries(inverse.first) + stored_entries(inverse.second) + 2 * inverse.reach.size


def apply_inverse(inverse: Halves | Matrix, columns: Matrix) -> None:
    """Multiply `columns` by the inverse, in place."""
    if not isinstance(inverse, Halves):
        columns[:] = inverse @ columns
        return
    upper, lower = columns[: len(inverse.reach)], columns[len(inverse.reach) :]
    lower[inverse.right] -= inverse.reach.T @ upper
    apply_inverse(inverse.second, lower)
    apply_inverse(inverse.first, upper)
    upper -= inverse.reach @ lower[inverse.right]


def invert(matrix: Matrix, workers: Workers) -> Halves | Matrix:
    """Replace a symmetric positive definite matrix by its inverse, and return that in factored form too.

    Only the upper triangle is read.
    """
    n = len(matrix)
    if n <= _LEAF:
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        if failed:
            raise UnstableModelError("The precision matrix is not positive definite.")
        root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        np.matmul(root.T, root, out=matrix)
        return matrix.copy()
    half = n // 2
    workers = workers if n > 3 * _LEAF else _SERIAL
    first, cross, second = matrix[:half, :half], matrix[:half, half:], matrix[half:, half:]
    joined = cross != 0
    left, right = np.flatnonzero(joined.any(axis=1)), np.flatnonzero(joined.any(axis=0))
    links = cross[left][:, right]
    pieces = slices(half, _LEAF)

    first_inverse = invert(first, workers)
    reach = np.concatenate(workers.map(lambda rows: first[rows][:, left] @ links, pieces))
    second[np.ix_(right, right)] -= links.T @ reach[left]
    second_inverse = invert(second, workers)
    border = -second[right]
    spread = np.ascontiguousarray(reach.T)

    def complete(rows: slice) -> None:
        block = reach[rows] @ border
        cross[rows] = block
        matrix[half:, rows] = block.T
        upper = first[rows, rows.start :]
        upper -= block[:, right] @ spread[:, rows.start :]
        first[rows.stop :, rows] = first[rows, rows.stop :].T

    workers.map(complete, pieces)
    return Halves(first_inverse, second_inverse, right, reach)
