"""The steps of a row that is fitted in windows: list them, and fit each. `joining` makes the tracks.

The sheet is not expanded into windows when it is loaded, since every job on a cluster loads it again and
the source may not exist yet. `list_windows` does that once, and the workflow reads its list. A window that
cannot be fitted does not fail its job: its record says why. The numerics are in `gemfold.analysis.windows`.
"""

import re
import shutil
import traceback
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.analysis.windows import FEWEST_BINS, Piece, cut, tile, why_skipped
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, Segregation, relative_coverage
from gemfold.contacts.names import quoted
from gemfold.contacts.region import Region, TypedRegions, format_bases
from gemfold.errors import EmptyRegionError, InputError, ModelError, UnreachableError
from gemfold.fit.methods import METHODS, PAPER
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_recipe
from gemfold.io.archive import FILE_NAME, load_map, save_contacts, save_fit
from gemfold.io.atomic import PathLike, atomic_path, write_json
from gemfold.io.checkpoints import ResumableFitter
from gemfold.io.formats.layout import Description, choose_resolution, match_regions
from gemfold.io.formats.placement import CHAIN
from gemfold.io.limits import available_memory_bytes, check_size
from gemfold.io.read import describe
from gemfold.io.tables import Record
from gemfold.report.folder import write_bins, write_folder
from gemfold.runner.fetch import load_region, local_file
from gemfold.runner.fitting import recipe_of
from gemfold.runner.resources import submissions, windows_to_fit

#: Text is read in stretches of up to this many bins, which take about 1.5 GB while they are read.
_MOST_BINS_READ = 6000
_INDEXED = (b"\x89HDF", b"HIC\0")
PIECE_FILE = "piece.npz"

WindowRecord = dict[str, Any]


def list_windows(
    selection: Record, origin: Record, made: PathLike | None, size: int | None, fit: Record, output: PathLike
) -> None:
    """Write the ``windows`` of a row or, if it has none, the ``status`` and ``message`` of its failure.

    A window that needs no job has a ``status`` and a ``message`` of its own. One that has been cut out of
    the source is ``stored``, beside `output`.

    Parameters
    ----------
    selection, origin, made
        As for `read_region`. No locus stands for all chromosomes.
    size
        Of a window, in base pairs. None gives one for each chromosome.
    fit
        The row's ``model`` and ``block_size``.
    """
    folder = Path(output).with_name("contacts")
    shutil.rmtree(folder, ignore_errors=True)
    try:
        file = None if origin["kind"] == "remote" else local_file(origin, made)
        found, whole = _describe(file, selection, origin), None
        if found.chromosomes:
            stretches, resolution = _stretches(found, selection, file or origin["urls"][0])
        else:  # only the row can place a matrix without coordinates
            whole = load_region(selection, origin, made)
            stretches, resolution = whole.bins.spans, whole.bins.resolution
        windows = _tiled(stretches, size, resolution, fit, everything=not selection["locus"])
        waiting = [window for window in windows if "status" not in window]
        if whole is not None:
            # A fit is kept by its window's name, and another locus puts other rows at the same place.
            for window in windows:
                window["name"] += f"_of_{stretches[0][1]}"
            _store(whole, waiting, folder)
        elif file is None or not _is_indexed(file):
            # A remote file is read by window: a longer stretch would fetch pixels that no window holds.
            for batch in _batches(waiting, resolution, 0 if file is None else _most_bins()):
                span = narrowed(selection, batch[0] | {"end": batch[-1]["end"]})
                try:
                    _store(load_region(span, origin, made), batch, folder)
                except EmptyRegionError:
                    for window in batch:
                        window |= {"status": "skipped", "message": "No data."}
    except InputError as error:
        print(error)
        status = "no data" if isinstance(error, UnreachableError) else "failed"
        write_json(output, {"status": status, "message": str(error), "windows": []})
        return
    waiting = [window for window in waiting if "status" not in window]
    numbers = submissions([window["n_bins"] for window in waiting], fit["model"])
    for window, number in zip(waiting, numbers, strict=True):
        window["submission"] = number
    print(f"{len(windows):,} windows at {format_bases(resolution)}")
    write_json(output, {"resolution": resolution, "windows": windows})


