"""A model's contact map as a .cool file."""

from collections.abc import Iterator, Mapping

import cooler
import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gemfold._version import __version__
from gemfold.contacts.region import Bins
from gemfold.io.atomic import PathLike, atomic_path

_ROWS_AT_ONCE = 500


def write_cool(path: PathLike, values: NDArray[np.float64], bins: Bins, about: Mapping | None = None) -> None:
    """Write a symmetric map on its true coordinates, as float64 counts.

    The bins run from 0 along each whole chromosome, because cooler finds a position by dividing it by the
    bin size. A chromosome of unknown length ends with its last region. The column ``weight``, which cooler
    applies by default, is 1 on the model's bins and NaN elsewhere.
    """
    table, ids = _genome_bins(bins)
    table["weight"] = np.where(table.index.isin(ids), 1.0, np.nan)
    order = np.argsort(ids)

    def pixels() -> Iterator[dict[str, NDArray]]:
        for start in range(0, len(order), _ROWS_AT_ONCE):
            rows = order[start : start + _ROWS_AT_ONCE]
            first, second = np.triu_indices(len(rows), start, len(order))
            first, second = rows[first], order[second]
            yield {"bin1_id": ids[first], "bin2_id": ids[second], "count": values[first, second]}

    with atomic_path(path) as temporary:
        cooler.create_cooler(
            str(temporary),
            table,
            pixels(),
            dtypes={"count": np.float64},
            metadata={"content": "contact probabilities of a model", "gemfold": __version__, **(about or {})},
            ordered=True,
            h5opts={"compression": "gzip", "compression_opts": 1},
            boundscheck=False,
            dupcheck=False,
            triucheck=False,
        )
        if table["end"].max() > np.iinfo(np.int32).max:
            _widen_positions(temporary, table)


def _widen_positions(path: PathLike, table: pd.DataFrame) -> None:
    """Store positions in 64 bits. cooler reads those, but writes 32, which wrap around at 2.1 Gb."""
    lengths = table.groupby("chrom", sort=False)["end"].max()
    with h5py.File(path, "r+") as file:
        for name, column in (
            ("chroms/length", lengths),
            *((f"bins/{k}", table[k]) for k in ("start", "end")),
        ):
            del file[name]
            file.create_dataset(name, data=column.to_numpy(np.int64), compression="gzip", shuffle=True)


def _genome_bins(bins: Bins) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """The file's table of bins, and the row in it of each bin of the model."""
    tables, ids, offset = [], np.empty(len(bins), dtype=np.int64), 0
    for chrom in dict.fromkeys(region.chrom for region in bins.regions):
        own = bins.chroms == chrom
        length = max(bins.chromsizes.get(chrom, 0), int(bins.ends[own].max()))
        # A source's grid need not start at 0; the first bin is then a short one.
        phase = int(bins.starts[own][0]) % bins.resolution
        starts = np.union1d(np.r_[0, np.arange(phase, length, bins.resolution)], bins.starts[own])
        name = chrom.encode("ascii", "backslashreplace").decode()  # the format allows only ASCII
        tables.append(pd.DataFrame({"chrom": name, "start": starts, "end": np.r_[starts[1:], length]}))
        ids[own] = offset + np.searchsorted(starts, bins.starts[own])
        offset += len(starts)
    return pd.concat(tables, ignore_index=True), ids
