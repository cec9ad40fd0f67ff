"""The checks of a fit, run one after another for ``gemfold fit``."""

from dataclasses import replace

from numpy.typing import NDArray
from tqdm import trange

from gemfold.contacts.maps import ContactData
from gemfold.errors import InputError
from gemfold.fit.misleading import warned
from gemfold.fit.result import Fit
from gemfold.fit.trust import coupling_stability, held_out_error, refit_resampled, replicate_seed


def check_fit(
    data: ContactData, fit: Fit, held_out: bool, resamples: int
) -> tuple[Fit, dict[str, NDArray] | None]:
    """The fit with its held-out error among its details, and the stability of its couplings, as asked.

    A check that fails is left out, and becomes one of the fit's warnings.
    """
    seed, stability = fit.options.seed, None
    if resamples:
        numbers = trange(resamples, desc="replicates", disable=None, leave=False, delay=2)
        replicates = (refit_resampled(data, fit, replicate_seed(seed, number)) for number in numbers)
        try:
            stability = coupling_stability(fit, replicates)
        except InputError as error:
            fit = warned(fit, [str(error)])
    if held_out:
        try:
            fit = replace(fit, details={**fit.details, "held_out": held_out_error(data, fit, seed)})
        except InputError as error:
            fit = warned(fit, [str(error)])
    return fit, stability
