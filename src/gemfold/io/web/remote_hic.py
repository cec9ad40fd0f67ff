"""Regions of a .hic file behind an http(s) address, read by range so that megabytes move, not gigabytes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.region import Region
from gemfold.io.formats.assemble import contact_map, from_blocks, pixel_checksum
from gemfold.io.formats.layout import (
    Description,
    choose_resolution,
    choose_weights,
    describe_levels,
    resolve_bins,
)
from gemfold.io.hicfile import HicFile, HicFormatError, NotHicError
from gemfold.io.web.client import Client, is_web_page
from gemfold.io.web.failures import AddressError, first_that_delivers
from gemfold.io.web.ranges import DOWNLOAD_FIRST, WEB_PAGE, RemoteFile

T = TypeVar("T")

FORMAT = "Juicer .hic"


def read_remote_hic(
    urls: Sequence[str], regions: tuple[Region, ...], resolution: int | None, weights: str | None
) -> ContactMap:
    """Read one map of some regions, with the contacts between them, from the first address that delivers.

    Parameters
    ----------
    urls
        Addresses of a .hic file of version 7 to 9, in order of preference.
    resolution
        Bin width in base pairs. None if the file has only one.
    weights
        Name of the stored weights to divide by, such as ``KR``. None gives raw counts.

    Returns
    -------
    ContactMap
        Its source names the address used and the checksum of its values.

    Raises
    ------
    UnreachableError
        When no address delivers an intact file.
    InputError
        When the file lacks what is asked for. The other addresses are then not tried.
    """
    return _with_hic(urls, lambda file, url: read_regions(file, url, regions, resolution, weights))


def describe_remote_hic(urls: Sequence[str]) -> Description:
    """List the chromosomes, resolutions and weights of a remote .hic file."""

    def describe(file: HicFile, url: str) -> Description:
        names = {width: file.weight_names(width) for width in sorted(file.header.resolutions)}
        return describe_levels(FORMAT, file.chromsizes, names)

    return _with_hic(urls, describe)


def read_regions(
    file: HicFile, location: str, regions: tuple[Region, ...], resolution: int | None, weights: str | None
) -> ContactMap:
    """Read from an open file, called `location` in messages. See `read_remote_hic`."""
    width = choose_resolution(resolution, file.header.resolutions, location)
    bins = resolve_bins(regions, file.chromsizes, width, location)
    parts = [(chrom, range(start // width, -(-end // width))) for chrom, start, end in bins.spans]
    divisors = None
    if weights:
        name = choose_weights(weights, file.weight_names(width), location)
        divisors = np.concatenate([file.weights(name, width, *part) for part in parts])
    counts = from_blocks(bins, lambda a, b: file.counts(width, *parts[a], *parts[b]))
    contacts = contact_map(bins, counts, Source(location, FORMAT), divisors)
    return replace(contacts, source=replace(contacts.source, sha256=pixel_checksum(contacts)))


def _with_hic(urls: Sequence[str], use: Callable[[HicFile, str], T]) -> T:
    # Each address starts from nothing, so the bytes of two files never meet.
    def attempt(url: str) -> T:
        with closing(Client(url)) as client:
            remote = RemoteFile(client)
            if is_web_page(remote.head):
                raise AddressError(WEB_PAGE)
            try:
                return use(HicFile(remote), url)
            except NotHicError as error:
                raise AddressError(f"{error}, so it cannot be read in place", DOWNLOAD_FIRST) from error
            except HicFormatError as error:
                raise AddressError(f"the file is damaged: {error}", "Use another copy of it.") from error

    return first_that_delivers(urls, attempt, "read the remote .hic file")
