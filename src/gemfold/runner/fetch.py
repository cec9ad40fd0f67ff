"""The steps that bring a region's data into the results folder: download or simulate, then read.

A source that cannot be fetched or read does not fail its job: the output then holds the reason. The other
regions carry on, the table lists the row, and the run ends with the message and a failure.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Bins, parse_regions
from gemfold.errors import InputError, UnreachableError
from gemfold.io.archive import load_map, save_contacts
from gemfold.io.atomic import PathLike, write_json, write_text
from gemfold.io.download import content_checksum, download
from gemfold.io.read import read_contacts
from gemfold.io.tables import Record, write_tsv
from gemfold.io.web.cache import cached_file, cached_region
from gemfold.model.planted import gam_slices, hic_counts, looped_model
from gemfold.runner.job import read_json, warn_on_console

_HOW_TO_GO_ON = (
    "\nA file with another checksum arrived whole, and is kept as {0}. The config's checksum may be "
    "that of another release. To go on with this file, add `--config data_dir={0.parent}` (with make, "
    "DATA_DIR={0.parent}), or move it to the data_dir that you have. Table S1 then notes the difference."
)


def download_source(source: str, entry: Record, offline: bool, output: PathLike) -> None:
    """Download the file of a source's `entry` in the config, and record its place and its address."""
    path = cached_file(source, entry)
    provenance = path.with_name("provenance.json")
    other = path.parent / "unverified" / path.name
    try:
        address = download([] if offline else entry["urls"], path, sha256=entry["sha256"], keep_other=other)
    except UnreachableError as error:
        message = str(error) + (_HOW_TO_GO_ON.format(other) if other.exists() else "")
        print(message)
        write_json(output, {"error": message})
        return
    if address != str(path) or not provenance.exists():
        write_json(provenance, {"address": address, "sha256": entry["sha256"]})
    write_json(output, {"path": str(path), **read_json(provenance)})


def read_region(selection: Record, origin: Record, made: PathLike | None, output: PathLike) -> None:
    """Read a region and store it.

    `selection` and `origin` are the row's `Selection` and `Origin` as plain data. `made` is the record of
    the download or the simulated file, for a source that has one.
    """
    try:
        data = load_region(selection, origin, made)
    except InputError as error:
        print(error)
        save_contacts(error, output)
        return
    save_contacts(data, output)


def load_region(selection: Record, origin: Record, made: PathLike | None) -> ContactData | LayeredMap:
    """Read a region, with the caveats of its source among its notes."""
    with warnings.catch_warnings(record=True) as guesses:
        data = _read(selection, origin, made)
    for guess in guesses:
        warn_on_console(str(guess.message))
    if origin["spelled_as_asked"]:
        data = replace(data, bins=_respelled(data.bins, selection["locus"]))
    simulated = origin["simulated"] or origin["kind"] == "simulated"
    notes = ("Simulated data.",) * simulated + _notes_on_copy(origin, data.source.sha256)
    print(f"Read {data.bins}, {len(data.bins):,} bins, from {data.source.location}")
    simulated = simulated or data.source.simulated  # a file may say so itself, and then has the note
    source = replace(data.source, notes=notes + data.source.notes, simulated=simulated)
    return replace(data, source=source)


def _notes_on_copy(origin: Record, checksum: str) -> tuple[str, ...]:
    """The config's caveat for data with this checksum, and a note if a file is not the one it expects."""
    notes = [origin["caveats"].get(checksum)]
    if origin["sha256"] and (found := content_checksum(origin["path"])) != origin["sha256"].lower():
        notes.append(
            "The file in data_dir does not have the checksum that the config gives for its source. "
            f"Its content's SHA-256 begins {found[:12]}, not {origin['sha256'][:12]}."
        )
    return tuple(filter(None, notes))


def _respelled(bins: Bins, locus: str | None) -> Bins:
    asked = {chrom_key(region.chrom): region.chrom for region in parse_regions(locus)}
    names = {region.chrom: asked.get(chrom_key(region.chrom), region.chrom) for region in bins.regions}
    regions = tuple(replace(region, chrom=names[region.chrom]) for region in bins.regions)
    sizes = {names.get(chrom, chrom): size for chrom, size in bins.chromsizes.items()}
    return replace(bins, regions=regions, chromsizes=sizes)


def local_file(origin: Record, made: PathLike | None) -> str:
    """The file of a source that is not remote."""
    if not made or origin["kind"] == "simulated":
        return str(made or origin["path"])
    record = read_json(made)
    if "error" in record:
        raise UnreachableError(record["error"])
    if not Path(record["path"]).exists():
        raise InputError(f"{record['path']} is gone. Give the same command to download it again.")
    return str(record["path"])


def _read(selection: Record, origin: Record, made: PathLike | None) -> ContactData | LayeredMap:
    selection = {**selection, "exclude": origin.get("exclude")}

    def read(source: PathLike, **more: Any) -> ContactData | LayeredMap:
        shared = {key: selection[key] for key in selection if key not in ("source", "locus", "bins")}
        return read_contacts(source, selection["locus"], bins=origin["bins"], **shared, **more)

    if made and origin["kind"] == "simulated":
        data = read(made)
        return replace(data, source=replace(data.source, notes=()))
    if made:
        data = read(local_file(origin, made))
        return replace(data, source=replace(data.source, location=read_json(made)["address"]))
    if origin["kind"] == "remote":
        cached = cached_region(origin["urls"], selection)
        if not cached.exists():
            save_contacts(read(origin["urls"][0], fallbacks=origin["urls"][1:]), cached)
        return load_map(cached)
    return read(origin["path"])


def simulate_source(settings: Record, output: PathLike, planted: PathLike) -> None:
    """Write Hi-C counts as Juicer text or GAM slices as a segregation table, and the planted couplings."""
    model = looped_model(settings["n_bins"], settings["n_loops"], settings["seed"])
    width = settings["resolution"]
    if settings["kind"] == "hic":
        counts = hic_counts(model, settings["n_cells"], settings["seed"])
        lines = (f"{i * width}\t{j * width}\t{counts[i, j]:.0f}\n" for i, j in np.argwhere(np.triu(counts)))
        write_text(output, "".join(lines))
    else:
        slices = gam_slices(model, settings["n_slices"], settings["seed"]).astype(int)
        header = ["chrom", "start", "stop", *(f"simulated_{number}" for number in range(slices.shape[1]))]
        rows = (
            ["chrSim", bead * width, (bead + 1) * width, *row] for bead, row in enumerate(slices.tolist())
        )
        write_tsv(output, header, rows)
    write_tsv(planted, ("bin1", "bin2", "k"), zip(*model.pairs.T.tolist(), model.k.tolist(), strict=True))
