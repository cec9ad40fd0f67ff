"""Planted distances for the spatial model, and the error of a fit."""

import numpy as np
from scipy.spatial.distance import squareform

from gemfold import GEM, reconstruct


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
