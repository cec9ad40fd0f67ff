"""Contact maps sampled from a known model: their convergence, their direct mapping and their noise."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from gemfold.arrays import Array
from gemfold.fit.result import sqrt_lse
from gemfold.model.direct import direct_mapping
from gemfold.model.gem import GEM
from gemfold.model.sampling import Frames, contact_map, effective_frames, square_radii


@dataclass(frozen=True)
class Convergence:
    """The error of a map from some frames, and its root-mean-square value if they were independent."""

    frames: int
    effective_frames: float
    sqrt_lse: float
    independent_sqrt_lse: float


@dataclass(frozen=True)
class Mapped:
    """A direct mapping at the threshold `xi`: ||K||, ||K - K_true||, and Pearson's r with the true K."""

    xi: float
    norm: float
    distance: float
    pearson: float
    stable: bool


@dataclass(frozen=True)
class Noise:
    """The moments of sampled minus exact contact probabilities, the latter at the threshold `xi`."""

    xi: float
    mean: float
    std: float
    skewness: float
    excess_kurtosis: float


def spread(frames: Frames, count: int) -> Frames:
    """`count` of the frames, as far apart as they can be."""
    return frames[np.arange(count) * len(frames) // count]


def convergence(frames: Frames, model: GEM, count: int) -> Convergence:
    """The map of `count` frames against that of the model, whose form factor is the Gaussian."""
    chosen, exact = spread(frames, count), model.contact_probabilities()
    # The square of a Gaussian form factor is the Gaussian form factor at xi / sqrt(2).
    variance = replace(model, xi=model.xi / np.sqrt(2)).contact_probabilities() - exact**2
    return Convergence(
        frames=count,
        effective_frames=effective_frames(square_radii(chosen)[None]),
        sqrt_lse=sqrt_lse(contact_map(chosen, model.xi), exact),
        independent_sqrt_lse=float(np.sqrt(variance.mean() / count)),
    )


def mapping_scan(contacts: Array, model: GEM, thresholds: Iterable[float]) -> list[Mapped]:
    """Map `contacts` directly, with the Gaussian form factor, and compare with the model's couplings."""
    true, upper = model.coupling_matrix(), np.triu_indices(model.n_beads, 1)
    points = []
    for xi in thresholds:
        mapping = direct_mapping(contacts, xi)
        distance = float(np.linalg.norm(mapping.couplings - true))
        pearson = float(np.corrcoef(mapping.couplings[upper], true[upper])[0, 1])
        points.append(Mapped(float(xi), mapping.norm, distance, pearson, mapping.stable))
    return points


def noise(contacts: Array, model: GEM, xi: float) -> tuple[Noise, Array]:
    """The noise eta of each pair, against the model's map at the threshold `xi`, and its moments."""
    eta = (contacts - replace(model, xi=xi).contact_probabilities())[np.triu_indices(model.n_beads, 1)]
    return Noise(xi, *map(float, (eta.mean(), eta.std(), stats.skew(eta), stats.kurtosis(eta)))), eta
