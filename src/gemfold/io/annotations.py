"""The reader of what lies along a genome: BED and its relatives, BEDPE, GTF, bedGraph and bigWig.

`bed_rows` cuts the lines of all text files, however they were saved. `read_intervals` makes a table of them,
`read_track` the part of one that lies on some bins, and `read_signal` a number for each of those bins.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, dropwhile, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gemfold.arrays import Array
from gemfold.contacts.intervals import BEDPE, OUTSIDE, PLACE, average_over, bin_numbers, names_of, strands_of
from gemfold.contacts.names import chrom_key, same_chrom
from gemfold.contacts.notation import decimal_mark, is_number, parse_bases, parse_number
from gemfold.contacts.region import Bins, Feature
from gemfold.errors import InputError, expect
from gemfold.io.atomic import PathLike
from gemfold.io.text import UNKNOWN, is_skipped, open_text, read_head, split, trim

_DELIMITERS = ("\t", ";", ",", None)
_BROWSER_LINE = re.compile(r"(track|browser)\s", re.IGNORECASE)
_PLAIN_LINE = re.compile(r"\w[\w.]*\t\d+\t\d+(\t[!#-~]*)*\n?", re.ASCII)
_GTF_LINE = re.compile(
    rb"^[^#\t\n]+\t[^\t\n]+\t[A-Za-z]\w*\t\d+\t\d+\t[^\t\n]+\t[-+.?]\t[012.]\t", re.MULTILINE
)
_COLOUR = re.compile(r"\d+,\d+,\d+")
_LAST_POSITION = 10**12
_BIGWIG_MAGIC = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")
_NOT_TEXT = {
    (b"\xeb\xf2\x89\x87", b"\x87\x89\xf2\xeb"): "a bigBed file. Convert it with `bigBedToBed`",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or a zip archive. Save it as CSV or tab-separated text",
    (b"\x89HDF", b"HIC\0"): "a contact map, and not a list of loci. Give a BED file",
    _BIGWIG_MAGIC: "a bigWig file, which holds a signal and no loci. Give a BED file",
}
_CHROM = "chr|chrom|chromosome|chromosomescaffoldname|seqnames?"
_START = "(chrom|chr|gene|tx)?start(position|pos|bp)?"
_END = "(chrom|chr|gene|tx)?(end|stop)(position|pos|bp)?"
#: The columns of each format in their order, as headers name them in lower case and without punctuation.
_BED = (
    *(_CHROM, _START, _END),
    "name|(gene|hgnc)(name|symbol)|gene|symbol|label|(gene|peak|enhancer)?id",
    "score|value|signal",
    "strand",
)
_BEDPE = (
    *(f"(bin1)?({_CHROM})[1a]?", f"({_START})[1a]|x1|s1|bin1start", f"({_END})[1a]|x2|e1|bin1end"),
    *(f"({_CHROM})[2b]|bin2chr", f"({_START})[2b]|y1|s2|bin2start", f"({_END})[2b]|y2|e2|bin2end"),
    *("name1?", "score", "strand1", "strand2", "name2"),
)


class Row(NamedTuple):
    """A line of a file: where it stands, its interval, and its other cells in the order of BED or BEDPE."""

    where: str
    chrom: str
    start: int
    end: int
    rest: list[str]


def read_intervals(path: PathLike) -> pd.DataFrame:
    """Read loci or pairs of loci from BED, narrowPeak, broadPeak, bedGraph, BEDPE or the genes of a GTF.

    Parameters
    ----------
    path
        The file, which may be gzipped or saved by a spreadsheet. Under a header, the columns may have any
        order. The format is told from the content.

    Returns
    -------
    pandas.DataFrame
        In bioframe's columns: ``chrom``, ``start``, ``end``, ``name``, ``score`` and ``strand``. Of peaks,
        the score is their signal. A bedGraph has a ``value`` after the first three. A BEDPE has these three,
        the name and the strand twice, numbered 1 and 2. A missing name is empty.

    Examples
    --------
    >>> with open("genes.bed", "w") as file:
    ...     print("chrSim 700000 900000 ALPHA 0 -", file=file)
    >>> gemfold.read_intervals("genes.bed")
        chrom   start     end   name  score strand
    0  chrSim  700000  900000  ALPHA    0.0      -
    """
    return _table(bed_rows(path), path)


def read_track(path: PathLike, bins: Bins) -> pd.DataFrame:
    """The rows of `read_intervals` that touch the bins' regions. A bigWig gives its mean over each bin."""
    if _head(path).startswith(_BIGWIG_MAGIC):
        return _read_bigwig(path, bins)

    @cache
    def spans_on(chrom: str) -> list[tuple[int, int]]:
        return [(start, end) for name, start, end in bins.spans if same_chrom(name, chrom)]

    def touches(row: Row) -> bool:
        return any(
            start < max(row.end, row.start + 1) and row.start < end for start, end in spans_on(row.chrom)
        )

    # The table is made with the first row, so that a track with nothing here still has its format's columns.
    rows = bed_rows(path)
    first = next(rows)
    return _table(chain([first], filter(touches, rows)), path).iloc[0 if touches(first) else 1 :]


