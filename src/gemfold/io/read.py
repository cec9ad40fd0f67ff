"""Reading contact data of any format, from a file or an address.

`read_contacts` turns its arguments into a `Request`, and finds the reader in the table of
`gemfold.io.formats`. A binary file is known by its first bytes. For text, each reader says how sure it is,
and the surest gets the file. A file that is no map at all is refused with what it is.
"""

import hashlib
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, Source
from gemfold.contacts.region import RegionsLike, TypedRegions, parse_bases
from gemfold.errors import InputError, warn
from gemfold.io.atomic import PathLike
from gemfold.io.cool_writer import labelled
from gemfold.io.formats import BINARY_FORMATS, FORMATS, TEXT_FORMATS
from gemfold.io.formats.assemble import contact_map, pixel_checksum
from gemfold.io.formats.excluded import without_excluded
from gemfold.io.formats.placement import parse_labels
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.limits import WHOLE, Layering
from gemfold.io.microscopy import begins_traces
from gemfold.io.objects import takes_objects
from gemfold.io.text import detect_encoding, integers, is_gzipped, is_text, read_head, reading
from gemfold.io.text.table import Table, sniff_table
from gemfold.io.web.credentials import public

# Hashing more than this would take longer than reading a region of an indexed file.
LARGEST_HASHED_FILE = 200 * 10**6
_OPTIONS = {
    "group": "::GROUP",
    "bed": "--bins",
    "weights": "the weights",
    "first_id": "--first-id",
    "matrix_start": "--matrix-start",
    "column": "--column",
}
_WEB_PAGE = (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml")
_FOREIGN = {
    (b"PK\x03\x04",): "a zip archive or a workbook. Unpack it, or save the matrix as CSV",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Save the matrix as CSV",
    (b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed, but not with gzip. Unpack it first",
    (b"BAM\x01", b"@HD\t", b"@SQ\t"): "a file of aligned reads. Bin it into a .cool or .hic file first",
    (b"## pairs format",): "a list of read pairs. Bin it with `cooler cload pairs` first",
    _WEB_PAGE: "a web page, as a failed download leaves. Download it again",
    (b"version https://git-lfs",): "a Git LFS pointer. Get the data with `git lfs pull`",
}
# No dense matrix has this many columns.
_LONGEST_ROW = 200_000


@takes_objects("a path, an address, a Cooler, or a DataFrame of pixels or of a square map")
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
    layered: bool | None = None,
    block_size: int | None = None,
    exclude: PathLike | None = None,
    sum_bins: bool = True,
) -> ContactData | LayeredMap:
    """Read a Hi-C map or a GAM segregation table. The format is detected from the content.

    Parameters
    ----------
    source
        A file, a cooler inside one (``map.mcool::/resolutions/5000``), or the http(s) address of a .hic file.
        Or a ``cooler.Cooler``, or a DataFrame in any layout that a text file may have.
    region
        Such as ``chr8:133.6M-134.6M``, or ``chrI+chrII`` for one map of several. It snaps outward to whole
        bins and is clipped to the chromosome: the result's ``bins`` is what was read. May be left out if
        the source has one chromosome.
    resolution
        Bin width in base pairs, such as 5000 or ``"5kb"``. May be left out if the source has only one.
        A multiple of the source's is summed from that, and restriction fragments are summed to any.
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
    layered, block_size
        Keep only a band along the diagonal, and the rest as sums over blocks of `block_size` bins. That is
        the default above 12,000 bins. It is for the spatial model, and for coolers, .hic files, HiC-Pro's
        files and Juicer's text.
    exclude
        A BED file, such as a blacklist. Every bin that overlaps one of its intervals becomes unknown.
    sum_bins
        False for values that do not add up, such as distances: a coarser `resolution` is then refused.

    Returns
    -------
    ContactMap, Segregation or LayeredMap
        A symmetric map of shape (n_bins, n_bins), a GAM table or a map in layers, with bins and provenance.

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
        layering=Layering(layered, block_size),
        exclude=Path(os.path.expanduser(exclude)) if exclude else None,  # noqa: PTH111
        sum_bins=sum_bins,
    )
    data: ContactData | LayeredMap
    if is_url(source):
        from gemfold.io.web.remote_hic import read_remote_hic

        _refuse_unused(replace(request, bed=None), ("weights",), public(str(source)))
        data = read_remote_hic((str(source), *fallbacks), request)
    else:
        data = _read_file(request)
    data = without_excluded(data, request)
    for note, guessed in request.notes.items():
        if guessed:
            warn(f"{data.source.location}: {note}.")
    return replace(data, source=replace(data.source, notes=(*data.source.notes, *request.notes)))


def _read_file(request: Request) -> ContactData | LayeredMap:
    reader = _find_reader(request)
    if "layered" not in reader.options:
        if request.layering.wanted:
            raise InputError(
                f"{request.path} ({reader.name}) cannot be read in layers. Leave --layered out, or convert "
                "it to .cool."
            )
        request = replace(request, layering=WHOLE)
    data = reader.read(request)
    if isinstance(data, StoredMatrix):
        origin = Source(request.location, data.format, assembly=data.assembly)
        data = contact_map(data.bins, data.values, origin, data.divisors)
    data = labelled(data, request.path)
    return replace(data, source=replace(data.source, sha256=_checksum(request.path, data)))


def read_whole(source: PathLike, region: RegionsLike = None, **options: Any) -> ContactData:
    """`read_contacts` for work that needs every pixel. A map too large for that is refused unread."""
    return cast("ContactData", read_contacts(source, region, layered=False, **options))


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
    found = _find_reader(request).describe(request)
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
        raise InputError(
            f"{public(str(source))}: only a .hic file is read from an address. Download it first."
        )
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
            f"{public(text)}: {scheme[1]} addresses are not read. Use https, or download the file first."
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


def _checksum(path: Path, data: ContactData | LayeredMap) -> str:
    with reading(path), path.open("rb") as stream:
        if path.stat().st_size <= LARGEST_HASHED_FILE:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return pixel_checksum(data)


def _find_reader(request: Request) -> Reader:
    """Choose the reader of a file: by its first bytes, by ``--format``, or by which is surest of its text."""
    binary, named = _binary_format(request.path), request.format
    if named and (named != binary if binary else named not in TEXT_FORMATS):
        what = f"a .{binary} file" if binary else "text"
        raise InputError(f"{request.path} is {what}, not {named}. Leave --format out.")
    reader = _reader(binary or named or _text_format(sniff_table(request.path), request))
    _refuse_unused(request, reader.options, f"{request.path} ({reader.name})")
    return reader


def _refuse_unused(request: Request, used: Collection[str], what: str) -> None:
    """Refuse an option that would be ignored."""
    for name, option in _OPTIONS.items():
        if (value := getattr(request, name)) is not None and name not in used:
            raise InputError(f"{what} has no use for {str(value)!r}. Leave {option} out.")


def _reader(name: str) -> Reader:
    return resolve_name(f"gemfold.io.formats.{FORMATS[name]}")


def _binary_format(path: Path) -> str | None:
    head = read_head(path)
    name = next((name for name, (_, magic) in BINARY_FORMATS.items() if head.startswith(magic)), None)
    # Any zip archive begins like an .npz file, and goes on with the name of its first member.
    if name == "npz" and not head[30:][: int.from_bytes(head[26:28], "little")].endswith(b".npy"):
        name = None
    if name and is_gzipped(path):
        raise InputError(
            f"{path} is a gzipped .{name} file, which cannot be read in parts. Run gunzip on it."
        )
    if not name and (what := _other_file(head)):
        raise InputError(f"{path} is {what}.")
    return name


def _text_format(table: Table, request: Request) -> str:
    """The name of the format whose reader is surest of a table, unless it is more surely no map at all."""
    refusal, what = _other_table(table)
    one_name_each = {reader: name for name, reader in TEXT_FORMATS.items()}.values()
    confidences = {name: _reader(name).recognize(table, request) for name in one_name_each}
    best = max(confidences.values())
    if refusal and refusal >= best:
        raise InputError(f"{table.path} looks like {what}.")
    chosen, *rivals = (name for name, confidence in confidences.items() if confidence == best)
    if rivals:
        request.assume(f"it was read as {chosen}, but may be {' or '.join(rivals)}; --format says which")
    return chosen


def _other_file(head: bytes) -> str | None:
    """Say what a file is, and what to do with it, if its first bytes show that it is no map."""
    for magics, what in _FOREIGN.items():
        if head.lstrip().startswith(magics):
            return what
    if begins_traces(head):
        return "chromatin traces, not a map. Only `gemfold fit` and `gemfold calibrate` take those"
    if head[257:262] == b"ustar":
        return "a tar archive. Unpack it, and name one map in it"
    if b"\0" in head and detect_encoding(head) == "utf-8-sig":
        return "in a binary format that gemfold does not read. Convert it to .cool"
    return None


def _other_table(table: Table) -> tuple[Confidence, str]:
    """Say how surely a table is no map, and what it is. This competes with the readers' confidence."""
    rows, width = table.sample, table.width
    if _is_transposed(table):
        return Confidence.EVIDENT, (
            "triplets that are transposed, in three long rows, as iced 0.5.4 wrote them. Update iced and "
            "run it again, or give the raw matrix"
        )
    if width == 1:
        return Confidence.EVIDENT, (
            "a vector of weights, not a map. Give the map beside it, with the name of the weights: "
            "for chr1_5kb.KRnorm that is chr1_5kb.RAWobserved with --weights KR"
        )
    loci = [cell for row in rows for cell in row[:2]]
    # With exact labels it may be a matrix of distances, which is read.
    if any("distance" in name for name in table.names) and ":" in loci[0] and not parse_labels(loci):
        return Confidence.EVIDENT, (
            "a sheet of FISH pairs. Fit a map, and give the sheet to `gemfold calibrate`"
        )
    repeated = len({row[0] for row in rows}) < len(rows)
    intervals = width in (3, 4) and all(is_text(row[0]) and integers(row[1:3]) for row in rows)
    if intervals and repeated and len({tuple(row[:2]) for row in rows}) == len(rows):
        return Confidence.EVIDENT, "a BED file, not a map. Give the matrix as the input, and this with --bins"
    if repeated if intervals else any(table.is_text_column(k) for k in range(1, min(width, 8))):
        return Confidence.SHAPE, (
            f"a table of intervals or pairs: a row begins `{' '.join(rows[0][:7])[:70]}`. Bin it with "
            "`cooler cload pairs`, or with `cooler load` if it has counts"
        )
    return Confidence.NONE, ""


def _is_transposed(table: Table) -> bool:
    if table.width > _LONGEST_ROW:
        return True
    if len(table.sample) != 3 or table.width <= 4:
        return False
    first, second = (integers(row) for row in table.sample[:2])
    return bool(first and second) and first == sorted(first)
