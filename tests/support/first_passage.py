"""Waiting times for two beads to meet, measured on exact trajectories."""

import numpy as np


def waiting_times(model, i, j, radius, n, step, seed=0):
    """Of `n` structures from equilibrium, for those in which the beads start farther apart than `radius`.

    A meeting between two frames is drawn with the chance that a Brownian bridge touches a flat wall.
    """
    random = np.random.default_rng(seed)
    stiffness, shapes = np.linalg.eigh(model.laplacian())
    times, weights = 1 / (3 * stiffness[1:]), (shapes[i] - shapes[j])[1:]
    memory = np.exp(-step / times).astype(np.float32)
    kick = (weights * np.sqrt(-times * np.expm1(-2 * step / times))).astype(np.float32)
    parts = (random.standard_normal((n, 3, len(times))) * weights * np.sqrt(times)).astype(np.float32)
    gap = np.linalg.norm(parts.sum(axis=2), axis=1) - radius
    parts, gap, found, elapsed = parts[gap > 0], gap[gap > 0], [], -step / 2
    while len(gap):
        parts = parts * memory + kick * random.standard_normal(parts.shape, np.float32)
        now, elapsed = np.linalg.norm(parts.sum(axis=2), axis=1) - radius, elapsed + step
        # The vector between two beads diffuses with 2 D.
        apart = random.exponential(size=len(gap)) < gap * now / (2 * step)
        found += [elapsed] * np.count_nonzero(~apart)
        parts, gap = parts[apart], now[apart]
    return np.array(found)
