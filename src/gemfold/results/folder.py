"""The output folder of ``gemfold fit``."""

import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path

from numpy.typing import NDArray

from gemfold.contacts.maps import ContactData
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit.result import Fit
from gemfold.io.archive import FILE_NAME, save_fit
from gemfold.io.formats.names import listing
from gemfold.io.microscopy.scale import with_scale
from gemfold.results.outputs import (
    COUPLING_FILES,
    list_couplings,
    target_of,
    write_description,
    write_stability,
)

FILES = (
    FILE_NAME,
    "summary.json",
    *COUPLING_FILES,
    "bins.tsv",
    "scan.tsv",
    "contacts.cool",
    "fit.png",
    "fit.html",
    "stability.tsv",
)
#: A file that tells each kind of folder which has a summary.json.
_KINDS = {FILE_NAME: "a fit", "compare.png": "a comparison"}
#: What `gemfold sample` and `gemfold predict` write into the folder unless they are given another name.
_DERIVED = (
    "structures.pdb",
    "trajectory.pdb",
    "distances.tsv",
    "relaxation.tsv",
    "msd*.tsv",
    "pair_*.tsv",
    "triplet_*.tsv",
    "pair-msd_*.tsv",
    "rheology*.tsv",
    "encounter_*.tsv",
)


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
        if (folder / name).resolve() == Path(source.split("::")[0]).resolve():
            raise InputError(f"The results would replace the input {source}. Choose another folder for them.")
    for name, kind in _KINDS.items():
        if name not in files and (folder / name).exists():
            raise InputError(
                f"{folder} holds {kind}, whose summary.json would be lost. Choose another folder."
            )


def write_folder(
    fit: Fit,
    data: ContactData,
    folder: Path,
    stability: Mapping[str, NDArray] | None,
    couplings: bool = False,
) -> None:
    """Write every file of a fit. summary.json goes first and comes last, so it vouches for the others.

    A spatial fit lists its `couplings` only if asked. None of `FILES` stays from an earlier fit.
    """
    from gemfold.plots.fits import overview
    from gemfold.plots.style import save

    begin_folder(fit, folder, couplings)
    if stability is not None:
        write_stability(fit, folder / "stability.tsv", stability)
    target = target_of(fit, data)
    save(overview(fit, target), [folder / "fit.png"])
    write_description(fit, target, folder)


def begin_folder(fit: Fit, folder: Path, couplings: bool) -> None:
    """Remove what only an earlier fit has, and write the model."""
    for name in ("summary.json", "stability.tsv", "scan.tsv", *COUPLING_FILES):
        (folder / name).unlink(missing_ok=True)
    if stale := sorted(path.name for pattern in _DERIVED for path in folder.glob(pattern)):
        warnings.warn(
            f"{folder} still holds {listing(stale)}, from an earlier fit. Run `gemfold sample` or `gemfold "
            "predict` again to renew them.",
            GemfoldWarning,
            stacklevel=2,
        )
    with_scale(fit, folder)  # warns of a calibration that does not hold for this model
    save_fit(fit, folder / FILE_NAME)
    if couplings and fit.is_spatial:
        list_couplings(fit, folder)
