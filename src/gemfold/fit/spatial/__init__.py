"""The spatial method: the Gaussian ensemble whose distances explain the counts by a power law.

The expected count of the bins i and j is

    depth * v_i * v_j * <r_ij^2>^(-exponent / 2),

where v is each bin's visibility: what sequencing, and not folding, does to its counts. A fit has four steps.

1. Bins with too few reads are masked, and the visibilities are estimated (`gemfold.contacts.coverage`).
2. Each count is shrunk towards what its surroundings predict (`gemfold.fit.denoise`).
3. The covariance of the beads is fitted to those counts, starting from a uniform polymer that also serves as
   the prior. `dense` does so for all pairs at once, and `layers` in parts for a large map.
4. The covariance is scaled so that neighbours are 1 apart, and stored as springs (`gemfold.fit.covariance`).
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Counts
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import choose_normalization
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.power_law import model_of_covariance
from gemfold.fit.estimator import Estimator, assemble
from gemfold.fit.methods import DENSE_UP_TO
from gemfold.fit.misleading import doubts_about_distances
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Recipe, Solution, State
from gemfold.fit.result import Fit, Result
from gemfold.fit.spatial.dense import fit_all_pairs
from gemfold.fit.spatial.layers import fit_in_layers
from gemfold.fit.uncertainty import Uncertainty, of_contacts
from gemfold.model.backbone import Backbone

#: Ligation falls as distance^-4 (Wang et al. 2016). Sharing an infinitely thin slice falls as distance^-1,
#: and less steeply for real slices: 0.7 is what GAM of mouse ES cells gives against their chromatin traces.
LIGATION_EXPONENT, GAM_EXPONENT = 4.0, 0.7
#: A map past `DENSE_UP_TO` bins gets about this many blocks.
BLOCKS = 1500
_ROWS_AT_ONCE = 128
_SIGMAS = 3


@dataclass(frozen=True, kw_only=True)
class SpatialResult(Result):
    """The statistics of a spatial fit.

    Attributes
    ----------
    depth_unit
        What the noise was taken from: ``reads``, ``slices`` or ``estimated reads``.
    depth
        The expected value of a pixel is `depth` * v_i * v_j times the model's contact map.
    misfit
        The typical share by which the model misses a contact, beyond counting noise; see `misfit`.
    reads_per_unit
        The estimated reads that a value of 1 in the map stands for. None if they were counted.
    """

    depth_unit: str = "reads"
    depth: float = 1.0
    misfit: float | None = None
    reads_per_unit: float | None = None


class Spatial(Estimator):
    """The spatial model. The normalisation ``none`` leaves every visibility at 1, as stored weights do."""

    result = SpatialResult

    def check(self, data: ContactData, recipe: Recipe) -> str:
        """``visibility``, or ``none`` for a map that is taken as evenly visible."""
        return "none" if _usable_counts(data, recipe)[1] else "visibility"

    def target(self, fit: Fit, data: ContactData, n_cells: float | None = None) -> Probabilities:
        """The map at even visibility, on the scale of the model's and not clipped."""
        assert fit.visibility is not None
        counts = Counts.of(data, fit.options.ignore_diags, fit.masked)
        return counts.evened(fit.visibility, SpatialResult.of(fit).depth)

    def doubts(self, fit: Fit, data: ContactData | Probabilities) -> list[str]:
        """Why this fit of `data` may mislead."""
        return doubts_about_distances(fit, data, SpatialResult.of(fit).misfit or 0)

    def uncertainty(self, fit: Fit) -> Uncertainty:
        """Counting noise, and the error that the model has against microscopy."""
        result = SpatialResult.of(fit)
        return of_contacts(fit, result.depth_unit, result.depth, result.reads_per_unit)

    def solve(
        self, data: ContactData | Probabilities, recipe: Recipe, monitor: Monitor | None, state: State | None
    ) -> Fit:
        """Fit the ensemble to the counts."""
        if isinstance(data, Probabilities):
            raise InputError(
                f"{data.source.location} is normalised already, and the spatial model needs the counts. "
                "Give what `read_contacts` returned."
            )
        started = time.perf_counter()
        (counts, even), options = _usable_counts(data, recipe), recipe.options
        n_beads = int(np.count_nonzero(~counts.masked))
        options = replace(
            options,
            exponent=options.exponent
            or (GAM_EXPONENT if isinstance(data, Segregation) else LIGATION_EXPONENT),
            min_coverage=_least_coverage(options),
            block_size=options.block_size or (1 if n_beads <= DENSE_UP_TO else round(n_beads / BLOCKS)),
        )
        assert options.exponent
        backbone = Backbone(data.bins.lengths, options.circular)
        visibility = np.where(counts.masked, 0.0, 1.0 if even else counts.visibility())
        given = counts, visibility, backbone, options, monitor, state
        found = fit_all_pairs(*given) if options.block_size == 1 else fit_in_layers(*given).dense()
        model, bond = model_of_covariance(
            ObservedBeads(backbone, counts.known), found.covariance, options.exponent
        )
        depth = found.depth * (bond * model.xi) ** -options.exponent
        solution, details = Solution(model, found.converged, found.iterations), found.details
        del found

        target = replace(counts.evened(visibility, depth), ignore_diags=options.ignore_diags)
        seconds = time.perf_counter() - started
        contacts = model.contact_probabilities()
        fit = assemble(target, solution, options, seconds, contacts)
        missed = misfit(contacts, target, visibility)
        return replace(
            fit.with_result(SpatialResult(**details, depth=depth, misfit=missed)),
            normalization="none" if even else "visibility",
            visibility=visibility,
            source=replace(fit.source, notes=fit.source.notes + _notes(data, even, details["depth_unit"])),
        )


