"""The folder of one fit: its model, tables, map, figure and page. docs/outputs.md describes each file.

The views are imported only where they are needed, as a job that writes one table should not wait for
Matplotlib.
"""

import os
import platform
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gemfold._version import __version__
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import relative_coverage
from gemfold.contacts.names import listing
from gemfold.contacts.region import BEDPE, PLACE
from gemfold.errors import InputError, warn
from gemfold.fit.methods import COMMON_FILES, COUPLING_FILES
from gemfold.fit.result import Fit
from gemfold.io import without_group
from gemfold.io.archive import FILE_NAME, save_fit, with_scale
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.tables import write_rows, write_tsv

if TYPE_CHECKING:
    from gemfold.report.page.loci import Tracks

#: The map of a model in layers. Its contacts.cool has a bin for each block.
LARGE_MAP = "contacts.mcool"
FILES = (FILE_NAME, *COMMON_FILES, *COUPLING_FILES, "scan.tsv", "fit.png", "stability.tsv", LARGE_MAP)
#: Several commands write a summary.json. Each kind of folder is known by one file, in this order.
_KINDS = {"edit.png": "an edit", FILE_NAME: "a fit", "compare.png": "a comparison"}
#: What `gemfold sample` and `gemfold predict` write into the folder unless they are given another name.
_DERIVED = (
    "structures.pdb",
    "structures.cif",
    "trajectory.pdb",
    "distances.tsv",
    "relaxation.tsv",
    "msd*.tsv",
    "pair_*.tsv",
    "pairs_*.tsv",
    "viewpoint_*.bedgraph",
    "locus*.pdf",
    "triplet_*.tsv",
    "pair-msd_*.tsv",
    "rheology*.tsv",
    "encounter_*.tsv",
)
_ROWS_AT_ONCE = 100_000


def check_folder(folder: Path, source: str, files: Collection[str] = FILES) -> None:
    """Refuse, before any work is done, a folder that cannot be written or where `files` would do harm."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(
            f"{existing} is a file, so the results cannot go in {folder}. Choose another folder."
        )
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} is not writable. Choose another folder for the results.")
    for name in files:
        if (folder / name).resolve() == Path(without_group(source)).resolve():
            raise InputError(f"The results would replace the input {source}. Choose another folder for them.")
    for name, kind in _KINDS.items():
        if name not in files and (folder / name).exists():
            raise InputError(
                f"{folder} holds {kind}, whose summary.json would be lost. Choose another folder."
            )


def write_folder(
    fit: Fit,
    data: Any,
    folder: Path,
    stability: Mapping[str, NDArray] | None = None,
    couplings: bool = False,
    tracks: "Tracks | None" = None,
) -> None:
    """Write every file of a fit to `data`.

    summary.json is removed first and written last, so a folder that has it is complete.
    A spatial fit lists its `couplings` only if asked. None of `FILES` stays from an earlier fit.
    """
    from gemfold.report.style import save
    from gemfold.report.views import draw

    for name in ("summary.json", "stability.tsv", "scan.tsv", *COUPLING_FILES):
        (folder / name).unlink(missing_ok=True)
    warn_of_old_answers(folder)
    save_fit(fit, folder / FILE_NAME)
    if couplings and not fit.method.has_couplings:
        list_couplings(fit, folder)
    if stability is not None:
        write_stability(fit, folder / "stability.tsv", stability)
    save(draw(fit, data), [folder / "fit.png"])
    write_description(fit, data, folder, tracks)


def warn_of_old_answers(folder: Path) -> None:
    """Say if a folder that gets a new model still holds structures or predictions of the last one."""
    if stale := sorted(path.name for pattern in _DERIVED for path in folder.glob(pattern)):
        warn(
            f"{folder} still holds {listing(stale)}, from an earlier fit. Run `gemfold sample` or `gemfold "
            "predict` again to renew them."
        )


def write_description(fit: Fit, data: Any, folder: PathLike, tracks: "Tracks | None" = None) -> None:
    """Write the `Method.files` of a fit to `data`, with summary.json last. The page gets the `tracks`."""
    from gemfold.io.cool_writer import write_cool, write_mcool
    from gemfold.report.views import shown, view_of

    folder, view = Path(folder), view_of(fit)
    write_bins(fit, data, folder / "bins.tsv")
    if fit.method.has_couplings:
        list_couplings(fit, folder)
        points = [(p.n_cells, p.xi, p.sqrt_lse, p.converged, p.abandoned) for p in fit.scan]
        write_tsv(folder / "scan.tsv", ("n_cells", "xi", "sqrt_lse", "converged", "abandoned"), points)
    about = view.map_metadata()
    about = {"simulated": True, **about} if fit.source.simulated else about
    if isinstance(data, LayeredMap):
        write_mcool(folder / LARGE_MAP, fit.ensemble, fit.bins, about, fit.source.assembly)
    else:
        (folder / LARGE_MAP).unlink(missing_ok=True)
    # The page is in the unit of `predict`. A calibration that does not hold for this model gets a warning.
    scaled = with_scale(fit, folder)
    whole, data = shown(scaled, data)
    contacts = whole.ensemble.contact_probabilities()
    write_cool(folder / "contacts.cool", contacts, whole.bins, about, fit.source.assembly)
    del contacts
    write_text(folder / "fit.html", view_of(scaled).page_of(whole, data, tracks))
    write_json(folder / "summary.json", fit.summary() | {"versions": fit_versions()})


def write_bins(fit: Fit, data: Any, path: PathLike) -> None:
    """Write a row for each bin. `data` supply what a model of format version 1 does not hold."""
    masked, coverage, visibility = fit.masked, fit.coverage, fit.visibility
    if masked is None or coverage is None or visibility is None:
        target = fit.target(data)
        masked, coverage, visibility = target.masked, relative_coverage(target), np.ones(len(fit.bins))
    _write_per_bin(fit, path, {"masked": masked, "coverage": coverage, "visibility": visibility})


def list_couplings(fit: Fit, folder: PathLike) -> None:
    """Write couplings.tsv, and couplings.bedpe: a name, k as the score and no strands."""
    energies = fit.springs.energies()
    table, bedpe = (Path(folder, name) for name in COUPLING_FILES)
    write_couplings(fit, table, {"energy": energies})
    rows = _coupling_rows(fit, energies)
    # Juicebox takes the first line for a header, whatever it holds, and bedtools skips it after the #.
    header = (f"#{BEDPE[0]}", *BEDPE[1:], "name", "score", "strand1", "strand2", "energy")
    write_rows(
        bedpe, header, ((*loci, f"bins_{i}_{j}", k, ".", ".", energy) for *loci, i, j, k, energy in rows)
    )


def remove_couplings(folder: PathLike) -> None:
    """Remove the lists of couplings that an earlier fit left."""
    for name in COUPLING_FILES:
        Path(folder, name).unlink(missing_ok=True)


def write_couplings(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    """Write the couplings under a header, sorted by bin, with `more` columns in the model's order."""
    write_tsv(path, (*BEDPE, "bin1", "bin2", "k", *more), _coupling_rows(fit, *more.values()))


