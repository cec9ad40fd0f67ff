"""The spatial model: the Gaussian ensemble whose distances explain the counts by a power law.

The expected count of a pair is depth * v_i * v_j * <r^2>^(-exponent / 2). `denoise` shrinks the counts
towards what their surroundings predict, `uniform` makes the featureless polymer that is both start and prior,
and `pixels` and `ensemble` fit the covariance with the signed model's solver. `layers` does so in parts for a
large map, and `springs` turns the covariance into couplings.

One fit of the spatial model, from the data to the scored result.

How far a model's map is from the data, as a ratio and with the counting noise taken out.
"""

import time
from dataclasses import replace

import numpy as np

from gemfold.arrays import Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Counts
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import choose_normalization
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.covariance.power_law import model_of_covariance
from gemfold.fit.options import DENSE_UP_TO, FitOptions
from gemfold.fit.problem import Monitor, Solution, State
from gemfold.fit.result import Fit
from gemfold.fit.single import assemble
from gemfold.fit.spatial.dense import fit_all_pairs
from gemfold.fit.spatial.layers import fit_in_layers
from gemfold.model.backbone import Backbone

#: Ligation falls as distance^-4 (Wang et al. 2016). Sharing an infinitely thin slice falls as distance^-1,
#: and less steeply for real slices: 0.7 is what GAM of mouse ES cells gives against their chromatin traces.
LIGATION_EXPONENT, GAM_EXPONENT = 4.0, 0.7
#: A map past `DENSE_UP_TO` bins gets about this many blocks.
BLOCKS = 1500


def fit_spatial(
    data: ContactData | Probabilities,
    *,
    normalization: str | None = None,
    options: FitOptions = FitOptions(model="spatial"),
    monitor: Monitor | None = None,
    state: State | None = None,
) -> Fit:
    """Fit the ensemble whose distances explain the counts by a power law.

    Parameters
    ----------
    normalization
        ``none`` leaves every visibility at 1, as stored weights and probabilities do.
    monitor, state
        See `fit_at`.

    Returns
    -------
    Fit
        The expected value of a pixel is ``details["depth"]`` * v_i * v_j times the model's contact map.
    """
    if isinstance(data, Probabilities):
        raise InputError(
            f"{data.source.location} is normalised already, and the spatial model needs the counts. Give "
            "what `read_contacts` returned."
        )
    started = time.perf_counter()
    counts, even = usable_counts(data, normalization, options)
    n_beads = int(np.count_nonzero(~counts.masked))
    options = replace(
        options,
        model="spatial",
        exponent=options.exponent or (GAM_EXPONENT if isinstance(data, Segregation) else LIGATION_EXPONENT),
        min_coverage=_least_coverage(options),
        block_size=options.block_size or (1 if n_beads <= DENSE_UP_TO else round(n_beads / BLOCKS)),
    )
    assert options.exponent
    backbone = Backbone(data.bins.lengths, options.circular, options.persistence)
    visibility = np.where(counts.masked, 0.0, 1.0 if even else counts.visibility())
    fitter = fit_all_pairs if options.block_size == 1 else fit_in_layers
    found = fitter(counts, visibility, backbone, options, monitor, state)
    model, bond = model_of_covariance(
        ObservedBeads(backbone, counts.known), found.covariance, options.exponent
    )
    depth = found.depth * (bond * model.xi) ** -options.exponent
    converged, iterations, details = found.converged, found.iterations, found.details
    del found
    solution = Solution(model, converged, iterations)
    target = replace(counts.evened(visibility, depth), ignore_diags=options.ignore_diags)
    fit = assemble(target, solution, options, time.perf_counter() - started)
    return replace(
        fit,
        normalization="none" if even else "visibility",
        visibility=visibility,
        details=details
        | {"depth": depth, "misfit": misfit(model.contact_probabilities(), target, visibility)},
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


def usable_counts(data: ContactData, normalization: str | None, options: FitOptions) -> tuple[Counts, bool]:
    """The counts that a fit would use and whether they are evenly visible, or the InputError that ends it."""
    even = _is_even(data, normalization)
    return Counts.of(data, options.ignore_diags).well_covered(_least_coverage(options)), even


def _least_coverage(options: FitOptions) -> float:
    return MIN_COVERAGE if options.min_coverage is None else options.min_coverage


_ROWS_AT_ONCE = 128
_SIGMAS = 3


def misfit(model: Matrix, target: Probabilities, visibility: Vector) -> float:
    """The root mean square of (data - model) / model that neighbouring pixels share, weighted by counts.

    The noise of pixel (i, j) is independent of that of (i + 1, j + 1), whereas what a model misses is not.
    So the mean product of the two holds the misfit alone, however shallow the map and whatever its unit.
    It is 0 unless it stands three standard errors above that.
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
