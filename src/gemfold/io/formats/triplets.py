"""Text with one pixel to a line: two positions or bin numbers, and a value."""

from collections.abc import Iterator

import numpy as np

from gemfold.arrays import Array
from gemfold.errors import InputError
from gemfold.io.formats.numbers import number_blocks
from gemfold.io.formats.table import Table

# Above this, doubles no longer hold every whole number.
_LARGEST_ID = 2**53


def pixel_blocks(table: Table) -> Iterator[Array]:
    """Stream arrays of rows ``id, id, value``, whose ids are whole numbers from 0 up."""
    for block in number_blocks(table):
        ids = block[:, :2]
        valid = ((ids >= 0) & (ids < _LARGEST_ID) & (ids == np.floor(ids))).all(axis=1)
        if not valid.all():
            line = " ".join(f"{value:.12g}" for value in block[valid.argmin()])
            raise InputError(
                f"{table.path} has the line `{line}`. Three columns are read as `i j value`, where i and j "
                "are positions or bin numbers: make them whole numbers from 0 up."
            )
        yield block


def grid_step(table: Table) -> int:
    """Return the spacing of the ids in the first block: the resolution for positions, 1 for bin numbers."""
    ids = next(pixel_blocks(table))[:, :2].astype(np.int64)
    return max(int(np.gcd.reduce(ids - ids.min(), axis=None)), 1)
