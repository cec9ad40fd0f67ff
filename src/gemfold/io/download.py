"""Downloading a whole file, which is verified and appears only when it is complete."""

import glob
import gzip
import hashlib
import os
import re
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path

import psutil
import requests
from tqdm import tqdm

from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.web.client import DOWNLOAD_FIRST, Client, content_codings, is_web_page
from gemfold.io.web.failures import (
    AddressError,
    TransientError,
    UnreachableError,
    WebPageError,
    first_that_delivers,
)

__all__ = ["UnreachableError", "content_checksum", "download"]

# Bytes between two lines of progress in a log, when the server does not state the size.
_LOG_STEP = 50 * 10**6
_GZIP = b"\x1f\x8b"


class _OtherContentError(AddressError):
    """A file is intact, but has another checksum."""


def download(
    urls: Sequence[str], destination: PathLike, *, sha256: str | None, keep_other: PathLike | None = None
) -> str:
    """Download a file from the first address that delivers it, unless a valid copy is in place.

    The data go to a hidden partial file, which the next call removes if this one is killed. A
    ``Content-Encoding`` of gzip or deflate is undone, unless it only names the gzip of a ``.gz`` file.

    Parameters
    ----------
    urls
        Addresses of the same content, in order of preference.
    destination
        Where the file is stored, a gzip still packed. It appears only when it is complete and verified.
    sha256
        Checksum of the content, unpacked if it is gzipped. With None, any content is accepted that is
        not empty, a web page or a broken gzip.
    keep_other
        Where to keep a file that arrives intact but has another checksum. It still counts as a failure.

    Returns
    -------
    str
        The address used, without its credentials, or the path `destination` if the copy there was kept.

    Raises
    ------
    UnreachableError
        When no address could deliver. What was at `destination` is then left as it was.
    """
    final = Path(destination)
    expected = _parse_checksum(sha256, final)
    if final.is_dir():
        raise InputError(f"Cannot download to {final}, which is a folder. Give the path of a file.")
    final.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(final)
    task = f"download {final.name}"
    if final.exists():
        try:
            _verify(final, expected)
            return str(final)
        except AddressError:
            task += f" to replace the damaged or different file at {final}"
    return first_that_delivers(urls, lambda url: _download_from(url, final, expected, keep_other), task)


def content_checksum(path: PathLike) -> str:
    """The SHA-256 of a file's content, unpacked if it is gzipped. Empty for a broken gzip."""
    try:
        return _examine(Path(path))[0]
    except AddressError:
        return ""


def _parse_checksum(sha256: str | None, final: Path) -> str | None:
    if sha256 is None:
        return None
    if not re.fullmatch(r"[0-9a-fA-F]{64}", sha256.strip()):
        raise InputError(f"The sha256 of {final.name} is given as {sha256!r}. Give 64 hexadecimal digits.")
    return sha256.strip().lower()


def _remove_abandoned(final: Path) -> None:
    """Remove the partial files of processes that were killed, sparing downloads that are under way."""
    for partial in final.parent.glob(f".{glob.escape(final.name)}.*.partial"):
        owner = partial.suffixes[-2].lstrip(".")
        if owner.isdecimal() and (int(owner) == os.getpid() or not psutil.pid_exists(int(owner))):
            partial.unlink(missing_ok=True)


