"""One fit of the spatial model, from the data to the scored result."""

import time
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import squareform

from gemfold.arrays import Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Counts
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.normalize import choose_normalization
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, Solution, State, Step
from gemfold.fit.result import Fit
from gemfold.fit.signed.beads import Beads
from gemfold.fit.signed.loss import Deviance
from gemfold.fit.single import assemble
from gemfold.fit.spatial.denoise import denoised
from gemfold.fit.spatial.ensemble import fit_ensemble
from gemfold.fit.spatial.springs import spatial_model
from gemfold.fit.spatial.uniform import Uniform
from gemfold.model.backbone import Backbone

#: Ligation falls as distance^-4 (Wang et al. 2016). Sharing an infinitely thin slice falls as distance^-1,
#: and less steeply for real slices: 0.7 is what GAM of mouse ES cells gives against their chromatin traces.
LIGATION_EXPONENT, GAM_EXPONENT = 4.0, 0.7
#: Weight of the divergence from the uniform polymer, over the count between neighbours. As it grows with the
#: depth, a deep and a shallow map of the same cells give the same model. See docs/spatial-model.md.
ENTROPY = 0.1
#: Added to the variance of each pixel, as a share of the count between neighbours. The faintest contacts
#: come from rare structures and stray ligations, and follow the law less closely than their counts suggest.
FLOOR = 0.003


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
    even = _is_even(data, normalization)
    exponent = options.exponent or (GAM_EXPONENT if isinstance(data, Segregation) else LIGATION_EXPONENT)
    least = MIN_COVERAGE if options.min_coverage is None else options.min_coverage
    options = replace(options, model="spatial", exponent=exponent, min_coverage=least)
    backbone = Backbone(data.bins.lengths, options.circular, options.persistence)
    counts = Counts.of(data, options.ignore_diags).well_covered(least)
    visibility = np.where(counts.masked, 0.0, 1.0 if even else counts.visibility())

    beads = Beads(backbone, counts.known)
    expected, details = denoised(counts, backbone, options)
    expected = beads.pairs(expected * counts.known, np.float32)
    exposure = beads.pairs(np.outer(visibility, visibility) * counts.known, np.float32)
    separation = beads.separation()
    uniform = Uniform(squareform(separation, checks=False), expected, exposure, exponent)
    exposure *= uniform.depth
    loss = Deviance(
        np.divide(expected, exposure, out=np.ones_like(expected), where=exposure > 0), exposure, FLOOR
    )
    del expected

    def report(iteration: int, rates: Vector, state: State) -> None:
        if monitor:
            misses = (rates - loss.target)[exposure > 0]
            monitor(Step(iteration, float(np.sqrt(np.mean(misses**2))), len(rates), state))

    minimum = fit_ensemble(
        loss,
        exponent,
        uniform.square_distances(separation),
        ENTROPY * uniform.depth,
        max_iterations=options.max_iterations,
        report=report,
        state=state,
    )
    model, bond = spatial_model(beads, minimum.factor, exponent)
    depth = uniform.depth / details.pop("reads_per_unit") * (bond * model.xi) ** -exponent
    solution = Solution(model, minimum.converged, minimum.iterations)
    target = replace(counts.evened(visibility, depth), ignore_diags=options.ignore_diags)
    fit = assemble(target, solution, options, time.perf_counter() - started)
    return replace(
        fit,
        normalization="none" if even else "visibility",
        visibility=visibility,
        details=details | {"depth": depth},
        source=replace(fit.source, notes=fit.source.notes + _notes(data, even)),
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


def _notes(data: ContactData, even: bool) -> tuple[str, ...]:
    if isinstance(data, Segregation):
        return ("Distances from GAM are less certain than those from Hi-C, as is its exponent.",)
    if even:
        return ("The map is taken as evenly visible. Raw counts are the input checked against microscopy.",)
    if (np.nan_to_num(data.values) % 1).any():
        return (
            "The values are not whole counts, so their noise is estimated. If they are balanced already, "
            "--normalize none keeps that balance.",
        )
    return ()


def usable_counts(data: ContactData, normalization: str | None, options: FitOptions) -> tuple[Counts, bool]:
    """The counts that a fit would use and whether they are evenly visible, or the InputError that ends it."""
    even = _is_even(data, normalization)
    least = MIN_COVERAGE if options.min_coverage is None else options.min_coverage
    return Counts.of(data, options.ignore_diags).well_covered(least), even
