"""Files that are given for a map and are none: what each is, and what to do."""

from gemfold.io.formats.claim import Claim
from gemfold.io.formats.labels import parse_labels
from gemfold.io.microscopy import begins_traces
from gemfold.io.text import detect_encoding
from gemfold.io.text.cells import integers, is_text
from gemfold.io.text.table import Table

_FOREIGN = {
    (b"PK\x03\x04",): "a zip archive or a workbook. Unpack it, or save the matrix as CSV",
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
# No dense matrix has this many columns.
_LONGEST_ROW = 200_000


def other_file(head: bytes) -> str | None:
    """Recognise a file by its first bytes."""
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


def other_table(table: Table) -> tuple[Claim, str]:
    """Recognise a table, with a claim that competes with those of the layouts that are read."""
    rows, width = table.sample, table.width
    if _is_transposed(table):
        return Claim.EVIDENT, (
            "triplets that are transposed, in three long rows, as iced 0.5.4 wrote them. Update iced and "
            "run it again, or give the raw matrix"
        )
    if width == 1:
        return Claim.EVIDENT, (
            "a vector of weights, not a map. Give the map beside it, with the name of the weights: "
            "for chr1_5kb.KRnorm that is chr1_5kb.RAWobserved with --weights KR"
        )
    loci = [cell for row in rows for cell in row[:2]]
    # With exact labels it may be a matrix of distances, which is read.
    if any("distance" in name for name in table.names) and ":" in loci[0] and not parse_labels(loci):
        return Claim.EVIDENT, "a sheet of FISH pairs. Fit a map, and give the sheet to `gemfold calibrate`"
    repeated = len({row[0] for row in rows}) < len(rows)
    intervals = width in (3, 4) and all(is_text(row[0]) and integers(row[1:3]) for row in rows)
    if intervals and repeated and len({tuple(row[:2]) for row in rows}) == len(rows):
        return Claim.EVIDENT, "a BED file, not a map. Give the matrix as the input, and this with --bins"
    if repeated if intervals else any(table.is_text_column(k) for k in range(1, min(width, 8))):
        return Claim.SHAPE, (
            f"a table of intervals or pairs: a row begins `{' '.join(rows[0][:7])[:70]}`. Bin it with "
            "`cooler cload pairs`, or with `cooler load` if it has counts"
        )
    return Claim.NONE, ""


def _is_transposed(table: Table) -> bool:
    if table.width > _LONGEST_ROW:
        return True
    if len(table.sample) != 3 or table.width <= 4:
        return False
    first, second = (integers(row) for row in table.sample[:2])
    return bool(first and second) and first == sorted(first)