def write_stability(fit: Fit, path: PathLike, stability: Mapping[str, NDArray]) -> None:
    """Write what `stability_of` returned: a row for each bin of a spatial fit, or else for each coupling."""
    if not fit.method.has_couplings:
        per_bin = {name: values for name, values in stability.items() if values.ndim == 1}
        _write_per_bin(fit, path, per_bin | {"in_gap": np.asarray(fit.in_gap, dtype=int)})
    else:
        write_couplings(fit, path, stability)


def _write_per_bin(fit: Fit, path: PathLike, more: Mapping[str, NDArray]) -> None:
    rows = zip(fit.bins.loci(), *(column.tolist() for column in more.values()), strict=True)
    numbered = ((*locus, number, *values) for number, (locus, *values) in enumerate(rows))
    write_tsv(path, [*PLACE, "bin", *more], numbered)


def _coupling_rows(fit: Fit, *more: NDArray) -> Iterator[tuple]:
    loci = fit.bins.loci()
    order = np.lexsort(fit.springs.pairs.T[::-1])
    for start in range(0, len(order), _ROWS_AT_ONCE):
        taken = order[start : start + _ROWS_AT_ONCE]
        columns = (column[taken].tolist() for column in (*fit.springs.pairs.T, fit.springs.k, *more))
        yield from ((*loci[i], *loci[j], i, j, *rest) for i, j, *rest in zip(*columns, strict=True))


def fit_versions() -> dict[str, str]:
    """Versions of what a fit's numbers depend on."""
    own = {"gemfold": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in ("numpy", "scipy")}


def all_versions() -> dict[str, str]:
    """Versions of what a run of the workflow can use."""
    found = fit_versions()
    for package in ("snakemake", "cooler", "hictkpy", "pandas", "matplotlib", "plotly", "lammps"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
