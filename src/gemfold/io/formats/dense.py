"""A square matrix as text, with or without a header and row labels."""

import numpy as np

from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats.assemble import contact_map, from_square
from gemfold.io.formats.layout import Description
from gemfold.io.formats.numbers import number_blocks
from gemfold.io.formats.placement import describe_matrix, place_matrix
from gemfold.io.formats.request import Request
from gemfold.io.formats.table import sniff_table

FORMAT = "dense text"


def read(request: Request) -> ContactMap:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    table = sniff_table(request.path)
    n_columns = table.width - table.n_labels
    bins, rows = place_matrix(n_columns, request)
    values, n_rows = np.zeros((len(rows), len(rows))), 0
    for block in number_blocks(table):
        inside = (n_rows <= rows) & (rows < n_rows + len(block))
        values[inside] = block[np.ix_(rows[inside] - n_rows, rows)]
        n_rows += len(block)
    _check_square(n_rows, n_columns, request.location)
    return contact_map(bins, from_square(values, bins, request.location), Source(request.location, FORMAT))


def describe(request: Request) -> Description:
    """Count the bins."""
    table = sniff_table(request.path)
    n_rows = sum(len(block) for block in number_blocks(table))
    _check_square(n_rows, table.width - table.n_labels, request.location)
    return describe_matrix(FORMAT, n_rows)


def _check_square(n_rows: int, n_columns: int, location: str) -> None:
    if n_rows != n_columns:
        raise InputError(
            f"{location} is not a square matrix: it has {n_rows:,} rows of {n_columns:,} numbers. Remove "
            "any bin numbers or coordinates around it, write unknown values as NaN, and check that "
            "it is complete."
        )
