"""Contact maps from structures, and the number of independent structures in a trajectory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Array
from gemfold.model.form_factors import get_form_factor
from gemfold.model.network import mirror_upper

Frames = NDArray[np.floating]

# Distances are counted in bins of log r, so that any number of thresholds costs one pass over the frames.
# The bins reach from 1e-4 of the smallest threshold to 40 times the largest, beyond which nothing is seen.
_BINS, _NEAREST, _FARTHEST = 2048, 1e-4, 40.0


def contact_map(frames: Frames, xi: float, form_factor: str = "gaussian") -> Array:
    """The mean of the form factor over `frames`, shape (n_frames, n_beads, 3). The diagonal is 1."""
    capture = get_form_factor(form_factor).capture
    result = np.eye(frames.shape[1])
    for bead, squares in enumerate(_square_distances(frames)):
        result[bead, bead + 1 :] = capture(np.sqrt(squares), xi).mean(axis=1)
    return mirror_upper(result)


def error_curve(frames: Frames, target: Array, thresholds: ArrayLike, form_factor: str = "gaussian") -> Array:
    """LSE^1/2 between the frames' contact map at each threshold and `target`, whose diagonal is 1."""
    xi = np.asarray(thresholds, dtype=float)
    low, high = float(np.log(_NEAREST * xi.min())), float(np.log(_FARTHEST * xi.max()))
    # A mean over each bin, since the theta form factor jumps inside one.
    distances = np.exp(low + (np.arange(8 * _BINS) + 0.5) * (high - low) / (8 * _BINS))
    capture = get_form_factor(form_factor).capture
    seen = np.column_stack([capture(distances, x).reshape(_BINS, 8).mean(axis=1) for x in xi])
    # Products of tiny numbers would be denormal, and slow.
    weights = (np.where(seen > 1e-12, seen, 0) / len(frames)).astype(np.float32)
    total = np.zeros(len(xi))
    for bead, squares in enumerate(_square_distances(frames)):
        places = (np.log(squares + 1e-30) - 2 * low) * (_BINS / (2 * (high - low)))
        cells = np.clip(places, 0, _BINS - 1).astype(np.int64) + _BINS * np.arange(len(squares))[:, None]
        counts = np.bincount(cells.ravel(), minlength=_BINS * len(squares)).reshape(-1, _BINS)
        total += np.square(counts.astype(np.float32) @ weights - target[bead, bead + 1 :, None]).sum(axis=0)
    return np.sqrt(2 * total) / len(target)


def square_radii(frames: Frames) -> Array:
    """The squared radius of gyration of each structure in an array of shape (..., n_beads, 3)."""
    return frames.var(axis=-2, dtype=float).sum(axis=-1)


def effective_frames(series: Array) -> float:
    """How many independent values would give the mean of `series`, shape (n_replicas, n_frames), as well.

    Deviations are taken from the mean of all replicas, so replicas that disagree count for little. A run
    not much longer than its correlation time is overrated.
    """
    deviations = series - series.mean()
    n_frames = series.shape[1]
    power = np.abs(np.fft.rfft(deviations, 2 * n_frames)) ** 2
    covariance = np.fft.irfft(power.sum(axis=0))[:n_frames]
    if covariance[0] <= 0:
        return float(len(series))
    # Past its first zero the autocorrelation is noise.
    end = np.append(np.flatnonzero(covariance <= 0), n_frames)[0]
    return float(series.size / (1 + 2 * covariance[1:end].sum() / covariance[0]))


def _square_distances(frames: Frames) -> Iterator[Frames]:
    """For each bead but the last, r^2 to the later beads, shape (n_later, n_frames)."""
    axes = np.ascontiguousarray(frames.transpose(2, 1, 0))
    for bead in range(frames.shape[1] - 1):
        x, y, z = (np.square(axis[bead + 1 :] - axis[bead]) for axis in axes)
        yield x + y + z