def read_signal(path: PathLike, bins: Bins) -> Array:
    """A bedGraph, a bigWig or a BED file as one number for each bin, shape (n_bins,); see `average_over`."""
    return average_over(_of_loci(read_track(path, bins), path, bins), bins)


def read_features(paths: Sequence[PathLike], bins: Bins) -> list[Feature]:
    """The features of BED-like files whose `Feature.position` lies in the bins' regions, in their order."""
    found: dict[tuple, Feature] = {}
    for number, path in enumerate(paths):
        table = _of_loci(read_track(path, bins), path, bins)
        table = _of_loci(table[bin_numbers(table, bins) != OUTSIDE], path, bins)
        columns = (*(table[name] for name in PLACE), names_of(table), strands_of(table))
        for row in zip(*(column.tolist() for column in columns), strict=True):
            found.setdefault(row, Feature(*row)._replace(file=number))
    return list(found.values())


def _of_loci(table: pd.DataFrame, path: PathLike, bins: Bins) -> pd.DataFrame:
    if "chrom" not in table:
        raise InputError(
            f"{path} holds pairs of loci, as BEDPE does. Give a file with one locus in each row."
        )
    if table.empty:
        raise InputError(f"{path} has no feature in {bins}. Check its chromosome names and its assembly.")
    return table


def bed_rows(path: PathLike) -> Iterator[Row]:
    """The rows of a text file of intervals, without its titles, headers, comments and ``track`` lines."""
    head = _head(path)
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path} is {what}.")
    with open_text(path) as file:
        rows = _genes(file, path) if _GTF_LINE.search(head) else _rows(file, path)
        if (first := next(rows, None)) is None:
            raise InputError(f"{path} has no line that begins with `chrom start end`. Give a BED file.")
        yield first
        yield from rows


def _head(path: PathLike) -> bytes:
    expect(path, (str, os.PathLike), "the path of a file")
    if Path(path).is_fifo():
        raise InputError(f"{path} is a pipe, which cannot be read twice. Save it to a file first.")
    return read_head(path, 1 << 16)


def _rows(lines: Iterable[str], path: PathLike) -> Iterator[Row]:
    header, begun = None, False
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        # Nearly all lines are as a program wrote them, and a bedGraph has millions.
        if _PLAIN_LINE.fullmatch(line) and (header is None or header.starts_as_bed(line)):
            cells = line.rstrip().split("\t")
            cells = header.arrange(cells) if header else cells
        elif is_skipped(line) or _BROWSER_LINE.match(line):
            text = line.lstrip('\ufeff"# ')
            header = _Header.among(split(text, each) for each in _DELIMITERS if each) or header
            continue
        else:
            cuts = [trim(split(line, each)) for each in _DELIMITERS if each is None or each in line]
            if not (cells := _interval_among(cuts, header)):
                # Files that were joined have their titles and headers again.
                found, in_table = _Header.among(cuts), begun or header or re.match(r'"?chr\w+"?[\t;,]', line)
                if not found and re.search(r"\d\d" if in_table else r"\d{4}\D+\d{4}", line):
                    raise InputError(
                        f"{where} does not begin with `chrom start end`. Write it as a line of BED."
                    )
                header = found or header
                continue
        begun = True
        yield Row(where, cells[0], *_span(cells, where), cells[3:])


