"""HiC-Pro: ``id id value`` for the whole genome, with a BED file that says where each id lies.

The matrix's ids may be off by one from the BED file's, which would misplace every bin: see `_choose_shift`.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats.assemble import from_pixels
from gemfold.io.formats.layout import MISSING, as_table, describe_listed, select_listed
from gemfold.io.formats.placement import Bed, read_bed
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import is_streamed, streamed_map
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.text.table import Table

FORMAT = "HiC-Pro"
_SHIFTS = (0, 1, -1)


def recognize(table: Table, request: Request) -> Confidence:
    """Only a BED file, named ids or the ending ``.matrix`` tell these from the triplets of one chain."""
    if not (triplets := find_triplets(table, request)):
        return Confidence.NONE
    if request.bed is not None:
        return Confidence.EVIDENT
    if not triplets.are_numbers():
        return Confidence.PATTERN
    return Confidence.PATTERN.only_if(".matrix" in table.path.suffixes[-2:] and triplets.grid_step() == 1)


def read(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read regions of a HiC-Pro matrix."""
    triplets = open_triplets(request)
    bed = read_bed(request.bed or _find_bed(triplets))
    listed = _ids(triplets, bed)
    picked = select_listed(request, as_table(bed.loci, listed.tolist()), str(bed.path))
    bins, ids, missing = picked.bins, picked.ids, picked.ids == MISSING
    streamed = is_streamed(picked, request)
    if triplets.are_numbers():
        blocks = _numbered_pixels(triplets, request, bed, listed, ids[~missing], streamed)
    else:
        blocks = triplets.blocks(_line_of(triplets, bed))
    if streamed:
        pixels = (tuple(block.T) for block in blocks)
        return streamed_map(picked, pixels, request, Source(request.location, FORMAT))
    values = from_pixels(blocks, ids, bins, request.location)
    values[missing] = values[:, missing] = np.nan
    return StoredMatrix(bins, values, FORMAT)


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
    folders = matrix.parent, here.parent.parent / "raw" / here.name
    return [folder / (name + gz) for folder in folders for gz in ("", ".gz")]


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
    places = _beside(matrix, ".matrix") + [bed.with_name(f"{name}.matrix{gz}") for gz in ("", ".gz")]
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
    triplets: Triplets, request: Request, bed: Bed, listed: Ints, wanted: Ints, twice: bool = False
) -> Iterable[Array]:
    """Return the pixels near the wanted bins, with the BED file's ids. `twice` reads them again."""
    first, last = int(listed.min()), int(listed.max())
    stated = None if request.first_id is None else first - request.first_id
    # The numbering is known only at the end of the file, so the neighbours are kept as well.
    near = np.concatenate([wanted - (stated or 0) + step for step in (-1, 0, 1)])
    blocks, seen = [], np.empty(0, dtype=np.int64)
    for block in triplets.blocks():
        ids = block[:, :2].astype(np.int64)
        seen = np.union1d(seen, ids[~np.isin(ids, seen)])
        if not twice:
            blocks.append(block[np.isin(ids, near).all(axis=1)])
    shift = stated
    if shift is None:
        raw = _find_raw(triplets.path, bed.path)
        shift = _choose_shift(triplets, request, (seen[0], seen[-1]), (first, last), raw, bool(bed.numbers()))
    # An id that the BED file lacks is the only sign that the two files do not belong together.
    if len(unknown := seen[~np.isin(seen + shift, listed)]):
        raise InputError(
            f"{triplets.path} has the bin {unknown[0]}, which is not in {bed.path} (ids {first} to {last}). "
            "Give the BED file of the same resolution, or the matrix's first id with --first-id."
        )
    _doubt_a_finer_bed(request, bed, listed, seen + shift)
    return (block + np.array([shift, shift, 0]) for block in (triplets.blocks() if twice else blocks))


def _doubt_a_finer_bed(request: Request, bed: Bed, listed: Ints, seen: Ints) -> None:
    """Warn if the ids use only the first part of the BED file, as they would if it had finer bins."""
    chroms = np.array([chrom for chrom, _, _ in bed.loci])
    first, last = (chroms[listed == number][0] for number in seen[[0, -1]])
    unused = listed > seen[-1]
    if first == chroms[listed.argmin()] != last and min(unused.mean(), unused[chroms == last].mean()) > 0.1:
        request.assume(
            f"its ids end at {seen[-1]:,} and those of {bed.path} at {listed.max():,}; if that file has "
            "another resolution, every bin is misplaced: give the right one with --bins"
        )


HICPRO = Reader(FORMAT, ("bed", "first_id", "column", "layered"), read, describe, recognize)


def _choose_shift(
    triplets: Triplets,
    request: Request,
    seen: tuple[int, int],
    listed: tuple[int, int],
    raw: Path | None,
    has_ids: bool,
) -> int:
    """Return what must be added to the matrix's ids to give the BED file's.

    Parameters
    ----------
    seen, listed
        The smallest and largest id of the matrix, and of the BED file.
    raw
        Where the matrix may be that this one was balanced from.
    has_ids
        False if `listed` are only line numbers from 0.
    """
    (low, high), (first, last) = seen, listed
    sample = next(triplets.blocks())
    # Some versions of iced number its output from 0, whatever its input did.
    balanced = "iced" in triplets.path.name.lower() or bool((sample[:, 2] % 1 > 0).any())
    if balanced and raw and (shift := _shift_from_raw(sample, raw)) is not None:
        if shift:
            request.note(f"the ids count from {first - shift}, as the raw matrix {raw} shows")
        return shift
    if (first, low) == (1, 0) and high < last:
        tell = request.note if high == last - 1 else request.assume
        tell("the matrix has a bin 0, so its ids were taken to count from 0 and the BED file's from 1")
        return 1
    if first == 0 and low > 0 and high == last + 1:
        request.note("the ids count from 1, as the largest is the number of bins")
        return -1
    ambiguous = (first == 1 and high < last) or (first == 0 and low > 0)
    if ambiguous and not has_ids:
        request.assume(
            "the ids were taken for the BED file's lines counted from 0; if not, give --first-id 1"
        )
    elif ambiguous and balanced and first == 1:
        request.assume(
            "the ids were taken to count from 1 like the BED file's, but some versions of iced count from 0; "
            "put the raw matrix beside the BED file, or give --first-id"
        )
    return 0


def _shift_from_raw(sample: Array, raw: Path) -> int | None:
    """Balancing drops pixels but adds none, so only the right shift finds each of them in the raw matrix."""
    sample = sample[sample[:, 2] > 0]
    if not len(sample):
        return None
    unseen = {shift: _keys(sample, shift) for shift in _SHIFTS}
    try:
        for block in open_triplets(Request(raw)).blocks():
            keys = _keys(block, 0)
            unseen = {shift: some[~np.isin(some, keys)] for shift, some in unseen.items()}
            past_the_sample = block[:, :2].min() > sample[:, :2].min(axis=1).max() + 1
            if past_the_sample and min(map(len, unseen.values())) == 0:
                break
    except InputError:
        return None
    fitting = [shift for shift, some in unseen.items() if not len(some)]
    return fitting[0] if len(fitting) == 1 else None


def _keys(pixels: Array, shift: int) -> Ints:
    ids = np.sort(pixels[:, :2].astype(np.int64), axis=1) + shift
    return ids[:, 0] * 2**31 + ids[:, 1]
