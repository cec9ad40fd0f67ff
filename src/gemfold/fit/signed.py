"""The signed method: the best of all stable models, with couplings of either sign and a free backbone.

Every covariance matrix belongs to a stable model, so the fit varies the covariance instead of the couplings.
With the contact probabilities c that the form factor gives, it minimises

    deviance(c, denoised counts) + entropy weight * KL(model || bare backbone).

The second term keeps the covariance invertible, and decides what the data leave open. Without regularisation
the loss is the paper's sum of squares, and the weight falls towards 0 as in an interior-point method.
`gemfold.fit.denoise` prepares the counts, and `gemfold.fit.covariance` has the solver.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.errors import InputError
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.objective import Deviance, Evaluation, Loss, Objective, Squares, pair_laplacian
from gemfold.fit.covariance.solver import minimize
from gemfold.fit.denoise import as_reads, choose_strength, prior_map, shrink
from gemfold.fit.estimator import Estimator, assemble, backbone_for, normalized
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Recipe, Solution, State, Step
from gemfold.fit.result import Fit, Result
from gemfold.fit.smoothing import Smoother
from gemfold.model.backbone import Backbone
from gemfold.model.form_factors import get_form_factor
from gemfold.model.gem import GEM

#: Converged: half the squared gradient, in units of the curvature, is below this share of the loss.
TOLERANCE = 1e-3
#: Without regularisation the entropy term falls until it costs at most this share of the loss.
GAP = 2e-3
#: A loss below this share of the loss of an empty map counts as an exact fit.
EXACT = 1e-10
# The line search cannot see changes that are lost in the rounding of the entropy term.
_ROUNDING = 1e-8
_STEPS_PER_ROUND = 100
_SHRINK = 0.12
_CONFINEMENT = 0.02
#: Weight of the entropy term against the log-likelihood of the reads, in a regularised fit.
ENTROPY_WEIGHT = 0.05
#: The error that any Gaussian model is allowed on each pixel, as a share of the neighbours' probability.
#: Without it, a deep map would trade large errors near the diagonal for tiny ones far from it.
MISFIT = 0.03


class InteriorPoint:
    """A `Schedule` that ends at this weight of the entropy or, for 0, at the minimum of the loss alone."""

    ends_at_rounding = False

    def __init__(self, objective: Objective, entropy: float) -> None:
        self._springs, self._entropy = objective.springs, entropy
        self._n_modes = int(np.sqrt(2 * len(self._springs)))
        self._negligible = EXACT * objective.loss.evaluate(np.zeros_like(self._springs))[0]
        self._negligible += _ROUNDING * entropy * self._n_modes

    def start(self) -> Matrix:
        """A confined backbone: far pairs of a free one have too few contacts to feel the data."""
        stiffness, modes = linalg.eigh(pair_laplacian(self._springs), driver="evd")
        return modes[:, 1:] / np.sqrt(stiffness[1:] + _CONFINEMENT)

    def weight(self, point: Evaluation, before: float | None) -> tuple[float, bool]:
        """The weight w holds the loss above its own minimum by about w * n_modes at most."""
        final = self._entropy or GAP * (point.loss + self._negligible) / self._n_modes
        weight = max((before or 2 * point.loss / self._n_modes) * _SHRINK, final)
        return weight, weight == final

    def steps(self, iterations: int) -> int:
        """The same for every preconditioner."""
        return _STEPS_PER_ROUND

    def settled(self, point: Evaluation, gradient: Vector, values: Sequence[float]) -> bool:
        """The gradient test, made where the preconditioner's curvature is fresh."""
        limit = TOLERANCE * (point.loss + self._negligible)
        return len(values) == 1 and bool(gradient @ gradient / 2 <= limit)


@dataclass(frozen=True, kw_only=True)
class SignedResult(Result):
    """The statistics of a signed fit. Without regularisation it has neither of these.

    Attributes
    ----------
    depth, depth_unit
        The count that stands for a probability of 1, in ``reads``, ``slices`` or ``estimated reads``.
    """

    depth: float | None = None
    depth_unit: str | None = None


