"""Reading contact data of any format, from a file or an address."""

import hashlib
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gemfold.contacts.maps import ContactData, Source
from gemfold.contacts.region import RegionsLike, TypedRegions, parse_bases
from gemfold.errors import GemfoldWarning, InputError
from gemfold.io.atomic import PathLike
from gemfold.io.cool_writer import labelled
from gemfold.io.formats import FORMATS
from gemfold.io.formats.assemble import Reading, contact_map, pixel_checksum
from gemfold.io.formats.detect import find_reader, refuse_unused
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
    format: str | None = None,
    first_id: int | None = None,
    matrix_start: int | str | None = None,
    column: str | None = None,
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
        The BED file of a matrix that does not list its bins, such as HiC-Pro's.
    weights
        Name of stored balancing weights to apply, such as ``weight`` or ``KR``.
    fallbacks
        Addresses to try if `source` is an address and fails.
    merge_windows
        Let the windows of a finer segregation table be merged to `resolution`, which is approximate.
    format
        The layout, such as ``triplets`` or ``dense``, where it should not be detected.
    first_id
        The number that a list of pixels gives its first bin, usually 0 or 1.
    matrix_start
        Position of the first row of a matrix without coordinates, from which `region` is then cut:
        0 for a whole chromosome.
    column
        Name of the column of values, or in text its number from 1, where a list of pixels has several.

    Warns
    -----
    GemfoldWarning
        For each guess about the file. Guesses and conclusions are also kept in ``source.notes``.

    Raises
    ------
    InputError
        If the source cannot be read, lacks what is asked for, or the map is too large to fit.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> print(data.bins, data.kind, data.values.shape)
    chrSim:0-2,000,000 counts (20, 20)
    """
    width = None if resolution is None else parse_bases(resolution)
    if width == 0:
        raise InputError("The resolution is 0. Give the width of a bin, like 5000 or 5kb.")
    request = replace(
        _request(source, bins, format, first_id, column),
        regions=TypedRegions.of(region),
        resolution=width,
        weights=weights or None,
        merge_windows=merge_windows,
        matrix_start=None if matrix_start is None else parse_bases(matrix_start),
    )
    if is_url(source):
        from gemfold.io.web.remote_hic import read_remote_hic

        refuse_unused(replace(request, bed=None), ("weights",), str(source))
        return read_remote_hic((str(source), *fallbacks), request.regions, width, request.weights)
    data = find_reader(request).read(request)
    for note, guessed in request.notes.items():
        if guessed:
            warnings.warn(f"{request.location}: {note}.", GemfoldWarning, stacklevel=2)
    if isinstance(data, Reading):
        origin = Source(request.location, data.format, assembly=data.assembly)
        data = contact_map(data.bins, data.values, origin, data.divisors)
    data = labelled(data, request.path)
    notes = (*data.source.notes, *request.notes)
    return replace(data, source=replace(data.source, sha256=_checksum(request.path, data), notes=notes))


def describe(
    source: PathLike,
    *,
    bins: PathLike | None = None,
    format: str | None = None,
    first_id: int | None = None,
    column: str | None = None,
) -> Description:
    """Tell a source's format, chromosomes, resolutions and weights. See `read_contacts` for arguments."""
    request = _request(source, bins, format, first_id, column)
    if is_url(source):
        from gemfold.io.web.remote_hic import describe_remote_hic

        return describe_remote_hic((str(source),))
    found = find_reader(request).describe(request)
    return replace(found, notes=(*found.notes, *(f"{note[0].upper()}{note[1:]}." for note in request.notes)))


def is_url(source: PathLike) -> bool:
    """Whether a source is an http or https address."""
    return os.fspath(source).lower().startswith(("http://", "https://"))


def _request(
    source: PathLike, bins: PathLike | None, format: str | None, first_id: int | None, column: str | None
) -> Request:
    format = format.strip().lower() if format else None
    if format and format not in FORMATS:
        raise InputError(f"{format!r} is not a format. Use one of: {', '.join(FORMATS)}.")
    if first_id is not None and not str(first_id).isdecimal():
        raise InputError(f"The first id is {first_id!r}. Give a whole number, usually 0 or 1.")
    if is_url(source) and format not in (None, "hic"):
        raise InputError(f"{source}: only a .hic file is read from an address. Download it first.")
    return replace(
        Request(Path(source)) if is_url(source) else _local_request(source),
        bed=Path(bins) if bins else None,
        format=format,
        first_id=None if first_id is None else int(first_id),
        column=str(column) if column else None,
    )


def _local_request(source: PathLike) -> Request:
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
    return Request(path, group or None)


def _checksum(path: Path, data: ContactData) -> str:
    with reading(path), path.open("rb") as stream:
        if path.stat().st_size <= LARGEST_HASHED_FILE:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return pixel_checksum(data)
