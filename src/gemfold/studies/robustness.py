"""The robustness study: what becomes of a model when only the strongest contacts are fitted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import Probabilities
from gemfold.contacts.normalize import normalize
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.result import Fit, score, sqrt_lse
from gemfold.io.archive import load_contacts, load_fit, save_fit
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record, write_records
from gemfold.runner.fitting import fit_target

#: Pairs are near up to this share of the largest separation, and far beyond the second.
NEAR, FAR = 0.1, 0.5


@dataclass(frozen=True)
class Refit:
    """A fit to the top contacts, set against the reference: the fit to all of them.

    Attributes
    ----------
    fraction, fraction_kept
        The share of the pairs that was asked for, and the share kept once ties are included.
    threshold
        The lowest contact probability that was kept.
    sqrt_lse, pearson
        Between the maps of the refit and the reference, over the whole matrix.
    sqrt_lse_kept, sqrt_lse_data, reference_sqrt_lse_data
        Against the data: the refit on the kept entries, the refit on all, and the reference on all.
    discarded_ratio, near_ratio, far_ratio
        The refit's mean contact probability over the reference's, on the discarded pairs and on the near
        and far ones. None where there is no such pair.
    """

    fraction: float
    fraction_kept: float
    threshold: float
    sqrt_lse: float
    pearson: float | None
    sqrt_lse_kept: float
    sqrt_lse_data: float
    reference_sqrt_lse_data: float
    discarded_ratio: float | None
    near_ratio: float | None
    far_ratio: float | None
    n_couplings: int
    converged: bool


def top_contacts(target: Probabilities, fraction: float, couple_discarded: bool = False) -> Probabilities:
    """Mask all but the strongest `fraction` of the unmasked pairs. The diagonal stays as it is.

    Pairs that tie with the weakest of them are all kept, as nothing in the data ranks them. So a fraction
    that reaches into the zeros of a map keeps the whole map.

    A discarded pair takes no coupling, unless `couple_discarded`. The data do not constrain such a
    coupling, so its value would depend on the solver's path and not on the fraction.
    """
    if not 0 < fraction <= 1:
        raise InputError(f"The fraction of contacts is {fraction:g}. Give a number above 0 and up to 1.")
    values = target.values[_pairs(target)]
    # Rounded, since 0.3 * 10 is a little more than 3.
    count = max(math.ceil(round(fraction * len(values), 6)), 1)
    weak = target.values < np.partition(values, -count)[-count]
    np.fill_diagonal(weak, False)
    if target.mask is not None:
        weak &= target.mask
    if not weak.any():
        return target
    mask = ~weak if target.mask is None else target.mask & ~weak
    return replace(target, mask=mask, uncoupled=None if couple_discarded else weak)


def compare(refit: Fit, reference: Fit, target: Probabilities, fraction: float) -> Refit:
    """Measure the fit to the top `fraction` of `target` against the fit to all of it."""
    new, old = refit.model.contact_probabilities(), reference.model.contact_probabilities()
    pairs, kept = _pairs(target), _pairs(top_contacts(target, fraction))
    beads = np.arange(len(new))
    separation = reference.model.backbone.separation(beads[:, None], beads)
    between = score(new, old, reference.model.backbone)

    def ratio(chosen: NDArray[np.bool_]) -> float | None:
        return float(new[chosen].sum() / old[chosen].sum()) if chosen.any() else None

    return Refit(
        fraction=fraction,
        fraction_kept=float(kept.sum() / pairs.sum()),
        threshold=float(target.values[kept].min()),
        sqrt_lse=between.sqrt_lse,
        pearson=between.pearson,
        sqrt_lse_kept=refit.scores.sqrt_lse,
        sqrt_lse_data=sqrt_lse(new, target.values, target.mask),
        reference_sqrt_lse_data=reference.scores.sqrt_lse,
        discarded_ratio=ratio(pairs & ~kept),
        near_ratio=ratio((separation > 0) & (separation <= NEAR * separation.max())),
        far_ratio=ratio(separation > FAR * separation.max()),
        n_couplings=len(refit.springs.k),
        converged=refit.converged,
    )


def _pairs(target: Probabilities) -> NDArray[np.bool_]:
    """The unmasked entries above the diagonal."""
    return ~np.tri(len(target.values), dtype=bool) if target.mask is None else np.triu(target.mask, 1)


COLUMNS = ("region", *(field.name for field in fields(Refit)), "normalization", "xi", "n_cells", "simulated")


def fit_all_contacts(
    contacts: PathLike, settings: Record, fixed: Mapping[str, float], best: PathLike | None, output: PathLike
) -> None:
    """Fit the reference at the `fixed` ``xi`` and ``n_cells``. The row's `best` model supplies the others."""
    if best:
        fit = load_fit(best)
        own = {"xi": fit.model.xi} | ({"n_cells": fit.n_cells} if fit.n_cells else {})
        fixed = own | dict(fixed)
        if fixed == own:
            save_fit(fit, output)
            return
    options = FitOptions(**settings["options"])
    target = normalize(
        load_contacts(contacts),
        settings["normalization"],
        n_cells=fixed.get("n_cells"),
        keep_empty=settings["keep_empty"],
        ignore_diags=options.ignore_diags,
    )
    fit_target(target, fixed["xi"], options, output)


def fit_top_contacts(
    contacts: PathLike, reference: PathLike, fraction: float, output: PathLike, couple_discarded: bool = False
) -> None:
    """Fit the strongest contacts from scratch, with the settings of the reference."""
    fit = load_fit(reference)
    target = fit.target(load_contacts(contacts))
    top = top_contacts(target, fraction, couple_discarded)
    if top is target:
        print(f"With its ties, the top {fraction:g} is the whole map, so the fit is the reference.")
        save_fit(fit, output)
    else:
        fit_target(top, fit.model.xi, fit.options, output)


def draw_robustness(
    contacts: PathLike,
    reference: PathLike,
    fractions: Sequence[float],
    refits: Sequence[PathLike],
    outputs: Sequence[PathLike],
) -> None:
    """Draw the figure of one row from its fit at each fraction."""
    from gemfold.report.style import save
    from gemfold.studies.robustness_figures import robustness

    fit = load_fit(reference)
    target = fit.target(load_contacts(contacts))
    fits = zip(fractions, map(load_fit, refits), strict=True)
    results = [(refit.springs, compare(refit, fit, target, fraction)) for fraction, refit in fits]
    save(robustness(fit, results), outputs)


def write_robustness(
    regions: Mapping[str, str],
    fractions: Sequence[float],
    contacts: Sequence[PathLike],
    references: Sequence[PathLike],
    refits: Sequence[PathLike],
    output: PathLike,
) -> None:
    """Write the table. `refits` go row by row, and `regions` is keyed by the folder of a row's reference."""
    records, remaining = [], iter(refits)
    for data, reference in zip(contacts, references, strict=True):
        fit = load_fit(reference)
        target = fit.target(load_contacts(data))
        shared = {
            "region": regions[Path(reference).parent.name],
            "normalization": fit.normalization,
            "xi": fit.model.xi,
            "n_cells": fit.n_cells,
            "simulated": fit.source.simulated,
        }
        for fraction in fractions:
            records.append(shared | asdict(compare(load_fit(next(remaining)), fit, target, fraction)))
    write_records(output, COLUMNS, records)
