"""From pixels, in whatever triangle and order, to a checked symmetric map."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Array, Ints
from gemfold.contacts.faults import of_stored
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Source, kind_of
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError, InputError

# Two triangles that were computed apart and printed to five digits still count as equal.
SYMMETRY_TOLERANCE = 2e-4
#: A batch of pixels: the two bins of each, and its value.
Pixels = tuple[Ints, Ints, NDArray[Any]]


def stated_assembly(text: object) -> str | None:
    """The assembly that a header names, unless that is a placeholder."""
    name = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    # Juicer stores the path of the file of chromosome sizes, if it was given one in place of a name.
    name = re.sub(r"^.*[/\\]|([._]chrom)?[._]sizes(\.txt)?$", "", name.strip())
    return None if name.lower() in ("", "none", "unknown", "reference", "chrom") else name


def from_pixels(blocks: Iterable[Array], ids: Ints, bins: Bins, location: str) -> Array:
    """Build a symmetric matrix from pixels of the upper triangle, the lower, or both.

    Parameters
    ----------
    blocks
        Arrays of rows ``id, id, value``. Pixels outside the bins are dropped.
    ids
        The source's id of each bin, shape (n_bins,).
    """
    n = len(ids)
    values, given = np.zeros((n, n)), np.zeros((n, n), dtype=bool)
    order = np.argsort(ids)
    for block in blocks:
        found = order[np.searchsorted(ids[order], block[:, :2]).clip(max=n - 1)]
        inside = (ids[found] == block[:, :2]).all(axis=1)
        rows, columns = found[inside].T
        _refuse_repeats(rows * n + columns, given, bins, location)
        values[rows, columns] = block[inside, 2]
        given[rows, columns] = True
    listed = ids >= 0
    if given[listed][:, listed].all():
        return from_square(values, bins, location, ids)
    return _average_triangles(np.where(given, values, values.T), bins, location)


def renumbered(entries: Iterable[Pixels], ids: Ints) -> Iterator[Pixels]:
    """The pixels between the bins that a source calls `ids`, with those numbered from 0."""
    low = ids[ids >= 0].min(initial=0) - 1
    place = np.full(ids.max() - low + 2, -1)
    place[ids[ids >= 0] - low] = np.flatnonzero(ids >= 0)
    for *ends, values in entries:
        i, j = (place.take(each.astype(np.int64) - low, mode="clip") for each in ends)
        inside = (i >= 0) & (j >= 0)
        yield i[inside], j[inside], values[inside].astype(np.float64)


def add_up(entries: Iterable[Pixels], ids: Ints) -> Array:
    """Take the rows and columns `ids` from a sparse matrix, just as it is stored.

    Entries of one pixel add up, as they do in SciPy and cooler. The bins whose id is -1 are unknown.
    """
    values = np.zeros((len(ids), len(ids)))
    for i, j, some in renumbered(entries, ids):
        np.add.at(values, (i, j), some)
    values[ids < 0] = values[:, ids < 0] = np.nan
    return values


def from_square(values: Array, bins: Bins, location: str, ids: Ints) -> Array:
    """Make a full matrix symmetric: mirror it if one triangle is blank, and refuse it if the two differ.

    The triangles are the file's, in which the bins have the row numbers `ids`, whatever their order here.
    """
    filled = (values != 0) & ~np.isnan(values)
    upper = ids[:, None] < ids
    if not filled[upper.T].any():
        return np.where(upper.T, values.T, values) if filled[upper].any() else np.fmin(values, values.T)
    if not filled[upper].any():
        return np.where(upper, values.T, values)
    return _average_triangles(values, bins, location)


def from_blocks(bins: Bins, fetch: Callable[[int, int], Array]) -> Array:
    """Join the blocks that ``fetch(a, b)`` returns for each pair of regions a <= b."""
    edges = np.cumsum([0, *bins.lengths])
    values = np.zeros((len(bins), len(bins)))
    for a, b in combinations_with_replacement(range(len(bins.regions)), 2):
        rows, columns = slice(edges[a], edges[a + 1]), slice(edges[b], edges[b + 1])
        block = fetch(a, b)
        values[columns, rows] = block.T
        values[rows, columns] = block
    return values


def contact_map(bins: Bins, values: Array, source: Source, divisors: Array | None = None) -> ContactMap:
    """Check a symmetric matrix, apply stored weights and tell what kind of values it holds.

    Parameters
    ----------
    divisors
        Pixel (i, j) is divided by ``divisors[i] * divisors[j]``. A bin whose divisor is not a positive
        number becomes unknown.
    """
    location = source.location
    if (wrong := np.isinf(values) | (values < 0)).any():
        i, j = np.argwhere(wrong)[0]
        raise wrong_pixel(location, bins, i, j, values[i, j])
    if not (values > 0).any():
        raise no_contacts(location, bins, weighted=False)
    if divisors is None:
        return ContactMap(bins, values, kind_of(values), source)
    divisors = np.where(np.isfinite(divisors) & (divisors > 0), divisors, np.nan)
    stored, values = ContactMap(bins, values), values / np.outer(divisors, divisors)
    if not (values > 0).any():
        raise no_contacts(location, bins, weighted=True)
    # Weights of 1, as in a model's contacts.cool, only say which bins are known.
    if (divisors[~np.isnan(divisors)] == 1).all():
        return ContactMap(bins, values, kind_of(values), source)
    source = replace(source, notes=source.notes + of_stored(stored, divisors))
    return ContactMap(bins, values, "balanced", source)


def wrong_pixel(location: str, bins: Bins, i: int, j: int, value: float) -> InputError:
    """The error for a value that is negative or infinite."""
    remedy = (
        "Give counts or probabilities, not logarithms, differences or correlations. For GAM, give the "
        "segregation table, not a matrix of NPMI or linkage."
    )
    remedy = "Write NaN for an unknown pixel." if np.isinf(value) else remedy
    return InputError(f"{location}: the pixel {_pixel(bins, i, j)} is {value:g}. {remedy}")


def no_contacts(location: str, bins: Bins, weighted: bool) -> EmptyRegionError:
    """The error for a region without a contact."""
    if weighted:
        return EmptyRegionError(
            f"{location}: the weights are undefined throughout {bins}, as happens where balancing failed. "
            "Choose other weights, or leave them out and use --normalize balance."
        )
    return EmptyRegionError(
        f"{location} has no contacts in {bins}. Check the coordinates and the genome assembly, "
        "or choose another region."
    )


def _refuse_repeats(flat: Ints, given: NDArray[np.bool_], bins: Bins, location: str) -> None:
    unique, counts = np.unique(flat, return_counts=True)
    repeated = unique[(counts > 1) | given.ravel()[unique]]
    if len(repeated):
        raise repeated_pixel(location, bins, *divmod(repeated[0], len(given)))


def repeated_pixel(location: str, bins: Bins, i: int, j: int) -> InputError:
    """The error for a pixel that has several lines."""
    return InputError(
        f"{location} lists the pixel {_pixel(bins, i, j)} more than once. Add up the lines if they are "
        "separate counts, or drop the copies; keep one chromosome per file."
    )


def _average_triangles(values: Array, bins: Bins, location: str) -> Array:
    if (values == values.T).all():
        return values
    differs = ~np.isclose(values, values.T, rtol=SYMMETRY_TOLERANCE, atol=0, equal_nan=True)
    if differs.any():
        i, j = np.argwhere(differs)[0]
        raise InputError(
            f"{location} is not symmetric: the pixel {_pixel(bins, i, j)} is {values[i, j]:g} and its mirror "
            f"image {values[j, i]:g}. Give one triangle, or a symmetric map of a region against itself."
        )
    return (values + values.T) / 2


def _pixel(bins: Bins, i: int, j: int) -> str:
    return f"({bins.chroms[i]}:{bins.starts[i]:,}, {bins.chroms[j]}:{bins.starts[j]:,})"


def pixel_checksum(data: ContactData | LayeredMap) -> str:
    """The SHA-256 of what was read, for a source that is too large or too far away to hash whole."""
    if isinstance(data, LayeredMap):
        digest = hashlib.sha256(data.band.astype("<f4", copy=False).data)
        digest.update(data.blocks.astype("<f8").data)
        return digest.hexdigest()
    pixels = data.values.astype("<f8", copy=False) if isinstance(data, ContactMap) else data.detected
    return hashlib.sha256(pixels.tobytes()).hexdigest()
