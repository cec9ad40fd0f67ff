import struct
import tracemalloc
import zlib
from pathlib import Path

import hictkpy
import numpy as np
import pytest
from support.hic_writer import HicWriter, toy_genome

from gemfold.contacts.region import parse_regions
from gemfold.errors import InputError
from gemfold.io.formats.juicer import read_regions
from gemfold.io.formats.reader import Request
from gemfold.io.hicfile import HicFile, blocks
from gemfold.io.hicfile.sections import HicFormatError, NotHicError

LAYOUTS = [
    {"version": version, "dense": dense, "floats": floats}
    for version in (7, 8, 9)
    for dense in (False, True)
    for floats in (False, True)
] + [
    {"version": 9, "wide_x": True},
    {"version": 9, "wide_y": True},
    {"version": 9, "wide_x": True, "wide_y": True, "floats": True},
    {"version": 7, "n_sites": 500, "n_fragment_blocks": 900},
    {"version": 9, "n_sites": 500, "n_fragment_blocks": 900},
    {"version": 7, "hole": 5 * 2**30},
    {"version": 9, "hole": 5 * 2**30},
    {"version": 8, "attributes": {"graphs": "x" * 300_000, "empty": ""}},
]


class InMemory:
    def __init__(self, data):
        self.data, self.size = data, len(data)

    def read(self, start, stop):
        assert 0 <= start <= stop <= self.size
        return bytes(self.data[start:stop])


def opened(path):
    return HicFile(InMemory(np.memmap(path, mode="r")))


def read(file, regions, resolution=1000, weights=None):
    return read_regions(
        file, "test.hic", Request(Path(), None, parse_regions(regions), resolution, weights=weights)
    ).values


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: "-".join(map(str, layout.items()))[:70])
@pytest.mark.slow
def test_every_layout_reads_as_written_and_as_hictkpy_reads_it(tmp_path, layout):
    writer, counts, weights = toy_genome(**layout)
    path = writer.write(tmp_path / "toy.hic")
    file = opened(path)
    assert file.chromsizes == {"1": 99_500, "2": 59_900}
    np.testing.assert_array_equal(read(file, "1+2"), counts)
    np.testing.assert_array_equal(read(file, "1+2", 10_000), counts[::10, ::10])
    np.testing.assert_array_equal(read(file, "1+2", weights="KR"), counts / np.outer(weights, weights))

    reference = hictkpy.File(path, 1000)
    np.testing.assert_array_equal(reference.fetch(count_type="float64").to_numpy(), counts)
    np.testing.assert_array_equal(reference.weights("KR", divisive=True), weights)
    path.unlink()


@pytest.mark.parametrize(("version", "depth_base"), [(7, 2), (9, 2), (9, 3), (9, 1.5)])
@pytest.mark.slow
def test_any_rectangle_finds_all_its_blocks(tmp_path, version, depth_base):
    writer, counts, _ = toy_genome(version=version, block_width=7, depth_base=depth_base)
    file = opened(writer.write(tmp_path / "toy.hic"))
    rng = np.random.default_rng(1)
    for _ in range(60):
        a, b, c, d = np.sort(rng.choice(101, 4, replace=False)).tolist()
        for xs, ys in [(range(a, b), range(c, d)), (range(c, d), range(a, b)), (range(b, c), range(b, c))]:
            np.testing.assert_array_equal(file.counts(1000, "1", xs, "1", ys), counts[np.ix_(xs, ys)])


def test_coordinates_that_need_more_than_16_bits():
    writer = HicWriter({}, {}, version=9, wide_x=True, wide_y=True)
    pixels = np.array([5, 70_000]), np.array([9, 170_000]), np.array([1, 32_000])
    decoded = blocks.decode_block(zlib.compress(writer.encode_block(*pixels)), 9)
    np.testing.assert_array_equal(decoded, pixels)


def test_a_pair_of_chromosomes_without_a_matrix_has_no_contacts(tmp_path):
    writer, counts, _ = toy_genome()
    for matrices in writer.counts.values():
        del matrices["1", "2"]
    counts[:100, 100:] = counts[100:, :100] = 0
    np.testing.assert_array_equal(read(opened(writer.write(tmp_path / "toy.hic")), "1+2"), counts)


