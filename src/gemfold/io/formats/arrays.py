"""A square matrix from ``numpy.save``, ``numpy.savez`` or ``scipy.sparse.save_npz``.

An .npy file is mapped into memory and the arrays of an .npz file are streamed, since loading them would take
the memory of the whole file.
"""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from tokenize import TokenError
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Ints
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.errors import InputError
from gemfold.io.formats.assemble import add_up
from gemfold.io.formats.placement import describe_matrix, place_matrix, square_values
from gemfold.io.formats.reader import Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import streamed_map

_NPY_NAME = "NumPy array"
_NPZ_NAME = "NumPy or SciPy .npz"
CHUNK = 2**17
Archive = np.lib.npyio.NpzFile


def read_npy(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    array = _map_into_memory(request)
    picked = place_matrix(len(array), request)
    bins, rows = picked.bins, picked.ids
    if picked.summed:
        pixels = ((np.full(len(rows), row), rows, array[row, rows]) for row in rows)
        return streamed_map(picked, pixels, request, Source(request.location, _NPY_NAME))
    values = np.array(array[np.ix_(rows, rows)], dtype=np.float64)
    return StoredMatrix(bins, square_values(values, bins, rows, request), _NPY_NAME)


def describe_npy(request: Request) -> Description:
    """Count the bins."""
    return describe_matrix(_NPY_NAME, request, len(_map_into_memory(request)))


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


NPY = Reader(_NPY_NAME, ("bed", "matrix_start"), read_npy, describe_npy)


def read_npz(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read the matrix, keeping only the rows and columns that are asked for."""
    with _open(request) as archive:
        name, n_rows = _matrix(archive, request)
        picked, pixels = place_matrix(n_rows, request), _entries(archive, name, n_rows)
        if picked.summed:
            return streamed_map(picked, pixels, request, Source(request.location, _NPZ_NAME), repeats=True)
        bins, rows = picked.bins, picked.ids
        values = add_up(pixels, rows)
    return StoredMatrix(bins, square_values(values, bins, rows, request), _NPZ_NAME)


def describe_npz(request: Request) -> Description:
    """Count the bins."""
    with _open(request) as archive:
        return describe_matrix(_NPZ_NAME, request, _matrix(archive, request)[1])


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
    read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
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


NPZ = Reader(_NPZ_NAME, ("bed", "matrix_start", "column"), read_npz, describe_npz)
