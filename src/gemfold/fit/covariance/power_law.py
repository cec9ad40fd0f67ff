"""Fits of a covariance to values that fall as a power of the distance, as in the spatial model:

    value_ij = <r_ij^2>^(-exponent / 2).

1. `UniformPolymer` fits distances that depend on genomic separation alone. They are start and reference.
2. `fit_ensemble` moves away from it as far as the data demand, in float32.
3. `model_of_covariance` turns the result into a model whose neighbours are about 1 b apart.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.spatial.distance import squareform

from gemfold.arrays import Matrix, Vector
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.objective import Evaluation, Loss, Objective
from gemfold.fit.covariance.solver import Minimum, coarse_to_fine, minimize
from gemfold.fit.problem import State
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import POWER_LAW, PowerLaw
from gemfold.model.gem import GEM
from gemfold.model.layered import LayeredEnsemble, Layers

_STRATA_PER_E_FOLD = 12
_N_LENGTHS = 14
_SHORTEST_LENGTH = 0.3
#: A floor under the shortest term, in square bonds, which keeps the covariance well conditioned.
_JITTER = 0.02
# The curvature changes most in the first steps, but L-BFGS starts afresh with each preconditioner.
_FIRST_STEPS, _LATER_STEPS = 10, 30
# Changes of the objective below this many units of the entropy's weight for each bead are rounding.
_ROUNDING = 1e-5
#: The contact map of typical neighbours, near what the paper's model gives them.
_NEIGHBOURS = 0.25
# No mode gets less than this share of the total variance, so that rounding cannot make the model unstable.
_SMALLEST_VARIANCE = 1e-11
# Smaller entries of a factor would make denormal products in float32, which are slow.
_NEGLIGIBLE = 1e-8


class Patience(NamedTuple):
    """A fit ends when its last `steps` together gain less than both shares.

    Attributes
    ----------
    of_the_noise
        A share of the loss that noise and misfit together leave. Held-out data could not detect such a gain.
    of_the_misfit
        A share of the misfit alone, so that a shallow map is fitted as far as a deep one.
    """

    steps: int = 10
    of_the_noise: float = 1e-3
    of_the_misfit: float = 1e-2


_PATIENT = Patience()


class UniformPolymer:
    """<r^2>(s) as a positive sum of terms 1 - exp(-s / length), fitted to the decay of contacts.

    Each term belongs to a stable Gaussian model on chains and on rings, and so does their sum. Neighbours
    are 1 apart.

    Parameters
    ----------
    counts, exposure
        Their sums over the pairs at each separation from 0; the last entry is for pairs between chains. The
        expected count of a pair is its exposure * `depth` * <r^2>^(-exponent / 2).
    """

    def __init__(self, counts: NDArray, exposure: NDArray, exponent: float) -> None:
        longest = len(counts) - 2
        self._steps = np.r_[np.arange(longest + 1), np.inf]
        steps, rates, totals = self._pooled(counts, exposure)
        weights = (totals / totals.max()) ** 0.15
        within = np.isfinite(steps)
        if within.any() and steps[0] > 1:
            # Neighbours are not in the data, so they take the power law of the nearest pairs that are.
            near = within & (steps <= 4 * steps[0])
            slope = np.polyfit(np.log(steps[near]), np.log(rates[near]), 1)[0] if near.sum() > 1 else -1
            rates = np.r_[rates[0] * steps[0] ** -np.clip(slope, -exponent / 2, 0), rates]
            steps, weights = np.r_[1, steps], np.r_[weights[0], weights]
        wanted = (rates / rates[0]) ** (-2 / exponent)
        self._lengths = np.geomspace(_SHORTEST_LENGTH, 3 * (longest + 1), _N_LENGTHS)
        shares = optimize.nnls(self._terms(steps) * (weights / wanted)[:, None], weights, maxiter=1000)[0]
        shares[0] = max(shares[0], _JITTER)
        bond = float(self._terms(np.ones(1))[0] @ shares)
        self._shares, self.depth = shares / bond, float(rates[0] * bond ** (-exponent / 2))

    @classmethod
    def of_pairs(
        cls, separation: NDArray, counts: NDArray, exposure: NDArray, exponent: float
    ) -> "UniformPolymer":
        """From the separation (-1 between chains), count and exposure of each pair."""
        size = int(separation.max()) + 2
        counts, exposure = (np.bincount(separation % size, each, size) for each in (counts, exposure))
        return cls(counts, exposure, exponent)

    def square_distances(self, separation: NDArray) -> Matrix:
        """<r^2> for an array of separations, in square bonds."""
        return (self._terms(self._steps) @ self._shares)[separation]

    def _terms(self, steps: Vector) -> Matrix:
        """The last term moves whole chains apart."""
        return np.column_stack([-np.expm1(-steps[:, None] / self._lengths), np.isinf(steps)])

    def _pooled(self, counts: NDArray, exposure: NDArray) -> tuple[Vector, Vector, NDArray]:
        """The mean separation, the rate and the count of each stratum that has a count."""
        steps = np.nan_to_num(self._steps, posinf=0)
        strata = (_STRATA_PER_E_FOLD * np.log(np.maximum(steps, 1))).astype(int)
        strata[-1] = strata.max() + 1
        totals, exposed, moment = (np.bincount(strata, each) for each in (counts, exposure, exposure * steps))
        moment[-1] = np.inf
        kept = totals > 0
        return moment[kept] / exposed[kept], totals[kept] / exposed[kept], totals[kept]


class _UntilNoise:
    """A `Schedule` with one weight of the entropy, which stops when the data cannot tell the difference."""

    ends_at_rounding = True

    def __init__(self, start: Matrix, entropy: float, n_pairs: int, patience: Patience) -> None:
        self._patience = patience
        self._start, self._entropy, self._noise = [start], entropy, n_pairs / 2
        self._negligible = _ROUNDING * entropy * len(start)

    def start(self) -> Matrix:
        return self._start.pop()  # not kept, as it is an n x n array

    def weight(self, point: Evaluation, before: float | None) -> tuple[float, bool]:
        return self._entropy, True

    def steps(self, iterations: int) -> int:
        return _LATER_STEPS if iterations else _FIRST_STEPS

    def settled(self, point: Evaluation, gradient: Vector, values: Sequence[float]) -> bool:
        steps, of_the_noise, of_the_misfit = self._patience
        worthwhile = min(of_the_noise * (self._noise + point.loss), of_the_misfit * point.loss)
        return len(values) > steps and values[-1 - steps] - values[-1] < worthwhile + self._negligible


def fit_ensemble(
    loss: Loss,
    exponent: float,
    reference: Matrix,
    entropy: float,
    *,
    max_iterations: int | None,
    report: Callable[[int, Vector, State], None],
    state: State | None = None,
    spread: NDArray | None = None,
    patience: Patience = _PATIENT,
) -> Minimum:
    """Minimise `loss` of <r^2>^(-exponent / 2), plus `entropy` times the divergence from a reference.

    Parameters
    ----------
    loss
        Over the pairs of the beads, in float32, on the scale of a log-likelihood.
    reference
        The <r^2> of a stable model, shape (n_beads, n_beads), of the order of 1 between neighbours.
    max_iterations, report, state
        See `minimize`.
    spread
        Added to the <r^2> of each pair before the law is applied, for beads that stand for several bins.
    patience
        When to stop.
    """
    springs = -squareform(network.precision(network.double_centre(-0.5 * reference)), checks=False)
    objective = Objective(loss, springs.astype(np.float32), PowerLaw(exponent, spread), 1.0)
    schedule = _UntilNoise(_factor(reference), entropy, int(np.count_nonzero(loss.weights)), patience)
    del springs, reference
    # A trial step may overflow float32. The line search then rejects it.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return minimize(objective, schedule, max_iterations, report, state)


def covariance_of(factor: NDArray) -> Matrix:
    """``factor @ factor.T`` about the centre of mass, in float64."""
    positions = factor - factor.mean(axis=0, dtype=float)
    return positions @ positions.T


def _factor(square_distances: Matrix) -> NDArray:
    """X of shape (n_beads, n_beads - 1) whose rows have these square distances: the solver's own triangle."""
    first, *others = coarse_to_fine(len(square_distances))
    from_first = square_distances[first, others]
    gram = (from_first[:, None] + from_first - square_distances[others].take(others, axis=1)) / 2
    factor = np.zeros((len(square_distances), len(gram)), np.float32)
    factor[others] = np.linalg.cholesky(gram)
    factor[np.abs(factor) < _NEGLIGIBLE] = 0
    return factor


