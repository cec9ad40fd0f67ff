"""Regions of a .hic file behind an http(s) address, read by range so that megabytes move, not gigabytes.

`RemoteFile` checks that each answer is the range that was asked for, of one and the same file.

Each must have status 206 and the size, ETag and Last-Modified of the earlier ones. A compressed answer is
refused, as its ranges count the compressed bytes. The next address starts anew, so two files never mix.

A read takes the header, the master index, one block index and the blocks under the region. Before version 9,
finding stored weights takes a further request for each vector of normalised expected values.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import requests

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap
from gemfold.io.formats.assemble import pixel_checksum
from gemfold.io.formats.juicer import describe_contents, read_regions
from gemfold.io.formats.reader import Description, Request
from gemfold.io.hicfile import HicFile
from gemfold.io.hicfile.sections import HicFormatError, NotHicError
from gemfold.io.web.client import DOWNLOAD_FIRST, Client, content_codings, is_web_page
from gemfold.io.web.failures import AddressError, TransientError, WebPageError, first_that_delivers

T = TypeVar("T")
_CONTENT_RANGE = re.compile(r"bytes[ =](\d{1,19})-(\d{1,19})/(\d{1,19}|\*)", re.IGNORECASE)


def read_remote_hic(urls: Sequence[str], request: Request) -> ContactMap | LayeredMap:
    """Read one map of some regions, with the contacts between them, from the first address that delivers.

    Parameters
    ----------
    urls
        Addresses of a .hic file of version 7 to 9, in order of preference.
    request
        What to read of it.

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
    contacts = _with_hic(urls, lambda file, url: read_regions(file, url, request))
    return replace(contacts, source=replace(contacts.source, sha256=pixel_checksum(contacts)))


def describe_remote_hic(urls: Sequence[str]) -> Description:
    """List the chromosomes, resolutions and weights of a remote .hic file."""
    return _with_hic(urls, lambda file, url: describe_contents(file))


def _with_hic(urls: Sequence[str], use: Callable[[HicFile, str], T]) -> T:
    # Each address starts from nothing, so the bytes of two files never meet.
    def attempt(url: str) -> T:
        with closing(Client(url)) as client:
            remote = RemoteFile(client)
            try:
                return use(HicFile(remote), client.url)
            except NotHicError as error:
                raise AddressError(f"{error}, so it cannot be read in place", DOWNLOAD_FIRST) from error
            except HicFormatError as error:
                raise AddressError(f"the file is damaged: {error}", "Use another copy of it.") from error

    return first_that_delivers(urls, attempt, "read the remote .hic file")


class RemoteFile:
    """A file behind an address. Opening it fetches its first bytes, and with them its size.

    Attributes
    ----------
    size
        Length of the file in bytes.
    head
        Its first `head_size` bytes, or all of a shorter file.
    """

    def __init__(self, client: Client, head_size: int = 1 << 16) -> None:
        self._client = client
        self._identity: dict[str, str] = {}
        self.head = self._fetch(0, head_size)
        if "size" not in self._identity:
            self._client.get(self._learn_size, {"Range": "bytes=-1"})
        self.size = int(self._identity["size"])

    def read(self, start: int, stop: int) -> bytes:
        """Exactly the bytes from `start` up to `stop`, which lie within the file."""
        known = self.head[start:stop]
        return known if len(known) == stop - start else known + self._fetch(start + len(known), stop)

    def _fetch(self, start: int, stop: int) -> bytes:
        def consume(response: requests.Response) -> bytes:
            length = self._check_headers(response, start, stop)
            data = bytearray()
            for chunk in self._client.body(response):
                data += chunk
                if len(data) > length:
                    raise AddressError("it sent more bytes than were asked for", DOWNLOAD_FIRST)
            if len(data) < length:
                raise TransientError("the transfer was cut short")
            if start == 0 and is_web_page(bytes(data)):
                raise WebPageError
            return bytes(data)

        return self._client.get(consume, {"Range": f"bytes={start}-{stop - 1}"})

    def _learn_size(self, response: requests.Response) -> None:
        """A range may give ``*`` for the size (RFC 9110, 14.4). The place of the last byte tells it then."""
        _refuse_encoded(response)
        match = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", "").strip())
        if response.status_code == 206:
            size = int(match[2]) + 1 if match else None
        else:  # the server ignores this kind of range, and offers the whole file
            size = response.raw.length_remaining
        if size is None or size < len(self.head):
            raise AddressError("it does not tell the size of the file", DOWNLOAD_FIRST)
        self._check_unchanged(response, str(size))

    def _check_headers(self, response: requests.Response, start: int, stop: int) -> int:
        """Return the length that the body must have."""
        if response.status_code != 206:
            # Only a glimpse is taken, as this body may be the whole file.
            page = is_web_page(self._client.glimpse(response))
            error = WebPageError() if page else AddressError("it ignores range requests", DOWNLOAD_FIRST)
            raise TransientError(str(error)) if "size" in self._identity else error
        _refuse_encoded(response)
        stated = response.headers.get("Content-Range", "").strip()
        if match := _CONTENT_RANGE.fullmatch(stated):
            first, end = int(match[1]), int(match[2]) + 1
            self._check_unchanged(response, "" if match[3] == "*" else str(int(match[3])))
            # While the size is unknown, an early end may be that of the file.
            if start == first < end == min(stop, int(self._identity.get("size", end))):
                return end - first
        raise AddressError(f"it answered bytes {start}-{stop - 1} with the range {stated!r}", DOWNLOAD_FIRST)

    def _check_unchanged(self, response: requests.Response, size: str) -> None:
        marks = {
            "size": size,
            "ETag": response.headers.get("ETag", "").removeprefix("W/"),
            "Last-Modified": response.headers.get("Last-Modified", ""),
        }
        for name, value in marks.items():
            if value and self._identity.setdefault(name, value) != value:
                raise AddressError(f"the file changed during the read (its {name} differs)", "Try again.")


def _refuse_encoded(response: requests.Response) -> None:
    """The ranges and lengths of an encoded answer count its encoded bytes (RFC 9110, 14.1.2)."""
    if content_codings(response):
        raise AddressError("it sends the file compressed", DOWNLOAD_FIRST)
