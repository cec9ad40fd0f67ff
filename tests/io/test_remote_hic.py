"""What a remote read returns, and what it costs."""

import hashlib
from pathlib import Path

import hictkpy
import numpy as np
import pytest
from support.hic_writer import HicWriter, toy_genome
from support.server import Server

from gemfold.contacts.region import parse_regions
from gemfold.errors import InputError
from gemfold.io.formats.reader import Request
from gemfold.io.read import describe, read_contacts
from gemfold.io.web.remote_hic import describe_remote_hic, read_remote_hic

WRITER, COUNTS, WEIGHTS = toy_genome()


@pytest.fixture
def server(tmp_path):
    WRITER.write(tmp_path / "toy.hic")
    with Server(tmp_path) as running:
        yield running


def fetch(server, regions, resolution=1000, weights=None, name="toy.hic"):
    return read_remote_hic(
        [server.url(name)], Request(Path(), None, parse_regions(regions), resolution, weights=weights)
    )


def hictkpy_map(path, bins, weights):
    file = hictkpy.File(path, bins.resolution)
    order = list(file.chromosomes())

    def block(a, b):
        if (order.index(a[0]), a[1]) > (order.index(b[0]), b[1]):
            return block(b, a).T
        return file.fetch(*("{}:{}-{}".format(*span) for span in (a, b)), weights, "float64").to_numpy()

    return np.block([[block(a, b) for b in bins.spans] for a in bins.spans])


@pytest.mark.parametrize(
    ("name", "regions", "resolution", "weights"),
    [
        ("dm6_100kb.v9.hic", "chr2L", None, None),
        ("dm6_100kb.v9.hic", "3R:30M-+chr3R:0-2M+chr4+chr2R:5M-9M", None, None),
        ("dm6_100kb.v9.hic", "chrX+chr2L:3M-11M", None, "ICE"),
        ("hg19_2.5Mb.v8.hic", "chrX+1+MT+22+Y", None, None),
        ("hg19_2.5Mb.v8.hic", "2+1:100M-200M", None, "KR"),
        ("hg19_2.5Mb.v8.hic", "21", None, "SCALE"),
        ("hg19_chr22_multires.v8.hic", "22:19M-21M+22:44M-46M", 5000, None),
        ("hg19_chr22_multires.v8.hic", "22:28M-32M+1:148M-152M", 10_000, None),
        ("hg19_chr22_multires.v8.hic", "22", 50_000, "VC"),
        ("hg19_chr22_multires.v8.hic", "22+21", 250_000, None),
    ],
)
def test_published_files_equal_hictkpy(real_data, name, regions, resolution, weights):
    with Server(real_data / "formats") as server:
        contacts = fetch(server, regions, resolution, weights, name)
    expected = hictkpy_map(real_data / "formats" / name, contacts.bins, weights)
    # hictkpy divides in single precision.
    np.testing.assert_allclose(contacts.values, expected, rtol=1e-6 if weights else 0)


@pytest.mark.parametrize("name", ["dm6_100kb.v9.hic", "hg19_2.5Mb.v8.hic", "hg19_chr22_multires.v8.hic"])
def test_published_files_are_described_as_on_disk(real_data, name):
    with Server(real_data / "formats") as server:
        assert describe(server.url(name)) == describe(real_data / "formats" / name)


@pytest.mark.slow
def test_many_blocks_of_version_9_as_hictkpy_writes_them(tmp_path):
    pytest.importorskip("pyarrow")
    pandas = pytest.importorskip("pandas")
    rng = np.random.default_rng(0)
    pairs = np.unique(np.sort(rng.integers(9000, size=(60_000, 2))), axis=0)
    writer = hictkpy.hic.FileWriter(tmp_path / "big.hic", {"chr1": 9_000_000}, 1000, tmpdir=tmp_path)
    writer.add_pixels(pandas.DataFrame({"bin1_id": pairs[:, 0], "bin2_id": pairs[:, 1], "count": 3}))
    writer.finalize()
    with Server(tmp_path) as server:
        contacts = fetch(server, "1:0.7M-1.1M+1:2.2M-2.6M+1:4.8M-5.2M+1:8.6M-9M", name="big.hic")
    np.testing.assert_array_equal(contacts.values, hictkpy_map(tmp_path / "big.hic", contacts.bins, None))


