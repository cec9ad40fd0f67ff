"""A square matrix saved by ``numpy.save``."""

from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats.assemble import contact_map, from_square
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import describe_matrix, place_matrix
from gemfold.io.formats.request import Request

FORMAT = "NumPy array"


def read(request: Request) -> ContactMap:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    array = _map_into_memory(request)
    bins, rows = place_matrix(len(array), request)
    values = from_square(np.array(array[np.ix_(rows, rows)], dtype=np.float64), bins, request.location)
    return contact_map(bins, values, Source(request.location, FORMAT))


def describe(request: Request) -> Description:
    """Count the bins."""
    return describe_matrix(FORMAT, len(_map_into_memory(request)))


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