def _genes(lines: Iterable[str], path: PathLike) -> Iterator[Row]:
    """The genes of a GTF or GFF file or, until it shows one, its transcripts. These formats count from 1."""
    kinds: tuple[str, ...] = ("gene", "transcript", "mRNA")
    for number, line in enumerate(lines, 1):
        cells = line.rstrip().split("\t")
        if len(cells) > 8 and cells[2] in kinds and not is_skipped(line):
            kinds = kinds[:1] if cells[2] == "gene" else kinds
            names = (
                re.search(rf'\b{key}[ =]"?([^";]+)', cells[8]) for key in ("gene_name", "Name", "gene_id")
            )
            where, name = f"{path}, line {number}", next((found[1] for found in names if found), "")
            start, end = _span(cells[2:], where)
            yield Row(where, cells[0], max(start - 1, 0), end, [name, cells[5], cells[6]])


class _Header(NamedTuple):
    """The column of each field of BED or BEDPE, if any, and then the other columns; and their number."""

    columns: list[int | None]
    width: int

    @classmethod
    def among(cls, cuts: Iterable[list[str]]) -> "_Header | None":
        """The header that one of these cuts of a line is, if any."""
        for cells, (fields, needed) in product(cuts, ((_BEDPE, 6), (_BED, 3))):
            names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
            by_preference = sorted(range(len(names)), key=lambda k: names[k].endswith("id"))
            found = [
                next((k for k in by_preference if re.fullmatch(field, names[k])), None) for field in fields
            ]
            if None in found[:needed]:
                continue
            # The name is where the format has it, unless the header says otherwise.
            if found[: needed + 1] == [*range(needed), None] and needed not in found and needed < len(names):
                found[needed] = needed
            return cls(found + [k for k in range(len(names)) if k not in found], len(names))
        return None

    def starts_as_bed(self, line: str) -> bool:
        """Whether a line with tabs has its interval first."""
        return self.columns[:3] == [0, 1, 2] and line.count("\t") != self.width

    def arrange(self, cells: list[str]) -> list[str]:
        """The cells of a row in the format's order."""
        cells = cells + [""] * (self.width - len(cells))
        return trim(["" if k is None else cells[k] for k in self.columns] + cells[self.width :])


def _interval_among(cuts: list[list[str]], header: _Header | None) -> list[str]:
    """The cells of a line, in the format's order, by the first delimiter that shows an interval."""
    for cells in cuts:
        readings = [list(dropwhile(lambda cell: not cell, cells))]
        if header:
            # R numbers the rows, in a first column that the header lacks.
            numbered = len(cells) == header.width + 1 and cells[0].isdecimal()
            readings[:0] = map(header.arrange, [cells[1:], cells] if numbered else [cells])
        for each in readings:
            if len(each) > 2 and _is_position(each[1]) and _is_position(each[2]):
                return each
    return []


def _is_position(cell: str) -> bool:
    return is_number(cell) or bool(re.fullmatch(r"\d[\d.,\s]*([kmg]b?|bp)?", cell.lower()))


def _span(cells: Sequence[str], where: str) -> tuple[int, int]:
    """The start and the end that follow a chromosome. BEDPE writes an unknown locus as ``. -1 -1``."""
    if cells[0] == ".":
        return 0, 0
    try:
        read = int if cells[1].isdecimal() and cells[2].isdecimal() else parse_bases
        start, end = read(cells[1]), read(cells[2])
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if end < start:
        raise InputError(f"{where}: the end lies before the start. Exchange them.")
    if end > _LAST_POSITION:
        raise InputError(f"{where}: {cells[2][:20]} lies beyond the end of any chromosome. Correct it.")
    return start, end


