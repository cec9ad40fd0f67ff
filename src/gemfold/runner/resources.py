"""Threads, memory and time that a job needs, by its bins and its model. See docs/performance.md."""

from gemfold.fit.options import DENSE_UP_TO
from gemfold.io.limits import COSTS, fit_memory_bytes

#: The fits of a smaller map take one thread each and, on a cluster, share a submission.
SMALL_BELOW = 1500
# A Slurm job also holds two Snakemake processes, of 190 MB each.
_SNAKEMAKE_MB = 400


def fit_threads(n_bins: int) -> int:
    """Small fits run faster side by side than on several threads each."""
    return 1 if n_bins < SMALL_BELOW else 2 if n_bins < 4000 else 4


def fit_memory_mb(
    n_bins: int, attempt: int = 1, model: str = "positive", block_size: int | None = None
) -> int:
    """Memory of a job that holds a few matrices of the map's size. It grows with each attempt."""
    return attempt * (fit_memory_bytes(n_bins, model, block_size) // 10**6 + _SNAKEMAKE_MB)


def fit_minutes(n_bins: int, attempt: int = 1, model: str = "positive", block_size: int | None = None) -> int:
    """Time of one fit, with room for a slow map on a slow machine. It doubles with each attempt."""
    layered = model == "spatial" and block_size != 1
    dense = min(n_bins, DENSE_UP_TO) if layered else n_bins  # layers take no longer than that
    return 2 ** (attempt - 1) * max(2, round(COSTS[model].time * (2 + round(3 * (dense / 1000) ** 3))))
