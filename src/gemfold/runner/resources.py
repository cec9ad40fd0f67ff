"""The threads, memory and time that a job needs, and which windows share a submission to a cluster.

The needs follow from the number of bins and the method's `Cost`. docs/performance.md has the measurements.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from gemfold.config.rows import Row
from gemfold.config.settings import Settings
from gemfold.fit.methods import METHODS, PAPER
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record
from gemfold.runner.job import read_json

#: The fits of a smaller map take one thread each and, on a cluster, share a submission.
SMALL_BELOW = 1500
# A Slurm job also holds two Snakemake processes, of 190 MB each.
_SNAKEMAKE_MB = 400


def fit_threads(n_bins: int) -> int:
    """Small fits run faster side by side than on several threads each."""
    return 1 if n_bins < SMALL_BELOW else 2 if n_bins < 4000 else 4


def fit_memory_mb(n_bins: int, attempt: int = 1, model: str = PAPER, block_size: int | None = None) -> int:
    """Memory of a job that holds a few matrices of the map's size. It grows with each attempt."""
    return attempt * (METHODS[model].cost.memory_bytes(n_bins, block_size) // 10**6 + _SNAKEMAKE_MB)


def fit_minutes(n_bins: int, attempt: int = 1, model: str = PAPER, block_size: int | None = None) -> int:
    """Time of one fit, with room for a slow map on a slow machine. It doubles with each attempt."""
    cost = METHODS[model].cost
    dense = cost.dense_bins(n_bins, block_size)  # a fit in layers takes no longer than this part of it
    windows = n_bins // 500 if cost.stays_layered(n_bins, block_size) else 0
    return 2 ** (attempt - 1) * (max(2, round(cost.time * (2 + round(3 * (dense / 1000) ** 3)))) + windows)


#: A submission holds the windows that this many cores fit in this many minutes, by the generous estimate that
#: the scheduler is given. So it is worth its wait in the queue, and cheap to repeat.
_CORES, _MINUTES = 8, 40
#: A window's job runs the whole scan, if its method has one, most of whose fits are quick.
_FITS_IN_A_SCAN = 10


@dataclass(frozen=True)
class Genomes:
    """The rows that are fitted in windows. Methods take a job's wildcards: ``genome``, and ``window``."""

    settings: Settings
    results: str

    @property
    def with_data(self) -> list[str]:
        """The rows whose source exists or can be fetched."""
        return [name for name in self.settings.tiled if self.settings.has_data(name)]

    @property
    def listing(self) -> str:
        """The pattern of a row's list of windows."""
        return f"{self.results}/windows/{{genome}}/windows.json"

    def summaries(self, listing: str) -> list[str]:
        """The outputs of the jobs that a list asks for."""
        return [str(Path(listing).parent / name / "summary.json") for name in windows_to_fit(listing)]

    def row(self, wildcards: Any) -> Row:
        """The row of the sheet that a job belongs to."""
        return self.settings.tiled[wildcards.genome]

    def submission(self, wildcards: Any) -> int | None:
        """The number of the submission that a window shares, if it does."""
        return self._window(wildcards)["submission"]

    def is_shared(self, wildcards: Any) -> bool:
        """Whether a window shares its submission."""
        return self.submission(wildcards) is not None

    def threads(self, wildcards: Any) -> int:
        """The threads of a window's job."""
        return fit_threads(self._window(wildcards)["n_bins"])

    def memory(self, wildcards: Any, attempt: int) -> int:
        """The memory of a window's job, in MB."""
        return fit_memory_mb(self._window(wildcards)["n_bins"], attempt, **self.cost_options(wildcards))

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """The time of a window's job, in minutes."""
        return _minutes(self._window(wildcards)["n_bins"], attempt, **self.cost_options(wildcards))

    def cost_options(self, wildcards: Any) -> dict[str, Any]:
        """The options that decide what a window's fit needs."""
        options = self.row(wildcards).options
        return {"model": options.model, "block_size": options.block_size}

    def _window(self, wildcards: Any) -> Record:
        """A window's entry in the list. Snakemake may still ask for it while the list is being replaced."""
        listing = Path(self.listing.format(genome=wildcards.genome))
        windows = windows_to_fit(listing) if listing.exists() else {}
        return windows.get(wildcards.window, {"n_bins": 0, "submission": None})


def windows_to_fit(listing: PathLike) -> dict[str, Record]:
    """The windows that need a job, by name."""
    return _windows_to_fit(str(listing), Path(listing).stat().st_mtime_ns)


def _minutes(n_bins: int, attempt: int, model: str, block_size: int | None = None) -> int:
    return fit_minutes(n_bins, attempt, model, block_size) * (
        _FITS_IN_A_SCAN if METHODS[model].scanned else 1
    )


def submissions(sizes: Sequence[int], model: str) -> Iterator[int | None]:
    """For windows of these numbers of bins, the submission that each shares; None for one of its own."""
    number, count, longest = 0, 0, 0
    for n_bins in sizes:
        if n_bins >= SMALL_BELOW:
            yield None
            continue
        minutes = _minutes(n_bins, 1, model)
        count, longest = count + 1, max(longest, minutes)
        if count > _CORES * max(_MINUTES // longest, 1):
            number, count, longest = number + 1, 1, minutes
        yield number


@lru_cache(maxsize=256)
def _windows_to_fit(listing: str, changed: int) -> dict[str, Record]:
    """Cached by the time that the list was `changed`, since Snakemake asks several times for each job."""
    return {window["name"]: window for window in read_json(listing)["windows"] if "status" not in window}
