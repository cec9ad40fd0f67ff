"""Pixels that carry their coordinates: bedGraph2, ``cooler dump --join``, two positions or two labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gemfold.arrays import Array
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError
from gemfold.io.formats import layout
from gemfold.io.formats.assemble import from_pixels
from gemfold.io.formats.layout import BinTable
from gemfold.io.formats.placement import bins_at, parse_labels
from gemfold.io.formats.reader import Confidence, Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import streamed_map
from gemfold.io.formats.triplets import id_columns, numbered_pair, value_column
from gemfold.io.text import integers, is_text
from gemfold.io.text.table import Table, number_blocks, sniff_table

FORMAT = "bedGraph2"

# A bin's id is its chromosome's number times this, plus its start as written.
_CHROM_UNIT = 2**36
_MOST_COLUMNS = 20
_CHROM = "(chrom|chr|chromosome|seqnames)"


def recognize(table: Table, request: Request) -> Confidence:
    """The header names two intervals, or the rows have two loci each."""
    if _named_intervals(table):
        return Confidence.STATED
    if _label_columns(table):
        return Confidence.EVIDENT.only_if(not request.bed)
    return Confidence.EVIDENT.only_if(_has_intervals(table) or _point_columns(table))


def read(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read regions. As in Juicer text, a chromosome ends with its last bin that has a line."""
    location, pixels = request.location, _PixelTable(sniff_table(request.path), request)
    table = pixels.bins()
    resolution = layout.choose_resolution(request.resolution, [layout.bin_width(table)], location)
    regions = layout.match_regions(request.regions, list(table), location)
    table = layout.half_open(
        {region.chrom: table[region.chrom] for region in regions}, resolution, request.note
    )
    if not request.regions:
        regions = tuple(Region(chrom, max(int(rows[0, 0]), 0)) for chrom, rows in table.items())
    picked = layout.select_bins(
        regions, table, resolution, location, resolution=request.resolution, from_zero=True
    )
    bins, ids = Bins(picked.bins.regions, picked.bins.resolution), picked.ids
    blocks = (block[:, ::2] for block in pixels.blocks())
    if not picked.summed:
        return StoredMatrix(bins, from_pixels(blocks, ids, bins, location), FORMAT)
    # The ids are positions, and lie too far apart to be looked up in an array.
    listed = np.sort(ids)
    kept = (block[np.isin(block[:, :2], listed).all(axis=1)] for block in blocks)
    entries = (
        (np.searchsorted(listed, i), np.searchsorted(listed, j), v) for i, j, v in map(np.transpose, kept)
    )
    picked = replace(picked, bins=bins, ids=np.searchsorted(listed, ids))
    return streamed_map(picked, entries, request, Source(location, FORMAT))


def describe(request: Request) -> Description:
    """List the chromosomes, as far as they have contacts, and the resolution."""
    return layout.describe_listed(FORMAT, request, _PixelTable(sniff_table(request.path), request).bins())


def _named_intervals(table: Table) -> list[int]:
    pairs = [numbered_pair(table.names, stem) for stem in (_CHROM, "start", "(end|stop)")]
    return [pair[side] for side in (0, 1) for pair in pairs if pair] if all(pairs) else []


def _has_intervals(table: Table) -> bool:
    """Whether each row begins with two intervals, of which some are equally wide or the first is one."""
    k = table.n_index
    rows = [integers(row[k + 1 : k + 3] + row[k + 4 : k + 6]) for row in table.sample]
    widths = [(row[1] - row[0], row[3] - row[2]) for row in rows if len(row) == 4]
    if not (7 <= table.width - k <= _MOST_COLUMNS and len(widths) > len(rows) / 2):
        return False
    first = table.sample[0][k : k + 6]  # empty for a matrix whose first row is blank
    on_diagonal = len(first) == 6 and first[:3] == first[3:] and is_text(first[0])
    return min(map(min, widths)) >= 0 and (
        on_diagonal or sum(a == b >= 9 for a, b in widths) >= len(widths) / 4
    )


def _label_columns(table: Table) -> list[int]:
    """The columns of two labels like ``chr1:0-10000`` and a value, if that is all there is."""
    k = table.n_index
    labels = [cell for row in table.sample for cell in row[k : k + 2]]
    fits = table.width == k + 3 and all(":" in label for label in labels) and parse_labels(labels)
    return [k, k + 1, k + 2] if fits else []


