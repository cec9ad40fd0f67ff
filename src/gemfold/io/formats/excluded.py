"""``--exclude``: the bins that a BED file leaves out. Any overlap counts, as in ``cooler balance``."""

from dataclasses import replace

import numpy as np

from gemfold.arrays import Flags
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, Segregation
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError, InputError
from gemfold.io.formats.reader import Request


def excluded_bins(request: Request, bins: Bins) -> Flags:
    """Which bins overlap an interval of the request's BED file, shape (n_bins,). Notes how many."""
    excluded, path = np.zeros(len(bins), dtype=bool), request.exclude
    if path is None:
        return excluded
    from gemfold.io.annotations import read_track

    table = read_track(path, bins)
    if "chrom" not in table:
        raise InputError(f"{path} holds pairs of loci. Give --exclude a BED file, with one locus in a row.")
    keys = np.array([chrom_key(region.chrom) for region in bins.regions])[bins.chain_of]
    starts, ends = bins.starts, bins.ends
    for chrom, some in table.groupby("chrom"):
        # A bin is overlapped if more intervals start before its end than end before its start.
        own, first = keys == chrom_key(str(chrom)), some["start"].to_numpy()
        last = np.maximum(some["end"].to_numpy(), first + 1)
        begun, over = np.searchsorted(np.sort(first), ends), np.searchsorted(np.sort(last), starts, "right")
        excluded |= own & (begun > over)
    if excluded.all():
        raise EmptyRegionError(f"{path} leaves out every bin of {bins}. Choose another region or BED file.")
    if bins.resolution == 1 and not excluded.any():
        raise InputError(
            f"The matrix has no coordinates, so {path} can leave nothing out. Place it with --region "
            "and --resolution."
        )
    request.note(f"{excluded.sum():,} of {len(bins):,} bins overlap {path.name} and are left out")
    return excluded


def without_excluded(data: ContactData | LayeredMap, request: Request) -> ContactData | LayeredMap:
    """Freshly read data with the excluded bins unknown. A map in layers has lost them while it was read."""
    if request.exclude is None or isinstance(data, LayeredMap):
        return data
    excluded = excluded_bins(request, data.bins)
    if isinstance(data, Segregation):
        return replace(data, detected=data.detected & ~excluded[:, None])
    data.values[excluded] = data.values[:, excluded] = np.nan
    return data
