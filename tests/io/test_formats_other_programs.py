"""Layouts of other programs, and of pandas and R, that are easily misread."""

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gemfold import GemfoldWarning, InputError, read_contacts
from gemfold.contacts.region import Region, parse_bases
from gemfold.io.read import describe
from gemfold.io.text import table

pytestmark = pytest.mark.filterwarnings("error::gemfold.GemfoldWarning")

N, STEP = 12, 40_000
I, J = np.indices((N, N))  # noqa: E741
M = np.round(400 / (1 + abs(I - J)) ** 1.2 + (I + J) % 3).astype(int)
M[[0, 5]] = M[:, [0, 5]] = 0
BLANK = np.where(M, M, np.nan)
STARTS = STEP * np.arange(N)
BINS = [("chr2", start, start + STEP) for start in STARTS]
PIXELS = [(i, j, M[i, j]) for i, j in np.argwhere(np.triu(M))]
AT = [(i * STEP, j * STEP, value) for i, j, value in PIXELS]
LABELS = [f"chr2:{start}-{end}" for _, start, end in BINS]
CUT = {"matrix_start": 0, "resolution": STEP}


def lines(rows, top="", sep="\t"):
    return top + "".join(sep.join(map(str, row)) + "\n" for row in rows)


def labelled(pattern, **options):
    labels = [pattern.format(start, end) for _, start, end in BINS]
    return pd.DataFrame(BLANK, labels, labels).to_csv(**options)


