"""HiC-Pro: ``id id value`` for the whole genome, with a BED file that says where each id lies."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading, from_pixels
from gemfold.io.formats.bed import Bed, read_bed
from gemfold.io.formats.bin_table import MISSING, as_table, describe_listed, select_listed
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.layout import Description
from gemfold.io.formats.numbering import choose_shift
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.text.table import Table

FORMAT = "HiC-Pro"
OPTIONS = ("bed", "first_id", "column")


def claim(table: Table, request: Request) -> Claim:
    """Only a BED file or the name tells these, which span the genome, from the triplets of one chain."""
    if not (triplets := find_triplets(table, request)):
        return Claim.NONE
    if request.bed is not None:
        return Claim.EVIDENT
    if not triplets.are_numbers():
        return Claim.PATTERN
    return Claim.PATTERN.given(".matrix" in table.path.suffixes[-2:] and triplets.grid_step() == 1)


def read(request: Request) -> Reading:
    """Read regions of a HiC-Pro matrix."""
    triplets = open_triplets(request)
    bed = read_bed(request.bed or _find_bed(triplets))
    listed = _ids(triplets, bed)
    bins, ids = select_listed(request, as_table(bed.loci, listed.tolist()), str(bed.path))
    missing = ids == MISSING
    if triplets.are_numbers():
        blocks = _numbered_pixels(triplets, request, bed, listed, ids[~missing])
        values = from_pixels(blocks, ids, bins, request.location)
    else:
        values = from_pixels(triplets.blocks(_line_of(triplets, bed)), ids, bins, request.location)
    values[missing] = values[:, missing] = np.nan
    return Reading(bins, values, FORMAT)


def describe(request: Request) -> Description:
    """List the chromosomes and the resolution of the matrix's BED file, and check the ids against it."""
    triplets = open_triplets(request)
    bed = read_bed(request.bed or _find_bed(triplets))
    request.note(f"the bins are in {bed.path}")
    if triplets.are_numbers():
        _numbered_pixels(triplets, request, bed, _ids(triplets, bed), np.empty(0, dtype=np.int64))
    return describe_listed(FORMAT, request, bed.by_line())


def _ids(triplets: Triplets, bed: Bed) -> Ints:
    return np.array((triplets.are_numbers() and bed.numbers()) or range(len(bed.loci)))


def _beside(matrix: Path, ending: str) -> list[Path]:
    """Look where HiC-Pro puts a sample's files: in one folder, or for iced ones in ``raw/RESOLUTION``."""
    name = matrix.name.removesuffix(".gz").removesuffix(".matrix").removesuffix("_iced") + ending
    here = matrix.absolute().parent
    return [
        folder / (name + gz)
        for folder in (matrix.parent, here.parent.parent / "raw" / here.name)
        for gz in ("", ".gz")
    ]


def _find_bed(triplets: Triplets) -> Path:
    places = _beside(triplets.path, "_abs.bed")
    if bed := next((path for path in places if path.is_file()), None):
        return bed
    other = ", or --format triplets to read all of it as one chain" if triplets.are_numbers() else ""
    raise InputError(
        f"{triplets.path} is a HiC-Pro matrix{'' if other else ' with named ids'}, and {places[0].name} is "
        f"not beside it. Give its BED file with --bins{other}."
    )


def _find_raw(matrix: Path, bed: Path) -> Path | None:
    name = bed.name.removesuffix(".gz").removesuffix(".bed").removesuffix("_abs")
    places = [
        *_beside(matrix, ".matrix"),
        bed.with_name(f"{name}.matrix"),
        bed.with_name(f"{name}.matrix.gz"),
    ]
    return next((path for path in places if path.is_file() and not path.samefile(matrix)), None)


def _line_of(triplets: Triplets, bed: Bed) -> Callable[[str], int]:
    bed.refuse_repeats([name for name in bed.ids if name])
    lines = {name: line for line, name in enumerate(bed.ids)}

    def line_of(name: str) -> int:
        if name not in lines:
            raise InputError(
                f"{triplets.path} has the bin {name!r}, which is not in {bed.path}. Give the BED file that "
                "has these names in its fourth column."
            )
        return lines[name]

    return line_of


def _numbered_pixels(
    triplets: Triplets, request: Request, bed: Bed, listed: Ints, wanted: Ints
) -> list[Array]:
    """Return the pixels near the wanted bins, with the BED file's ids."""
    first, last = int(listed.min()), int(listed.max())
    stated = None if request.first_id is None else first - request.first_id
    # The numbering is known only at the end of the file, so the neighbours are kept as well.
    near = np.concatenate([wanted - (stated or 0) + step for step in (-1, 0, 1)])
    blocks, seen = [], np.empty(0, dtype=np.int64)
    for block in triplets.blocks():
        ids = block[:, :2].astype(np.int64)
        seen = np.union1d(seen, ids[~np.isin(ids, seen)])
        blocks.append(block[np.isin(ids, near).all(axis=1)])
    shift = stated
    if shift is None:
        raw = _find_raw(triplets.path, bed.path)
        shift = choose_shift(triplets, request, (seen[0], seen[-1]), (first, last), raw, bool(bed.numbers()))
    # An id that the BED file lacks is the only sign that the two files do not belong together.
    if len(unknown := seen[~np.isin(seen + shift, listed)]):
        raise InputError(
            f"{triplets.path} has the bin {unknown[0]}, which is not in {bed.path} (ids {first} to {last}). "
            "Give the BED file of the same resolution, or the matrix's first id with --first-id."
        )
    _doubt_a_finer_bed(request, bed, listed, seen + shift)
    for block in blocks:
        block[:, :2] += shift
    return blocks


def _doubt_a_finer_bed(request: Request, bed: Bed, listed: Ints, seen: Ints) -> None:
    """Warn of ids that run from the first chromosome and stop far short of the last, inside another."""
    chroms = np.array([chrom for chrom, _, _ in bed.loci])
    first, last = (chroms[listed == number][0] for number in seen[[0, -1]])
    unused = listed > seen[-1]
    if first == chroms[listed.argmin()] != last and min(unused.mean(), unused[chroms == last].mean()) > 0.1:
        request.assume(
            f"its ids end at {seen[-1]:,} and those of {bed.path} at {listed.max():,}; if that file has "
            "another resolution, every bin is misplaced: give the right one with --bins"
        )
