"""Maps that are added up while their pixels are read: at a coarser resolution, or in layers.

Neither ever holds the matrix that the file has, so a fine file of any size can be read at a coarse
resolution. As in ``cooler coarsen``, a pixel is the sum of the finer ones in it, each counted once.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gemfold.arrays import Array, Flags, Ints, Matrix, Vector
from gemfold.contacts.faults import of_weights
from gemfold.contacts.layered import LayeredMap, LayerSums
from gemfold.contacts.maps import ContactMap, Kind, Source
from gemfold.contacts.region import format_bases
from gemfold.errors import InputError
from gemfold.io.formats.assemble import (
    SYMMETRY_TOLERANCE,
    Pixels,
    no_contacts,
    renumbered,
    repeated_pixel,
    wrong_pixel,
)
from gemfold.io.formats.excluded import excluded_bins
from gemfold.io.formats.layout import FRAGMENTS, Picked
from gemfold.io.formats.reader import Request
from gemfold.sizes import default_block_size


def is_streamed(picked: Picked, request: Request) -> bool:
    """Whether `streamed_map` makes this map."""
    return picked.summed or request.layering.applies(len(picked.bins))


def streamed_map(
    picked: Picked,
    entries: Iterable[Pixels],
    request: Request,
    source: Source,
    divisors: Array | None = None,
    repeats: bool = False,
) -> ContactMap | LayeredMap:
    """Add up pixels of the upper triangle, the lower or both, and check them.

    Parameters
    ----------
    entries
        Batches of pixels, by the source's ids. Those outside the picked rows are dropped.
    divisors
        The stored weights of the picked rows, which apply before the pixels are added up.
    repeats
        The format allows a pixel several entries. Otherwise a repeat on the diagonal is refused.
    """
    bins, ids, into, location = picked.bins, picked.ids, picked.into, source.location
    if picked.summed and not request.sum_bins:
        raise _not_additive(picked, location, "distances")
    size = None
    if request.layering.applies(len(bins)):
        size = request.layering.block_size or default_block_size(len(bins))
    stored = np.ones(len(ids)) if divisors is None else 1 / np.where(divisors > 0, divisors, np.nan)
    usable = (ids >= 0) & (stored > 0) & ~excluded_bins(request, bins)[into]
    rows_in = np.bincount(into[usable], minlength=len(bins))
    kind: Kind = "counts" if (stored[usable] == 1).all() else "balanced"
    weights = stored
    if kind == "balanced":  # a bin that has lost some of its rows must still be as visible as the others
        weights = stored * np.median(rows_in[rows_in > 0]) / rows_in[into].clip(1)

    triangles: dict[bool, _Triangle] = defaultdict(lambda: _Triangle(picked, size))
    for i, j, values in renumbered(entries, np.where(usable, ids, -1)) if usable.any() else ():
        if (wrong := np.isinf(values) | (values < 0)).any():
            raise wrong_pixel(location, bins, into[i[wrong][0]], into[j[wrong][0]], values[wrong][0])
        for below in (False, True):
            if (own := (values != 0) & ((ids[i] > ids[j]) == below)).any():
                triangles[below].add(np.minimum(i, j)[own], np.maximum(i, j)[own], values[own], weights)
    found = _joined(triangles[False], triangles.get(True), location)
    if not (found.sums.any() or found.diagonal.any()):
        raise no_contacts(location, bins, weighted=divisors is not None and not (stored > 0).any())
    if not repeats and found.listings.max() > 1:
        raise repeated_pixel(location, bins, *into[[found.listings.argmax()] * 2])
    if picked.summed:
        _remark_on_sums(picked, found, request, location)
    if kind == "balanced":
        source = replace(source, notes=source.notes + of_weights(found.sums, 1 / stored))
    if isinstance(layers := found.total, LayerSums):
        assert size
        sums = np.where(rows_in > 0, layers.sums, np.nan)
        return LayeredMap(bins, layers.band, layers.blocks, size, sums, kind, source)
    return ContactMap(bins, found.symmetric(usable), kind, source)


class _Triangle:
    """The pixels on one side of a source's diagonal, added up into bins.

    Attributes
    ----------
    sums, diagonal, neighbours
        For each picked row, as stored: its sum off the diagonal, its own pixel, and that with the next row.
    listings
        How often each row's own pixel was listed.
    blank
        How many pixels of each pair of bins are NaN. In layers those count as 0.
    """

    def __init__(self, picked: Picked, block_size: int | None) -> None:
        self.into, n_bins = picked.into, len(picked.bins)
        self.total = LayerSums(picked.bins, block_size) if block_size else np.zeros((n_bins, n_bins))
        self.blank = np.zeros((0, 0) if block_size else (n_bins, n_bins), np.int32)
        self.sums, self.diagonal, self.neighbours, self.listings = np.zeros((4, len(self.into)))
        self.largest = 0.0

    def add(self, first: Ints, second: Ints, values: Vector, weights: Vector) -> None:
        if (unknown := np.isnan(values)).any():
            if self.blank.size:
                np.add.at(self.blank, (self.into[first[unknown]], self.into[second[unknown]]), 1)
            first, second, values = first[~unknown], second[~unknown], values[~unknown]
        steps, self.largest = second - first, values.max(initial=self.largest)
        for step, kept in enumerate((self.diagonal, self.neighbours)):
            np.add.at(kept, first[steps == step], values[steps == step])
        np.add.at(self.listings, first[steps == 0], 1)
        for ends in (first, second):
            np.add.at(self.sums, ends, values * (steps > 0))
        pixels = self.into[first], self.into[second], values * weights[first] * weights[second]
        if isinstance(self.total, LayerSums):
            self.total.add(*pixels)
        else:
            np.add.at(self.total.ravel(), pixels[0] * len(self.total) + pixels[1], pixels[2])

    def symmetric(self, usable: Flags) -> Matrix:
        """The dense map. A sum that lacks a pixel is unknown, unless that pixel is of a row without data."""
        values = self.total
        assert isinstance(values, np.ndarray)
        rows, filled = (np.bincount(self.into, some, len(values)) for some in (usable, self.sums > 0))
        if self.blank.any():
            values[self.blank > np.outer(rows, rows) - np.outer(filled, filled)] = np.nan
        values += np.triu(values, 1).T
        values[rows == 0] = values[:, rows == 0] = np.nan
        return values


def _joined(upper: _Triangle, lower: _Triangle | None, location: str) -> _Triangle:
    """One triangle for both: either if they are the same, or their sum if each pixel stands in only one."""
    if not lower or not lower.sums.any() or np.allclose(upper.sums, lower.sums, rtol=SYMMETRY_TOLERANCE):
        return upper
    if (upper.neighbours * lower.neighbours).any():
        raise InputError(f"{location} is not symmetric. Give one triangle, or a symmetric map.")
    upper.blank = upper.blank * upper.sums.any() + lower.blank
    upper.sums += lower.sums
    upper.neighbours += lower.neighbours
    upper.total += lower.total  # type: ignore[operator]
    return upper


def _remark_on_sums(picked: Picked, found: _Triangle, request: Request, location: str) -> None:
    own = found.diagonal[found.diagonal > 0]
    if found.largest <= 1 and np.isclose(own, 1).sum() > len(own) / 2 and (found.neighbours % 1).any():
        raise _not_additive(picked, location, "probabilities")
    width = format_bases(picked.bins.resolution)
    if picked.width == FRAGMENTS:
        request.note(f"each fragment was added to the bin of {width} that holds its middle")
        return
    request.note(f"bins of {format_bases(picked.width)} were summed to {width}")
    # Neighbours have the most contacts: of so many in a row's sum, some would be theirs.
    if not found.neighbours.any() and np.count_nonzero(found.sums) > len(found.sums) / 2:
        request.assume(
            f"its neighbouring bins of {format_bases(picked.width)} have no contacts, as if their diagonal "
            f"was removed, so neighbours at {width} will seem too far apart: give --ignore-diags 2"
        )


def _not_additive(picked: Picked, location: str, what: str) -> InputError:
    return InputError(
        f"{location} holds {what}, which cannot be summed to {format_bases(picked.bins.resolution)}. Leave "
        "--resolution out."
    )