@pytest.fixture
def write(tmp_path):
    def write(text, name="map"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


NAMING_THE_CHROMOSOME = {
    "chrom start, twice": lambda: lines(("chr2", a, "chr2", b, v) for a, b, v in AT),
    "Fit-Hi-C": lambda: lines((2, a + STEP // 2, 2, b + STEP // 2, v) for a, b, v in AT),
    "named points": lambda: lines(
        ((v, b, "chr2", a, "chr2") for a, b, v in AT), "count\tpos2\tchr2\tpos1\tchr1\n"
    ),
    "multiHiCcompare": lambda: lines((2, *pixel) for pixel in AT),
    "multiHiCcompare, named": lambda: lines((("chr2", *p) for p in AT), "chr\tregion1\tregion2\tIF\n"),
    "BEDPE": lambda: lines((2, a, a + STEP, 2, b, b + STEP, ".", v, "+", "-") for a, b, v in AT),
    "GInteractions": lambda: lines(
        (("chr2", a + 1, a + STEP, STEP, "*", "chr2", b + 1, b + STEP, STEP, "*", v) for a, b, v in AT),
        "seqnames1,start1,end1,width1,strand1,seqnames2,start2,end2,width2,strand2,count\n",
        ",",
    ),
    "joined, with an index": lambda: pd.DataFrame((*BINS[i], *BINS[j], v) for i, j, v in PIXELS).to_csv(),
    "stacked labels": lambda: pd.DataFrame(BLANK, LABELS, LABELS).stack().to_csv(),
    "TADbit": lambda: lines(
        ((i, j, "", v) for i, j, v in PIXELS), f"# CRM chr2\t{N * STEP}\n# chr2 resolution:{STEP}\n"
    ),
    "GRanges": lambda: labelled("chr2:{}-{}:*"),
    "commas in labels": lambda: labelled("chr2:{:,}-{:,}"),
    "spaces in labels": lambda: labelled("chr2 {} {}", sep="\t"),
    "chrom and start": lambda: lines(("chr2", start, *row) for start, row in zip(STARTS, M, strict=True)),
    "MultiIndex": lambda: pd.DataFrame(
        BLANK, *[pd.MultiIndex.from_tuples(BINS, names=["chrom", "start", "end"])] * 2
    ).to_csv(),
}
WITH_POSITIONS = {
    "default names": lambda: pd.DataFrame(AT).to_csv(index=False),
    "ranges": lambda: labelled("{}-{}"),
    "floats": lambda: labelled("{}.0"),
    "positions above": lambda: labelled("{}", index=False),
    "R's names above": lambda: labelled("X{}", index=False, sep=" ", na_rep="NA"),
}
WITH_NUMBERS = {
    "megabases": lambda: pd.DataFrame(BLANK, STARTS / 1e6, STARTS / 1e6).to_csv(),
    "saved twice": lambda: pd.DataFrame(BLANK).rename_axis("Unnamed: 0").reset_index().to_csv(),
    "stacked": lambda: pd.DataFrame(M).stack().to_csv(),
}
LAYOUTS = NAMING_THE_CHROMOSOME | WITH_POSITIONS | WITH_NUMBERS


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_exactly(write, layout):
    path = write(LAYOUTS[layout]())
    found = read_contacts(path, "chr2", **CUT if layout in WITH_NUMBERS else {})
    assert_array_equal(found.bins.starts, STARTS)
    assert_array_equal(np.nan_to_num(found.values), M)
    if layout in NAMING_THE_CHROMOSOME:
        with pytest.raises(InputError, match="no chromosome 'chr7'"):
            read_contacts(path, "chr7")


def test_points_on_two_chromosomes_and_a_first_value_that_is_no_number(write):
    rows = [("ab"[i // 6], i % 6 * STEP, "ab"[j // 6], j % 6 * STEP, v) for i, j, v in PIXELS]
    assert_array_equal(read_contacts(write(lines(rows)), "b+a").values, np.roll(M, 6, (0, 1))[:-1, :-1])
    with pytest.raises(InputError, match="line 1: 'many'"):
        read_contacts(write(lines([(*rows[0][:4], "many"), *rows[1:]])), "a")


def test_positions_and_distances_are_not_a_chromosome_and_positions(write):
    path = write(lines((a, b, b - a, v) for a, b, v in [(0, 0, 0), (0, STEP, 0), *AT]))
    assert_array_equal(read_contacts(path, column="4").values, M)


def test_the_names_that_pandas_gives_are_no_pixel(write):
    path = write(pd.DataFrame(PIXELS).to_csv(index=False))
    with pytest.warns(GemfoldWarning, match="`0 1 2` was taken for the columns' names"):
        assert_array_equal(read_contacts(path, first_id=0).values, M)
    for top, first in (("", [(0, 1, 2), (0, 2, 1)]), ("i\tj\tv\n", [(0, 1, 2)])):
        assert read_contacts(write(lines([*first, *PIXELS], top))).values[0, 1] == 2


def test_observed_counts_are_preferred_to_expected_ones(write):
    path = write(
        lines(((i, j, 0.5, v) for i, j, v in PIXELS), "cbin1\tcbin2\texpected_count\tobserved_count\n")
    )
    assert_array_equal(read_contacts(path, first_id=0).values, M)


@pytest.mark.parametrize("index", [False, True])
def test_empty_cells_between_spaces_are_refused(write, index):
    with pytest.raises(InputError, match="spaces cannot keep apart"):
        read_contacts(write(pd.DataFrame(BLANK).to_csv(sep=" ", header=index, index=index)))


@pytest.mark.parametrize(
    "labels", [[f"chr{1 + k // 6}_{k % 6}" for k in range(N)], sorted(f"bin{k}" for k in range(N))]
)
def test_labels_that_are_not_understood_and_not_in_a_row(write, labels):
    path = write(pd.DataFrame(M, labels, labels).to_csv())
    with pytest.warns(GemfoldWarning, match="adjacent bins of one chain"):
        read_contacts(path)
    assert_array_equal(read_contacts(path, "chain").values, M)


@pytest.mark.parametrize(
    "options", [{}, {"sep": " ", "na_rep": "NA"}, {"sep": ";", "na_rep": "NA", "decimal": ","}]
)
def test_the_first_rows_may_show_no_number(write, monkeypatch, options):
    monkeypatch.setattr(table, "_SAMPLE_LINES", 10)
    values = np.pad(M / 4, (100, 0), constant_values=np.nan)
    bins = pd.DataFrame({"chrom": "chr21", "start": STEP * np.arange(112), "end": STEP * np.arange(1, 113)})
    path = write(pd.concat([bins, pd.DataFrame(values)], axis=1).to_csv(index=False, **options))
    assert_array_equal(read_contacts(path, "chr21:4M-").values, M / 4)


@pytest.mark.parametrize("from_r", [False, True])
def test_a_list_of_bins_may_begin_with_a_number(write, from_r):
    rows = [(k + 50, *BINS[k], k + 1) if from_r else (k + 1, *BINS[k]) for k in range(N)]
    bed = write(lines(rows, "V1\tV2\tV3\tV4\n" * from_r), "bed")
    assert_array_equal(
        read_contacts(write(lines((i + 1, j + 1, v) for i, j, v in PIXELS)), bins=bed).values, M
    )


def test_the_bed_file_of_a_finer_resolution_is_doubted(write):
    bins = [(chrom, 500 * k, 500 * (k + 1), 8 * c + k + 1) for c, chrom in enumerate("abc") for k in range(8)]
    with pytest.warns(GemfoldWarning, match="another resolution"):
        read_contacts(
            write(lines((i + 1, j + 1, v) for i, j, v in PIXELS)), "a", bins=write(lines(bins), "bed")
        )


def write_cooler(path, ends, stored):
    bins = pd.DataFrame({"chrom": "a", "start": np.r_[0, ends[:-1]], "end": ends})
    i, j = np.nonzero(stored)
    pixels = {"bin1_id": i, "bin2_id": j, "count": stored[i, j]}
    cooler.create_cooler(str(path), bins, pd.DataFrame(pixels), symmetric_upper=False, triucheck=False)
    with h5py.File(path, "r+") as file:
        del file.attrs["storage-mode"]
    return path


@pytest.mark.parametrize("triangle", [np.array, np.tril])
def test_a_cooler_that_states_no_storage_mode(tmp_path, triangle):
    path, rows = write_cooler(tmp_path / "a.cool", STARTS + STEP, triangle(M)), np.r_[1:4, 6:N]
    assert_array_equal(read_contacts(path, "a:40k-160k+a:240k-").values, M[np.ix_(rows, rows)])


def test_a_description_tells_of_unequal_bins(tmp_path, write):
    ends = np.cumsum(100 * np.arange(3, N + 3))
    bed = write(lines(zip("a" * N, np.r_[0, ends[:-1]], ends, strict=True)), "bed")
    for found in (describe(write_cooler(tmp_path / "a.cool", ends, M)), describe(write(lines(M)), bins=bed)):
        assert "unequal bins" in found.notes[-1]


def test_a_number_that_could_mean_two_things_does_not_pass_in_silence():
    with pytest.warns(GemfoldWarning, match="start at 10 Mb. If you meant 10 bp, write 10bp"):
        assert Region.parse("chr1:10-12M") == Region("chr1", 10_000_000, 12_000_000)
    with pytest.raises(InputError, match="2,5kb"):
        parse_bases("2,5kb")
    assert Region.parse("chr1:1-2,500kb") == Region("chr1", 1, 2_500_000)
