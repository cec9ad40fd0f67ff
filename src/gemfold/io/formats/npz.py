"""A matrix in an ``.npz`` archive: sparse from ``scipy.sparse.save_npz``, or dense from ``numpy.savez``.

The arrays are streamed, since loading them as SciPy does would take the memory of the whole file.
"""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Ints
from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading, add_up
from gemfold.io.formats.layout import Description
from gemfold.io.formats.placement import describe_matrix, place_matrix, square_values
from gemfold.io.formats.request import Request

FORMAT = "NumPy or SciPy .npz"
OPTIONS = ("bed", "matrix_start", "column")

CHUNK = 2**17

Archive = np.lib.npyio.NpzFile


def read(request: Request) -> Reading:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    with _open(request) as archive:
        name, n_rows = _matrix(archive, request)
        bins, rows = place_matrix(n_rows, request)
        values = add_up(_entries(archive, name, n_rows), rows, n_rows)
    return Reading(bins, square_values(values, bins, rows, request), FORMAT)


def describe(request: Request) -> Description:
    """Count the bins."""
    with _open(request) as archive:
        return describe_matrix(FORMAT, request, _matrix(archive, request)[1])


@contextmanager
def _open(request: Request) -> Iterator[Archive]:
    try:
        with request.path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            yield archive
    except InputError:
        raise
    except (ValueError, LookupError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{request.path} is a damaged or incomplete .npz file ({error}). Save it again."
        ) from None


def _member(archive: Archive, name: str) -> IO[bytes]:
    return cast(zipfile.ZipFile, archive.zip).open(f"{name}.npy")


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
        stream
    )
    return shape, dtype


def _matrix(archive: Archive, request: Request) -> tuple[str, int]:
    """Return the name of the array of values, and the number of rows."""
    headers = {}
    for name in archive.files:
        with _member(archive, name) as stream:
            headers[name] = _header(stream)
    shapes = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "biuf"}
    if _is_sparse(archive):
        shape = tuple(archive["shape"].tolist())
        if _layout(archive) not in ("csr", "csc", "coo") or shape != shape[:1] * 2 or "data" not in shapes:
            raise InputError(
                f"{request.path} holds a SciPy matrix in {_layout(archive)} form with shape {shape}. "
                "Save a square one of real numbers, after tocsr() or toarray()."
            )
        return "data", shape[0]
    if {"header", "pairs", "k"} <= set(headers):
        raise InputError(
            f"{request.path} is a fitted model, not a map. `gemfold sample`, `predict` and `calibrate` take "
            "it, and the summary.json beside it describes it."
        )
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1] > 2]
    chosen = [name for name in square if request.column in (None, name)]
    if len(chosen) != 1:
        remedy = f"Choose with --column: {', '.join(square)}" if square else "Give a contact map"
        raise InputError(f"{request.path} does not hold exactly one such square matrix. {remedy}.")
    return chosen[0], shapes[chosen[0]][0]


def _is_sparse(archive: Archive) -> bool:
    return {"format", "shape", "data"} <= set(archive.files)


def _layout(archive: Archive) -> str:
    return str(archive["format"].astype(str))


def _chunks(archive: Archive, name: str) -> Iterator[NDArray[Any]]:
    with _member(archive, name) as stream:
        shape, dtype = _header(stream)
        for start in range(0, prod(shape), CHUNK):
            count = min(CHUNK, prod(shape) - start)
            yield np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)


def _entries(archive: Archive, name: str, n_rows: int) -> Iterator[tuple[Ints, Ints, NDArray[Any]]]:
    """Stream rows, columns and values. The matrix may come out transposed, which leaves a map as it is."""
    values = _chunks(archive, name)
    if not _is_sparse(archive):
        for k, some in enumerate(values):
            yield *np.divmod(k * CHUNK + np.arange(len(some)), n_rows), some
    elif _layout(archive) == "coo":
        yield from zip(_chunks(archive, "row"), _chunks(archive, "col"), values, strict=True)
    else:
        offsets = archive["indptr"]
        for k, (columns, some) in enumerate(zip(_chunks(archive, "indices"), values, strict=True)):
            yield np.searchsorted(offsets, k * CHUNK + np.arange(len(some)), "right") - 1, columns, some
