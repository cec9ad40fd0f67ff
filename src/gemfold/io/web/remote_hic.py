"""Regions of a .hic file behind an http(s) address, read by range so that megabytes move, not gigabytes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Region
from gemfold.io.formats.assemble import pixel_checksum
from gemfold.io.formats.layout import Description
from gemfold.io.hicfile import HicFile, HicFormatError, NotHicError
from gemfold.io.hicfile.contents import describe_contents, read_regions
from gemfold.io.web.client import Client, is_web_page
from gemfold.io.web.failures import AddressError, first_that_delivers
from gemfold.io.web.ranges import DOWNLOAD_FIRST, WEB_PAGE, RemoteFile

T = TypeVar("T")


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
    contacts = _with_hic(urls, lambda file, url: read_regions(file, url, regions, resolution, weights))
    return replace(contacts, source=replace(contacts.source, sha256=pixel_checksum(contacts)))


def describe_remote_hic(urls: Sequence[str]) -> Description:
    """List the chromosomes, resolutions and weights of a remote .hic file."""
    return _with_hic(urls, lambda file, url: describe_contents(file))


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
