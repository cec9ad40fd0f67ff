"""The checks of a fit, run one after another for ``gemfold fit``."""

from dataclasses import replace

from numpy.typing import NDArray
from tqdm import trange

from gemfold.contacts.maps import ContactData
from gemfold.errors import InputError
from gemfold.fit.misleading import warned
from gemfold.fit.result import Fit
from gemfold.fit.trust import held_out_error, refit_resampled, replicate_seed, stability_of, typical_spread


def check_fit(
    data: ContactData, fit: Fit, held_out: bool, resamples: int
) -> tuple[Fit, dict[str, NDArray] | None]:
    """The fit with its held-out error among its details, and its stability under resampling, as asked.

    A check that fails is left out, and becomes one of the fit's warnings.
    """
    seed, stability = fit.options.seed, None
    if resamples:
        numbers = trange(resamples, desc="replicates", disable=None, leave=False, delay=2)
        replicates = (refit_resampled(data, fit, replicate_seed(seed, number)) for number in numbers)
        try:
            stability = stability_of(fit, replicates)
            if fit.is_spatial:
                spread = {"n_resamples": resamples, "log_distance_sd": typical_spread(fit, stability)}
                fit = replace(fit, details={**fit.details, **spread})
        except InputError as error:
            fit = warned(fit, [str(error)])
    if held_out:
        try:
            fit = replace(fit, details={**fit.details, "held_out": held_out_error(data, fit, seed)})
        except InputError as error:
            fit = warned(fit, [str(error)])
    return fit, stability
