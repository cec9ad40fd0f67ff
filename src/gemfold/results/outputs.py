"""The files that describe one fit."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import ContactData, Probabilities, relative_coverage
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.tables import write_rows, write_tsv
from gemfold.results.versions import fit_versions

COUPLING_FILES = ("couplings.tsv", "couplings.bedpe")
_ROWS_AT_ONCE = 100_000
_BEDPE = ("chrom1", "start1", "end1", "chrom2", "start2", "end2")


def target_of(fit: Fit, data: ContactData) -> Probabilities:
    """The contact probabilities that `fit` was fitted to."""
    return fit.target(data)


def write_description(fit: Fit, target: Probabilities, folder: PathLike, page: str | None = None) -> None:
    """Write bins.tsv, contacts.cool, fit.html, the couplings and scan.tsv and, last, summary.json.

    A spatial fit has no scan, and `list_couplings` writes its couplings for those who ask. `page`
    replaces the usual one.
    """
    from gemfold.io.cool_writer import write_cool
    from gemfold.plots.page import render_page

    folder = Path(folder)
    write_bins(fit, target, folder / "bins.tsv")
    if not fit.is_spatial:
        list_couplings(fit, folder)
        points = [(p.n_cells, p.xi, p.sqrt_lse, p.converged, p.abandoned) for p in fit.scan]
        write_tsv(folder / "scan.tsv", ("n_cells", "xi", "sqrt_lse", "converged", "abandoned"), points)
    about: dict[str, object] = {"simulated": True} if fit.source.simulated else {}
    if fit.is_spatial:
        about |= {
            "content": "contacts of a spatial model at even visibility",
            "depth": fit.details.get("depth"),
        }
    write_cool(folder / "contacts.cool", fit.model.contact_probabilities(), fit.bins, about)
    write_text(folder / "fit.html", page or render_page(fit, target))
    write_json(folder / "summary.json", fit.summary() | {"versions": fit_versions()})


def write_bins(fit: Fit, target: Probabilities, path: PathLike) -> None:
    """Write a row for each bin. `target` supplies what a model of format version 1 does not hold."""
    columns = {
        "masked": target.masked if fit.masked is None else fit.masked,
        "coverage": relative_coverage(target) if fit.coverage is None else fit.coverage,
        "visibility": np.ones(len(fit.bins)) if fit.visibility is None else fit.visibility,
    }
    _write_per_bin(fit, path, columns)


def list_couplings(fit: Fit, folder: PathLike) -> None:
    """Write couplings.tsv, and couplings.bedpe: no header, and a name, k as the score and no strands."""
    energies = fit.model.energies()
    table, bedpe = (Path(folder, name) for name in COUPLING_FILES)
    write_couplings(fit, table, {"energy": energies})
    rows = _coupling_rows(fit, energies)
    write_rows(bedpe, (), ((*loci, f"bins_{i}_{j}", k, ".", ".", energy) for *loci, i, j, k, energy in rows))


def remove_couplings(folder: PathLike) -> None:
    """Remove the lists of couplings that an earlier fit left."""
    for name in COUPLING_FILES:
        Path(folder, name).unlink(missing_ok=True)


def write_couplings(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    """Write the couplings under a header, sorted by bin, with `more` columns in the model's order."""
    write_tsv(path, (*_BEDPE, "bin1", "bin2", "k", *more), _coupling_rows(fit, *more.values()))


def write_stability(fit: Fit, path: PathLike, stability: Mapping[str, NDArray]) -> None:
    """Write what `stability_of` returned: a row for each bin of a spatial fit, or else for each coupling."""
    if fit.is_spatial:
        per_bin = {name: values for name, values in stability.items() if values.ndim == 1}
        _write_per_bin(fit, path, per_bin | {"in_gap": np.asarray(fit.in_gap, dtype=int)})
    else:
        write_couplings(fit, path, stability)


def _write_per_bin(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    bins = fit.bins
    columns = {
        "chrom": bins.chroms,
        "start": bins.starts,
        "end": bins.ends,
        "bin": np.arange(len(bins)),
        **more,
    }
    write_tsv(path, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))


def _coupling_rows(fit: Fit, *more: NDArray) -> Iterator[tuple]:
    loci = list(zip(fit.bins.chroms.tolist(), fit.bins.starts.tolist(), fit.bins.ends.tolist(), strict=True))
    order = np.lexsort(fit.model.pairs.T[::-1])
    for start in range(0, len(order), _ROWS_AT_ONCE):
        taken = order[start : start + _ROWS_AT_ONCE]
        columns = (column[taken].tolist() for column in (*fit.model.pairs.T, fit.model.k, *more))
        yield from ((*loci[i], *loci[j], i, j, *rest) for i, j, *rest in zip(*columns, strict=True))
