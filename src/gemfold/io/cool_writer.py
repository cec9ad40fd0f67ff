"""Writing coolers: a model's contact map, and simulated counts.

A mark in the metadata of simulated counts labels everything that is made from them. A model's map is written
with h5py alone, by version 3 of cooler's schema, as importing cooler takes longer than a small fit. h5py is
imported where it is used, so that reading a text file does not wait for it.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gemfold._version import __version__
from gemfold.arrays import Matrix
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData
from gemfold.contacts.region import Bins, Region
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.sizes import fine_reach

if TYPE_CHECKING:
    from gemfold.model.ensemble import Ensemble

_ROWS_AT_ONCE = 500
_CHUNK = 2**14
_PACKED: dict[str, Any] = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
NOTE = "Simulated data."
#: The assembly of simulated files, by which text files are known as such.
SIMULATED = "simulated"


def write_cool(
    path: PathLike,
    values: NDArray[np.float64],
    bins: Bins,
    about: Mapping | None = None,
    assembly: str | None = None,
) -> None:
    """Write a symmetric map on its true coordinates, as float64 counts.

    The bins are even and run from 0 along each whole chromosome, as cooltools and HiGlass require. Those of a
    model that lies off that grid move to the nearest, and the metadata's ``offsets`` say by how much. A
    chromosome of unknown length ends with its last region. The column ``weight``, which cooler applies by
    default, is 1 on the model's bins and NaN elsewhere.
    """
    ids = _genome_bins(bins)[1]
    order = np.argsort(ids)

    def pixels() -> Iterator[dict[str, NDArray]]:
        for start in range(0, len(order), _ROWS_AT_ONCE):
            rows = order[start : start + _ROWS_AT_ONCE]
            first, second = np.triu_indices(len(rows), start, len(order))
            first, second = rows[first], order[second]
            yield {"bin1_id": ids[first], "bin2_id": ids[second], "count": values[first, second]}

    with atomic_path(path) as temporary:
        _create(temporary, "/", bins, pixels(), np.float64, about, assembly)


def _create(
    path: Path,
    group: str,
    bins: Bins,
    pixels: Iterator[dict[str, NDArray]],
    kind: type,
    about: Mapping | None,
    assembly: str | None,
) -> None:
    """Add a cooler to a file. The pixels are sorted, and numbered as `_genome_bins` does."""
    import h5py

    (lengths, ids), width = _genome_bins(bins), bins.resolution
    # cooler's own positions have 32 bits, which wrap around at 2.1 Gb. It reads 64 too.
    sizes: NDArray = np.array([*lengths.values()], np.int32 if max(lengths.values()) < 2**31 else np.int64)
    firsts = np.r_[0, np.cumsum(-(-sizes // width), dtype=np.int64)]
    chrom = np.repeat(np.arange(len(sizes), dtype=np.int32), np.diff(firsts))
    starts = (np.arange(len(chrom)) - firsts[chrom]) * width
    shifts = bins.starts - starts[ids]
    moved = {name: set(shifts[chrom[ids] == k]) for k, name in enumerate(lengths)}
    offsets = {name: int(own.pop()) for name, own in moved.items() if len(own) == 1 and own != {0}}
    about = {**(about or {}), **({"offsets": offsets} if offsets else {})}
    # HDF5 allows the names of an enumeration 64 kB. Beyond that, cooler looks the numbers up.
    named = sum(len(name) + 12 for name in lengths) < 60_000
    numbers = h5py.enum_dtype({name: k for k, name in enumerate(lengths)}, np.int32) if named else np.int32
    columns = {
        "chroms/name": np.array(list(lengths), "S"),
        "chroms/length": sizes,
        "bins/chrom": chrom.view(numbers),
        "bins/start": starts.astype(sizes.dtype),
        "bins/end": np.minimum(starts + width, sizes[chrom]).astype(sizes.dtype),
        "bins/weight": np.where(np.isin(np.arange(len(chrom)), ids), 1.0, np.nan),
        "indexes/chrom_offset": firsts,
    }
    with h5py.File(path, "a") as file:
        cooler = file.require_group(group)
        for name, values in columns.items():
            cooler.create_dataset(name, data=values, **_PACKED)
        if not named:
            cooler["bins/chrom"].attrs["enum_path"] = "/chroms/name"
        cooler["bins/weight"].attrs["ignore_diags"] = 1  # cooltools asks which diagonals to pass over
        for name, own in {"bin1_id": np.int64, "bin2_id": np.int64, "count": kind}.items():
            cooler.create_dataset(f"pixels/{name}", (0,), own, maxshape=(None,), chunks=(_CHUNK,), **_PACKED)
        in_rows, total = np.zeros(len(chrom), np.int64), 0.0
        for some in pixels:
            done = int(in_rows.sum())
            for name, values in some.items():
                cooler["pixels"][name].resize((done + len(values),))
                cooler["pixels"][name][done:] = values
            in_rows += np.bincount(some["bin1_id"], minlength=len(chrom))
            total += some["count"].sum(dtype=float)
        cooler.create_dataset("indexes/bin1_offset", data=np.r_[0, np.cumsum(in_rows)], **_PACKED)
        metadata = {"content": "contact probabilities of a model", "gemfold": __version__, **about}
        cooler.attrs.update(
            {
                "format": "HDF5::Cooler",
                "format-version": 3,
                "format-url": "https://github.com/open2c/cooler",
                "storage-mode": "symmetric-upper",
                "bin-type": "fixed",
                "bin-size": int(width),
                "nchroms": len(sizes),
                "nbins": len(chrom),
                "nnz": int(in_rows.sum()),
                "sum": total,
                "genome-assembly": assembly or "unknown",
                "generated-by": f"gemfold-{__version__}",
                "creation-date": datetime.now().isoformat(),
                "metadata": json.dumps(metadata, default=lambda number: number.item()),
            }
        )


def write_mcool(
    path: PathLike, model: "Ensemble", bins: Bins, about: Mapping | None = None, assembly: str | None = None
) -> None:
    """Write the map of a large model as a cooler for each of the resolutions 1, 2, 4, ... times its own.

    Each has as many diagonals as a layered model keeps in detail, which for the coarsest is the whole map. So
    a viewer shows everything near the diagonal, at any zoom. A pixel is the sum of the finer ones in it.
    """
    import h5py

    reach = fine_reach(bins.resolution)
    levels = [bins]
    while _n_rows(levels[-1]) > reach and max(levels[-1].lengths) > 1:
        levels.append(_coarser(bins, 2 * levels[-1].resolution))
    ids = [_rows_in(level, bins) for level in levels]
    bands = [np.zeros((np.ptp(own) + 1, reach), np.float32) for own in ids]
    order, numbers = np.argsort(ids[0]), bins.starts // bins.resolution
    for start in range(0, len(order), _ROWS_AT_ONCE // 4):
        # Far columns matter only to coarse pixels, where a few stand for those that follow them.
        places = np.arange(start, len(order))
        stride = 2 ** np.log2(np.maximum((places - start - _ROWS_AT_ONCE // 4) / (2 * reach), 1)).astype(int)
        taken = places[(numbers[order[places]] % stride == 0) | (places == start)]
        rows, columns = order[start : start + _ROWS_AT_ONCE // 4], order[taken]
        block = np.triu(model.pair_contacts(rows[:, None], columns)) * np.diff(taken, append=len(order))
        for own, band in zip(ids, bands, strict=True):
            (i, tops), (j, lefts) = (np.unique(own[each], return_index=True) for each in (rows, columns))
            block, rows, columns = (
                np.add.reduceat(np.add.reduceat(block, tops), lefts, 1),
                rows[tops],
                columns[lefts],
            )
            a, b = np.nonzero((j >= i[:, None]) & (j < i[:, None] + reach))
            band[i[a] - own.min(), j[b] - i[a]] += block[a, b]

    def pixels(band: NDArray, first: int) -> Iterator[dict[str, NDArray]]:
        for start in range(0, len(band), 4 * _ROWS_AT_ONCE):
            i, steps = np.nonzero(some := band[start : start + 4 * _ROWS_AT_ONCE])
            yield {
                "bin1_id": first + start + i,
                "bin2_id": first + start + i + steps,
                "count": some[i, steps],
            }

    with atomic_path(path) as temporary:
        with h5py.File(temporary, "w") as file:
            file.attrs.update({"format": "HDF5::MCOOL", "format-version": 2})
            file.attrs["metadata"] = json.dumps({"gemfold": __version__, **(about or {})})
        for level, own, band in zip(levels, ids, bands, strict=True):
            _create(
                temporary,
                f"/resolutions/{level.resolution}",
                level,
                pixels(band, own.min()),
                np.float32,
                about,
                assembly,
            )


def _coarser(bins: Bins, resolution: int) -> Bins:
    """Wider bins that cover these, on a grid from 0."""
    regions = (Region(chrom, start - start % resolution, end) for chrom, start, end in bins.spans)
    return Bins(tuple(regions), resolution, bins.chromsizes)


def _rows_in(level: Bins, bins: Bins) -> NDArray[np.int64]:
    """For each of `bins`, its row in the table of a cooler on `level`."""
    firsts, origins = np.cumsum([0, *level.lengths]), np.array([region.start for region in level.regions])
    chain = bins.chain_of
    return _genome_bins(level)[1][firsts[chain] + (bins.starts - origins[chain]) // level.resolution]


def _n_rows(bins: Bins) -> int:
    return sum(-(-length // bins.resolution) for length in _genome_bins(bins)[0].values())


def _genome_bins(bins: Bins) -> tuple[dict[str, int], NDArray[np.int64]]:
    """The file's chromosomes with their lengths, and the row in its table of each bin of the model."""
    lengths, ids, offset = {}, np.empty(len(bins), dtype=np.int64), 0
    chroms, starts, widths = bins.chroms, bins.starts, bins.ends - bins.starts
    for chrom in dict.fromkeys(region.chrom for region in bins.regions):
        own = chroms == chrom
        width, order = bins.resolution, np.argsort(starts[own], kind="stable")
        numbers = (starts[own] + width // 2) // width
        if (starts[own] % width).any():  # regions on different grids must not come to share a bin
            rank = np.arange(len(order))
            numbers[order] = np.maximum.accumulate(numbers[order] - rank) + rank
        length = max(bins.chromsizes.get(chrom, 0), int((numbers * width + widths[own]).max()))
        name = chrom.encode("ascii", "backslashreplace").decode()  # the format allows only ASCII
        lengths[name] = int(length)
        ids[own] = offset + numbers
        offset += -(-length // width)
    return lengths, ids


def write_simulated_mcool(
    path: PathLike, counts: Mapping[str, Matrix], resolution: int, factors: Iterable[int]
) -> None:
    """Write the whole, symmetric counts of each chromosome at these multiples of their resolution.

    The chromosomes have no contacts with each other. Each factor must divide the bins of all but the last.
    """
    import cooler
    import h5py
    import pandas as pd
    from scipy.linalg import block_diag

    whole = block_diag(*counts.values())
    first, second = np.nonzero(np.triu(whole))
    reads = whole[first, second].astype(np.int32)
    length = pd.Series({chrom: len(own) * resolution for chrom, own in counts.items()})
    metadata = {"simulated": True, "gemfold": __version__}
    with atomic_path(path) as temporary:
        with h5py.File(temporary, "w") as file:
            file.attrs.update(
                {"format": "HDF5::MCOOL", "format-version": 2, "metadata": json.dumps(metadata)}
            )
        for factor in factors:
            pixels = pd.DataFrame({"bin1_id": first // factor, "bin2_id": second // factor, "count": reads})
            cooler.create_cooler(
                f"{temporary}::/resolutions/{factor * resolution}",
                cooler.binnify(length, factor * resolution),
                pixels.groupby(["bin1_id", "bin2_id"], as_index=False).sum(),
                metadata=metadata,
                assembly=SIMULATED,
                mode="a",
            )


def is_simulated(path: PathLike) -> bool:
    """Whether this is a cooler whose values gemfold made up, or fitted to such values."""
    import h5py

    try:
        with h5py.File(path, "r", locking="best-effort") as file:
            metadata = json.loads(file.attrs["metadata"])
        return metadata["simulated"] is True and "gemfold" in metadata
    except (OSError, KeyError, TypeError, ValueError):
        return False


def labelled(data: ContactData | LayeredMap, path: PathLike) -> ContactData | LayeredMap:
    """The data that were read from `path`, marked as simulated if the file is."""
    if data.source.format != "cooler" or not is_simulated(path):
        return data
    return replace(data, source=replace(data.source, simulated=True, notes=(NOTE, *data.source.notes)))
