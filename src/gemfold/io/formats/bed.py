"""A list of bins beside a matrix: ``chrom start end``, with or without an id."""

from collections import Counter
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from gemfold.errors import InputError
from gemfold.io.formats.bin_table import BinTable, as_table
from gemfold.io.formats.labels import Locus, interval_column
from gemfold.io.text.cells import integers, split, whole_number
from gemfold.io.text.table import Table, sniff_table

_NAMES = (
    ("chrom", "chr", "chromosome", "seqnames"),
    ("start", "start_pos", "chromstart"),
    ("end", "stop", "end_pos", "chromend"),
    ("id", "bin", "bin_id", "index", "name"),
)


@dataclass(frozen=True)
class Bed:
    """The bins in the order of the file, each with its id as written, or an empty one."""

    path: Path
    loci: list[Locus]
    ids: list[str]

    def by_line(self) -> BinTable:
        """The bins, numbered from 0."""
        return as_table(self.loci, count())

    def numbers(self) -> list[int]:
        """The ids if all are whole numbers, and otherwise nothing."""
        numbers = integers(self.ids)
        self.refuse_repeats(numbers)
        return numbers

    def refuse_repeats(self, ids: list[int] | list[str]) -> None:
        """Refuse ids that do not tell the bins apart."""
        for name, times in Counter(ids).most_common(1):
            if times > 1:
                raise InputError(f"{self.path} has the id {name} on several lines. Give each bin its own.")


def read_bed(path: Path) -> Bed:
    """Read a BED file, or a table such as ``cooler dump -t bins`` or hicstuff's fragments_list.txt."""
    text = sniff_table(path)
    chrom, start, end, name = _columns(text)
    loci, ids = [], []
    for number, line in text.lines():
        where, cells = f"{path}, line {number}", split(line, text.delimiter)
        if text.is_header(cells):
            continue
        if len(cells) <= max(chrom, start, end) or not cells[chrom]:
            raise InputError(f"{where} is not `chrom start end`. Give the BED file of the matrix's bins.")
        loci.append((cells[chrom], whole_number(cells[start], where), whole_number(cells[end], where)))
        ids.append(cells[name] if 0 <= name < len(cells) else "")
    return Bed(path, loci, ids)


def _columns(text: Table) -> list[int]:
    found = [next((k for k, name in enumerate(text.names) if name in names), -1) for names in _NAMES]
    if -1 in found[:3]:
        if interval_column(text) != 1 and not text.is_text_column(1):
            return [0, 1, 2, 3]
        # The first column is an id, or the row's number if R or pandas wrote it before a whole BED line.
        return [1, 2, 3, 4 if text.n_index and text.width > 4 and len(text.header) == 4 else 0]
    if "start_pos" in text.names:
        # hicstuff's ids start again with each chromosome, and are not those of its matrix.
        return [*found[:3], -1]
    return [0, 1, 2, 3] if found == [0, 1, 2, -1] else found
