"""The table of methods: all that the rest of gemfold needs to know about a kind of model.

A method says which options it takes, what it costs, which files it writes, and where its two classes are:
the `Estimator` that fits it and the `View` that shows it. Other code asks the table and never compares a
model's name, so a new method is one module and one entry of `METHODS`.

The classes are named as text and loaded on first use. That lets the command line and the workflow read the
table without importing the numerics.
"""

from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from gemfold.sizes import MAX_BINS, default_block_size

if TYPE_CHECKING:
    from gemfold.fit.estimator import Estimator

#: Up to this many bins with data, the spatial model fits every pair. Beyond, it is fitted in layers.
DENSE_UP_TO = 3000
#: The options of `FitOptions` that every method takes.
COMMON_OPTIONS = ("model", "circular", "max_iterations", "seed", "ignore_diags")
#: The files that every fit writes beside its ``model.npz``, and the lists of its couplings.
COMMON_FILES = ("summary.json", "bins.tsv", "contacts.cool", "fit.html")
COUPLING_FILES = ("couplings.tsv", "couplings.bedpe")

_BASE_BYTES = 300 * 10**6


@dataclass(frozen=True)
class Cost:
    """What one fit takes. docs/performance.md has the measurements.

    Attributes
    ----------
    bytes_per_pixel
        Its peak memory, for each pixel of the map.
    time
        Its time, over that of one fit of the positive model.
    layered_bytes_per_pixel
        The memory of each pixel beyond `DENSE_UP_TO` bins, for a method that then works in layers.
    bytes_per_bin
        The memory of each bin of a map that is never held whole, for a method that takes one.
    """

    bytes_per_pixel: int
    time: float
    layered_bytes_per_pixel: int | None = None
    bytes_per_bin: int | None = None

    def stays_layered(self, n_bins: int, block_size: int | None = None) -> bool:
        """Whether a map of this size is never held whole. A `block_size` of 1 asks for no layers."""
        return bool(self.bytes_per_bin) and n_bins > MAX_BINS and block_size != 1

    def dense_bins(self, n_bins: int, block_size: int | None = None) -> int:
        """How many of a map's bins are fitted at once, at the most."""
        return min(n_bins, DENSE_UP_TO) if self.layered_bytes_per_pixel and block_size != 1 else n_bins

    def memory_bytes(self, n_bins: int, block_size: int | None = None, layered: bool | None = None) -> int:
        """The peak memory of a process that fits `n_bins` bins. `layered` says that they stay in layers."""
        if self.stays_layered(n_bins, block_size) if layered is None else layered:
            blocks = n_bins // (block_size or default_block_size(n_bins))
            return _BASE_BYTES + self.bytes_per_pixel * blocks**2 + (self.bytes_per_bin or 0) * n_bins
        dense = self.dense_bins(n_bins, block_size) ** 2
        rest = (self.layered_bytes_per_pixel or 0) * (n_bins**2 - dense)
        return _BASE_BYTES + self.bytes_per_pixel * dense + rest


@dataclass(frozen=True)
class Method:
    """One way to get a model from data.

    Attributes
    ----------
    model
        The value of ``--model`` that asks for it, which is also the name that users read.
    estimator_class, view_class
        Where its `Estimator` and its `View` are, as ``module:Class``.
    options
        The options that it takes besides `COMMON_OPTIONS`. Any other is refused.
    data
        What it is fitted to: ``contacts`` or ``distances``.
    has_couplings
        Whether it is the paper's kind of model: couplings that are worth listing, fitted to normalised
        contact probabilities with a threshold xi and a number of cells N_c. Otherwise the result is a set
        of distances, and the method takes none of those settings.
    scanned
        Whether N_c and xi are found by a scan, which the workflow runs as a job for each point. The
        paper's studies, its dynamics included, need such a method.
    random
        Whether the fit draws random numbers, so that its result depends on the seed.
    """

    model: str
    estimator_class: str
    view_class: str
    options: tuple[str, ...]
    cost: Cost
    data: str = "contacts"
    has_couplings: bool = False
    scanned: bool = False
    random: bool = True

    def takes(self, option: str) -> bool:
        """Whether this field of `FitOptions` means anything to the method."""
        return option in COMMON_OPTIONS or option in self.options

    @property
    def files(self) -> tuple[str, ...]:
        """The tables, the map and the page that describe one of its fits."""
        return (*COMMON_FILES, *COUPLING_FILES, "scan.tsv") if self.has_couplings else COMMON_FILES

    @cached_property
    def estimator(self) -> "Estimator":
        """Its numerics."""
        return resolve_name(self.estimator_class)()


METHODS = {
    "positive": Method(
        "positive",
        "gemfold.fit.positive.scanning:Positive",
        "gemfold.report.couplings:CouplingView",
        options=("form_factor", "persistence", "solver", "tolerance"),
        cost=Cost(bytes_per_pixel=100, time=1),
        has_couplings=True,
        scanned=True,
        random=False,
    ),
    "signed": Method(
        "signed",
        "gemfold.fit.signed:Signed",
        "gemfold.report.couplings:CouplingView",
        options=("form_factor", "persistence", "regularization"),
        cost=Cost(bytes_per_pixel=320, time=5),
        has_couplings=True,
    ),
    "spatial": Method(
        "spatial",
        "gemfold.fit.spatial:Spatial",
        "gemfold.report.spatial:SpatialView",
        options=("regularization", "exponent", "min_coverage", "block_size"),
        cost=Cost(bytes_per_pixel=145, time=0.5, layered_bytes_per_pixel=72, bytes_per_bin=15_000),
    ),
    "microscopy": Method(
        "spatial",
        "gemfold.fit.microscopy:Microscopy",
        "gemfold.report.microscopy:MicroscopyView",
        options=("regularization", "exponent", "min_coverage"),
        cost=Cost(bytes_per_pixel=145, time=0.5),
        data="distances",
    ),
}
#: The paper's method, which is the default.
PAPER = "positive"


def models(data: str = "contacts") -> tuple[str, ...]:
    """The values of ``--model`` for this kind of data."""
    return tuple(method.model for method in METHODS.values() if method.data == data)
