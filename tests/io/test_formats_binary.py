"""Coolers and .hic files, written by cooler and hictkpy from a known matrix."""

import cooler
import h5py
import hictkpy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gemfold.errors import InputError
from gemfold.io.read import describe, read_contacts

SIZES = {"chr1": 11_500, "chr2": 8000}
BINS = cooler.binnify(pd.Series(SIZES), 1000)
UPPER = np.triu(np.random.default_rng(0).poisson(3, (20, 20))) / 2
MATRIX = UPPER + np.triu(UPPER, 1).T
WEIGHTS = np.array([np.nan, *np.linspace(0.5, 2, 19)])


def pixels(matrix):
    i, j = np.nonzero(matrix)
    return pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": matrix[i, j]})


def write_cooler(uri, bins=BINS, matrix=UPPER, **options):
    cooler.create_cooler(str(uri), bins, pixels(matrix), dtypes={"count": float}, ordered=True, **options)
    return uri


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    write_cooler(folder / "a.cool", BINS.assign(weight=WEIGHTS, KR=WEIGHTS))
    write_cooler(folder / "square.cool", matrix=MATRIX, symmetric_upper=False, triucheck=False)
    cooler.zoomify_cooler(str(folder / "a.cool"), str(folder / "a.mcool"), [1000, 2000], chunksize=1000)
    writer = hictkpy.hic.FileWriter(str(folder / "a.hic"), SIZES, 1000, chunk_size=1000)
    writer.add_pixels(pixels(UPPER))
    writer.finalize()
    return folder


@pytest.mark.parametrize("name", ["a.cool", "square.cool", "a.mcool", "a.mcool::/resolutions/1000", "a.hic"])
@pytest.mark.slow
def test_random_pairs_of_regions(files, name):
    rng = np.random.default_rng(1)
    for _ in range(8):
        cuts = np.sort(rng.choice(np.arange(12), 4, replace=False))
        low, high = np.sort(rng.choice(9, 2, replace=False))
        spans = [(1, *cuts[:2]), (1, cuts[2], 12), (2, low, high)]
        spans = [spans[k] for k in rng.permutation(3)[:2]]
        region = [f"{chrom}:{start * 1000 + 1}-{end * 1000 - 1}" for chrom, start, end in spans]
        rows = np.concatenate([np.arange(start, end) + 12 * (chrom - 1) for chrom, start, end in spans])
        assert_array_equal(
            read_contacts(f"{files}/{name}", region, resolution="1kb").values, MATRIX[np.ix_(rows, rows)]
        )


@pytest.mark.parametrize(("name", "power"), [("weight", 1), ("KR", -1)])
def test_weight_multiplies_and_kr_divides(files, name, power):
    found = read_contacts(files / "a.cool", "1+2", weights=name)
    assert_allclose(found.values, MATRIX * np.outer(WEIGHTS, WEIGHTS) ** power)
    assert found.kind == "balanced"


def test_the_file_may_declare_another_convention(tmp_path):
    path = write_cooler(tmp_path / "a.cool", BINS.assign(weight=WEIGHTS, KR=WEIGHTS))
    with h5py.File(path, "r+") as file:
        file["bins/weight"].attrs["divisive_weights"] = True
        file.attrs["generated-by"] = "hic2cool-0.4.2"
    assert_allclose(read_contacts(path, "1+2", weights="weight").values, MATRIX / np.outer(WEIGHTS, WEIGHTS))
    assert_allclose(read_contacts(path, "1+2", weights="KR").values, MATRIX * np.outer(WEIGHTS, WEIGHTS))


@pytest.mark.parametrize("first", [50_000, 50_300])
def test_bins_that_do_not_start_at_zero(tmp_path, first):
    starts = first + 1000 * np.arange(20)
    path = write_cooler(
        tmp_path / "a.cool", pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 1000})
    )
    assert_array_equal(read_contacts(path).values, MATRIX)
    found = read_contacts(path, "chr1:52,500-55,000")
    assert_array_equal(found.values, MATRIX[2:5, 2:5])
    assert_array_equal(found.bins.starts, starts[2:5])


def test_bins_that_a_cooler_leaves_out_are_unknown(tmp_path):
    starts = 1000 * np.delete(np.arange(21), 5)
    path = write_cooler(
        tmp_path / "a.cool", pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + 1000})
    )
    assert_array_equal(read_contacts(path).values, np.insert(np.insert(MATRIX, 5, np.nan, 0), 5, np.nan, 1))


def test_unequal_bins_are_refused(tmp_path):
    edges = np.cumsum(np.arange(21))
    path = write_cooler(
        tmp_path / "a.cool", pd.DataFrame({"chrom": "chr1", "start": edges[:-1], "end": edges[1:]})
    )
    with pytest.raises(InputError, match="unequal bins"):
        read_contacts(path)


def test_several_samples_in_one_file_need_a_group(tmp_path):
    for sample, factor in (("a", 1), ("b", 2)):
        write_cooler(f"{tmp_path}/x.h5::/cells/{sample}", matrix=factor * UPPER, mode="a")
    assert_array_equal(read_contacts(f"{tmp_path}/x.h5::cells/b", "1+2").values, 2 * MATRIX)
    with pytest.raises(InputError, match="/cells/a, /cells/b"):
        read_contacts(tmp_path / "x.h5", "1")


@pytest.mark.parametrize(
    ("name", "request_", "message"),
    [
        ("a.mcool", {}, "several resolutions.*1 kb, 2 kb"),
        ("a.mcool::/resolutions/5", {}, "/resolutions/1000, /resolutions/2000"),
        ("a.mcool::/resolutions/1000", {"resolution": 2500}, "what it has: 1 kb"),
        ("a.hic", {"resolution": 2500}, "what it has: 1 kb"),
        ("a.cool", {"weights": "VC"}, "KR, weight"),
        ("a.hic", {"weights": "KR"}, "stores none"),
        ("a.hic::/resolutions/1000", {}, "Leave ::GROUP out"),
        ("a.cool", {"bins": "a.bed"}, "Leave --bins out"),
    ],
)
def test_what_is_missing_is_answered_with_what_there_is(files, name, request_, message):
    with pytest.raises(InputError, match=message):
        read_contacts(f"{files}/{name}", "1", **request_)


@pytest.mark.parametrize("name", ["a.cool", "a.hic"])
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.9])
def test_a_cut_file(files, tmp_path, name, kept):
    data = (files / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match="incomplete"):
        read_contacts(tmp_path / name, "1+2")


def test_describe(files):
    assert describe(files / "a.mcool").resolutions == (1000, 2000)
    assert describe(files / "a.cool").weights == ("KR", "weight")
    assert describe(files / "a.hic").chromosomes == describe(files / "a.cool").chromosomes == SIZES
