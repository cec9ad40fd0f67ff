"""Exact structures and trajectories of an ensemble, and averages over structures.

A structure is white noise times a square root of the covariance, for each axis. In a trajectory, each normal
mode with the relaxation time tau moves in a step dt from a to

    a exp(-dt / tau) + sqrt(tau (1 - exp(-2 dt / tau))) * noise,

which is exact for any dt. The averages at the end serve structures from any source, such as LAMMPS.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Array
from gemfold.errors import ModelError
from gemfold.model.ensemble import Ensemble, HasModel, Modes, ensemble_of
from gemfold.model.form_factors import get_form_factor
from gemfold.model.network import mirror_upper
from gemfold.model.predictions import Units, in_range
from gemfold.sizes import MOST_POSITIONS, MOST_STRUCTURES

Frames = NDArray[np.floating]
#: Bead positions made at a time: 24 MB.
CHUNK_POSITIONS = 2**20
# Distances are counted in bins of log r, so that any number of thresholds costs one pass over the frames.
# The bins reach from 1e-4 of the smallest threshold to 40 times the largest, beyond which nothing is seen.
_BINS, _NEAREST, _FARTHEST = 2048, 1e-4, 40.0


def sample(
    model: Ensemble | HasModel, n: int = 1, *, seed: int | None = 0, bead_size: float | None = None
) -> Array:
    """Draw independent structures from the model's equilibrium, each centred on the origin.

    Parameters
    ----------
    model
        A fit, a `GEM` or another `Ensemble`.
    n
        Number of structures. A larger `n` with the same seed begins with the same structures.
    seed
        None gives other structures on every call.
    bead_size
        The bond length b in nm. Default: that of the fit, if it has one.

    Returns
    -------
    Positions, shape (n, n_beads, 3), in b or, with a bead size, in nm.

    Examples
    --------
    >>> structures = gemfold.sample(model, 1000, bead_size=50)  # in nm
    >>> structures.shape
    (1000, 50, 3)
    """
    return _gather(sample_chunks(model, n, seed=seed, bead_size=bead_size), n, ensemble_of(model).n_beads)


def trajectory(
    model: Ensemble | HasModel,
    n: int,
    time_step: float,
    *,
    seed: int | None = 0,
    bead_size: float | None = None,
    diffusion: float | None = None,
    drift: bool = False,
) -> Array:
    """Follow one structure, drawn from equilibrium, through overdamped Brownian motion.

    The normal modes are advanced by their exact transition law, so the time step causes no error.

    Parameters
    ----------
    model
        A fit, a `GEM` or another `Ensemble`.
    n
        Number of frames, the first at time 0.
    time_step
        Time between frames, in b^2 / D or, with `diffusion`, in s.
    seed, bead_size
        See `sample`.
    diffusion
        The diffusion coefficient D of a free bead, in um^2/s.
    drift
        Let the centre of mass diffuse from the origin, with D / n_beads, instead of staying there.

    Returns
    -------
    Positions, shape (n, n_beads, 3), in b or, with a bead size, in nm.

    Examples
    --------
    >>> frames = gemfold.trajectory(model, 200, time_step=0.1, bead_size=50, diffusion=0.01)  # 20 s
    >>> frames.shape
    (200, 50, 3)
    """
    chunks = trajectory_chunks(
        model, n, time_step, seed=seed, bead_size=bead_size, diffusion=diffusion, drift=drift
    )
    return _gather(chunks, n, ensemble_of(model).n_beads)


def sample_chunks(
    model: Ensemble | HasModel, n: int, *, seed: int | None = 0, bead_size: float | None = None
) -> Iterator[Array]:
    """The structures of `sample`, a few at a time, for ensembles that do not fit in memory."""
    ensemble, units = ensemble_of(model), Units.of(model, bead_size)
    noise, correlate = _noise(n, ensemble, ensemble.noise_size, seed), ensemble.sampler()
    return (_as_frames(correlate(white.reshape(-1, ensemble.noise_size)), units) for white in noise)


def trajectory_chunks(
    model: Ensemble | HasModel,
    n: int,
    time_step: float,
    *,
    seed: int | None = 0,
    bead_size: float | None = None,
    diffusion: float | None = None,
    drift: bool = False,
) -> Iterator[Array]:
    """The frames of `trajectory`, a few at a time."""
    ensemble, units = ensemble_of(model), Units.of(model, bead_size, diffusion)
    in_range("time step", time_step)
    modes = ensemble.modes()
    rows = _advance(modes, _noise(n, ensemble, 1 + len(modes.times), seed), time_step / units.time, drift)
    return (_as_frames(chunk, units) for chunk in rows)


def _advance(modes: Modes, noise: Iterator[Array], step: float, drift: bool) -> Iterator[Array]:
    """Positions, one row for each frame and axis. Amplitude 0 is the position of the centre of mass."""
    memory = np.append(1.0, np.exp(-step / modes.times))
    variance = -modes.times * np.expm1(-2 * step / modes.times)
    kick = np.sqrt(np.append(2 * step / len(modes.shapes) if drift else 0.0, variance))
    previous = None
    for amplitudes in noise:
        for frame in amplitudes:
            if previous is None:
                frame *= np.sqrt(np.append(0.0, modes.times))
            else:
                frame *= kick
                frame += memory * previous
            previous = frame
        rows = amplitudes.reshape(-1, len(memory))
        yield rows[:, 1:] @ modes.shapes.T + rows[:, :1]


def _noise(n: int, ensemble: Ensemble, width: int, seed: int | None) -> Iterator[Array]:
    """Standard normal numbers for `n` frames, in chunks of shape (n_frames, 3, width)."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise ModelError(f"The number of structures is {n}. Give a whole number, 1 or more.")
    if seed is not None and seed < 0:
        raise ModelError(f"A seed cannot be negative, and this one is {seed}. Give 0 or more.")
    random, size = np.random.default_rng(seed), max(CHUNK_POSITIONS // ensemble.n_beads, 1)
    return (random.standard_normal((min(size, n - done), 3, width)) for done in range(0, n, size))


def _as_frames(rows: Array, units: Units) -> Array:
    return rows.reshape(-1, 3, rows.shape[1]).swapaxes(1, 2) * units.length


def check_amount(n: int, n_beads: int, most: int = MOST_STRUCTURES) -> None:
    """Refuse more structures than a file or an array can be meant to hold."""
    if n > (most := min(most, MOST_POSITIONS // n_beads)):
        raise ModelError(f"{n:,} structures of {n_beads:,} beads are too many. Ask for at most {most:,}.")


def _gather(chunks: Iterator[Array], n: int, n_beads: int) -> Array:
    check_amount(n, n_beads, MOST_POSITIONS)
    frames, done = np.empty((n, n_beads, 3)), 0
    for chunk in chunks:
        frames[done : done + len(chunk)] = chunk
        done += len(chunk)
    return frames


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
