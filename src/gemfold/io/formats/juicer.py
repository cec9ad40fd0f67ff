"""Juicer's formats: ``.hic`` files, and the text ``start start value`` of one chromosome.

A .hic file on disk is opened with hictkpy, and one behind an address with `gemfold.io.hicfile`.
`read_regions` makes the map from either. The text is that of GEO's RAWobserved files and
``juicer_tools dump``.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Protocol

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.names import chrom_key, chroms_in_name, same_chrom
from gemfold.contacts.region import Bins, Region, settle_regions
from gemfold.errors import InputError
from gemfold.io.formats.assemble import (
    Pixels,
    contact_map,
    from_blocks,
    from_pixels,
    stated_assembly,
)
from gemfold.io.formats.layout import Picked, choose_resolution, choose_weights, describe_levels, resolve_bins
from gemfold.io.formats.placement import CHAIN
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import is_streamed, streamed_map
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.geo import find_weights
from gemfold.io.limits import Layering
from gemfold.io.text.table import Table, number_blocks, sniff_table

_HIC_NAME = "Juicer .hic"
_TEXT_NAME = "Juicer text"
# A grid finer than this may be bin numbers of which some happen not to occur.
_FINEST_CERTAIN = 100
_TILE = 2000
_TRANS_NAME = re.compile(r"chr\w+?_(\d+|[XY])_\d+[km]b\.RAWobserved")


class OpenHic(Protocol):
    """An open .hic file, on disk or behind an address. `gemfold.io.hicfile.HicFile` has the details."""

    resolutions: list[int]
    chromsizes: dict[str, int]
    assembly: str

    def weight_names(self, resolution: int, /) -> Sequence[str]: ...

    def weights(self, name: str, resolution: int, chrom: str, bins: range, /) -> Array: ...

    def counts(self, resolution: int, chrom: str, rows: range, other: str, columns: range, /) -> Array: ...


def read_regions(file: OpenHic, location: str, request: Request) -> ContactMap | LayeredMap:
    """One map of the regions, divided by the named weights if any. Messages call the file `location`."""
    width, weights = choose_resolution(request.resolution, file.resolutions, location), request.weights
    resolution = request.resolution or width
    bins = resolve_bins(request.regions, file.chromsizes, resolution, location, layering=request.layering)
    parts = [(chrom, range(start // width, -(-end // width))) for chrom, start, end in bins.spans]
    divisors = None
    if weights:
        name = choose_weights(weights, file.weight_names(width), location)
        divisors = np.concatenate([file.weights(name, width, *part) for part in parts])
    source = Source(location, _HIC_NAME, assembly=stated_assembly(file.assembly))
    if is_streamed(picked := Picked.on_grid(bins, width), request):
        picked = replace(picked, ids=np.arange(len(picked.ids)))
        return streamed_map(picked, _tiles(file, width, parts), request, source, divisors)
    counts = from_blocks(bins, lambda a, b: file.counts(width, *parts[a], *parts[b]))
    return contact_map(bins, counts, source, divisors)


def _tiles(file: OpenHic, width: int, parts: Sequence[tuple[str, range]]) -> Iterator[Pixels]:
    """The pixels of the upper triangle, a square at a time."""
    sides = [(chrom, bins[k : k + _TILE]) for chrom, bins in parts for k in range(0, len(bins), _TILE)]
    firsts = np.cumsum([0, *(len(bins) for _, bins in sides)])
    for a, b in combinations_with_replacement(range(len(sides)), 2):
        counts = file.counts(width, *sides[a], *sides[b])
        i, j = np.nonzero(np.triu(counts) if a == b else counts)
        yield firsts[a] + i, firsts[b] + j, counts[i, j]


def describe_contents(file: OpenHic) -> Description:
    """List the chromosomes, resolutions and weights."""
    names = {width: file.weight_names(width) for width in sorted(file.resolutions)}
    return describe_levels(_HIC_NAME, file.chromsizes, names)


def read_hic(request: Request) -> ContactMap | LayeredMap:
    """Read regions of a .hic file."""
    location = request.location
    with _library_errors(location):
        return read_regions(_OnDisk(location), location, request)


def describe_hic(request: Request) -> Description:
    """List the chromosomes, resolutions and weights of a .hic file."""
    with _library_errors(request.location):
        return describe_contents(_OnDisk(request.location))


class _OnDisk:
    """An `OpenHic` that hictkpy reads."""

    def __init__(self, location: str) -> None:
        import hictkpy  # here, since it is slow to load and text needs none of it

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


HIC = Reader(_HIC_NAME, ("weights", "layered"), read_hic, describe_hic)


def recognize_text(table: Table, request: Request) -> Confidence:
    """Positions lie on a grid wider than 1."""
    triplets = find_triplets(table, request)
    return Confidence.PATTERN.only_if(triplets and triplets.are_numbers() and triplets.grid_step() > 1)


def read_text(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read regions of the file's chromosome, which is taken to end with the last bin that has a contact."""
    location, table = request.location, open_triplets(request)
    width = _resolution(table, request)
    resolution = request.resolution or width
    chrom = _chromosome(request)
    vectors = find_weights(request.path)
    weights = request.weights and choose_weights(request.weights, list(vectors), location)
    regions = tuple(Region(chrom, region.start, region.end) for region in settle_regions(request.regions))
    layering, asked = request.layering, sum(-((r.start - r.end) // resolution) for r in regions if r.end)
    layering.check_size(asked, resolution, location)
    blocks, first, last = _collect(table, regions, width, resolution, layering)
    regions = regions or (Region(chrom, first * width),)
    bins = resolve_bins(regions, {chrom: (last + 1) * width}, resolution, location, layering=layering)
    # The end of the data is not the chromosome's length, which the file does not state.
    picked = Picked.on_grid(Bins(bins.regions, resolution), width)
    divisors = _divisors(vectors[weights], picked) if weights else None
    if is_streamed(picked, request):
        pixels = (tuple(block.T) for block in _binned(table, width))
        return streamed_map(picked, pixels, request, Source(location, _TEXT_NAME), divisors)
    values = from_pixels(blocks, picked.ids, picked.bins, location)
    return StoredMatrix(picked.bins, values, _TEXT_NAME, divisors)


def describe_text(request: Request) -> Description:
    """Find the resolution and the stretch that the file covers."""
    table = open_triplets(request)
    resolution, chrom = _resolution(table, request), _chromosome(request)
    extents = np.array([(block[:, :2].min(), block[:, :2].max()) for block in _binned(table, resolution)])
    span = Region(chrom, int(extents.min()) * resolution, end := int(extents.max() + 1) * resolution)
    note = f"The contacts cover {span}. The file states neither the chromosome's name nor its length."
    return Description(_TEXT_NAME, {chrom: end}, (resolution,), tuple(find_weights(request.path)), (note,))


def _resolution(table: Triplets, request: Request) -> int:
    step = table.grid_step()
    # The positions of a very sparse map may all be multiples of more than its resolution.
    if request.format and request.resolution and step % request.resolution == 0:
        return request.resolution
    if step < _FINEST_CERTAIN and not request.format:
        request.assume(
            f"the first two columns were taken for positions, {step} bp apart; if they are bin numbers, "
            "give --format triplets"
        )
    return choose_resolution(request.resolution, [step], request.location)


def _chromosome(request: Request) -> str:
    """Name the chromosome after the file's name, or else the region."""
    if _TRANS_NAME.match(request.path.name):
        raise InputError(
            f"{request.path} holds contacts between two chromosomes. Use the intrachromosomal file, "
            "or a .hic or .cool file with a region like chr1+chr2."
        )
    asked = [region.chrom for region in settle_regions(request.regions)]
    if len(set(map(chrom_key, asked))) > 1:
        raise InputError(
            f"{request.path} holds one chromosome. For several, use a .hic, .cool or HiC-Pro file."
        )
    named = chroms_in_name(request.path.name)
    if len(named) != 1:
        return asked[0] if asked else CHAIN
    chrom = named.pop()
    if asked and not same_chrom(asked[0], chrom):
        raise InputError(
            f"{request.path} holds {chrom}, to judge by its name, but the region is on {asked[0]}. "
            "Use that chromosome's file, or rename this one."
        )
    return str(chrom)


def _binned(table: Triplets, resolution: int) -> Iterator[Array]:
    """Stream the pixels with bin numbers in place of positions."""
    for block in table.blocks():
        numbers, offsets = np.divmod(block[:, :2].astype(np.int64), resolution)
        # Some tools give a bin's 1-based start, or its midpoint.
        wrong = (offsets > 1) & (2 * offsets != resolution) | (offsets != offsets[0, 0])
        if wrong.any():
            raise InputError(
                f"{table.path}: the position {block[:, :2][wrong][0]:.0f} is off the grid of "
                f"{resolution:,} bp. Give the start of each bin, with equal bins counted from 0."
            )
        block[:, :2] = numbers
        yield block


def _collect(
    table: Triplets, regions: tuple[Region, ...], width: int, resolution: int, layering: Layering
) -> tuple[list[Array], int, int]:
    """Return the pixels inside the regions, and the numbers of the file's first and last bins.

    Pixels that are summed to a `resolution` above their `width`, or into layers, are not kept. That takes a
    second pass, once the size is known.
    """
    spans: list[tuple[float, float]]
    spans = [(r.start // width, (r.end - 1) // width if r.end else np.inf) for r in regions]
    blocks: list[Array] = []
    first, last = np.inf, -np.inf
    for block in _binned(table, width):
        ids = block[:, :2]
        first, last = min(first, ids.min()), max(last, ids.max())
        so_far = [(low, min(high, last)) for low, high in spans] or [(first, last)]
        # A region without an end grows as the file is read: stop as soon as it is too large.
        n_bins = sum(max(0, int(high - low) + 1) for low, high in so_far) * width // resolution
        layering.check_size(n_bins, resolution, str(table.path), at_least=True)
        if layering.applies(n_bins) or resolution > width:
            blocks.clear()
            continue
        inside = np.logical_or.reduce([(low <= ids) & (ids <= high) for low, high in so_far])
        blocks.append(block[inside.all(axis=1)])
    return blocks, int(first), int(last)


def _divisors(path: Path, picked: Picked) -> Array:
    """Read a vector with one weight per bin from position 0. GEO's have a few surplus lines."""
    bins, ids = picked.bins, picked.ids
    remedy = "Choose other weights, or leave them out and use --normalize balance."
    if not path.stat().st_size:
        raise InputError(f"{path} is empty, as it is where balancing failed. {remedy}")
    vector = np.concatenate(list(number_blocks(sniff_table(path))))
    if vector.shape[1] != 1 or len(vector) <= ids.max():
        raise InputError(
            f"{path} does not have one weight on a line for every bin up to the end of {bins}. {remedy}"
        )
    return vector[ids, 0]


TEXT = Reader(_TEXT_NAME, ("weights", "column", "layered"), read_text, describe_text, recognize_text)
