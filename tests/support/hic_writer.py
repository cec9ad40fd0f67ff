"""Writes .hic files of versions 7 to 9, with the features that small published files lack."""

import math
import struct
import zlib
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse


@dataclass
class HicWriter:
    """Describes a file; `write` makes it.

    `counts` maps a resolution to {(chrom1, chrom2): array}, with the chromosomes in the order of
    `chromsizes`. An array, dense or sparse, covers the pair from bin `origin` on, and only its upper triangle
    is used within a chromosome. `weights` maps (name, chrom, resolution) to a vector.
    """

    chromsizes: dict
    counts: dict
    version: int = 8
    weights: dict = field(default_factory=dict)
    attributes: dict = field(default_factory=dict)
    origin: int = 0
    block_width: int = 16
    dense: bool = False
    floats: bool = False
    wide_x: bool = False  # version 9 only, as is wide_y
    wide_y: bool = False
    depth_base: int = 2
    n_sites: int = 0  # restriction sites per chromosome, which bring a fragment resolution
    n_fragment_blocks: int = 0  # entries of that resolution's index, which precedes the others
    n_expected: int = 3  # length of each expected-value vector
    hole: int = 0  # bytes left unwritten after the header, which take no room on disk
    ends_early: bool = False  # without the sections for weights, as before any are added

    def write(self, path):
        self._names = ["All", *self.chromsizes]
        self._length, self._real = ("q", "f") if self.version == 9 else ("i", "d")
        with path.open("wb") as self._file:
            self._header()
            self._skip(self.hole)
            pairs = dict.fromkeys(pair for matrices in self.counts.values() for pair in matrices)
            self._footer([self._matrix(pair) for pair in pairs])
        return path

    def _put(self, codes, *values):
        self._file.write(struct.pack("<" + codes, *values))

    def _text(self, *texts):
        self._file.writelines(text.encode() + b"\0" for text in texts)

    def _skip(self, length):
        self._file.seek(length, 1)

    def _patch(self, position, codes, *values):
        here = self._file.tell()
        self._file.seek(position)
        self._put(codes, *values)
        self._file.seek(here)

    def _header(self):
        self._text("HIC")
        self._put("iq", self.version, 0)
        self._text("test")
        self._weights_pointer = self._file.tell()
        if self.version == 9:
            self._put("qq", 0, 0)
        attributes = self.attributes | (
            {"v9-depth-base": str(self.depth_base)} if self.depth_base != 2 else {}
        )
        self._put("i", len(attributes))
        for item in attributes.items():
            self._text(*item)
        lengths = [sum(self.chromsizes.values()) // 1000, *self.chromsizes.values()]
        self._put("i", len(lengths))
        for name, length in zip(self._names, lengths, strict=True):
            self._text(name)
            self._put(self._length, length)
        self._put(f"i{len(self.counts)}i", len(self.counts), *self.counts)
        if not self.n_sites:
            self._put("i", 0)
            return
        # The same number as a resolution in base pairs, so that only the unit tells them apart.
        self._put("ii", 1, min(self.counts))
        for _ in lengths:
            self._put("i", self.n_sites)
            self._skip(4 * self.n_sites)

    def _matrix(self, pair):
        levels = [("FRAG", min(self.counts), 1, [(0, 0, 0)] * self.n_fragment_blocks)] if self.n_sites else []
        for resolution, matrices in self.counts.items():
            n_bins = max(self.chromsizes[chrom] for chrom in pair) // resolution + 1
            n_columns = n_bins // self.block_width + 1
            entries = self._blocks(matrices.get(pair, np.zeros((1, 1))), pair[0] == pair[1], n_columns)
            levels.append(("BP", resolution, n_columns, entries))
        start = self._file.tell()
        numbers = [self._names.index(chrom) for chrom in pair]
        self._put("iii", *numbers, len(levels))
        for level, (unit, resolution, n_columns, entries) in enumerate(levels):
            self._text(unit)
            self._put("ififfiiii", level, 1, 0, 0, 0, resolution, self.block_width, n_columns, len(entries))
            self._file.writelines(struct.pack("<iqi", *entry) for entry in entries)
        return "{}_{}".format(*numbers), start, self._file.tell() - start

    def _blocks(self, array, cis, n_columns):
        pixels = sparse.coo_array(sparse.triu(array) if cis else array).tocsc().tocoo()
        counts, x, y = pixels.data, pixels.row.astype(int) + self.origin, pixels.col.astype(int) + self.origin
        rows, columns = y // self.block_width, x // self.block_width
        if cis and self.version == 9:
            depth = np.log(1 + (y - x) / math.sqrt(2) / self.block_width) / math.log(self.depth_base)
            rows, columns = depth.astype(int), (x + y) // 2 // self.block_width
        numbers = rows * n_columns + columns
        entries = []
        for number in np.unique(numbers):
            own = numbers == number
            packed = zlib.compress(self.encode_block(x[own], y[own], counts[own]), 1)
            entries.append((number, self._file.tell(), len(packed)))
            self._file.write(packed)
        return entries

    def encode_block(self, x, y, counts):
        """One block before compression."""
        floats = self.floats or bool(counts.max() > 32767)
        flags = [floats, self.wide_x, self.wide_y] if self.version == 9 else [floats]
        lead = struct.pack("<iii", len(x), x.min(), y.min()) + bytes([*flags, 2 if self.dense else 1])
        x, y, count_type = x - x.min(), y - y.min(), "<f4" if floats else "<i2"
        if self.dense:
            places = y * (x.max() + 1) + x
            cells = np.full(places.max() + 1, np.nan if floats else -32768, count_type)
            cells[places] = counts
            return lead + struct.pack("<ih", len(cells), x.max() + 1) + cells.tobytes()
        x_code, y_code = "i" if self.wide_x else "h", "i" if self.wide_y else "h"
        records = np.rec.fromarrays([x, counts], dtype=[("x", "<" + x_code), ("count", count_type)])
        parts = [lead, struct.pack("<" + y_code, len(np.unique(y)))]
        for row in np.unique(y):
            own = np.asarray(records)[y == row]
            parts += [struct.pack("<" + y_code + x_code, row, len(own)), own.tobytes()]
        return b"".join(parts)

    def _footer(self, matrices):
        start = self._file.tell()
        self._patch(8, "q", start)
        self._put(self._length + "i", 0, len(matrices))
        for key, position, size in matrices:
            self._text(key)
            self._put("qi", position, size)
        self._expected([((), resolution) for resolution in self.counts])
        self._patch(start, self._length, self._file.tell() - start - struct.calcsize("<" + self._length))
        if not self.ends_early:
            self._expected(dict.fromkeys(((name,), resolution) for name, _, resolution in self.weights))
            self._weights()

    def _expected(self, vectors):
        self._put("i", len(vectors))
        for name, resolution in vectors:
            self._text(*name, "BP")
            self._put("i" + self._length, resolution, self.n_expected)
            self._skip(self.n_expected * struct.calcsize(self._real))
            self._put("ii" + self._real, 1, 1, 1.0)

    def _weights(self):
        start = self._file.tell()
        self._put("i", len(self.weights))
        pointers = []
        for name, chrom, resolution in self.weights:
            self._text(name)
            self._put("i", self._names.index(chrom))
            self._text("BP")
            pointers.append(self._file.tell() + 4)
            self._put("iq" + self._length, resolution, 0, 0)
        if self.version == 9:
            self._patch(self._weights_pointer, "qq", start, self._file.tell() - start)
        for pointer, vector in zip(pointers, self.weights.values(), strict=True):
            position = self._file.tell()
            self._put(f"{self._length}{len(vector)}{self._real}", len(vector), *vector)
            self._patch(pointer, "q" + self._length, position, self._file.tell() - position)


def toy_genome(seed=0, **options):
    """A writer for chromosomes 1 (100 bins of 1 kb, the last one short) and 2 (60), with KR weights.

    Returns the writer, the symmetric counts of all 160 bins and their weights. It also has bins of 10 kb.
    """
    rng = np.random.default_rng(seed)
    counts = np.triu(rng.integers(1, 3000, (160, 160)) * (rng.random((160, 160)) < 0.6)).astype(float)
    counts += np.triu(counts, 1).T
    if options.get("floats"):
        counts *= 37.125
    weights = rng.integers(32, 128, 160) / 64
    weights[7] = np.nan
    fine = {("1", "1"): counts[:100, :100], ("1", "2"): counts[:100, 100:], ("2", "2"): counts[100:, 100:]}
    coarse = {pair: block[::10, ::10] for pair, block in fine.items()}
    options.setdefault("weights", {("KR", "1", 1000): weights[:100], ("KR", "2", 1000): weights[100:]})
    return HicWriter({"1": 99_500, "2": 59_900}, {10_000: coarse, 1000: fine}, **options), counts, weights
