"""Reading contact data of any format, from a file or an address."""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gemfold.contacts.maps import ContactData
from gemfold.contacts.region import RegionsLike, parse_bases, parse_regions
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.formats.assemble import pixel_checksum
from gemfold.io.formats.detect import find_reader
from gemfold.io.formats.layout import Description
from gemfold.io.formats.request import Request
from gemfold.io.text import reading

# Hashing more than this would take longer than reading a region of an indexed file.
LARGEST_HASHED_FILE = 200 * 10**6


def read_contacts(
    source: PathLike,
    region: RegionsLike = None,
    *,
    resolution: int | str | None = None,
    bins: PathLike | None = None,
    weights: str | None = None,
    fallbacks: Sequence[str] = (),
    merge_windows: bool = False,
) -> ContactData:
    """Read a Hi-C map or a GAM segregation table. The format is detected from the content.

    Parameters
    ----------
    source
        A file, a cooler inside one (``map.mcool::/resolutions/5000``), or the http(s) address of a .hic file.
    region
        Such as ``chr8:133.6M-134.6M``, or ``chrI+chrII`` for one map of several. It snaps outward to whole
        bins and is clipped to the chromosome: the result's ``bins`` is what was read. May be left out if
        the source has one chromosome.
    resolution
        Bin width in base pairs, such as 5000 or ``"5kb"``. May be left out if the source has only one.
    bins
        The BED file of a HiC-Pro matrix.
    weights
        Name of stored balancing weights to apply, such as ``weight`` or ``KR``.
    fallbacks
        Addresses to try if `source` is an address and fails.
    merge_windows
        Let the windows of a finer segregation table be merged to `resolution`, which is approximate.

    Raises
    ------
    InputError
        If the source cannot be read, lacks what is asked for, or the map is too large to fit.
    """
    regions = parse_regions(region)
    width = None if resolution is None else parse_bases(resolution)
    if width == 0:
        raise InputError("The resolution is 0. Give the width of a bin, like 5000 or 5kb.")
    if is_url(source):
        from gemfold.io.web.remote_hic import read_remote_hic

        return read_remote_hic((str(source), *fallbacks), regions, width, weights or None)
    request = replace(
        _local_request(source, bins),
        regions=regions,
        resolution=width,
        weights=weights or None,
        merge_windows=merge_windows,
    )
    data = find_reader(request).read(request)
    return replace(data, source=replace(data.source, sha256=_checksum(request.path, data)))


def describe(source: PathLike, *, bins: PathLike | None = None) -> Description:
    """Tell a source's format, chromosomes, resolutions and weights. See `read_contacts` for arguments."""
    if is_url(source):
        from gemfold.io.web.remote_hic import describe_remote_hic

        return describe_remote_hic((str(source),))
    request = _local_request(source, bins)
    return find_reader(request).describe(request)


def is_url(source: PathLike) -> bool:
    """Whether a source is an http or https address."""
    return os.fspath(source).lower().startswith(("http://", "https://"))


def _local_request(source: PathLike, bins: PathLike | None) -> Request:
    text = os.fspath(source)
    if scheme := re.match(r"(\w{2,})://", text):
        raise InputError(
            f"{text}: {scheme[1]} addresses are not read. Use https, or download the file first."
        )
    name, separator, group = text.rpartition("::")
    if not separator or os.path.lexists(text):
        name, group = text, ""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises for a name like ~$book.csv)
    with reading(path):
        if path.is_fifo() or path.is_char_device():
            raise InputError(
                f"{path} is a pipe or a device, which cannot be read twice. Save it to a file first."
            )
    return Request(path, group or None, bed=Path(bins) if bins else None)


def _checksum(path: Path, data: ContactData) -> str:
    with reading(path), path.open("rb") as stream:
        if path.stat().st_size <= LARGEST_HASHED_FILE:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return pixel_checksum(data)