def test_regions_are_snapped_and_joined_in_the_order_given(server):
    contacts = fetch(server, "chr2:50500-70000+chr1:10k-40k")
    chosen = [*range(150, 160), *range(10, 40)]
    assert str(contacts.bins) == "2:50,000-59,900+1:10,000-40,000"
    assert contacts.kind == "counts"
    np.testing.assert_array_equal(contacts.values, COUNTS[np.ix_(chosen, chosen)])


def test_weights_divide(server):
    contacts = fetch(server, "1", weights="kr")
    assert contacts.kind == "balanced"
    np.testing.assert_array_equal(contacts.values, (COUNTS / np.outer(WEIGHTS, WEIGHTS))[:100, :100])


def test_the_source_names_the_address_used_and_the_pixels(server):
    url = server.url("toy.hic")
    source = read_contacts(server.url("gone.hic"), "2", resolution="1kb", fallbacks=[url]).source
    checksum = hashlib.sha256(COUNTS[100:, 100:].astype("<f8").tobytes()).hexdigest()
    assert (source.location, source.format, source.sha256) == (url, "Juicer .hic", checksum)


def test_description(server):
    found = describe_remote_hic([server.url("toy.hic")])
    assert (found.chromosomes, found.resolutions, found.weights) == (
        WRITER.chromsizes,
        (1000, 10_000),
        ("KR",),
    )


@pytest.mark.parametrize(
    ("regions", "resolution", "weights", "message"),
    [
        ("3", 1000, None, "Use one of: 1, 2"),
        ("All", 1000, None, "no chromosome 'All'"),
        ("1", 2500, None, "1 kb, 10 kb"),
        ("1", None, None, "several resolutions"),
        ("1", 1000, "VC", "Use one of: KR"),
        ("1", 10_000, "KR", "stores none"),
        ("1:1M-2M", 1000, None, "lies outside"),
    ],
)
def test_a_wrong_request_is_explained_without_trying_other_addresses(
    server, regions, resolution, weights, message
):
    with pytest.raises(InputError, match=message):
        read_remote_hic(
            [server.url("toy.hic"), server.url("other")],
            Request(Path(), None, parse_regions(regions), resolution, weights=weights),
        )
    assert {request.name for request in server.requests} == {"toy.hic"}


def test_empty_and_oversized_regions_and_failed_weights_are_refused(server):
    weights = {("KR", "1", 1000): []}
    HicWriter({"1": 10**8}, {1000: {("1", "1"): np.eye(5)}}, weights=weights).write(server.folder / "toy.hic")
    with pytest.raises(InputError, match="100,000 bins"):
        fetch(server, "1")
    assert len(server.requests) == 1
    with pytest.raises(InputError, match="no contacts"):
        fetch(server, "1:1M-1.1M")
    with pytest.raises(InputError, match="weights are undefined"):
        fetch(server, "1:0-5k", weights="KR")


@pytest.mark.slow
def test_a_region_of_a_huge_file_takes_few_requests_and_bytes(tmp_path):
    """The file is laid out like the paper's: version 7, 51 GB, deep counts, blocks of 1,000 bins."""
    distance = np.abs(np.subtract.outer(*[np.arange(2000)] * 2))
    counts = np.random.default_rng(0).poisson(np.triu(1500 / (1 + distance) ** 1.1))
    coarse = (2_500_000, 1_000_000, 500_000, 250_000, 100_000, 50_000, 25_000, 10_000)
    levels = {width: {} for width in coarse} | {5000: {("8", "8"): counts}}
    weights = {
        (name, "8", width): np.ones(146_364_022 // width + 1) for name in ("VC", "KR") for width in levels
    }
    writer = HicWriter({"8": 146_364_022}, levels, 7, weights, {"graphs": "0" * 40_000}, origin=26_000)
    writer.block_width, writer.dense, writer.hole = 1000, True, 51 * 10**9
    writer.n_sites, writer.n_fragment_blocks, writer.n_expected = 3_500_000, 50_000, 50_000
    path = writer.write(tmp_path / "huge.hic")

    with Server(tmp_path) as server:
        for name, most_requests in [(None, 6), ("KR", 27)]:
            server.requests.clear()
            contacts = fetch(server, "chr8:134.5M-135.505M", 5000, name, "huge.hic")
            print(f"weights {name}: {len(server.requests)} requests, {server.bytes_sent:,} bytes")
            np.testing.assert_array_equal(np.triu(contacts.values), counts[900:1101, 900:1101])
            assert len(server.requests) <= most_requests
            assert server.bytes_sent < 2e6
            assert len({request.client_port for request in server.requests}) == 1
    assert server.requests[0].headers["User-Agent"].startswith("gemfold/")
    path.unlink()
