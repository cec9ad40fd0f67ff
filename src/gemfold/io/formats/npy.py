"""A square matrix saved by ``numpy.save``."""

from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import describe_matrix, place_matrix, square_values
from gemfold.io.formats.request import Request

FORMAT = "NumPy array"
OPTIONS = ("bed", "matrix_start")


def read(request: Request) -> Reading:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    array = _map_into_memory(request)
    bins, rows = place_matrix(len(array), request)
    values = np.array(array[np.ix_(rows, rows)], dtype=np.float64)
    return Reading(bins, square_values(values, bins, rows, request), FORMAT)


def describe(request: Request) -> Description:
    """Count the bins."""
    return describe_matrix(FORMAT, request, len(_map_into_memory(request)))


def _map_into_memory(request: Request) -> NDArray[Any]:
    remedy = "Save a square array of real numbers with numpy.save."
    try:
        array = np.load(request.path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{request.path} is incomplete or holds Python objects ({error}). {remedy}"
        ) from None
    if array.ndim != 2 or not array.size or len(array) != array.shape[1] or array.dtype.kind not in "biuf":
        raise InputError(f"{request.path} holds an array of {array.dtype} with shape {array.shape}. {remedy}")
    return array