def model_of_covariance(beads: ObservedBeads, covariance: Matrix, exponent: float) -> tuple[GEM, float]:
    """The model with this covariance about the centre of mass, which is overwritten, and its bond length b.

    b is the median root-mean-square distance between neighbours that have data.
    """
    n = len(covariance)
    smallest = _SMALLEST_VARIANCE * covariance.trace()
    covariance -= smallest / n
    covariance.flat[:: n + 1] += smallest
    first, second = beads.bonds().T
    bonded = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
    bond = float(np.sqrt(np.median(bonded))) if len(bonded) else 1.0
    covariance /= bond**2
    covariance[:] = network.precision(covariance)
    model = GEM(beads.backbone, *beads.couplings(covariance), form_factor=POWER_LAW, exponent=exponent)
    # The law has no scale of its own. This one keeps the whole map at or below 1 without clipping it.
    squares = model.square_distances()
    np.fill_diagonal(squares, np.inf)
    return model.with_threshold(min(_NEIGHBOURS ** (1 / exponent), float(np.sqrt(squares.min())))), bond


def model_of_layers(backbone: Backbone, layers: Layers, exponent: float) -> tuple[LayeredEnsemble, float]:
    """`model_of_covariance` for an ensemble in layers. Only neighbours are asked how close they come."""
    first, second = backbone.bonds[np.isin(backbone.bonds, layers.beads).all(axis=1)].T
    lengths = np.sqrt(LayeredEnsemble(backbone, layers).pair_square_distances(first, second))
    bond = float(np.median(lengths)) if len(lengths) else 1.0
    xi = min(_NEIGHBOURS ** (1 / exponent), float(lengths.min(initial=bond)) / bond)
    return LayeredEnsemble(backbone, layers.scaled(1 / bond), xi, POWER_LAW, exponent), bond
