"""HiC-Pro: ``id id value`` for the whole genome, with a BED file that says where each id lies."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats.assemble import contact_map, from_pixels
from gemfold.io.formats.bin_table import MISSING, BinTable, select_bins, usual_width
from gemfold.io.formats.layout import Description, choose_resolution, match_regions
from gemfold.io.formats.request import Request
from gemfold.io.formats.table import sniff_table, split, trim, whole_number
from gemfold.io.formats.triplets import pixel_blocks

FORMAT = "HiC-Pro"


def read(request: Request) -> ContactMap:
    """Read regions of a HiC-Pro matrix."""
    location, bed = request.location, request.bed or _find_bed(request.path)
    table = _read_bed(bed)
    resolution = choose_resolution(request.resolution, [usual_width(table.values())], str(bed))
    regions = match_regions(request.regions, list(table), str(bed))
    bins, ids = select_bins(regions, {r.chrom: table[r.chrom] for r in regions}, resolution, str(bed))
    values = from_pixels(_known_pixels(request.path, bed, table), ids, bins, location)
    values[ids == MISSING, :] = values[:, ids == MISSING] = np.nan
    return contact_map(bins, values, Source(location, FORMAT))


def describe(request: Request) -> Description:
    """List the chromosomes and the resolution of the matrix's BED file."""
    bed = request.bed or _find_bed(request.path)
    table = _read_bed(bed)
    chromsizes = {chrom: int(rows[:, 1].max()) for chrom, rows in table.items()}
    return Description(FORMAT, chromsizes, (usual_width(table.values()),), notes=(f"The bins are in {bed}.",))


def _find_bed(matrix: Path) -> Path:
    """Look where HiC-Pro puts it: beside a raw matrix, and in ``raw/RESOLUTION`` for an iced one."""
    name = matrix.name.removesuffix(".gz").removesuffix(".matrix").removesuffix("_iced") + "_abs.bed"
    here = matrix.absolute().parent
    for folder in (matrix.parent, here.parent.parent / "raw" / here.name):
        for bed in (folder / name, folder / f"{name}.gz"):
            if bed.is_file():
                return bed
    raise InputError(
        f"{matrix} is a HiC-Pro matrix, and {name} is not beside it. Give its BED file with --bins, "
        "or rename the matrix to .txt to read all of it as one chain."
    )


def _read_bed(path: Path) -> BinTable:
    text = sniff_table(path)
    rows = defaultdict(list)
    for number, line in text.lines():
        where, cells = f"{path}, line {number}", trim(split(line, text.delimiter))
        if text.is_header(cells):
            continue
        if len(cells) < 4 or not cells[0]:
            raise InputError(
                f"{where} is not `chrom start end id`. Give the _abs.bed file that HiC-Pro wrote."
            )
        rows[cells[0]].append([whole_number(cell, where) for cell in cells[1:4]])
    table = {chrom: np.array(some) for chrom, some in rows.items()}
    ids, counts = np.unique(np.concatenate([some[:, 2] for some in table.values()]), return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{path} has the id {ids[counts.argmax()]} on several lines. Give each bin its own.")
    return table


def _known_pixels(matrix: Path, bed: Path, table: BinTable) -> Iterator[Array]:
    # An id that the BED file lacks is the only sign that the two files do not belong together.
    known = np.concatenate([rows[:, 2] for rows in table.values()])
    for block in pixel_blocks(sniff_table(matrix)):
        ids = block[:, :2].astype(np.int64)
        if len(unknown := ids[~np.isin(ids, known)]):
            raise InputError(
                f"{matrix} has the bin {unknown[0]}, which is not in {bed} (ids {known.min()} to "
                f"{known.max()}). Give the BED file of the same resolution, with ids from the same number."
            )
        yield block
