"""How large a map can be fitted, so that a larger one is refused before it is read."""

import math
import os
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gemfold.contacts.region import format_bases
from gemfold.errors import InputError
from gemfold.fit.methods import DENSE_UP_TO, METHODS, PAPER
from gemfold.sizes import MAX_BINS, MAX_LAYERED_BINS

#: States the memory of the machine that fits, where another one reads the maps, as on a cluster.
MEMORY_VARIABLE = "GEMFOLD_MEMORY_GB"
_IN_LAYERS = (
    " `gemfold fit --model spatial --layered` needs far less, for Hi-C in a cooler, a .hic file, HiC-Pro's "
    "files or Juicer's text."
)
_USUAL_RESOLUTIONS = sorted(step * 10**power for power in range(2, 9) for step in (10, 20, 25, 50))


@dataclass(frozen=True)
class Layering:
    """Whether a reader keeps a map in layers: always, never or, for None, if it is too large."""

    wanted: bool | None = False
    block_size: int | None = None

    def applies(self, n_bins: int) -> bool:
        """Whether a map of this size is kept in layers."""
        return self.block_size != 1 and (n_bins > MAX_BINS if self.wanted is None else self.wanted)

    def check_size(self, n_bins: int, resolution: int, location: str, at_least: bool = False) -> None:
        """See `check_size`."""
        layered = self.applies(n_bins)
        size = self.block_size if layered else None
        check_size(n_bins, resolution, location, at_least=at_least, block_size=size, layered=layered)


WHOLE = Layering()


def fit_memory_bytes(
    n_bins: int, model: str | None = PAPER, block_size: int | None = None, layered: bool = False
) -> int:
    """Estimate the peak memory of a process that fits a map of `n_bins` bins; for None, the least of any."""
    costs = [method.cost for method in (METHODS.values() if model is None else [METHODS[model]])]
    return min(
        cost.memory_bytes(n_bins, block_size, layered) for cost in costs if cost.bytes_per_bin or not layered
    )


def available_memory_bytes() -> int:
    """Return the memory that the user states, or else what is free within this container or cluster job."""
    if stated := os.environ.get(MEMORY_VARIABLE):
        return _stated_bytes(stated)

    import psutil

    return min([int(psutil.virtual_memory().available), *cgroup_limits()])


def cgroup_limits(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> Iterator[int]:
    """Yield the memory limits, in bytes, of this process's control group (v1 or v2) and its ancestors."""
    for line in _read_or_empty(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        base, name = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        # Slurm sets the limit on the job, several levels above the task.
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit = _read_or_empty(base / folder / name).strip()
            if limit.isdigit():
                yield int(limit)


def check_size(
    n_bins: int,
    resolution: int,
    location: str,
    *,
    at_least: bool = False,
    model: str | None = None,
    block_size: int | None = None,
    layered: bool = False,
) -> None:
    """Refuse a map with too many bins, or one whose fit would run out of memory.

    Parameters
    ----------
    resolution
        Bin width in base pairs; 1 for a matrix without coordinates.
    at_least
        The count comes from the beginning of a stream, and the whole map may be larger.
    model, block_size
        Of the fit. Readers do not know them, and check against the model that needs least.
    layered
        The map is kept in layers, if the model takes such a map.
    """
    layered = layered and (model is None or bool(METHODS[model].cost.bytes_per_bin))
    largest = MAX_LAYERED_BINS if layered else MAX_BINS
    need = partial(fit_memory_bytes, model=model, block_size=block_size, layered=layered)
    needed, available = need(n_bins), available_memory_bytes()
    if n_bins <= largest and needed <= available:
        return
    width = f" of {format_bases(resolution)}" if resolution > 1 else ""
    size = f"{'at least ' if at_least else ''}{n_bins:,} bins{width}"
    limit = f"the limit is {largest:,} bins" if n_bins > largest else f"{_gigabytes(available)} is available"
    remedy = _remedy(n_bins, bisect_right(range(1, largest + 1), available, key=need), resolution, at_least)
    if not layered and resolution > 1 and DENSE_UP_TO < n_bins <= MAX_LAYERED_BINS:
        remedy += _IN_LAYERS
    if n_bins <= largest:
        remedy += f" If the fit runs on a machine with more memory, set {MEMORY_VARIABLE} to that amount."
    what = "it" if model in (None, PAPER) else f"the {model} model"
    raise InputError(
        f"{location}: the region has {size}. Fitting {what} would take about {_gigabytes(needed)} of memory, "
        f"and {limit}. {remedy}"
    )


def _stated_bytes(text: str) -> int:
    try:
        size = float(text) * 1e9
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        raise InputError(f"{MEMORY_VARIABLE} is {text!r}. Set it to a number of gigabytes, such as 64.")
    return int(size)


def _remedy(n_bins: int, most: int, resolution: int, at_least: bool) -> str:
    if most < 2:
        return "Free some memory, or give the job more."
    if resolution == 1:
        return f"Coarsen the matrix, or take at most {most:,} bins of it with a region like chain:0-{most}."
    shorter = f"Choose a region of at most {format_bases(most * resolution)}"
    # Snapping to a coarser grid can add a bin.
    coarser = [usual for usual in _USUAL_RESOLUTIONS if usual * (most - 1) >= n_bins * resolution]
    if at_least or not coarser:
        return f"{shorter}, or a coarser resolution."
    return f"{shorter}, or a resolution of {format_bases(coarser[0])} or coarser."


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB"


def _read_or_empty(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
