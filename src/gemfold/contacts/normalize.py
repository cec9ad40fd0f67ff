"""From counts or GAM slices to contact probabilities.

The model predicts the probability c_ij that two bins touch in one cell, whereas an experiment gives counts
n_ij on an unknown scale. There are three ways from one to the other:

    uniform   c_ij = min(n_ij / N_c, 1)
    balance   c_ij = w_i w_j n_ij, with weights w that make every row sum to 1
    gam       c_ij = (f_ij - f_i f_j) / (f_i + f_j - 2 f_i f_j), clipped to [0, 1]

N_c stands for the number of cells. A bin always touches itself, so the counts on the diagonal give its size,
and the fit scans a few values around them. Balancing removes the bias of each bin, but also any real
difference in how many contacts bins have. In GAM, f_i is the share of the slices that hold bin i and f_ij the
share that hold both bins, of which f_i f_j is due to chance.

Pixels that were not measured are masked, so that a fit does not take them for pairs that never touch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Flags, Mask, Matrix
from gemfold.contacts import NORMALIZATIONS, maps
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError, InputError, WrongTypeError

TOLERANCE = 1e-9
MAX_ITERATIONS = 5000
#: The non-zero pixels that a bin needs, tried in turn when a map cannot be balanced whole. The last is the
#: number that cooler always asks for.
LEAST_PIXELS = (2, 3, 5, 10)
#: With more than this share of its bins left out, a map as a whole is too sparse.
MOST_LEFT_OUT = 0.25
#: The N_c that are scanned, as multiples of a typical count on the diagonal.
N_CELLS_FACTORS = (0.5, 0.7, 1.0, 1.4, 2.0)
_MOST_REMOVED = 3


def balance(counts: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The doubly stochastic matrix proportional to symmetric `counts`, or None when there is none.

    Rows without counts stay zero. If the whole map cannot be balanced, the rows with the fewest pixels
    become zero too: a bin with a single contact would take all of its partner's row, for example.
    """
    for kept in _selections(counts > 0):
        if (weights := _weights(counts, kept)) is not None:
            return counts * np.outer(weights, weights)
    return None


