"""Juicer's ``.hic`` files on disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

import hictkpy
import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.maps import ContactMap
from gemfold.errors import InputError
from gemfold.io.formats.layout import Description
from gemfold.io.formats.request import Request
from gemfold.io.hicfile.contents import FORMAT, describe_contents, read_regions

__all__ = ["FORMAT", "OPTIONS", "describe", "read"]

OPTIONS = ("weights",)


def read(request: Request) -> ContactMap:
    """Read regions of a .hic file."""
    location = request.location
    with _library_errors(location):
        return read_regions(_OnDisk(location), location, request.regions, request.resolution, request.weights)


def describe(request: Request) -> Description:
    """List the chromosomes, resolutions and weights of a .hic file."""
    with _library_errors(request.location):
        return describe_contents(_OnDisk(request.location))


class _OnDisk:
    """An `OpenHic` that hictkpy reads."""

    def __init__(self, location: str) -> None:
        levels = hictkpy.MultiResFile(location)
        self.resolutions = sorted(int(resolution) for resolution in levels.resolutions())
        self.chromsizes: dict[str, int] = levels.chromosomes()
        self.assembly = str(levels.attributes().get("assembly"))
        self._at = cache(partial(hictkpy.File, location))

    def weight_names(self, resolution: int) -> list[str]:
        return self._at(resolution).avail_normalizations()

    def weights(self, name: str, resolution: int, chrom: str, bins: range) -> Array:
        file = self._at(resolution)
        first = file.bins().get_id(chrom, bins.start * resolution)
        return np.asarray(file.weights(name, divisive=True))[first : first + len(bins)]

    def counts(self, resolution: int, chrom: str, rows: range, other: str, columns: range) -> Array:
        # hictkpy answers only for the upper triangle.
        order = list(self.chromsizes)
        if (order.index(chrom), rows.start) > (order.index(other), columns.start):
            return self.counts(resolution, other, columns, chrom, rows).T
        first, second = (
            f"{name}\t{bins.start * resolution}\t{min(bins.stop * resolution, self.chromsizes[name])}"
            for name, bins in ((chrom, rows), (other, columns))
        )
        pixels = self._at(resolution).fetch(first, second, count_type="float64", query_type="BED")
        return np.asarray(pixels.to_numpy(), dtype=float)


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
