"""The files that describe one fit."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import ContactData, Probabilities, relative_coverage
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.tables import write_tsv
from gemfold.results.versions import fit_versions

_BEDPE = ("chrom1", "start1", "end1", "chrom2", "start2", "end2")


def target_of(fit: Fit, data: ContactData) -> Probabilities:
    """The contact probabilities that `fit` was fitted to."""
    return fit.target(data)


def write_description(fit: Fit, target: Probabilities, folder: PathLike) -> None:
    """Write couplings.tsv, bins.tsv, scan.tsv, contacts.cool, fit.html and, last, summary.json."""
    from gemfold.io.cool_writer import write_cool
    from gemfold.plots.page import render_page

    folder = Path(folder)
    write_couplings(fit, folder / "couplings.tsv", {"energy": fit.model.energies()})
    write_bins(fit, target, folder / "bins.tsv")
    points = [(point.n_cells, point.xi, point.sqrt_lse, point.converged) for point in fit.scan]
    write_tsv(folder / "scan.tsv", ("n_cells", "xi", "sqrt_lse", "converged"), points)
    write_cool(folder / "contacts.cool", fit.model.contact_probabilities(), fit.bins)
    write_text(folder / "fit.html", render_page(fit, target))
    write_json(folder / "summary.json", fit.summary() | {"versions": fit_versions()})


def write_bins(fit: Fit, target: Probabilities, path: PathLike) -> None:
    """Write a row for each bin. `target` supplies what a model of format version 1 does not hold."""
    columns = {
        "chrom": fit.bins.chroms,
        "start": fit.bins.starts,
        "end": fit.bins.ends,
        "bin": np.arange(len(fit.bins)),
        "masked": target.masked if fit.masked is None else fit.masked,
        "coverage": relative_coverage(target) if fit.coverage is None else fit.coverage,
        "visibility": np.ones(len(fit.bins)) if fit.visibility is None else fit.visibility,
    }
    write_tsv(path, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))


def write_couplings(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    """Write the couplings as BEDPE with a header, sorted by bin, and `more` columns in the model's order."""
    loci = list(zip(fit.bins.chroms.tolist(), fit.bins.starts.tolist(), fit.bins.ends.tolist(), strict=True))
    order = np.lexsort(fit.model.pairs.T[::-1])
    columns = (column[order].tolist() for column in (*fit.model.pairs.T, fit.model.k, *more.values()))
    rows = ((*loci[i], *loci[j], i, j, *rest) for i, j, *rest in zip(*columns, strict=True))
    write_tsv(path, (*_BEDPE, "bin1", "bin2", "k", *more), rows)