def _table(found: Iterable[Row], path: PathLike) -> pd.DataFrame:
    rows, file_name = list(found), Path(path).name.lower()

    def column(place: int) -> list[str]:
        return [row.rest[place] if place < len(row.rest) else "" for row in rows]

    def names(place: int) -> list[str]:
        # Where BEDPE has the name, older lists of loops have a colour.
        return [
            "" if cell == "." or ("," in cell and _COLOUR.fullmatch(cell)) else cell for cell in column(place)
        ]

    def strands(place: int) -> pd.Series:
        # A 1 is a strand only if no other number stands in its column.
        cells = column(place)
        known = set(cells) <= {"1", "+1", "-1", "+", "-", "\u2212", ".", "*", ""}
        return strands_of(pd.DataFrame({"strand": cells if known else [c * (c in "+-") for c in cells]}))

    if _is_pair(rows[0]):
        table = pd.DataFrame([(*row[1:4], *_second_locus(row)) for row in rows], columns=BEDPE)
        # The eleventh column is a second name only under a header that says so.
        first = names(3)
        second = names(7) if _has_second_names(path) else first
        return table.assign(
            name1=first, name2=second, score=_numbers(column(4)), strand1=strands(5), strand2=strands(6)
        )
    table, width = pd.DataFrame([row[1:4] for row in rows], columns=PLACE), max(len(row.rest) for row in rows)
    last = column(width - 1) if width == 1 or (width == 2 and not any(column(0))) else []
    if _is_signal(last, file_name):
        return table.assign(value=_numbers(last, rows))
    # The score of a peak is only its shade in a browser, and its strength is in the seventh column.
    score = _numbers(column(3 if width == 7 or (width == 6 and "peak" in file_name) else 1))
    stranded = 1 if set(column(1)) <= {"+", "-"} else 2  # some lists of genes have no score
    return table.assign(name=names(0), score=score, strand=strands(stranded))


def _is_pair(row: Row) -> bool:
    if len(row.rest) < 3 or not all(map(_is_position, row.rest[1:3])):
        return False
    chrom = row.rest[0]
    named_alike = same_chrom(chrom, row.chrom) or re.fullmatch(r"chr\w+|\d\d?|[XY]", chrom)
    return bool(named_alike) or row.rest[:2] == [".", "-1"] or ".bedpe" in row.where.lower()


def _second_locus(row: Row) -> tuple[str, int, int]:
    if len(row.rest) < 3:
        raise InputError(f"{row.where} has no second locus, as the first row has. Complete or remove it.")
    return row.rest[0], *_span(row.rest, row.where)


def _has_second_names(path: PathLike) -> bool:
    return bool(re.search(rb"(?i)name[ _.]?2", _head(path).replace(b"\0", b"")[:4096]))


def _is_signal(cells: list[str], file_name: str) -> bool:
    """Whether a fourth and last column holds a bedGraph's values, and not names or serial numbers."""
    if re.search(r"\.(bedgraph|bg|bdg)\b", file_name):
        return bool(cells)
    serial = all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    first = [cell for cell in cells[:1000] if cell.lower() not in UNKNOWN]
    return not serial and sum(map(is_number, first)) > len(first) / 2


def _numbers(cells: list[str], needed_in: Sequence[Row] = ()) -> Array:
    """NaN for what is no number. Where the rows are given, only a cell that says so may be unknown."""
    with suppress(ValueError):
        return np.array(cells, dtype=float)
    distinct = dict.fromkeys(cells, np.nan)
    mark = next(filter(None, map(decimal_mark, filter(is_number, distinct))), None)
    for cell in [each for each in distinct if each.lower() not in (*UNKNOWN, ".")]:
        try:
            distinct[cell] = parse_number(cell, mark)
        except InputError as error:
            if needed_in:
                raise InputError(f"{needed_in[cells.index(cell)].where}: {error}") from None
    return np.array([distinct[cell] for cell in cells])


def _read_bigwig(path: PathLike, bins: Bins) -> pd.DataFrame:
    import pybigtools

    bins, parts = bins.reference, []
    try:
        # As an open file, since the library goes by the ending of a name.
        with Path(path).open("rb") as stream, pybigtools.open(stream) as file:
            known = {chrom_key(name): name for name in file.chroms()}
            for (chrom, start, end), count in zip(bins.spans, bins.lengths, strict=True):
                name, last = known.get(chrom_key(chrom)), start + (count - 1) * bins.resolution
                # The last bin may be short.
                for low, high, steps in ((start, last, count - 1), (last, end, 1)):
                    if name and steps:
                        parts.append(file.values(name, low, high, bins=steps, exact=True, fillna=None))
                    else:
                        parts.append(np.full(steps, np.nan))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # the library's panics are no Exception
        raise InputError(f"{path} is a damaged, incomplete or gzipped bigWig. Download it again.") from None
    table = pd.DataFrame(bins.loci(), columns=PLACE).assign(value=np.concatenate(parts))
    return table.dropna()
