"""Juicer's ``.hic`` files on disk."""

from collections.abc import Iterator
from contextlib import contextmanager

import hictkpy
import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.io.formats.assemble import contact_map, from_blocks
from gemfold.io.formats.layout import (
    Description,
    choose_resolution,
    choose_weights,
    describe_levels,
    resolve_bins,
)
from gemfold.io.formats.request import Request

FORMAT = "Juicer .hic"


def read(request: Request) -> ContactMap:
    """Read regions of a .hic file."""
    location = request.location
    with _library_errors(location):
        resolution = choose_resolution(request.resolution, _resolutions(location), location)
        file = hictkpy.File(location, resolution)
        bins = resolve_bins(request.regions, file.chromosomes(), resolution, location)
        weights = request.weights and choose_weights(request.weights, file.avail_normalizations(), location)
        divisors = _divisors(file, weights, bins) if weights else None
        values = from_blocks(bins, lambda a, b: _fetch(file, bins.spans[a], bins.spans[b]))
    return contact_map(bins, values, Source(location, FORMAT), divisors)


def describe(request: Request) -> Description:
    """List the chromosomes, resolutions and weights of a .hic file."""
    location = request.location
    with _library_errors(location):
        names = {r: hictkpy.File(location, r).avail_normalizations() for r in _resolutions(location)}
        chromsizes = hictkpy.MultiResFile(location).chromosomes()
    return describe_levels(FORMAT, chromsizes, names)


@contextmanager
def _library_errors(location: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, OverflowError, MemoryError) as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"{location} is a damaged or incomplete .hic file ({cause}). Download or copy it again."
        ) from None


def _resolutions(location: str) -> list[int]:
    return sorted(int(resolution) for resolution in hictkpy.MultiResFile(location).resolutions())


def _fetch(file: hictkpy.File, rows: tuple[str, int, int], columns: tuple[str, int, int]) -> Array:
    # hictkpy answers only for the upper triangle.
    order = list(file.chromosomes())
    if (order.index(rows[0]), rows[1]) > (order.index(columns[0]), columns[1]):
        return _fetch(file, columns, rows).T
    first, second = ("\t".join(map(str, span)) for span in (rows, columns))
    return np.asarray(
        file.fetch(first, second, count_type="float64", query_type="BED").to_numpy(), dtype=float
    )


def _divisors(file: hictkpy.File, name: str, bins: Bins) -> Array:
    table, weights = file.bins(), np.asarray(file.weights(name, divisive=True))
    firsts = [table.get_id(chrom, start) for chrom, start, _ in bins.spans]
    return np.concatenate([weights[first : first + n] for first, n in zip(firsts, bins.lengths, strict=True)])
