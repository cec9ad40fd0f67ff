"""Telling a file's format from its content."""

import re
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from gemfold.contacts.maps import ContactData
from gemfold.errors import InputError
from gemfold.io.formats.layout import Description
from gemfold.io.formats.request import Request
from gemfold.io.formats.table import Table, is_value, sniff_table
from gemfold.io.formats.triplets import grid_step
from gemfold.io.text import detect_encoding, is_gzipped, read_head

_BINARY = {b"\x89HDF\r\n\x1a\n": "cool", b"HIC\0": "hic", b"\x93NUMPY": "npy"}
_FOREIGN = {
    (
        b"PK\x03\x04",
    ): "a zip archive, a workbook or an .npz file. Unpack it, or save the matrix as text or .npy",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Save the matrix as CSV",
    (b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed, but not with gzip. Unpack it first",
    (b"BAM\x01", b"@HD\t", b"@SQ\t"): "a file of aligned reads. Bin it into a .cool or .hic file first",
    (b"## pairs format",): "a list of read pairs. Bin it with `cooler cload pairs` first",
    (
        b"<!DOCTYPE",
        b"<!doctype",
        b"<html",
        b"<?xml",
    ): "a web page, as a failed download leaves. Download it again",
    (b"version https://git-lfs",): "a Git LFS pointer. Get the data with `git lfs pull`",
}


class Reader(Protocol):
    """What the module of each format provides."""

    FORMAT: str

    def read(self, request: Request) -> ContactData: ...

    def describe(self, request: Request) -> Description: ...


def find_reader(request: Request) -> Reader:
    """Import the reader for a file. The others stay unloaded, as their libraries take a second to start."""
    name = _binary_format(request.path) or _text_format(sniff_table(request.path), request)
    reader = cast(Reader, import_module(f"gemfold.io.formats.{name}"))
    for option, value, formats in (
        ("::GROUP", request.group, ["cool"]),
        ("--bins", request.bed, ["hicpro"]),
        ("the weights", request.weights, ["cool", "hic", "juicer_text"]),
    ):
        if value is not None and name not in formats:
            raise InputError(
                f"{request.path} ({reader.FORMAT}) has no use for {str(value)!r}. Leave {option} out."
            )
    return reader


def _binary_format(path: Path) -> str | None:
    head = read_head(path)
    for magic, name in _BINARY.items():
        if head.startswith(magic):
            if is_gzipped(path):
                raise InputError(
                    f"{path} is a gzipped .{name} file, which cannot be read in parts. Run gunzip on it."
                )
            return name
    for magics, what in _FOREIGN.items():
        if head.lstrip().startswith(magics):
            raise InputError(f"{path} is {what}.")
    if head[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive. Unpack it, and name one map in it.")
    if b"\0" in head and detect_encoding(head) == "utf-8-sig":
        raise InputError(f"{path} is in a binary format that gemfold does not read. Convert it to .cool.")
    return None


def _text_format(table: Table, request: Request) -> str:
    if _has_windows(table):
        return "segregation"
    if what := _other_table(table):
        raise InputError(f"{table.path} looks like {what}.")
    if table.width - table.n_labels != 3 or (request.bed is None and _is_three_by_three(table)):
        return "dense"
    if request.bed is not None:
        return "hicpro"
    if grid_step(table) > 1:
        return "juicer_text"
    # Only the name tells a HiC-Pro matrix, which spans the genome, from the triplets of one chain.
    return "hicpro" if ".matrix" in table.path.suffixes[-2:] else "indexed"


def _has_windows(table: Table) -> bool:
    """Whether rows are ``chrom start stop`` and then slices."""
    if table.width < 5:
        return False
    if [name.lower() for name in table.header[1:3]] in (["start", "stop"], ["start", "end"]):
        return True
    rows = [row for row in table.sample if len(row) >= 5 and row[1].isdecimal() and row[2].isdecimal()]
    windows = [row for row in rows if int(row[2]) - int(row[1]) >= 100 and set(row[3:]) <= {"0", "1"}]
    return len(windows) > len(table.sample) / 2


def _other_table(table: Table) -> str | None:
    """Say what a table is, and what to do, if it is a known kind that holds no map."""
    row = table.sample[0]
    if table.width == 1:
        return (
            "a vector of weights, not a map. Give the map beside it, with the name of the weights: "
            "for chr1_5kb.KRnorm that is chr1_5kb.RAWobserved with --weights KR"
        )
    columns = list(zip(*(row for row in table.sample if len(row) == table.width), strict=True))
    if any(not any(map(is_value, column)) for column in columns[1:]):
        return (
            f"a table of intervals or pairs: a row begins `{' '.join(row[:7])[:70]}`. Bin it with "
            "`cooler load` or `cooler cload pairs`, or give a matrix of numbers only"
        )
    if _has_thousands_points([cell for column in columns[2:] for cell in column]):
        return "it has points between thousands, as in 1.234 for 1234. Save it with plain numbers"
    names = columns[0]
    if table.width in (3, 4) and not any(map(is_value, names)) and len(set(names)) < len(names):
        return (
            "a BED file, not a map. For HiC-Pro, give the .matrix file as the input and this one with --bins"
        )
    return None


def _has_thousands_points(cells: list[str]) -> bool:
    """Whether whole numbers below 1000 are mixed only with ones like ``1.234``."""
    plain = [cell for cell in cells if re.fullmatch(r"\d{1,3}", cell)]
    grouped = [cell for cell in cells if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell)]
    return bool(grouped) and len(plain) + len(grouped) == len(cells) and any(len(cell) == 3 for cell in plain)


def _is_three_by_three(table: Table) -> bool:
    """Tell the smallest dense matrix from three lines of triplets by its symmetry."""
    rows = [row[-3:] for row in table.sample]
    return len(rows) == 3 and rows == [list(column) for column in zip(*rows, strict=False)]