def _is_even(data: ContactData, normalization: str | None) -> bool:
    """Whether the map is taken as it is, without visibilities."""
    if normalization == "balance":
        raise InputError(
            f"{data.source.location}: the spatial model finds each bin's visibility itself, and takes no "
            "balancing. Leave the normalisation out."
        )
    if normalization in ("none", "visibility"):
        return normalization == "none"
    choose_normalization(data, normalization)
    return isinstance(data, ContactMap) and data.kind != "counts"


def _notes(data: ContactData, even: bool, unit: str) -> tuple[str, ...]:
    if isinstance(data, Segregation):
        return ("Distances from GAM are less certain than those from Hi-C, as is its exponent.",)
    if even:
        return ("The map is taken as evenly visible. Raw counts are the input checked against microscopy.",)
    if why_not_resamplable(data):
        return (
            "The values are not whole counts, so their noise is estimated. If they are balanced already, "
            "--normalize none keeps that balance.",
        )
    if unit == "estimated reads":
        return ("The counts scatter too much to be raw reads, so their noise is estimated.",)
    return ()


def _usable_counts(data: ContactData, recipe: Recipe) -> tuple[Counts, bool]:
    """The counts that a fit would use and whether they are evenly visible, or the InputError that ends it."""
    even, options = _is_even(data, recipe.normalization), recipe.options
    return Counts.of(data, options.ignore_diags).well_covered(_least_coverage(options)), even


def _least_coverage(options: FitOptions) -> float:
    return MIN_COVERAGE if options.min_coverage is None else options.min_coverage


def misfit(model: Matrix, target: Probabilities, visibility: Vector) -> float:
    """The root mean square of (data - model) / model that neighbouring pixels share, weighted by counts.

    The noise of pixel (i, j) is independent of that of (i + 1, j + 1), whereas what a model misses is not.
    So the mean product of the two holds the misfit alone, however shallow the map and whatever its unit.
    It is 0 unless it stands three standard errors above 0.
    """
    assert target.mask is not None
    total = squares = weight = 0.0
    for start in range(0, len(model) - 1, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE + 1)
        part = np.s_[rows, start:]
        root = np.sqrt(
            model[part] * np.triu(target.mask[part]) * np.outer(visibility[rows], visibility[start:])
        )
        residual = (target.values[part] / model[part] - 1) * root
        products = residual[:-1, :-1] * residual[1:, 1:]
        total += products.sum()
        squares += np.square(products).sum()
        weight += (root[:-1, :-1] * root[1:, 1:]).sum()
    return float(np.sqrt(total / weight)) if total > _SIGMAS * np.sqrt(squares) else 0.0
