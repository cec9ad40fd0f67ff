"""The files that describe one fit."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.contacts.normalize import normalize
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.tables import write_tsv
from gemfold.results.versions import fit_versions

_BEDPE = ("chrom1", "start1", "end1", "chrom2", "start2", "end2")


def target_of(fit: Fit, data: ContactData) -> Probabilities:
    """The contact probabilities that `fit` was fitted to."""
    return normalize(data, fit.normalization, n_cells=fit.n_cells, keep_empty=fit.keep_empty)


def write_description(fit: Fit, target: Probabilities, folder: PathLike) -> None:
    """Write couplings.tsv, scan.tsv, contacts.cool, fit.html and, last, summary.json."""
    from gemfold.io.cool_writer import write_cool
    from gemfold.plots.page import render_page

    folder = Path(folder)
    write_couplings(fit, folder / "couplings.tsv", {"energy": fit.model.energies()})
    points = [(point.n_cells, point.xi, point.sqrt_lse, point.converged) for point in fit.scan]
    write_tsv(folder / "scan.tsv", ("n_cells", "xi", "sqrt_lse", "converged"), points)
    write_cool(folder / "contacts.cool", fit.model.contact_probabilities(), fit.bins)
    write_text(folder / "fit.html", render_page(fit, target))
    write_json(folder / "summary.json", fit.summary() | {"versions": fit_versions()})


def write_couplings(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    """Write the couplings as BEDPE with a header, sorted by bin, and `more` columns in the model's order."""
    loci = list(zip(fit.bins.chroms.tolist(), fit.bins.starts.tolist(), fit.bins.ends.tolist(), strict=True))
    order = np.lexsort(fit.model.pairs.T[::-1])
    columns = (column[order].tolist() for column in (*fit.model.pairs.T, fit.model.k, *more.values()))
    rows = ((*loci[i], *loci[j], i, j, *rest) for i, j, *rest in zip(*columns, strict=True))
    write_tsv(path, (*_BEDPE, "bin1", "bin2", "k", *more), rows)
