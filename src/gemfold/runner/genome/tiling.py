"""The step that lists a row's windows, and cuts them out of a source that a job cannot read cheaply."""

import re
import shutil
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gemfold.analysis.windows import cut, tile
from gemfold.contacts.maps import ContactData, Segregation
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Region, TypedRegions, format_bases
from gemfold.errors import EmptyRegionError, InputError
from gemfold.io.archive import save_contacts
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.formats.layout import Description, choose_resolution, match_regions
from gemfold.io.formats.placement import CHAIN
from gemfold.io.limits import available_memory_bytes, check_size, fit_memory_bytes
from gemfold.io.read import describe
from gemfold.io.tables import Record
from gemfold.io.web.failures import UnreachableError
from gemfold.model.compaction import REACH
from gemfold.runner.fetch import load_region, local_file
from gemfold.runner.genome.layout import submissions

#: A shorter chain has no local compaction.
FEWEST_BINS = 2 * REACH + 1
#: Text is read in stretches of up to this many bins, which take about 1.5 GB while they are read.
_MOST_BINS_READ = 6000
_INDEXED = (b"\x89HDF", b"HIC\0")

Window = dict[str, Any]


def list_windows(
    reading: Record, origin: Record, made: PathLike | None, size: int | None, fit: Record, output: PathLike
) -> None:
    """Write the ``windows`` of a row or, if it has none, the ``status`` and ``message`` of its failure.

    A window that needs no job has a ``status`` and a ``message`` of its own. One that has been cut out of
    the source is ``stored``, beside `output`.

    Parameters
    ----------
    reading, origin, made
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
        found, whole = _describe(file, reading, origin), None
        if found.chromosomes:
            stretches, resolution = _stretches(found, reading, file or origin["urls"][0])
        else:  # only the row can place a matrix without coordinates
            whole = load_region(reading, origin, made)
            stretches, resolution = whole.bins.spans, whole.bins.resolution
        windows = _tiled(stretches, size, resolution, fit, everything=not reading["locus"])
        waiting = [window for window in windows if "status" not in window]
        if whole is not None:
            # A fit is kept by its window's name, and another locus puts other rows at the same place.
            for window in windows:
                window["name"] += f"_of_{stretches[0][1]}"
            _store(whole, waiting, folder)
        elif file is None or not _is_indexed(file):
            # A remote file is read by window: a longer stretch would fetch pixels that no window holds.
            for batch in _batches(waiting, resolution, 0 if file is None else _most_bins()):
                span = narrowed(reading, batch[0] | {"end": batch[-1]["end"]})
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


def narrowed(reading: Record, window: Record) -> Record:
    """How a row is read, for one window of it."""
    # Braces keep a name whole that has + or : in it.
    chrom = f"{{{window['chrom']}}}" if {"+", ":"} & set(window["chrom"]) else window["chrom"]
    return {**reading, "locus": str(Region(chrom, window["start"], window["end"]))}


def _describe(file: str | None, reading: Record, origin: Record) -> Description:
    if file is None:
        from gemfold.io.web.remote_hic import describe_remote_hic

        return describe_remote_hic(origin["urls"])
    layout = {key: reading.get(key) for key in ("format", "first_id", "column")}
    return describe(file, bins=origin["bins"], **layout)


def _stretches(found: Description, reading: Record, location: str) -> tuple[list[tuple[str, int, int]], int]:
    """Chromosome, start and end of what is to be tiled, and the width of a bin."""
    resolution = reading["resolution"]
    if not (reading["merge_windows"] and resolution):
        resolution = choose_resolution(resolution, found.resolutions, location)
    sizes = dict(found.chromosomes)
    if not reading["locus"]:
        return [(chrom, 0, length) for chrom, length in sizes.items() if length], resolution
    regions = TypedRegions.of(reading["locus"])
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
) -> list[Window]:
    if size is not None and size < FEWEST_BINS * resolution:
        raise InputError(
            f"A window of {format_bases(size)} is too short for bins of {format_bases(resolution)}. Give "
            f"a length of {format_bases(FEWEST_BINS * resolution)} or more; a few hundred bins are usual."
        )
    windows: dict[str, Window] = {}
    for region in (region for span in stretches for region in tile(*span, size, resolution)):
        assert region.end is not None
        # The name is a folder's, also on a file system that ignores case.
        name = f"{re.sub(r'[^A-Za-z0-9_]', '_', region.chrom)[:80]}_{region.start}-{region.end}"
        name += f"_{len(windows)}" if name.lower() in windows else ""
        n_bins = -((region.start - region.end) // resolution)
        window = {"name": name, "chrom": region.chrom, "start": region.start, "end": region.end}
        windows[name.lower()] = (
            window | {"n_bins": n_bins} | _verdict(region, n_bins, resolution, fit, everything)
        )
    return list(windows.values())


def _verdict(region: Region, n_bins: int, resolution: int, fit: Record, everything: bool) -> Window:
    """The status and the message of a window that is not to be fitted, or else nothing."""
    if everything and chrom_key(region.chrom) == "m":
        return {"status": "skipped", "message": "Mitochondrial."}
    if n_bins < FEWEST_BINS:
        return {"status": "skipped", "message": f"Fewer than {FEWEST_BINS} bins."}
    try:
        check_size(n_bins, resolution, str(region), **fit)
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
    """Half of the memory is left as a margin, since readers check again what is free."""
    return bisect_right(range(1, _MOST_BINS_READ + 1), available_memory_bytes() // 2, key=fit_memory_bytes)


def _batches(windows: list[Window], resolution: int, most: int) -> Iterator[list[Window]]:
    """Runs of windows that one read of up to `most` bins covers; a larger window is a run of its own."""
    batch: list[Window] = []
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


def _store(data: ContactData, windows: list[Window], folder: Path) -> None:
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
