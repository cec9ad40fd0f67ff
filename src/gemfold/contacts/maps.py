"""What readers return, and the contact probabilities that a model is fitted to."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.region import Bins
from gemfold.errors import expect

Kind = Literal["counts", "balanced", "probabilities"]


def kind_of(values: NDArray[np.float64]) -> Kind:
    """Whether a map without weights holds counts or probabilities."""
    # Probabilities estimated from counts fall short of 1 on part of the diagonal. A fraction must be
    # present, since very shallow counts are all 0 or 1 as well.
    diagonal = values.diagonal()[values.diagonal() > 0]
    mostly_one = np.isclose(diagonal, 1, rtol=1e-6).sum() > len(diagonal) / 2
    if mostly_one and np.nanmax(values) <= 1 and ((values > 0) & (values < 1)).any():
        return "probabilities"
    return "counts"


@dataclass(frozen=True)
class Source:
    """Provenance of a map.

    Attributes
    ----------
    location
        The file or address that it was read from.
    format
        Name of the detected format.
    sha256
        Checksum of the file or, for a file read in ranges, of the pixels that were read.
    notes
        Caveats that belong beside any result, such as an approximate resolution.
    simulated
        Whether gemfold made the data up.
    assembly
        The genome assembly, if the file states it.

    Examples
    --------
    >>> data.source.format, data.source.simulated
    ('cooler', True)
    """

    location: str = "(in memory)"
    format: str = "array"
    sha256: str = ""
    notes: tuple[str, ...] = ()
    simulated: bool = False
    assembly: str | None = None


@dataclass(frozen=True, eq=False)
class ContactMap:
    """A Hi-C map as it was read.

    Attributes
    ----------
    bins
        The regions and their division into bins.
    values
        Symmetric and non-negative, shape (n_bins, n_bins). NaN marks a pixel that is unknown.
    kind
        ``counts`` are raw or corrected read counts, ``balanced`` had stored weights applied, and
        ``probabilities`` lie in [0, 1] with a diagonal that is mostly 1.
    source
        Where the data came from.

    Examples
    --------
    Give coordinates to counts of your own:

    >>> bins = gemfold.Bins((gemfold.Region("chr8", 0, 30_000),), resolution=10_000)
    >>> counts = np.array([[90.0, 30, 10], [30, 80, 40], [10, 40, 70]])
    >>> gemfold.ContactMap(bins, counts).kind
    'counts'
    """

    bins: Bins
    values: NDArray[np.float64]
    kind: Kind = "counts"
    source: Source = field(default_factory=Source)


@dataclass(frozen=True, eq=False)
class Segregation:
    """A GAM segregation table.

    Attributes
    ----------
    bins
        The regions and their division into bins.
    detected
        Whether each bin was found in each slice of a nucleus, shape (n_bins, n_slices).
    source
        Where the data came from.

    Examples
    --------
    >>> bins = gemfold.Bins((gemfold.Region("chr8", 0, 90_000),), resolution=30_000)
    >>> detected = np.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 0, 1, 1]], dtype=bool)  # 3 bins, 4 slices
    >>> gemfold.normalize(gemfold.Segregation(bins, detected)).normalization
    'gam'
    """

    bins: Bins
    detected: NDArray[np.bool_]
    source: Source = field(default_factory=Source)


ContactData = ContactMap | Segregation


@dataclass(frozen=True, eq=False)
class Probabilities:
    """Contact probabilities, ready to be fitted.

    Attributes
    ----------
    bins
        The regions and their division into bins.
    values
        Symmetric, finite and in [0, 1], shape (n_bins, n_bins).
    mask
        True for the entries that count in the error; None when all do.
    normalization
        How the values were made: see `normalize`.
    n_cells
        The divisor N_c of uniform normalisation, otherwise None.
    n_empty, keep_empty
        The number of bins without data, and whether they count as zeros or are masked.
    source
        Where the data came from.
    ignore_diags
        As it was given to `normalize`.
    coverage
        Of each bin in the data that were normalised, shape (n_bins,): see `relative_coverage`.
    uncoupled
        True for the pairs that take no coupling in the positive model; None when any may.

    Examples
    --------
    >>> probabilities = gemfold.normalize(data, n_cells=20_000)
    >>> probabilities.values.shape, probabilities.normalization
    ((20, 20), 'uniform')
    """

    bins: Bins
    values: NDArray[np.float64]
    mask: NDArray[np.bool_] | None = None
    normalization: str = "none"
    n_cells: float | None = None
    n_empty: int = 0
    keep_empty: bool = False
    source: Source = field(default_factory=Source)
    ignore_diags: int | None = None
    coverage: NDArray[np.float64] | None = None
    uncoupled: NDArray[np.bool_] | None = None

    @property
    def masked(self) -> NDArray[np.bool_]:
        """Which bins have no entry off the diagonal that counts in the error, shape (n_bins,)."""
        if self.mask is None:
            return np.zeros(len(self.values), dtype=bool)
        return np.count_nonzero(self.mask, axis=1) <= self.mask.diagonal()


def relative_coverage(data: ContactData | Probabilities) -> NDArray[np.float64]:
    """Each bin's sum off the diagonal (in GAM, its detection frequency) over the median of those above 0."""
    if isinstance(data, Probabilities) and data.coverage is not None:
        return data.coverage
    if isinstance(data, Segregation):
        sums = data.detected.mean(axis=1)
    else:
        counted = ~np.isnan(data.values)
        np.fill_diagonal(counted, False)
        sums = data.values.sum(axis=1, where=counted)
    return sums / np.median(sums[sums > 0]) if sums.any() else sums


#: What to give in place of an object that is no map.
A_MAP = (
    'a map, such as `read_contacts(source, "chr8:133.6M-134.6M")` makes of a file, a Cooler or a DataFrame'
)


def expect_data(data: object) -> None:
    """Refuse an argument that is not what `read_contacts` or `normalize` returns."""
    if not hasattr(data, "source") or not hasattr(data, "bins") or hasattr(data, "ensemble"):
        expect(data, ContactMap, A_MAP)
