"""The checks of a fit, run one after another for ``gemfold fit``."""

from dataclasses import replace

from numpy.typing import NDArray
from tqdm import trange

from gemfold.contacts.maps import ContactData
from gemfold.fit.result import Fit
from gemfold.fit.trust import coupling_stability, held_out_error, refit_resampled


def check_fit(
    data: ContactData, fit: Fit, held_out: bool, resamples: int
) -> tuple[Fit, dict[str, NDArray] | None]:
    """The fit with its held-out error among its details, and the stability of its couplings, as asked."""
    seed, stability = fit.options.seed, None
    if resamples:
        numbers = trange(resamples, desc="replicates", disable=None, leave=False, delay=2)
        stability = coupling_stability(fit, (refit_resampled(data, fit, seed + number) for number in numbers))
    if held_out:
        fit = replace(fit, details={**fit.details, "held_out": held_out_error(data, fit, seed)})
    return fit, stability
