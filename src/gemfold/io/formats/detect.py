"""The one place that decides a file's format: by its first bytes, or by the surest claim to its text."""

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from gemfold.contacts.maps import ContactData
from gemfold.errors import InputError
from gemfold.io.formats import FORMATS, TEXT_FORMATS
from gemfold.io.formats.assemble import Reading
from gemfold.io.formats.claim import Claim
from gemfold.io.formats.foreign import other_file, other_table
from gemfold.io.formats.layout import Description
from gemfold.io.formats.request import Request
from gemfold.io.text import is_gzipped, read_head
from gemfold.io.text.table import Table, sniff_table

_BINARY = {b"\x89HDF\r\n\x1a\n": "cool", b"HIC\0": "hic", b"\x93NUMPY": "npy"}
_OPTIONS = {
    "group": "::GROUP",
    "bed": "--bins",
    "weights": "the weights",
    "first_id": "--first-id",
    "matrix_start": "--matrix-start",
    "column": "--column",
}


class Reader(Protocol):
    """What the module of each format provides. `OPTIONS` are the optional parts of a request it uses."""

    FORMAT: str
    OPTIONS: Collection[str]

    def read(self, request: Request) -> Reading | ContactData: ...

    def describe(self, request: Request) -> Description: ...


class TextReader(Reader, Protocol):
    """A reader of text also says how sure it is that a table is its own."""

    def claim(self, table: Table, request: Request) -> Claim: ...


def find_reader(request: Request) -> Reader:
    """Import the reader for a file. Other binary ones stay unloaded, as their libraries are slow to start."""
    binary, named = _binary_format(request.path), request.format
    if named and (named != binary if binary else named not in TEXT_FORMATS):
        what = f"a .{binary} file" if binary else "text"
        raise InputError(f"{request.path} is {what}, not {named}. Leave --format out.")
    reader = _reader(binary or named or _text_format(sniff_table(request.path), request))
    refuse_unused(request, reader.OPTIONS, f"{request.path} ({reader.FORMAT})")
    return reader


def refuse_unused(request: Request, used: Collection[str], what: str) -> None:
    """Refuse an option that would be ignored."""
    for name, option in _OPTIONS.items():
        if (value := getattr(request, name)) is not None and name not in used:
            raise InputError(f"{what} has no use for {str(value)!r}. Leave {option} out.")


def _reader(name: str) -> TextReader:
    return cast(TextReader, import_module(f"gemfold.io.formats.{FORMATS[name]}"))


def _binary_format(path: Path) -> str | None:
    head = read_head(path)
    name = next((name for magic, name in _BINARY.items() if head.startswith(magic)), None)
    # A zip archive begins with the name of its first member.
    if head.startswith(b"PK\x03\x04") and head[30:][: int.from_bytes(head[26:28], "little")].endswith(
        b".npy"
    ):
        name = "npz"
    if name and is_gzipped(path):
        raise InputError(
            f"{path} is a gzipped .{name} file, which cannot be read in parts. Run gunzip on it."
        )
    if not name and (what := other_file(head)):
        raise InputError(f"{path} is {what}.")
    return name


def _text_format(table: Table, request: Request) -> str:
    refusal, what = other_table(table)
    one_name_each = {module: name for name, module in TEXT_FORMATS.items()}.values()
    claims = {name: _reader(name).claim(table, request) for name in one_name_each}
    best = max(claims.values())
    if refusal and refusal >= best:
        raise InputError(f"{table.path} looks like {what}.")
    chosen, *rivals = (name for name, claim in claims.items() if claim == best)
    if rivals:
        request.assume(f"it was read as {chosen}, but may be {' or '.join(rivals)}; --format says which")
    return chosen