def _download_from(url: str, final: Path, sha256: str | None, keep_other: PathLike | None) -> str:
    # The random names of atomic_path would not tell a later run which leftovers it may remove.
    partial = final.with_name(f".{final.name}.{os.getpid()}.partial")

    def store(response: requests.Response) -> None:
        if response.status_code != 200:
            raise AddressError("it sent only a part of the file")
        codings = content_codings(response)
        if unknown := set(codings) - {"gzip", "deflate"}:
            raise AddressError(f"it sends the file in the encoding {min(unknown)!r}", DOWNLOAD_FIRST)
        size = None if codings else response.raw.length_remaining
        chunks = _with_progress(client.body(response), final.name, size)
        for number, coding in reversed(list(enumerate(codings))):
            may_be_own = number == 0 and coding == "gzip" and final.suffix == ".gz"
            chunks = _own_gzip(chunks) if may_be_own else _decoded(chunks, coding)
        _write(chunks, partial)
        _verify(partial, sha256)

    try:
        with closing(Client(url)) as client:
            client.get(store)
        partial.replace(final)
    except _OtherContentError:
        if keep_other is not None:
            Path(keep_other).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(partial, keep_other)
        raise
    except OSError as error:
        error.filename = str(final)
        raise
    finally:
        partial.unlink(missing_ok=True)
    return client.url


def _decoded(chunks: Iterable[bytes], coding: str) -> Iterator[bytes]:
    """Undo a ``Content-Encoding`` of gzip or deflate, which a server may apply though it is asked not to."""
    bits = zlib.MAX_WBITS + 16 * (coding == "gzip")
    decoder = zlib.decompressobj(bits)
    try:
        for chunk in chunks:
            data = chunk
            while data:
                if decoder.eof:  # a gzip may have several members
                    decoder = zlib.decompressobj(bits)
                yield decoder.decompress(data, 1 << 20)
                data = decoder.unused_data if decoder.eof else decoder.unconsumed_tail
        yield decoder.flush()
    except zlib.error as error:
        raise TransientError(f"its {coding} encoding is damaged") from error
    if not decoder.eof:
        raise TransientError("the transfer was cut short")


def _own_gzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A .gz file that comes with the encoding gzip: servers call its own gzip so, or pack it once more."""
    start = b""
    for chunk in chunks:
        if len(start := start + chunk) >= 4096:
            break
    twice = False
    with suppress(zlib.error):
        twice = zlib.decompressobj(zlib.MAX_WBITS + 16).decompress(start, 2) == _GZIP
    return _decoded(chain([start], chunks), "gzip") if twice else chain([start], chunks)


def _write(chunks: Iterable[bytes], path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)
        file.flush()
        os.fsync(file.fileno())


def _with_progress(chunks: Iterable[bytes], name: str, total: int | None) -> Iterator[bytes]:
    """Pass `chunks` on, with a bar on a terminal and otherwise a line for each quarter."""
    terminal = sys.stderr.isatty()
    step = max(total // 4, 1) if total else _LOG_STEP
    of_total = f" of {total / 1e6:.1f}" if total else ""
    done = 0
    with tqdm(desc=name, total=total, unit="B", unit_scale=True, disable=not terminal) as bar:
        for chunk in chunks:
            before, done = done, done + len(chunk)
            bar.update(len(chunk))
            if not terminal and (not before or done // step > before // step):
                print(f"{name}: {done / 1e6:.1f}{of_total} MB", file=sys.stderr, flush=True)
            yield chunk


def _examine(path: Path) -> tuple[str, bytes, bool]:
    """The checksum and the first bytes of a file's content, and whether that is gzipped."""
    with path.open("rb") as file:
        packed = file.read(2) == _GZIP
    try:
        with gzip.open(path) if packed else path.open("rb") as content:
            start = content.read(1024)
            digest = hashlib.sha256(start)
            while chunk := content.read(1 << 20):
                digest.update(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise TransientError("the gzip data is cut short or damaged") from error
    return digest.hexdigest(), start, packed


def _verify(path: Path, sha256: str | None) -> None:
    """Raise an `AddressError` unless `path` holds the expected content."""
    found, start, packed = _examine(path)
    if found == sha256:
        return
    if not start:
        raise TransientError("it sent an empty file")
    if is_web_page(start):
        raise WebPageError
    if sha256 is not None:
        raise _OtherContentError(
            f"its {'unpacked ' if packed else ''}content has sha256 {found}, not {sha256}",
            "Check that the address and the checksum belong to the same file.",
        )