def _point_columns(table: Table) -> list[int]:
    """Find ``chrom position chrom position`` or ``chrom position position``. A position is its own end."""
    k, names = table.n_index, table.names
    if places := id_columns(names):
        only = next(((c, c) for c, name in enumerate(names) if re.fullmatch(_CHROM, name)), None)
        pair = numbered_pair(names, _CHROM) or only
        orders = [[pair[0], places[0], pair[1], places[1]]] if pair else []
    else:
        orders = [[k, k + 1, k + 2, k + 3], [k, k + 1, k, k + 2]]
    width = table.span if places else table.width
    for order in orders:
        if not len(set(order)) + k < width <= _MOST_COLUMNS or table.starts_symmetric:
            continue
        rows = [[row[c] for c in order] for row in table.sample if len(row) > max(order)]
        points = [(row[c], start) for row in rows for c in (0, 2) for start in integers([row[c + 1]])]
        if bins_at(points) and (places or _are_pixels(points, table)):
            return [order[c] for c in (0, 1, 1, 2, 3, 3)]
    return []


def _are_pixels(points: list[tuple[str, int]], table: Table) -> bool:
    """Whether the two loci of each row, in columns without names, are those of a list of pixels."""
    n_rows, chroms = len(table.sample), {chrom for chrom, _ in points}
    if n_rows <= table.span or not all(c.isdecimal() and 0 < int(c) < 100 for c in chroms if not is_text(c)):
        return False
    # A BED file has each start once, and a list whose rows have names has each name once.
    repeats = len(set(points[::2])) < len(points) / 2 or points[0] == points[1]
    return repeats and len(chroms) <= n_rows / 2 and len(points) > n_rows


@dataclass
class _PixelTable:
    table: Table
    request: Request
    chroms: dict[str, int] = field(default_factory=dict)
    labels: dict[str, int] = field(default_factory=dict)
    loci: list[tuple[int, int, int]] = field(default_factory=list)

    def blocks(self) -> Iterator[Array]:
        """Stream rows ``id, end, id, end, value``."""
        labels = _label_columns(self.table)
        for block in self._labelled(labels) if labels else self._joined():
            places = block[:, [1, 2, 4, 5]]
            if not ((places >= 0) & (places < _CHROM_UNIT) & (places % 1 == 0)).all():
                raise InputError(
                    f"{self.table.path} has a start or an end that is no position. Mend its line."
                )
            block[:, [1, 4]] += block[:, [0, 3]] * _CHROM_UNIT
            yield block[:, [1, 2, 4, 5, 6]]

    def bins(self) -> BinTable:
        """The bins that have a line."""
        ends: dict[int, int] = {}
        for block in self.blocks():
            sides = block[:, :4].reshape(-1, 2).astype(np.int64)
            ends.update(sides[np.unique(sides[:, 0], return_index=True)[1]].tolist())
        ids = np.array(list(ends))
        rows = np.column_stack([ids % _CHROM_UNIT, list(ends.values()), ids])
        found = {chrom: rows[ids // _CHROM_UNIT == number] for chrom, number in self.chroms.items()}
        found = {chrom: some for chrom, some in found.items() if len(some)}
        if (rows[:, 1] != rows[:, 0]).any():
            return found
        if loci := bins_at([(chrom, int(start)) for chrom, some in found.items() for start in some[:, 0]]):
            return layout.as_table(loci, np.concatenate(list(found.values()))[:, 2].tolist())
        raise InputError(
            f"{self.table.path} has positions that lie on no grid of equal bins. Give each bin's start, or "
            "bin the contacts with `cooler cload pairs`."
        )

    def _joined(self) -> Iterator[Array]:
        table = self.table
        points = [] if _has_intervals(table) else _point_columns(table)
        columns = _named_intervals(table) or points or [table.n_index + k for k in range(6)]
        if max(columns) >= table.span:
            raise InputError(
                f"{table.path} is not `chrom start end chrom start end value`. Check its format."
            )
        spare = [k for k in range(min(columns), table.width) if k not in columns]
        spare = spare or list(range(min(columns)))
        if not self.request.column:
            ids = numbered_pair(table.names, "bin") or ()
            spare = [k for k in spare if k not in ids]
        codes = dict.fromkeys(columns[::3], self._chrom)
        return number_blocks(table, [*columns, value_column(table, self.request, spare)], codes)

    def _labelled(self, columns: list[int]) -> Iterator[Array]:
        for block in number_blocks(self.table, columns, dict.fromkeys(columns[:2], self._label)):
            loci = np.array(self.loci)[block[:, :2].astype(np.int64)]
            yield np.column_stack([loci.reshape(-1, 6), block[:, 2]])

    def _chrom(self, name: str) -> int:
        return self.chroms.setdefault(name.strip().strip('"'), len(self.chroms))

    def _label(self, label: str) -> int:
        if label not in self.labels:
            found = parse_labels([label.strip().strip('"')])
            if not found:
                raise InputError(f"{self.table.path} has the bin {label!r}. Write each like chr1:0-10000.")
            self.labels[label] = len(self.loci)
            self.loci.append((self._chrom(found[0][0]), *found[0][1:]))
        return self.labels[label]


BEDGRAPH2 = Reader(FORMAT, ("column",), read, describe, recognize)
