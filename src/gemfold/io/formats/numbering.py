"""Whether a matrix's ids are those of its BED file, or are off by one."""

from pathlib import Path

import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.errors import InputError
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, open_triplets

SHIFTS = (0, 1, -1)


def choose_shift(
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
    unseen = {shift: _keys(sample, shift) for shift in SHIFTS}
    try:
        for block in open_triplets(Request(raw)).blocks():
            keys = _keys(block, 0)
            unseen = {shift: some[~np.isin(some, keys)] for shift, some in unseen.items()}
            if (
                block[:, :2].min() > sample[:, :2].min(axis=1).max() + 1
                and min(map(len, unseen.values())) == 0
            ):
                break
    except InputError:
        return None
    fitting = [shift for shift, some in unseen.items() if not len(some)]
    return fitting[0] if len(fitting) == 1 else None


def _keys(pixels: Array, shift: int) -> Ints:
    ids = np.sort(pixels[:, :2].astype(np.int64), axis=1) + shift
    return ids[:, 0] * 2**31 + ids[:, 1]