@pytest.mark.parametrize("version", [7, 9])
def test_a_file_may_end_before_its_weights(tmp_path, version):
    writer, _, _ = toy_genome(version=version, ends_early=True)
    assert opened(writer.write(tmp_path / "toy.hic")).weight_names(1000) == []


def test_weights_that_are_absent_or_absurd_are_unknown(tmp_path):
    writer, _, _ = toy_genome(weights={("KR", "1", 1000): [2.0, 4.0, 1e-300, 1e300]})
    file = opened(writer.write(tmp_path / "toy.hic"))
    np.testing.assert_array_equal(file.weights("KR", 1000, "1", range(1, 5)), [4, np.nan, np.nan, np.nan])
    assert np.isnan(file.weights("KR", 1000, "1", range(50, 60))).all()
    assert np.isnan(file.weights("KR", 1000, "2", range(2))).all()


@pytest.mark.parametrize("count", [-1, np.inf, np.nan])
def test_impossible_counts_are_refused(tmp_path, count):
    path = HicWriter({"1": 900}, {1000: {("1", "1"): np.array([[count]])}}, floats=True).write(tmp_path / "a")
    with pytest.raises(HicFormatError, match="negative or not finite"):
        read(opened(path), "1")


@pytest.mark.parametrize("version", [6, 10])
def test_other_versions_are_named(version):
    with pytest.raises(NotHicError, match=f"version {version}"):
        HicFile(InMemory(b"HIC\0" + struct.pack("<iq", version, 20) + bytes(50)))


def test_an_index_that_misplaces_blocks_is_refused(tmp_path):
    data = toy_genome()[0].write(tmp_path / "toy.hic").read_bytes()
    wrong = data.replace(struct.pack("<ii", 1000, 16), struct.pack("<ii", 1000, 32))
    with pytest.raises(HicFormatError, match="not where the index places it"):
        read(HicFile(InMemory(wrong)), "1")


def test_a_block_is_not_unpacked_without_limit(monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST_BLOCK", 1000)
    with pytest.raises(HicFormatError, match="too large"):
        blocks.decode_block(zlib.compress(bytes(2000)), 8)


def mutate(data, rng):
    """Overwrite a few places with bytes that are random or extreme, or cut the end off."""
    data = bytearray(data)
    if rng.random() < 0.1:
        return data[: rng.integers(len(data))]
    for place in rng.integers(len(data), size=rng.integers(1, 4)):
        choices = [rng.bytes(1), rng.bytes(4), b"\xff" * 8, bytes(4), b"\xff\xff\xff\x7f", b"\0\0\0\x80"]
        patch = choices[rng.integers(len(choices))][: len(data) - place]
        data[place : place + len(patch)] = patch
    return data


def count_refusals(parse, data, rounds):
    rng, refused = np.random.default_rng(2024), 0
    tracemalloc.start()
    try:
        for _ in range(rounds):
            try:
                parse(mutate(data, rng))
            except InputError:
                refused += 1
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    return refused


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", [7, 9])
@pytest.mark.slow
def test_fuzzed_files_raise_only_input_errors(tmp_path, version):
    # So few pixels that most of the file is structure, which no checksum protects.
    matrices = {pair: np.eye(4) for pair in [("1", "1"), ("1", "2"), ("2", "2")]}
    weights = {("KR", chrom, 1000): np.ones(4) for chrom in "12"}
    writer = HicWriter({"1": 3900, "2": 3900}, {1000: matrices}, version, weights, block_width=3, n_sites=1)
    data = writer.write(tmp_path / "toy.hic").read_bytes()

    def parse(mutant):
        file = HicFile(InMemory(mutant))
        file.weight_names(1000)
        for chrom in file.chromsizes:
            file.weights("KR", 1000, chrom, range(4))
            for other in file.chromsizes:
                assert (file.counts(1000, chrom, range(4), other, range(4)) >= 0).all()

    assert 200 < count_refusals(parse, data, 500) < 500


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS[4:15], ids=str)
@pytest.mark.slow
def test_fuzzed_blocks_raise_only_input_errors(layout):
    data = HicWriter({}, {}, **layout).encode_block(np.array([0, 2, 1]), np.array([3, 3, 4]), np.ones(3))

    def parse(mutant):
        x, y, counts = blocks.decode_block(zlib.compress(mutant, 0), layout["version"])
        assert len(x) == len(y) == len(counts)

    assert 50 < count_refusals(parse, data, 300) < 300
