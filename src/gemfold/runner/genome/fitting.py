"""The step that fits one window. One that cannot be fitted does not fail its job: its record says why."""

import traceback
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.analysis.windows import Piece
from gemfold.contacts.maps import ContactData, relative_coverage
from gemfold.errors import EmptyRegionError, InputError, ModelError
from gemfold.fit.reconstruct import fit_recipe
from gemfold.io.archive import FILE_NAME, load_contacts, save_fit
from gemfold.io.atomic import PathLike, atomic_path, write_json
from gemfold.io.checkpoints import ResumableFitter
from gemfold.io.tables import Record
from gemfold.report.folder import write_bins
from gemfold.runner.fetch import load_region
from gemfold.runner.genome.tiling import FEWEST_BINS, narrowed
from gemfold.runner.scan import recipe_of

PIECE_FILE = "piece.npz"


def fit_window(
    window: Record, reading: Record, origin: Record, made: PathLike | None, settings: Record, output: PathLike
) -> None:
    """Write the window's ``status`` with its summary or its ``message`` and, beside that, its model.

    Parameters
    ----------
    window
        Its entry in the list of windows.
    reading, origin, made
        As for `read_region`.
    settings
        The row's `fit_settings`, with its ``n_cells`` and ``xi``.
    """
    folder = Path(output).parent
    for name in (FILE_NAME, PIECE_FILE, "bins.tsv"):
        (folder / name).unlink(missing_ok=True)
    record: dict[str, Any]
    try:
        if window.get("stored"):
            data = load_contacts(folder.parent / "contacts" / f"{window['name']}.npz")
        else:
            data = load_region(narrowed(reading, window), origin, made)
        record = {"status": "ok", **_fit(data, settings, folder)}
    except EmptyRegionError as error:
        print(error)
        record = {"status": "skipped", "message": f"Fewer than {FEWEST_BINS} bins with data."}
    except (InputError, ModelError) as error:
        print(error)
        record = {"status": "failed", "message": str(error)}
    except (OSError, MemoryError):
        raise  # another attempt, with more memory or a free disk, may succeed
    except Exception as error:
        traceback.print_exc()
        message = f"The fit stopped with {type(error).__name__}: {error}. Its log has the details."
        record = {"status": "failed", "message": message}
    write_json(output, record)


def load_piece(folder: PathLike) -> Piece:
    """What `fit_window` kept of a fit for the tracks."""
    with np.load(Path(folder, PIECE_FILE), allow_pickle=False) as archive:
        return Piece(**{name: value if value.ndim else value.item() for name, value in archive.items()})


def _fit(data: ContactData, settings: Record, folder: Path) -> dict[str, Any]:
    if (n_seen := np.count_nonzero(relative_coverage(data))) < FEWEST_BINS:
        raise EmptyRegionError(f"{data.source.location}: {data.bins} has {n_seen} bin(s) with contacts.")
    recipe = recipe_of(settings, settings["n_cells"], settings["xi"])
    fitter = ResumableFitter(folder / ".checkpoints")
    fit = fit_recipe(data, recipe, fitter=fitter, dense=fitter.dense)
    save_fit(fit, folder / FILE_NAME)
    write_bins(fit, fit.target(data), folder / "bins.tsv")
    with atomic_path(folder / PIECE_FILE) as temporary, temporary.open("wb") as file:
        np.savez(file, **asdict(Piece.of(fit)))
    fitter.clear()
    return fit.summary()
