import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gemfold.errors import InputError
from gemfold.io.read import describe, read_contacts

SLICES = [f"raw data/s{k}.bam" for k in range(30)]


@pytest.fixture
def table():
    windows = [
        (c, s, min(s + 300, size)) for c, size in (("1", 6100), ("X", 3000)) for s in range(0, size, 300)
    ]
    detected = np.random.default_rng(0).random((len(windows), len(SLICES))) < 0.2
    index = pd.MultiIndex.from_tuples(windows, names=["chrom", "start", "stop"])
    return pd.DataFrame(detected.astype(int), index, SLICES)


@pytest.fixture
def save(tmp_path):
    def save(table, **options):
        table.to_csv(tmp_path / "gam", **{"sep": "\t", **options})
        return tmp_path / "gam"

    return save


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ","},
        {"sep": ";", "quoting": 1},
        {"header": False},
        {"encoding": "utf-16"},
        {"compression": "gzip"},
    ],
)
def test_regions_of_a_table_however_it_is_saved(table, save, options):
    found = read_contacts(save(table, **options), "chrX+chr1:5000-9000")
    assert str(found.bins) == "X:0-3,000+1:4,800-6,100"
    assert_array_equal(found.detected, np.vstack([table.loc["X"], table.loc["1"].loc[4800:]]))


@pytest.mark.parametrize("dtype", [float, bool])
def test_one_chromosome_needs_no_region(table, save, dtype):
    assert_array_equal(read_contacts(save(table.loc[["X"]].astype(dtype))).detected, table.loc["X"])


def test_shuffled_and_missing_windows(table, save):
    expected = table.loc["1"].to_numpy(copy=True)
    expected[3] = 0
    path = save(table.drop(table.index[[0, 3]]).sample(frac=1, random_state=0))
    assert_array_equal(read_contacts(path, "1").detected, expected[1:])


@pytest.mark.parametrize("resolution", [400, 600, 1000])
def test_merged_windows_follow_their_midpoints(table, save, resolution):
    rows = table.loc["1"].reset_index()
    merged = rows[SLICES].groupby((rows.start + rows.stop) // 2 // resolution).max()
    found = read_contacts(save(table), "1:1250-7000", resolution=resolution, merge_windows=True)
    assert_array_equal(found.detected, merged.loc[1250 // resolution :])
    assert "approximate" in found.source.notes[0]


def test_windows_are_merged_only_on_request_and_never_split(table, save):
    assert read_contacts(save(table), "1", resolution=300, merge_windows=True).source.notes == ()
    for request in ({"resolution": 600}, {"resolution": 100, "merge_windows": True}):
        with pytest.raises(InputError, match=r"(what it has:|windows of) 300 bp"):
            read_contacts(save(table), "1", **request)


def test_describe(table, save):
    found = describe(save(table))
    assert (found.chromosomes, found.resolutions) == ({"1": 6100, "X": 3000}, (300,))


def test_refusals(table, save):
    for changed, message in (
        (table * 7, "line 23 has '7'.*call_windows"),
        (table * 0, "no slice has a window"),
        (pd.concat([table, table]), "twice"),
        (table.rename(index={600: 650}, level="stop"), "unequal bins"),
    ):
        with pytest.raises(InputError, match=message):
            read_contacts(save(changed), "X")


def test_a_cut_line_matters_only_in_the_region(table, save):
    path = save(table)
    path.write_text(path.read_text()[:-9])
    assert len(read_contacts(path, "1").bins) == 21
    with pytest.raises(InputError, match="line 32 has 26 slices"):
        read_contacts(path, "X")
