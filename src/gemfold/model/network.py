"""Linear algebra of a spring network: stiffnesses -> Laplacian -> covariance -> mean-square distances.

Springs k_ab give the energy 1.5 sum_ab L_ab r_a . r_b, where the Laplacian L has -k_ab off its diagonal and
rows that add up to 0. The Boltzmann distribution is then Gaussian, with the covariance Sigma = L^+. Moving
all beads alike costs nothing, so L is singular: a constant is added before it is inverted, and then removed.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from gemfold.arrays import Flags, Matrix
from gemfold.errors import UnstableModelError


def add_springs(matrix: Matrix, pairs: NDArray[np.integer], k: NDArray[np.floating]) -> Matrix:
    """Add springs of stiffness `k` between `pairs`, shape (m, 2), to a contiguous Laplacian in place."""
    first, second = pairs.T
    n, flat = len(matrix), matrix.ravel("K")  # one index is several times quicker than two
    assert np.may_share_memory(flat, matrix)
    np.subtract.at(flat, first.astype(np.intp, copy=False) * n + second, k)
    np.subtract.at(flat, second.astype(np.intp, copy=False) * n + first, k)
    matrix.flat[:: n + 1] += np.bincount(first, k, n) + np.bincount(second, k, n)
    return matrix


def laplacian(n_beads: int, pairs: NDArray[np.integer], k: NDArray[np.floating]) -> Matrix:
    """The weighted graph Laplacian L, such that the energy is 1.5 * sum_ab L_ab r_a . r_b."""
    return add_springs(np.zeros((n_beads, n_beads)), pairs, k)


def as_laplacian(weights: NDArray) -> NDArray:
    """Turn symmetric pair weights with a zero diagonal into their Laplacian, in place."""
    totals = weights.sum(axis=1)
    np.negative(weights, out=weights)
    np.fill_diagonal(weights, totals)
    return weights


def integrate_out(matrix: Matrix, seen: Flags) -> Matrix:
    """The Laplacian that gives the `seen` beads the same distances without the others: a Schur complement."""
    links, block = matrix[np.ix_(~seen, seen)], matrix[np.ix_(seen, seen)]
    block -= links.T @ np.linalg.solve(matrix[np.ix_(~seen, ~seen)], links)
    return block


def mirror_upper(matrix: NDArray, block: int = 128) -> NDArray:
    """Copy the upper triangle onto the lower in place, in blocks that stay in the cache."""
    lower = np.tri(block, k=-1, dtype=bool)
    for start in range(0, len(matrix), block):
        rows = slice(start, start + block)
        corner = matrix[rows, rows]
        np.copyto(corner, corner.T.copy(), where=lower[: len(corner), : len(corner)])
        matrix[start + block :, rows] = matrix[rows, start + block :].T
    return matrix


def _shifted_factor(matrix: Matrix) -> tuple[Matrix, bool]:
    """Cholesky factor of L + 1/n^2, which is positive definite exactly when the network is stable."""
    factor, info = lapack.dpotrf((matrix + 1 / len(matrix) ** 2).T, lower=True, overwrite_a=True)
    return factor, info == 0 and bool(np.isfinite(factor.diagonal()).all())


def is_stable(matrix: Matrix) -> bool:
    """Whether every mode of the Laplacian, apart from translation, has a positive stiffness."""
    return _shifted_factor(matrix)[1]


def covariance(matrix: Matrix) -> Matrix:
    """<r_a . r_b> about the centre of mass, which is the pseudo-inverse of the Laplacian."""
    factor, stable = _shifted_factor(matrix)
    if not stable:
        raise UnstableModelError("The model is unstable: its negative couplings outweigh the positive ones.")
    inverse = mirror_upper(lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T)
    inverse -= 1  # the inverse of the shift
    return inverse


def precision(sigma: Matrix) -> Matrix:
    """The Laplacian of the model with this covariance about the centre of mass."""
    # Each is the pseudo-inverse of the other. Rounding of the centre comes out n^2 times as large, as a
    # spring between all pairs that would confine a long chain, so it is taken off again.
    return double_centre(covariance(sigma), overwrite=True)


def square_distances(sigma: Matrix) -> Matrix:
    """<r_ab^2> from a covariance."""
    variance = sigma.diagonal()
    distances = variance[:, None] + variance
    distances -= sigma
    distances -= sigma
    return np.maximum(distances, 0, out=distances)


def double_centre(matrix: Matrix, overwrite: bool = False) -> Matrix:
    """Subtract row and column means. Of -<r^2>/2 this gives the covariance about the centre of mass."""
    means = matrix.mean(axis=0)
    centred = np.subtract(matrix, means[:, None], out=matrix if overwrite else None)
    centred -= means
    centred += means.mean()
    return centred
