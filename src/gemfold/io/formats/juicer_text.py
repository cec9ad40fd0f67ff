"""``start start value`` for one chromosome: GEO's RAWobserved files and ``juicer_tools dump``."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.names import chrom_key, chroms_in_name
from gemfold.contacts.region import Bins, Region, settle_regions
from gemfold.errors import InputError
from gemfold.io.formats.assemble import Reading, from_pixels
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.layout import Description, choose_resolution, choose_weights, resolve_bins
from gemfold.io.formats.request import Request
from gemfold.io.formats.triplets import Triplets, find_triplets, open_triplets
from gemfold.io.geo import find_weights
from gemfold.io.limits import check_size
from gemfold.io.text.table import Table, number_blocks, sniff_table

FORMAT = "Juicer text"
OPTIONS = ("weights", "column")

# A grid finer than this may be bin numbers of which some happen not to occur.
_FINEST_CERTAIN = 100
_TRANS_NAME = re.compile(r"chr\w+?_(\d+|[XY])_\d+[km]b\.RAWobserved")


def claim(table: Table, request: Request) -> Claim:
    """Positions lie on a grid wider than 1."""
    triplets = find_triplets(table, request)
    return Claim.PATTERN.given(triplets and triplets.are_numbers() and triplets.grid_step() > 1)


def read(request: Request) -> Reading:
    """Read regions of the file's chromosome, which is taken to end with the last bin that has a contact."""
    location, table = request.location, open_triplets(request)
    resolution = _resolution(table, request)
    chrom = _chromosome(request)
    vectors = find_weights(request.path)
    weights = request.weights and choose_weights(request.weights, list(vectors), location)
    regions = tuple(Region(chrom, region.start, region.end) for region in settle_regions(request.regions))
    check_size(sum(-((r.start - r.end) // resolution) for r in regions if r.end), resolution, location)
    blocks, first, last = _collect(table, regions, resolution)
    regions = regions or (Region(chrom, first * resolution),)
    bins = resolve_bins(regions, {chrom: (last + 1) * resolution}, resolution, location)
    # The end of the data is not the chromosome's length, which the file does not state.
    bins = Bins(bins.regions, resolution)
    values = from_pixels(blocks, bins.starts // resolution, bins, location)
    divisors = _divisors(vectors[weights], bins) if weights else None
    return Reading(bins, values, FORMAT, divisors)


def describe(request: Request) -> Description:
    """Find the resolution and the stretch that the file covers."""
    table = open_triplets(request)
    resolution, chrom = _resolution(table, request), _chromosome(request)
    extents = np.array([(block[:, :2].min(), block[:, :2].max()) for block in _binned(table, resolution)])
    span = Region(chrom, int(extents.min()) * resolution, end := int(extents.max() + 1) * resolution)
    note = f"The contacts cover {span}. The file states neither the chromosome's name nor its length."
    return Description(FORMAT, {chrom: end}, (resolution,), tuple(find_weights(request.path)), (note,))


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
        return asked[0] if asked else "chain"
    chrom = named.pop()
    if asked and chrom_key(asked[0]) != chrom_key(chrom):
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


def _collect(table: Triplets, regions: tuple[Region, ...], resolution: int) -> tuple[list[Array], int, int]:
    """Return the pixels inside the regions, and the numbers of the file's first and last bins."""
    spans: list[tuple[float, float]]
    spans = [(r.start // resolution, (r.end - 1) // resolution if r.end else np.inf) for r in regions]
    blocks, first, last = [], np.inf, -np.inf
    for block in _binned(table, resolution):
        ids = block[:, :2]
        first, last = min(first, ids.min()), max(last, ids.max())
        so_far = [(low, min(high, last)) for low, high in spans] or [(first, last)]
        # A region without an end grows as the file is read: stop as soon as it is too large.
        n_bins = sum(max(0, int(high - low) + 1) for low, high in so_far)
        check_size(n_bins, resolution, str(table.path), at_least=True)
        inside = np.logical_or.reduce([(low <= ids) & (ids <= high) for low, high in so_far])
        blocks.append(block[inside.all(axis=1)])
    return blocks, int(first), int(last)


def _divisors(path: Path, bins: Bins) -> Array:
    """Read a vector with one weight per bin from position 0. GEO's have a few surplus lines."""
    ids = bins.starts // bins.resolution
    remedy = "Choose other weights, or leave them out and use --normalize balance."
    if not path.stat().st_size:
        raise InputError(f"{path} is empty, as it is where balancing failed. {remedy}")
    vector = np.concatenate(list(number_blocks(sniff_table(path))))
    if vector.shape[1] != 1 or len(vector) <= ids.max():
        raise InputError(
            f"{path} does not have one weight on a line for every bin up to the end of {bins}. {remedy}"
        )
    return vector[ids, 0]