class Signed(Estimator):
    """The signed model."""

    result = SignedResult

    def solve(
        self, data: ContactData | Probabilities, recipe: Recipe, monitor: Monitor | None, state: State | None
    ) -> Fit:
        """Fit couplings of either sign between all beads that have data.

        The recipe's xi sets the unit of length and nothing else. The default gives the bare backbone the
        map's mean contact probability between neighbours, so that these are about one bond apart.
        """
        target, options, xi = normalized(data, recipe), recipe.options, next(iter(recipe.xi), None)
        # Checks xi and the form factor before any time is spent.
        bare = GEM(
            backbone_for(target, options), xi=1.0 if xi is None else xi, form_factor=options.form_factor
        )
        started = time.perf_counter()

        mask = np.ones(target.values.shape, dtype=bool) if target.mask is None else target.mask
        known = mask & ~np.eye(len(mask), dtype=bool)
        nearest = _nearest_pairs(target, known, bare.backbone)
        contact = float(np.clip(target.values[nearest].mean(), 1e-9, 0.9))
        form = get_form_factor(options.form_factor)
        neighbours = bare.square_distances()[nearest].mean()
        natural_xi = float(np.sqrt(neighbours / form.square_distance(contact, 1)))

        beads = ObservedBeads(bare.backbone, known)
        plain = Squares(beads.pairs(target.values), beads.pairs(known))
        loss: Loss = plain
        result = SignedResult(regularization=0.0)
        if options.regularization != 0:
            loss, result = _regularized_loss(data, target, known, beads, MISFIT * contact, options)

        on_diagonal, n_entries = np.sum((1 - target.values.diagonal()[mask.diagonal()]) ** 2), mask.sum()

        def report(iteration: int, probabilities: Vector, state: State) -> None:
            if monitor:
                lse = (4 * plain.evaluate(probabilities)[0] + on_diagonal) / n_entries
                monitor(Step(iteration, float(np.sqrt(lse)), len(probabilities), state))

        objective = Objective(loss, beads.springs, form, natural_xi)
        plan = InteriorPoint(objective, 0.0 if loss is plain else ENTROPY_WEIGHT)
        minimum = minimize(objective, plan, options.max_iterations, report, state)
        model = beads.model(minimum.factor, natural_xi, float(xi or natural_xi), options.form_factor)
        solution = Solution(model, minimum.converged, minimum.iterations)
        return assemble(target, solution, options, time.perf_counter() - started).with_result(result)


def _nearest_pairs(target: Probabilities, known: Flags, backbone: Backbone) -> Flags:
    """The known pairs at the smallest separation that has a contact: neighbours, unless they are masked."""
    separation = backbone.separations(np.arange(len(known)))
    in_contact = separation[known & (target.values > 0) & (separation > 0)]
    if not len(in_contact):
        raise InputError(
            f"{target.source.location}: {target.bins} has no contact between two bins of one chromosome. "
            "Choose a coarser resolution or another region."
        )
    return known & (separation == in_contact.min())


def _regularized_loss(
    data: ContactData | Probabilities,
    target: Probabilities,
    known: Flags,
    beads: ObservedBeads,
    misfit: float,
    options: FitOptions,
) -> tuple[Deviance, SignedResult]:
    """The deviance from the shrunken counts, and the statistics that describe it."""
    smoother = Smoother(beads.backbone, known)
    reads = as_reads(data, target, known, smoother, options.seed)
    strength = options.regularization or choose_strength(reads, smoother, known)
    expected = shrink(reads.counts, prior_map(reads, smoother, reads.counts), strength)
    # Clipped only now: a count above N_c is evidence about its pixel and those around it.
    probabilities = np.minimum(beads.pairs(expected) / reads.depth, 1)
    loss = Deviance(probabilities, beads.pairs(known) * reads.depth, reads.depth * misfit**2)
    return loss, SignedResult(regularization=float(strength), depth=reads.depth, depth_unit=reads.unit)
