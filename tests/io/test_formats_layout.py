import numpy as np
import pytest

from gemfold.contacts.region import Region, parse_regions
from gemfold.errors import InputError
from gemfold.io.formats.layout import choose_resolution, resolve_bins

SIZES = {"chr1": 10_500, "2": 4000, "MT": 900}


@pytest.mark.parametrize(
    ("asked", "used"),
    [
        ("1", "chr1:0-10,500"),
        ("Chr2:1500-2001", "2:1,000-3,000"),
        ("chrM", "MT:0-900"),
        ("chr1:9999-1M+2:3k-", "chr1:9,000-10,500+2:3,000-4,000"),
        ("1:2k-3k+1:1k-2k", "chr1:2,000-3,000+chr1:1,000-2,000"),
    ],
)
def test_regions_are_respelled_snapped_and_clipped(asked, used):
    assert str(resolve_bins(parse_regions(asked), SIZES, 1000, "a")) == used


def test_an_exact_name_wins_and_one_chromosome_needs_no_region():
    assert str(resolve_bins((Region("1"),), {"chr1": 5, "1": 7}, 1, "a")) == "1:0-7"
    assert str(resolve_bins((), {"chr1": 5}, 1, "a")) == "chr1:0-5"


def test_the_bins_are_those_that_overlap_the_region():
    rng = np.random.default_rng(0)
    for _ in range(200):
        origin, width, length = (int(x) for x in rng.integers([0, 1, 200], [50, 30, 300]))
        start = int(rng.integers(0, length))
        end = max(start, origin) + int(rng.integers(1, 200))
        bins = resolve_bins((Region("c", start, end),), {"c": length}, width, "a", origins={"c": origin})
        assert bins.starts.tolist() == [
            s for s in range(origin, length, width) if s < end and s + width > start
        ]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (None, "3 chromosomes.*chr1, 2, MT"),
        ("chr3", "no chromosome 'chr3'.*chr1, 2, MT"),
        ("2:4000-5000", "outside 2, which covers 0-4,000"),
        ("1:0-1500+chr1:1600-3000", "share bins"),
    ],
)
def test_refusals(asked, message):
    with pytest.raises(InputError, match=message):
        resolve_bins(parse_regions(asked), SIZES, 1000, "a")


def test_a_resolution_is_never_substituted():
    assert choose_resolution(None, [5000], "a") == choose_resolution(5000, [10_000, 5000], "a") == 5000
    assert [choose_resolution(k, [10_000, 5000], "a") for k in (25_000, 30_000)] == [5000, 10_000]
    for requested in (None, 12_000):
        with pytest.raises(InputError, match="5 kb, 10 kb"):
            choose_resolution(requested, [10_000, 5000], "a")
