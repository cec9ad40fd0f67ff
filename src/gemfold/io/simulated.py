"""Coolers of simulated counts. A mark in their metadata labels everything that is made from them."""

import json
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gemfold._version import __version__
from gemfold.arrays import Matrix
from gemfold.contacts.maps import ContactData
from gemfold.io.atomic import PathLike, atomic_path

NOTE = "Simulated data."


def write_simulated_mcool(
    path: PathLike, counts: Matrix, chrom: str, resolution: int, factors: Iterable[int]
) -> None:
    """Write the whole, symmetric counts of one chromosome at these multiples of their resolution."""
    # Here, as reading a text file must not pay for these imports.
    import cooler
    import h5py
    import pandas as pd

    first, second = np.nonzero(np.triu(counts))
    reads = counts[first, second].astype(np.int32)
    length = pd.Series({chrom: len(counts) * resolution})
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
                assembly="simulated",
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


def labelled(data: ContactData, path: PathLike) -> ContactData:
    """The data that were read from `path`, marked as simulated if the file is."""
    if data.source.format != "cooler" or not is_simulated(path):
        return data
    return replace(data, source=replace(data.source, simulated=True, notes=(NOTE, *data.source.notes)))