def narrowed(selection: Record, window: Record) -> Record:
    """A row's `selection`, with the locus of one window."""
    return {**selection, "locus": str(Region(quoted(window["chrom"]), window["start"], window["end"]))}


def _describe(file: str | None, selection: Record, origin: Record) -> Description:
    if file is None:
        from gemfold.io.web.remote_hic import describe_remote_hic

        return describe_remote_hic(origin["urls"])
    layout = {key: selection.get(key) for key in ("format", "first_id", "column")}
    return describe(file, bins=origin["bins"], **layout)


def _stretches(
    found: Description, selection: Record, location: str
) -> tuple[list[tuple[str, int, int]], int]:
    """Chromosome, start and end of what is to be tiled, and the width of a bin."""
    resolution = selection["resolution"]
    # Reading decides whether fragments, or the windows of a GAM table, can be brought to that resolution.
    if not resolution or (found.resolutions and not selection["merge_windows"]):
        own = choose_resolution(resolution, found.resolutions, location)
        resolution = resolution or own
    sizes = dict(found.chromosomes)
    if not selection["locus"]:
        return [(chrom, 0, length) for chrom, length in sizes.items() if length], resolution
    regions = TypedRegions.of(selection["locus"])
    if list(sizes) == [CHAIN]:  # the file does not name its chromosome
        sizes = {regions[0].chrom: sizes[CHAIN]}
    order, stretches = list(sizes), []
    for region in match_regions(regions, order, location):
        if region.start >= (length := sizes[region.chrom]):
            raise InputError(
                f"{location}: the region {region} lies outside {region.chrom}, which ends at {length:,} "
                "here. Check the coordinates and the genome assembly."
            )
        end = min(-(-(region.end or length) // resolution) * resolution, length)
        stretches.append((region.chrom, region.start, end))
    return sorted(set(stretches), key=lambda span: (order.index(span[0]), span[1])), resolution


def _tiled(
    stretches: list[tuple[str, int, int]], size: int | None, resolution: int, fit: Record, everything: bool
) -> list[WindowRecord]:
    if size is not None and size < FEWEST_BINS * resolution:
        raise InputError(
            f"A window of {format_bases(size)} is too short for bins of {format_bases(resolution)}. Give "
            f"a length of {format_bases(FEWEST_BINS * resolution)} or more; a few hundred bins are usual."
        )
    windows: dict[str, WindowRecord] = {}
    for region in (region for span in stretches for region in tile(*span, size, resolution)):
        assert region.end is not None
        # The name is a folder's, also on a file system that ignores case.
        name = f"{re.sub(r'[^A-Za-z0-9_]', '_', region.chrom)[:80]}_{region.start}-{region.end}"
        name += f"_{len(windows)}" if name.lower() in windows else ""
        n_bins = -((region.start - region.end) // resolution)
        window = {"name": name, "chrom": region.chrom, "start": region.start, "end": region.end}
        windows[name.lower()] = (
            window | {"n_bins": n_bins} | _why_not_fitted(region, n_bins, resolution, fit, everything)
        )
    return list(windows.values())


def _why_not_fitted(
    region: Region, n_bins: int, resolution: int, fit: Record, everything: bool
) -> WindowRecord:
    """The status and the message of a window that is not to be fitted, or else nothing."""
    if reason := why_skipped(region.chrom if everything else None, n_bins):
        return {"status": "skipped", "message": reason}
    try:
        layered = METHODS[fit["model"]].cost.stays_layered(n_bins, fit["block_size"])
        check_size(n_bins, resolution, str(region), layered=layered, **fit)
    except InputError as error:
        return {"status": "failed", "message": f"{error} The column `window` divides a chromosome."}
    return {}


def _is_indexed(file: str) -> bool:
    """Whether a job can read its own window without going through the whole file."""
    if not Path(file).is_file():  # FILE::GROUP
        return True
    with Path(file).open("rb") as stream:
        return stream.read(4) in _INDEXED


def _most_bins() -> int:
    """The most bins to read at once. Half of the memory is spared, since readers check what is free."""
    need = METHODS[PAPER].cost.memory_bytes
    return bisect_right(range(1, _MOST_BINS_READ + 1), available_memory_bytes() // 2, key=need)


def _batches(windows: list[WindowRecord], resolution: int, most: int) -> Iterator[list[WindowRecord]]:
    """Runs of windows that one read of up to `most` bins covers; a larger window is a run of its own."""
    batch: list[WindowRecord] = []
    for window in windows:
        if batch and not (
            window["chrom"] == batch[0]["chrom"]
            and batch[-1]["end"] <= window["end"] <= batch[0]["start"] + most * resolution
        ):
            yield batch
            batch = []
        batch.append(window)
    if batch:
        yield batch


def _store(data: ContactData | LayeredMap, windows: list[WindowRecord], folder: Path) -> None:
    if isinstance(data, LayeredMap):  # only a single window is ever read at this size
        save_contacts(data, folder / f"{windows[0]['name']}.npz")
        windows[0]["stored"] = True
        return
    for window in windows:
        try:
            part = cut(data, Region(window["chrom"], window["start"], window["end"]))
        except EmptyRegionError:
            part = None
        if part is None or not (part.detected if isinstance(part, Segregation) else part.values > 0).any():
            window |= {"status": "skipped", "message": "No data."}
        else:
            save_contacts(part, folder / f"{window['name']}.npz")
            window["stored"] = True


def fit_window(
    listing: PathLike,
    window: str,
    selection: Record,
    origin: Record,
    made: PathLike | None,
    settings: Record,
    point: tuple[float | None, float | None],
    output: PathLike,
) -> None:
    """Write the window's ``status`` with its summary or its ``message`` and, beside that, its model.

    Parameters
    ----------
    listing, window
        The list of windows, and this one's name in it.
    selection, origin, made
        As for `read_region`.
    settings, point
        The row's `fit_settings`, and its N_c and xi.
    """
    entry, folder = windows_to_fit(listing)[window], Path(output).parent
    for name in (FILE_NAME, PIECE_FILE, "bins.tsv"):
        (folder / name).unlink(missing_ok=True)
    record: dict[str, Any]
    try:
        if entry.get("stored"):
            data = load_map(folder.parent / "contacts" / f"{window}.npz")
        else:
            data = load_region(narrowed(selection, entry), origin, made)
        record = {"status": "ok", **_fit(data, recipe_of(settings, *point), folder)}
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


def _fit(data: ContactData | LayeredMap, recipe: Recipe, folder: Path) -> dict[str, Any]:
    coverage = data.coverage() if isinstance(data, LayeredMap) else relative_coverage(data)
    if (n_seen := np.count_nonzero(coverage)) < FEWEST_BINS:
        raise EmptyRegionError(f"{data.source.location}: {data.bins} has {n_seen} bin(s) with contacts.")
    fitter = ResumableFitter(folder / ".checkpoints")
    fit = fit_recipe(data, recipe, fitter)
    if isinstance(data, LayeredMap):  # worth its map and figures, which a window is not
        write_folder(fit, data, folder)
    else:
        save_fit(fit, folder / FILE_NAME)
        write_bins(fit, data, folder / "bins.tsv")
    with atomic_path(folder / PIECE_FILE) as temporary, temporary.open("wb") as file:
        np.savez(file, **asdict(Piece.of(fit)))
    fitter.clear()
    return fit.summary()
