"""Matrices as text or .npy, against the array that they were written from."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.io.read import describe, read_contacts


def symmetric(n=7, seed=0):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(1, 9000, (n, n)) / 4 * (rng.random((n, n)) < 0.7), 1)
    return upper + upper.T + 3000 * np.eye(n)


def pixels(matrix, first=0, step=1):
    return [(first + i * step, first + j * step, matrix[i, j]) for i, j in np.argwhere(matrix)]


def as_text(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def write(tmp_path):
    def write(content, name="my map.txt"):
        content = content if isinstance(content, str | bytes) else as_text(content)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


SAVED_AS = {
    "plain": lambda rows: as_text(rows),
    "spaces": lambda rows: as_text(rows, "   ").replace("\n", " \n ").rstrip(),
    "trailing tabs": lambda rows: as_text(rows).replace("\n", "\t\n"),
    "commas": lambda rows: as_text(rows, ", "),
    "quoted": lambda rows: as_text([[f'"{cell}"' for cell in row] for row in rows], ","),
    "semicolons": lambda rows: "sep=;\n" + as_text(rows, ";").replace(".", ",") + ";;\n",
    "decimal commas": lambda rows: as_text(rows).replace(".", ","),
    "title": lambda rows: "Sample 2\n\n# by hand\n" + as_text(rows[:2]) + "\n# more\n" + as_text(rows[2:]),
    "windows": lambda rows: as_text(rows).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda rows: as_text(rows).replace("\n", "\r").encode("utf-16"),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "pandas": lambda rows: pd.DataFrame(rows).to_csv(),
    "R": lambda rows: as_text(
        [[f'"V{k}"' for k in range(len(rows[0]))], *([f'"{k}"', *r] for k, r in enumerate(rows))], " "
    ),
    "names": lambda rows: as_text(
        [["bin", *"abcdefg"[: len(rows[0])]], *([f"b{k}", *r] for k, r in enumerate(rows))]
    ),
}


@pytest.mark.parametrize("style", SAVED_AS)
@pytest.mark.parametrize("layout", [np.ndarray.tolist, pixels])
def test_text_as_people_save_it(write, layout, style):
    found = read_contacts(write(SAVED_AS[style](layout(symmetric()))))
    assert_array_equal(found.values, symmetric())
    assert (found.bins, found.kind) == (Bins.unplaced(7), "counts")


@pytest.mark.filterwarnings("ignore:.*count from 1")
@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_any_triangle_order_numbering_and_region(write, monkeypatch, seed):
    monkeypatch.setattr("gemfold.io.text.table.BLOCK_CHARS", 200)
    rng = np.random.default_rng(seed)
    matrix = symmetric(12, seed)
    stored = [np.triu, np.tril, np.array][seed % 3](matrix)
    low, high = sorted(rng.choice(13, 2, replace=False))
    shuffled = rng.permutation(np.count_nonzero(stored))
    numbered = pixels(stored, first=seed % 2)
    placed = pixels(stored, first=50_000 + int(rng.choice([0, 1, 2500])), step=5000)
    for rows, region in (
        (stored, f"chain:{low}-{high}"),
        ([numbered[k] for k in shuffled], f"chain:{low}-{high}"),
        ([placed[k] for k in shuffled], f"chr3:{50_001 + 5000 * low}-{49_999 + 5000 * high}"),
    ):
        assert_array_equal(read_contacts(write(rows), region).values, matrix[low:high, low:high])


def test_a_blank_triangle_is_mirrored_when_it_is_written_out(write):
    matrix = symmetric()
    zeros = [(i, j, value) for (i, j), value in np.ndenumerate(np.triu(matrix))]
    for rows in (zeros, np.where(np.tri(7), matrix, np.nan)):
        assert_array_equal(read_contacts(write(rows)).values, matrix)


@pytest.mark.parametrize("word", ["NaN", "NA", ""])
def test_unknown_pixels_stay_unknown(write, word):
    matrix = symmetric()
    matrix[0, :] = matrix[:, 0] = np.nan
    for text in (
        pd.DataFrame(matrix).to_csv(na_rep=word),
        as_text(pixels(np.triu(matrix))).replace("nan", word),
    ):
        assert_array_equal(read_contacts(write(text)).values, matrix)


def test_three_by_three_is_told_from_three_pixels(write):
    assert read_contacts(write("5 2 1\n2 6 3\n1 3 7\n")).values.tolist() == [[5, 2, 1], [2, 6, 3], [1, 3, 7]]
    assert read_contacts(write("0 0 5\n0 1 2\n1 1 6\n")).values.tolist() == [[5, 2], [2, 6]]


def test_kind_of_values(write):
    probabilities = symmetric() / 3000
    assert read_contacts(write(probabilities)).kind == "probabilities"
    assert read_contacts(write(probabilities / 2)).kind == "counts"
    assert read_contacts(write(np.ceil(probabilities))).kind == "counts"


def test_a_region_and_a_resolution_place_a_matrix(write, tmp_path):
    np.save(tmp_path / "a.npy", np.triu(symmetric()).astype(">f4"))
    for path in (write(symmetric()), write(pixels(symmetric()), "b"), tmp_path / "a.npy"):
        for region in ("chr2:10k-45k", "chr2:10k-"):
            found = read_contacts(path, region, resolution="5kb")
            assert str(found.bins) == "chr2:10,000-45,000"
            assert_array_equal(found.values, symmetric())
        assert read_contacts(path, "a:0-3k+b:0-4k", resolution=1000).bins.lengths == (3, 4)
        assert describe(path).notes[0].startswith("7 bins")
        with pytest.raises(InputError, match=r"7 rows, but .* has 4 bins"):
            read_contacts(path, "chr2:0-20k", resolution=5000)
        with pytest.raises(InputError, match="add --resolution"):
            read_contacts(path, "chr2:0-35k")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 5\n0 1 2\n1 1 4\n0 1 2\n", r"\(chain:0, chain:1\) more than once"),
        ("0 0 5\n0 1 2\n1 1 4\n1 0 3\n2 2 1\n", "not symmetric"),
        ("0 0 5\n0 1 -2\n", "is -2.*logarithms"),
        ("0 0 5\n0 1 inf\n", "is inf"),
        ("0 0 0\n0 1 NaN\n", "no contacts"),
        ("0 0 5\n0.5 1 2\n", "whole numbers"),
        ("0 0 5\n-1 1 2\n", "whole numbers"),
        ("\t0\t5\n0\t1\t2\n1\t1\t2\n1\t2\t2\n", "whole numbers"),
        ("#REF! 0 5\n0 1 2\n", "line 1: '#REF!'"),
        ("0 0 5\n0 1 2\n1 1", "line 3 has 2 cells"),
        ("0 0 5\n\n0 1 two\n", "line 3: 'two'"),
        ("0\t0\t1,500\n0\t1\t200\n", "line 1: '1,500'.*thousands"),
        ("0\t0\t1,500.5\n0\t1\t200\n", "line 1: '1,500.5'.*thousands"),
        ("0\t0\t1.500\n0\t1\t200\n", "points between thousands"),
        ("0;0;1.500\n0;1;20,5\n", "line 1: '1.500'.*thousands"),
        ("1 2 3 4\n2 1 3 4\n", "not a square matrix: it has 2 rows of 4"),
        ("1 2\n3 1\n", "not symmetric"),
    ],
)
def test_bad_matrices_are_refused(write, text, message):
    with pytest.raises(InputError, match=f"my map.txt.*{message}"):
        read_contacts(write(text))


@pytest.mark.parametrize(
    "array", [np.ones((2, 3)), np.ones(4), np.eye(2, dtype=complex), np.eye(2, dtype=object)]
)
def test_arrays_that_are_no_map(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match="square array of real numbers"):
        read_contacts(tmp_path / "a.npy")


class TestJuicerText:
    @pytest.fixture
    def path(self, write):
        return write(pixels(np.triu(symmetric()), 10_000, 5000), "chr8_5kb.RAWobserved")

    @pytest.mark.parametrize(
        ("asked", "used"),
        [(None, "chr8:10,000-45,000"), ("8", "chr8:0-45,000"), ("8:12k-90k", "chr8:10,000-45,000")],
    )
    def test_the_chromosome_ends_with_its_data(self, path, asked, used):
        found = read_contacts(path, asked)
        assert (str(found.bins), found.bins.chromsizes) == (used, {})
        assert_array_equal(found.values[-7:, -7:], symmetric())

    def test_two_regions_come_with_the_block_between_them(self, path):
        rows = [4, 5, 0, 1]
        assert_array_equal(read_contacts(path, "8:30k-40k+8:10k-20k").values, symmetric()[np.ix_(rows, rows)])

    def test_the_vector_beside_it_divides(self, path, write):
        vector = np.array([np.nan, np.nan, 2, 0.5, np.nan, 1, 4, 1.5, 3, np.nan, np.nan])
        write(vector[:, None], "chr8_5kb.KRnorm")
        found = read_contacts(path, weights="kr")
        assert_allclose(found.values, symmetric() / vector[2:9] / vector[2:9, None])
        assert (found.kind, describe(path).weights) == ("balanced", ("KR",))

    @pytest.mark.parametrize(
        ("vector", "message"),
        [("", "balancing failed"), ("NaN\n" * 12, "balancing failed"), ("1\n2\n", "every bin")],
    )
    def test_useless_vectors(self, path, write, vector, message):
        write(vector, "chr8_5kb.KRnorm")
        with pytest.raises(InputError, match=message):
            read_contacts(path, weights="KR")

    @pytest.mark.parametrize(
        ("request_", "message"),
        [
            ({"region": "chr9"}, "holds chr8"),
            ({"region": "chr8+chr9"}, "one chromosome"),
            ({"region": "chr8:0-10k"}, "no contacts"),
            ({"region": "chr8:1M-2M"}, "outside chr8"),
            ({"region": "chr8:0-100M", "layered": False}, "20,000 bins"),
            ({"region": "chr8:0-2000M"}, "400,000 bins"),
            ({"resolution": 1000}, "what it has: 5 kb"),
            ({"weights": "KR"}, "stores none"),
        ],
    )
    def test_refusals(self, path, request_, message):
        with pytest.raises(InputError, match=message):
            read_contacts(path, **request_)

    def test_a_map_between_chromosomes_is_refused(self, path):
        with pytest.raises(InputError, match="two chromosomes"):
            read_contacts(path.rename(path.with_name("chr8_9_5kb.RAWobserved")))

    def test_a_late_position_off_the_grid(self, path, write, monkeypatch):
        monkeypatch.setattr("gemfold.io.text.table.BLOCK_CHARS", 100)
        with pytest.raises(InputError, match="41234 is off the grid"):
            read_contacts(write(path.read_text() + "40000\t41234\t1\n"))

    @pytest.mark.slow
    def test_memory_follows_the_region(self, write, monkeypatch):
        monkeypatch.setattr("gemfold.io.text.table.BLOCK_CHARS", 2**13)
        path = write((i * 5000, (i + d) * 5000, 1.0) for i in range(20_000) for d in range(5))
        read_contacts(write("0 0 1\n0 5000 1\n", "to load the modules"))
        tracemalloc.start()
        found = read_contacts(path, "chr1:50M-50.1M")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert found.values.sum() == 20 + 2 * (19 + 18 + 17 + 16)
        assert peak < path.stat().st_size / 2
        with pytest.raises(InputError, match="at least"):
            read_contacts(path, layered=False)


class TestHicPro:
    def bed(self, first=1):
        bins = [
            ("1", 0, 10),
            ("1", 10, 20),
            ("1", 20, 30),
            ("1", 30, 34),
            ("X", 0, 10),
            ("X", 10, 20),
            ("X", 20, 21),
        ]
        return [(*row, first + k) for k, row in enumerate(bins)]

    @pytest.mark.parametrize("first", [0, 1])
    def test_regions_with_their_trans_block(self, write, first):
        matrix, bed = write(pixels(np.triu(symmetric()), first)), write(self.bed(first)[::-1], "bins")
        found, rows = read_contacts(matrix, "chrX+chr1:15-99", bins=bed), [4, 5, 6, 1, 2, 3]
        assert str(found.bins) == "X:0-21+1:10-34"
        assert_array_equal(found.values, symmetric()[np.ix_(rows, rows)])

    def test_the_bed_file_is_found_where_hicpro_puts_it(self, write, tmp_path):
        for folder in ("raw/10", "iced/10"):
            (tmp_path / folder).mkdir(parents=True)
        matrix = write(pixels(symmetric(), 1), "iced/10/s_10_iced.matrix")
        with pytest.raises(InputError, match=r"s_10_abs\.bed is not beside it.*--bins"):
            read_contacts(matrix, "1")
        write(self.bed(), "raw/10/s_10_abs.bed")
        assert describe(matrix).chromosomes == {"1": 34, "X": 21}

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda bed: bed[:-1], "bin 7, which is not in"),
            (lambda bed: [*bed, ("Y", 0)], "line 8 is not `chrom start end`"),
            (lambda bed: [*bed, ("Y", 0, 10, 1)], "id 1 on several lines"),
            (lambda bed: [("1", 0, 7, 1), *bed[1:]], "unequal bins: 1:0-7"),
            (lambda bed: [*bed, ("1", 0, 10, 8)], "twice"),
        ],
    )
    def test_a_wrong_bed_file(self, write, change, message):
        with pytest.raises(InputError, match=message):
            read_contacts(write(pixels(symmetric(), 1)), "1", bins=write(change(self.bed()), "bins"))