def _selections(present: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Ever smaller sets of bins to balance, beginning with all that have counts."""
    pixels = present.sum(axis=1)
    kept = pixels > 0
    fewest = (1 - MOST_LEFT_OUT) * kept.sum()
    # A bin whose only partner has other contacts rules out a solution, which iterating is slow to show.
    if not (pixels[present[pixels == 1].argmax(axis=1)] > 1).any():
        yield kept
    for least in LEAST_PIXELS:
        before = kept
        while (sparse := kept & (pixels < least)).any():
            kept, pixels = kept & ~sparse, pixels - present[sparse].sum(axis=0)
        if kept.sum() < fewest:
            return
        if kept is not before:
            yield kept


def _weights(counts: NDArray[np.float64], kept: NDArray[np.bool_]) -> NDArray[np.float64] | None:
    weights = np.zeros(len(counts))
    weights[kept] = counts.sum(axis=1)[kept] ** -0.5
    for _ in range(MAX_ITERATIONS):
        sums = (weights * (counts @ weights))[kept]
        if np.abs(sums - 1).max() < TOLERANCE:
            return weights
        # The square root damps the oscillation of the plain symmetric iteration.
        weights[kept] /= np.sqrt(sums)
        if weights.max() > 1e100:
            break
    return None


def _counts_at(contacts: ContactMap, offset: int) -> NDArray[np.float64]:
    """The non-zero counts of pairs that are `offset` bins apart on one chain."""
    chain = contacts.bins.chain_of
    counts = contacts.values.diagonal(offset)[chain[offset:] == chain[: max(len(chain) - offset, 0)]]
    return counts[counts > 0]


def removed_diagonals(contacts: ContactMap, ignore_diags: int | None = None) -> int:
    """How many leading diagonals are ignored, or hold no count at all, as HiC-Pro and cooler leave them."""
    first = ignore_diags or 0
    for offset in range(first, first + _MOST_REMOVED + 1):
        if len(_counts_at(contacts, offset)):
            return offset
    if first > 1:
        raise InputError(
            f"{contacts.source.location}: {contacts.bins} has no contact between bins that are {first} to "
            f"{first + _MOST_REMOVED} apart. Ignore fewer diagonals, or choose a longer region."
        )
    raise InputError(
        f"{contacts.source.location}: {contacts.bins} has no contact between bins that are "
        f"{first + _MOST_REMOVED} or fewer apart. Choose a coarser resolution or another region."
    )


def caveats(contacts: ContactMap, ignore_diags: int | None = None) -> tuple[str, ...]:
    """Notes for the results: that the diagonal is absent or ignored, or that its counts are clipped."""
    if removed := removed_diagonals(contacts, ignore_diags):
        absent = "The diagonal is" if removed == 1 else f"The first {removed} diagonals are"
        fate = "ignored" if removed == ignore_diags else "absent and masked"
        return (f"{absent} {fate}, so the error cannot choose N_c.",)
    counts = _counts_at(contacts, 0)
    largest = counts.max()
    if contacts.kind == "counts" and largest >= 100 and len(counts) > np.sum(counts == largest) >= 20:
        return (f"The counts are clipped at {largest:g}, so a larger N_c and balancing are approximate.",)
    return ()


def n_cells_grid(
    contacts: ContactMap, factors: tuple[float, ...] = N_CELLS_FACTORS, ignore_diags: int | None = None
) -> tuple[float, ...]:
    """The values of N_c worth scanning for this map, rounded to two figures.

    Only the diagonal makes the error rise with N_c. Where it was removed there is one value: the one that
    gives the nearest pairs left, d bins apart, the bare chain's probability (1 + d)^-1.5 at xi = 1.
    """
    removed = removed_diagonals(contacts, ignore_diags)
    scale = float(np.median(_counts_at(contacts, removed))) * (1 + removed) ** 1.5
    return tuple(sorted({float(f"{scale * factor:.2g}") for factor in ((1,) if removed else factors)}))


def unsaturated(contacts: ContactMap, n_cells: Sequence[float], mask: Mask) -> tuple[float, ...]:
    """Drop the values of N_c that clip over half of the pixels within chains. The largest always stays.

    A map that is mostly 1 is fitted best by a collapsed chain, whose small error would win any scan.
    """
    chain = contacts.bins.chain_of
    within = np.triu(chain[:, None] == chain, 1)
    counts = contacts.values[within if mask is None else within & mask]
    if not len(counts):
        return tuple(n_cells)
    if max(n_cells) <= counts.min():
        raise InputError(
            f"{contacts.source.location}: N_c = {max(n_cells):g} clips every count of {contacts.bins} to a "
            f"probability of 1. Raise --n-cells to about {np.nanmax(counts):g}, or give --ignore-diags 1 if "
            "the diagonal is weak."
        )
    return tuple(value for value in n_cells if np.mean(counts >= value) <= 0.5) or (max(n_cells),)


def as_contacts(data: ContactData | ArrayLike) -> ContactData:
    """Wrap a square, symmetric array as a map without genome coordinates; pass a map through."""
    if isinstance(data, ContactMap | Segregation):
        return data
    try:
        values = np.array(data, dtype=float)
    except (TypeError, ValueError):
        raise WrongTypeError(
            f"A {type(data).__name__} is not taken here. Give a square array, or {maps.A_MAP}."
        ) from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(
            f"The array has the shape {values.shape}. Give a square contact matrix, or {maps.A_MAP}."
        )
    if np.isinf(values).any() or (values < 0).any():
        raise InputError("The array has negative or infinite values. Set unknown pixels to NaN.")
    if not np.allclose(values, values.T, equal_nan=True):
        raise InputError("The array is not symmetric. Fill in both triangles.")
    return ContactMap(Bins.unplaced(len(values)), (values + values.T) / 2, maps.kind_of(values))


def choose_normalization(
    data: ContactData, requested: str | None = None, n_cells: float | None = None
) -> str:
    """The normalisation that was asked for, once checked against the data, or else the one that suits it."""
    where = data.source.location
    suited = "gam" if isinstance(data, Segregation) else "uniform"
    if isinstance(data, ContactMap) and data.kind == "probabilities" and n_cells is None:
        suited = "none"
    chosen = requested or suited
    if chosen not in NORMALIZATIONS:
        raise InputError(f"There is no normalisation {chosen!r}. Choose one of: {', '.join(NORMALIZATIONS)}.")
    if (chosen == "gam") != isinstance(data, Segregation):
        what = "a GAM segregation table" if isinstance(data, Segregation) else "a contact matrix"
        raise InputError(f"{where} is {what}, which normalisation {chosen!r} cannot take. Use {suited!r}.")
    if n_cells is not None and chosen != "uniform":
        raise InputError(f"{where}: N_c belongs to uniform normalisation, not {chosen!r}. Leave it out.")
    if n_cells is not None and not 0 < n_cells < np.inf:
        raise InputError(f"{where}: N_c is {n_cells:g}. Give a positive number, or leave it out to scan.")
    return chosen


def normalize(
    data: ContactData | ArrayLike,
    normalization: str | None = None,
    *,
    n_cells: float | None = None,
    keep_empty: bool = False,
    ignore_diags: int | None = None,
) -> Probabilities:
    """Turn a map or a GAM table into contact probabilities.

    Parameters
    ----------
    data
        What `read_contacts` returned, or a square array.
    normalization
        ``uniform`` (counts over N_c, clipped at 1), ``balance`` (rows sum to 1), ``gam`` or ``none``.
        The default is the one that suits the data.
    n_cells
        N_c for uniform normalisation. The default is the middle of the grid that `reconstruct` scans.
    keep_empty
        Treat bins without data as measured zeros, as the paper does, instead of masking them.
    ignore_diags
        Mask this many diagonals of each chain, as cooler does: 1 is the main diagonal, and 2 adds the pairs
        of neighbours. N_c and balancing are then those of a map that never had them.

    Returns
    -------
    Probabilities
        Values in [0, 1], shape (n_bins, n_bins), with the mask of those that count in a fit.

    Examples
    --------
    >>> counts = [[100, 40, 10], [40, 120, 50], [10, 50, 100]]
    >>> gemfold.normalize(counts, n_cells=100).values[1].tolist()  # 120 is clipped
    [0.4, 1.0, 0.5]
    """
    data = as_contacts(data)
    normalization = choose_normalization(data, normalization, n_cells)
    if keep_empty not in (True, False):
        raise InputError(f"The option keep_empty is {keep_empty!r}. Give true or false.")
    known, empty = known_pixels(data, ignore_diags, keep_empty)
    source = data.source
    values = gam_probabilities(data.detected) if isinstance(data, Segregation) else np.nan_to_num(data.values)
    values[_diagonals(data.bins, ignore_diags or 0)] = 0
    if isinstance(data, ContactMap):
        source = replace(data.source, notes=data.source.notes + caveats(data, ignore_diags))
        if normalization == "uniform" and n_cells is None:
            n_cells = n_cells_grid(data, (1.0,), ignore_diags)[0]
        values = _scale(data, values, normalization, n_cells)
        if normalization == "balance" and (left_out := ~empty & ~values.any(axis=1)).any():
            empty |= left_out
            if not keep_empty:
                known[left_out] = known[:, left_out] = False
            note = f"{left_out.sum()} bin(s) have too few contacts to be balanced, and count as empty."
            source = replace(source, notes=(*source.notes, note))
    mask = None if known.all() else known
    return Probabilities(
        data.bins,
        values,
        mask,
        normalization,
        n_cells,
        int(empty.sum()),
        keep_empty,
        source,
        ignore_diags,
        maps.relative_coverage(data),
    )


def known_pixels(
    data: ContactData, ignore_diags: int | None, keep_empty: bool = False
) -> tuple[Flags, Flags]:
    """Find the pixels that count in a fit, and refuse a map that has too few. See `normalize` for arguments.

    Returns
    -------
    known
        Shape (n_bins, n_bins). False for unknown pixels, ignored or absent diagonals, and masked bins.
    empty
        Shape (n_bins,). True for the bins without data.
    """
    n_ignored = _checked_diagonals(data, ignore_diags)
    if isinstance(data, Segregation):
        known, empty = np.ones((len(data.detected),) * 2, dtype=bool), data.detected.sum(axis=1) == 0
    else:
        known = ~np.isnan(data.values)
        filled = known & (data.values != 0)
        filled[_diagonals(data.bins, n_ignored)] = False
        # A map of probabilities has a diagonal even where nothing was measured.
        empty = np.count_nonzero(filled, axis=1) <= filled.diagonal() * (data.kind == "probabilities")

    if np.count_nonzero(~empty) < 3:
        raise EmptyRegionError(
            f"{data.source.location}: {data.bins} has {np.count_nonzero(~empty)} bin(s) with data, and a "
            "model needs 3. Choose a longer or another region."
        )
    if isinstance(data, ContactMap):
        if np.count_nonzero(filled) == np.count_nonzero(filled.diagonal()):
            raise EmptyRegionError(
                f"{data.source.location}: {data.bins} has no contact between different bins. Choose a "
                "coarser resolution or another region."
            )
        n_ignored = removed_diagonals(data, ignore_diags)
    known[empty] = known[:, empty] = keep_empty
    known[_diagonals(data.bins, n_ignored)] = False
    return known, empty


def gam_probabilities(detected: NDArray[np.bool_]) -> Matrix:
    """Contact probabilities from the slices, shape (n_bins, n_slices), in which each bin was detected."""
    slices = detected.astype(float)
    single = slices.mean(axis=1)
    chance = np.outer(single, single)
    excess = slices @ slices.T / slices.shape[1] - chance
    apart = single[:, None] + single - 2 * chance
    values = np.clip(np.divide(excess, apart, out=np.zeros_like(apart), where=apart > 0), 0, 1)
    np.fill_diagonal(values, 1)
    return values


def _checked_diagonals(data: ContactData, count: int | None) -> int:
    if count is None:
        return 0
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"The number of diagonals to ignore is {count!r}. Give a whole number of 0 or more.")
    if count and count >= max(data.bins.lengths):
        raise InputError(
            f"{data.source.location}: ignoring {count} diagonal(s) leaves no pair within {data.bins}. Ignore "
            "fewer, or choose a longer region."
        )
    return count


def _diagonals(bins: Bins, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rows and columns of the pixels that are fewer than `count` bins apart on one chain."""
    chain = bins.chain_of
    rows = np.repeat(np.arange(len(chain)), max(2 * count - 1, 0))
    columns = rows + np.tile(np.arange(1 - count, count), len(chain))
    inside = (columns >= 0) & (columns < len(chain)) & (chain[rows] == chain.take(columns, mode="clip"))
    return rows[inside], columns[inside]


def _scale(data: ContactMap, values: Matrix, normalization: str, n_cells: float | None) -> Matrix:
    if n_cells is not None:
        values /= n_cells
    elif normalization == "balance":
        balanced = balance(values)
        if balanced is None:
            raise InputError(
                f"{data.source.location}: balancing {data.bins} does not converge, because the map is too "
                "sparse. Use uniform normalisation, or a coarser resolution."
            )
        values = balanced
    elif values.max() > 1 + 1e-9:
        raise InputError(
            f"{data.source.location} has values up to {values.max():g}, so they are not probabilities. "
            "Use the normalisation 'uniform' or 'balance'."
        )
    return np.minimum(values, 1, out=values)
