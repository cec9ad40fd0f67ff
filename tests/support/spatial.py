"""Planted distances for the spatial model, and the error of a fit."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from gemfold import GEM, reconstruct
from gemfold.model.layered import LayeredEnsemble, Layers
from gemfold.model.network import double_centre


def planted(backbone, loops=((5, 30), (18, 44))):
    """Square distances of a confined, looped polymer whose beads also jitter, so that bonds are alike."""
    n = backbone.n_beads
    pairs = np.r_[np.column_stack(np.triu_indices(n, 1)), loops]
    k = np.r_[np.full(n * (n - 1) // 2, 0.01 / n), np.full(len(loops), 0.3)]
    return GEM(backbone, pairs, k).square_distances() + 2 * (1 - np.eye(n))


def reads(squares, depth, visibility=None, exponent=4, seed=0):
    visibility = np.ones(len(squares)) if visibility is None else visibility
    rates = (3 / (squares + np.eye(len(squares)))) ** (exponent / 2) * np.outer(visibility, visibility)
    upper = np.triu(np.random.default_rng(seed).poisson(depth * rates), 1)
    return (upper + upper.T).astype(float)


def spatial(data, **options):
    return reconstruct(data, model="spatial", **options)


def logs(squares):
    squares = squares if isinstance(squares, np.ndarray) else squares.model.square_distances()
    return np.log(squareform(squares, checks=False)) / 2


def error(first, second):
    return np.std(logs(first) - logs(second))


def random_layers(backbone, beads, width=3, seed=0):
    """A layered ensemble, and its covariance by dense algebra, with the other beads on the bare chains."""
    random, beads, n = np.random.default_rng(seed), np.array(beads), backbone.n_beads
    follow = random.random((len(beads), 4))
    follow /= follow.sum(axis=1, keepdims=True)
    band = (0.3 * random.normal(size=(len(beads), width))).astype(np.float32)
    root = random.normal(size=(4, 4))
    noise = np.array([np.pad(row, (i, len(beads) - 1 - i)) for i, row in enumerate(band)], dtype=float)
    hidden, laplacian = np.delete(np.arange(n), beads), np.zeros((n, n))
    for i, j in backbone.bonds:
        laplacian[[i, j, i, j], [i, j, j, i]] += 1, 1, -1, -1
    mix, sigma = np.eye(n)[:, beads], np.zeros((n, n))
    sigma[np.ix_(hidden, hidden)] = free = np.linalg.inv(laplacian[np.ix_(hidden, hidden)])
    mix[hidden] = -free @ laplacian[np.ix_(hidden, beads)]
    sigma += mix @ (follow @ root @ root.T @ follow.T + noise @ noise.T) @ mix.T
    layers = Layers(beads, root @ root.T, sparse.csr_array(follow), band)
    return LayeredEnsemble(backbone, layers), double_centre(sigma)
