"""From counts or GAM slices to contact probabilities."""

from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.arrays import Matrix
from gemfold.contacts import NORMALIZATIONS
from gemfold.contacts.balance import balance
from gemfold.contacts.diagonal import caveats, n_cells_grid, removed_diagonals
from gemfold.contacts.maps import (
    ContactData,
    ContactMap,
    Probabilities,
    Segregation,
    kind_of,
    relative_coverage,
)
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError, InputError


def as_contacts(data: ContactData | ArrayLike) -> ContactData:
    """Wrap a square, symmetric array as a map without genome coordinates; pass a map through."""
    if isinstance(data, ContactMap | Segregation):
        return data
    values = np.array(data, dtype=float)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"The array has the shape {values.shape}. Give a square contact matrix.")
    if np.isinf(values).any() or (values < 0).any():
        raise InputError("The array has negative or infinite values. Set unknown pixels to NaN.")
    if not np.allclose(values, values.T, equal_nan=True):
        raise InputError("The array is not symmetric. Fill in both triangles.")
    return ContactMap(Bins.unplaced(len(values)), (values + values.T) / 2, kind_of(values))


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
    ignored = _diagonals(data.bins, _checked_diagonals(data, ignore_diags))
    if isinstance(data, Segregation):
        values, empty = gam_probabilities(data.detected), np.count_nonzero(data.detected, axis=1) == 0
        known, source = np.ones(values.shape, dtype=bool), data.source
        _require_data(data, empty)
        values[ignored], known[ignored] = 0, False
    else:
        values, known = np.nan_to_num(data.values), ~np.isnan(data.values)
        values[ignored] = 0
        # A map of probabilities has a diagonal even where nothing was measured.
        empty = np.count_nonzero(values, axis=1) <= (values.diagonal() > 0) * (data.kind == "probabilities")
        _require_data(data, empty)
        if np.count_nonzero(values) == np.count_nonzero(values.diagonal()):
            raise EmptyRegionError(
                f"{data.source.location}: {data.bins} has no contact between different bins. Choose a "
                "coarser resolution or another region."
            )
        if keep_empty:
            known[empty] = known[:, empty] = True
        known[_diagonals(data.bins, removed_diagonals(data, ignore_diags))] = False
        source = replace(data.source, notes=data.source.notes + caveats(data, ignore_diags))
        if normalization == "uniform" and n_cells is None:
            n_cells = n_cells_grid(data, (1.0,), ignore_diags)[0]
        values = _scale(data, values, normalization, n_cells)
        if normalization == "balance" and (left_out := ~empty & ~values.any(axis=1)).any():
            empty |= left_out
            note = f"{left_out.sum()} bin(s) have too few contacts to be balanced, and count as empty."
            source = replace(source, notes=(*source.notes, note))
    if not keep_empty:
        known[empty] = known[:, empty] = False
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
        relative_coverage(data),
    )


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


def _require_data(data: ContactData, empty: NDArray[np.bool_]) -> None:
    if np.count_nonzero(~empty) < 3:
        raise EmptyRegionError(
            f"{data.source.location}: {data.bins} has {np.count_nonzero(~empty)} bin(s) with data, and a "
            "model needs 3. Choose a longer or another region."
        )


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
