"""How far a fit of any method can be trusted: its error on unseen data, and its stability under resampling.

The held-out check fits a random half of the reads and scores the model on the other half. A model that has
learnt structure, and not noise, predicts that half better than the fitted half itself does. The bootstrap
draws the reads again with replacement and refits. The scatter over such replicates is that of counting noise.

Every function that refits does so once and takes a seed, so that calls can run as separate jobs.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from tqdm import trange

from gemfold.contacts.maps import ContactData, Probabilities, Segregation, expect_data
from gemfold.contacts.resample import bootstrap, resamplable, split
from gemfold.errors import InputError, ModelError
from gemfold.fit.misleading import warned
from gemfold.fit.reconstruct import fit_in_standard_order, in_standard_order
from gemfold.fit.result import Fit, Result, expect_fit, score


def held_out_error(data: ContactData | Probabilities, fit: Fit, seed: int = 0) -> dict[str, Any]:
    """Refit on a random half of the reads or slices, and score on the other half.

    The refit keeps the settings and xi of `fit`, with N_c halved. A regularisation that was left to be
    chosen is chosen again, inside the fitted half.

    Parameters
    ----------
    data
        The raw counts or the GAM table that was fitted, as `read_contacts` returned it.
    fit
        Its fit.
    seed
        Of the random split.

    Returns
    -------
    dict
        The fields of `Scores` for the refit, ``converged``, ``seed``, and under ``baseline`` the scores of
        the fitted half itself, taken as a prediction of the other.

    Examples
    --------
    >>> scores = gemfold.held_out_error(data, fit)
    >>> scores["pearson_distance_corrected"] > 0.8
    True
    """
    expect_data(data)
    expect_fit(fit)
    whole = in_standard_order(_checked(data, fit))
    with _part_of(whole, "The held-out check", "a random half") as renamed:
        fitted, scored = split(renamed, 0.5, seed)
        n_cells = fit.n_cells and fit.n_cells / 2
        # A spatial fit puts both halves on its scale with the visibilities of the fitted half alone.
        refit = fit.method.estimator.refit(fitted, fit, n_cells) if not fit.method.has_couplings else None
        seen, unseen = ((refit or fit).target(half, n_cells) for half in (fitted, scored))
        masks = [half.mask for half in (seen, unseen) if half.mask is not None]
        mask = np.logical_and.reduce(masks) if masks else None
        if mask is not None and np.count_nonzero(mask) == np.count_nonzero(mask.diagonal()):
            raise InputError("No pair of bins has data in both halves. Choose a coarser resolution.")
        refit = refit or fit.method.estimator.refit(fitted, fit, n_cells)
    model, baseline = (
        asdict(score(predicted, unseen.values, refit.model.backbone, mask))
        for predicted in (refit.model.contact_probabilities(), seen.values)
    )
    return {**model, "converged": refit.converged, "seed": seed, "baseline": baseline}


def refit_resampled(data: ContactData | Probabilities, fit: Fit, seed: int) -> Fit:
    """Refit one bootstrap replicate of the reads or slices, with the settings, xi and N_c of `fit`.

    Parameters
    ----------
    data
        The raw counts or the GAM table that was fitted, as `read_contacts` returned it.
    fit
        Its fit.
    seed
        Of the random draw.

    Returns
    -------
    Fit
        Of the replicate, on the same bins.

    Examples
    --------
    >>> replicate = gemfold.refit_resampled(data, fit, seed=0)
    >>> np.allclose(replicate.model.radius_of_gyration(), fit.model.radius_of_gyration(), rtol=0.05)
    True
    """
    expect_data(data)
    expect_fit(fit)
    if fit.method.takes("regularization"):
        # A read that was drawn twice would land in both halves and pass for signal, so the strength is kept.
        fit = replace(fit, options=replace(fit.options, regularization=fit.result.regularization))
    with _part_of(_checked(data, fit), "The check by resampling", "a replicate") as renamed:
        refit = fit_in_standard_order(
            renamed, lambda each: fit.method.estimator.refit(bootstrap(each, seed), fit, fit.n_cells)
        )
    return replace(refit, source=replace(refit.source, location=data.source.location))


def replicate_seed(seed: int, number: int) -> int:
    """The seed of replicate `number`, from 0, in a run with `seed`. No two runs share a replicate."""
    return int(np.random.SeedSequence(seed, spawn_key=(number,)).generate_state(1, np.uint64)[0])


def coupling_stability(fit: Fit, replicates: Iterable[Fit]) -> dict[str, NDArray[np.float64]]:
    """How each coupling of ``fit.model`` fares in the replicates, which are read one at a time.

    Parameters
    ----------
    fit
        The fit of all the data.
    replicates
        What `refit_resampled` returned for it, with a different seed each.

    Returns
    -------
    dict
        Arrays of shape (n_couplings,), in the model's order. ``support`` is the share of replicates that
        couple the same pair with the same sign. ``support_nearby`` lets either end move by one bin along its
        chain. ``k_mean`` and ``k_sd`` count an absent coupling as 0; ``k_sd`` is NaN for one replicate.

    Examples
    --------
    >>> fit = gemfold.reconstruct(data, xi=0.7, n_cells=20_000)
    >>> replicates = (gemfold.refit_resampled(data, fit, seed) for seed in range(3))
    >>> support = gemfold.coupling_stability(fit, replicates)["support"]
    >>> print(support[fit.model.k.argmax()])  # every replicate has the strongest coupling
    1.0
    """
    expect_fit(fit)
    model = fit.springs
    pairs, positive = tuple(model.pairs.T), model.k > 0
    bonds = model.backbone.bonds
    bonded = sparse.coo_array((np.ones(len(bonds)), tuple(bonds.T)), shape=(model.n_beads,) * 2)
    beside = bonded + bonded.T + sparse.eye_array(model.n_beads)
    same, nearby, mean, squares = np.zeros((4, len(model.k)))
    count = 0
    for count, replicate in _numbered(fit, replicates):
        couplings = replicate.springs.coupling_matrix()
        k = couplings[pairs]
        same += np.sign(k) == np.sign(model.k)
        above, below = ((beside @ (sign * couplings > 0) @ beside)[pairs] > 0 for sign in (1, -1))
        nearby += np.where(positive, above, below)
        deviation = k - mean
        mean += deviation / count
        squares += deviation * (k - mean)
    spread = np.sqrt(squares / (count - 1)) if count > 1 else np.full(len(mean), np.nan)
    return {"support": same / count, "support_nearby": nearby / count, "k_mean": mean, "k_sd": spread}


def distance_stability(fit: Fit, replicates: Iterable[Fit]) -> dict[str, NDArray[np.float64]]:
    """How far counting noise moves the distances of ``fit.model``. Replicates are read one at a time.

    Parameters
    ----------
    fit
        The fit of all the data.
    replicates
        What `refit_resampled` returned for it, with a different seed each.

    Returns
    -------
    dict
        ``pair_sd``, shape (n_bins, n_bins), is the standard deviation of the natural logarithm of each mean
        distance, so 0.02 is 2%. ``log_distance_sd`` and ``log_distance_sd_max``, shape (n_bins,), are its
        median and its largest value over a bin's partners outside gaps. All are NaN for one replicate.

    Examples
    --------
    >>> replicates = (gemfold.refit_resampled(data, fit, seed) for seed in range(3))
    >>> spread = gemfold.distance_stability(fit, replicates)["pair_sd"]
    >>> print(spread[2, 15] < 0.05)  # noise moves this distance by under 5%
    True
    """
    expect_fit(fit)
    mean, squares = np.zeros((2, len(fit.bins), len(fit.bins)))
    count = 0
    for count, replicate in _numbered(fit, replicates):
        logs = replace(replicate.springs).square_distances()  # a copy, which takes its covariance with it
        np.fill_diagonal(logs, 1)
        deviation = np.log(logs, out=logs) / 2 - mean
        mean += deviation / count
        squares += deviation**2 * (1 - 1 / count)
    spread = np.sqrt(squares / (count - 1)) if count > 1 else np.full_like(mean, np.nan)
    partners = np.arange(len(mean)) if fit.in_gap is None else np.flatnonzero(~fit.in_gap)
    rows = (row[partners[partners != bead]] for bead, row in enumerate(spread))
    median, largest = np.array([(np.median(row), row.max()) for row in rows]).T
    return {"log_distance_sd": median, "log_distance_sd_max": largest, "pair_sd": spread}


def stability_of(fit: Fit, replicates: Iterable[Fit]) -> dict[str, NDArray[np.float64]]:
    """`distance_stability` for a spatial fit, and `coupling_stability` for the others."""
    return (coupling_stability if fit.method.has_couplings else distance_stability)(fit, replicates)


def typical_spread(fit: Fit, stability: Mapping[str, NDArray]) -> float | None:
    """The median ``log_distance_sd`` of the bins outside gaps; None for one replicate."""
    seen = slice(None) if fit.in_gap is None else ~fit.in_gap
    spread = float(np.median(stability["log_distance_sd"][seen]))
    return None if np.isnan(spread) else spread


def _numbered(fit: Fit, replicates: Iterable[Fit]) -> Iterator[tuple[int, Fit]]:
    count = 0
    for count, replicate in enumerate(replicates, 1):
        if replicate.bins != fit.bins:
            raise InputError(
                f"Replicate {count} has other bins than the fit of {fit.bins}. Resample the fit's own data."
            )
        yield count, replicate
    if not count:
        raise InputError(f"There is no replicate of the fit of {fit.bins}. Ask for 1 or more resamples.")


def _checked(data: ContactData | Probabilities, fit: Fit) -> ContactData:
    if data.bins != fit.bins:
        raise InputError(
            f"{data.source.location}: its bins over {data.bins} are not those of the fit of {fit.bins}. "
            "Read the region and resolution that were fitted."
        )
    return resamplable(data)


@contextmanager
def _part_of(data: ContactData, check: str, part: str) -> Iterator[ContactData]:
    """The data under the name of a draw from them, so that a failure is not blamed on the whole file."""
    unit = "slices" if isinstance(data, Segregation) else "reads"
    try:
        yield replace(data, source=replace(data.source, location=f"{part} of the {unit}"))
    except (InputError, ModelError) as error:
        raise InputError(
            f"{check} could not be made, which leaves the fit of all {unit} as it is. The cause: {error}"
        ) from None


def check_fit(data: Any, fit: Fit, held_out: bool, resamples: int) -> tuple[Fit, dict[str, NDArray] | None]:
    """The fit with its held-out error in its result, and its stability under resampling, as asked.

    A check that fails is left out, and becomes one of the fit's warnings.
    """
    seed, stability = fit.options.seed, None
    if resamples:
        numbers = trange(resamples, desc="replicates", disable=None, leave=False, delay=2)
        replicates = (refit_resampled(data, fit, replicate_seed(seed, number)) for number in numbers)
        try:
            stability = stability_of(fit, replicates)
            if not fit.method.has_couplings:
                spread = typical_spread(fit, stability)
                fit = fit.with_result(Result(n_resamples=resamples, log_distance_sd=spread))
        except InputError as error:
            fit = warned(fit, [str(error)])
    if held_out:
        try:
            fit = fit.with_result(Result(held_out=held_out_error(data, fit, seed)))
        except InputError as error:
            fit = warned(fit, [str(error)])
    return fit, stability
