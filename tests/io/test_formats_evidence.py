"""Files that could be read in two ways: the evidence decides, or the guess is said aloud."""

import subprocess
import sys
import tracemalloc

import cooler
import h5py
import hictkpy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support.runs import ROOT

from gemfold import GemfoldWarning, InputError, read_contacts
from gemfold.analysis.loci import bead_at
from gemfold.cli import main
from gemfold.config.rows import Selection, read_rows
from gemfold.config.schema import load_schema
from gemfold.contacts.region import Bins, Region
from gemfold.io.cool_writer import write_cool
from gemfold.io.formats import FORMATS
from gemfold.io.read import describe
from gemfold.io.web.cache import cached_region

pytestmark = pytest.mark.filterwarnings("error::gemfold.GemfoldWarning")

I, J = np.indices((8, 8))  # noqa: E741
M = np.round(400 / (1 + abs(I - J)) ** 1.2 + (I + J) % 3)
INNER = np.pad(M, 1)
BED = [("chr1", 1000 * k, 1000 * (k + 1), k + 1) for k in range(10)]
PLACE = {"region": "chr1:0-10k", "resolution": 1000}


def pixels(matrix, first=0):
    return [(i + first, j + first, f"{matrix[i, j]:g}") for i, j in np.argwhere(np.triu(matrix))]


@pytest.fixture
def write(tmp_path):
    def write(rows, name="map", top=""):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(top + "".join("\t".join(map(str, row)) + "\n" for row in rows))
        return tmp_path / name

    return write


def write_cooler(path, names=("chr1",), weights=None, **options):
    bins = cooler.binnify(pd.Series(8000 // len(names), names), 1000).assign(**weights or {})
    table = pd.DataFrame(pixels(M), columns=["bin1_id", "bin2_id", "count"]).astype(int)
    cooler.create_cooler(str(path), bins, table, **options)
    return path


@pytest.mark.parametrize("first", [0, 1, 2])
def test_the_raw_matrix_shows_how_iced_counts(write, first):
    write(BED, "raw/1000/s_abs.bed")
    write(pixels(INNER, 1), "raw/1000/s.matrix")
    found = read_contacts(write(pixels(INNER / 8, first), "iced/1000/s_iced.matrix"))
    assert_array_equal(found.values, INNER / 8)
    assert any("raw matrix" in note for note in found.source.notes) == (first != 1)


def test_an_iced_matrix_alone_is_a_guess_unless_its_ids_reach_an_end(write):
    bed = write(BED, "bed")
    path = write(pixels(INNER / 8, 0))
    with pytest.warns(GemfoldWarning, match="iced count from 0.*--first-id"):
        read_contacts(path, bins=bed)
    assert_array_equal(read_contacts(path, bins=bed, first_id=0).values, INNER / 8)
    whole = np.pad(M, 1, constant_values=1) / 8
    for first in (0, 1):
        assert_array_equal(read_contacts(write(pixels(whole, first)), bins=bed).values, whole)


def test_triplets_are_numbered_by_the_region_or_with_a_warning(write):
    late = np.pad(M, (2, 0))
    assert_array_equal(read_contacts(write(pixels(late, 1)), **PLACE).values, late)
    path = write(pixels(late))
    with pytest.warns(GemfoldWarning, match="count from 0, as that fills"):
        assert_array_equal(read_contacts(path, **PLACE).values, late)
    with pytest.warns(GemfoldWarning, match="count from 1.*--first-id 0"):
        assert "--first-id 0" in read_contacts(path).source.notes[0]
    with pytest.warns(GemfoldWarning, match="last 1 bin"):
        assert_array_equal(read_contacts(write(pixels(INNER)), first_id=0, **PLACE).values, INNER)
    with pytest.raises(InputError, match="has the bin 0"):
        read_contacts(write(pixels(M)), first_id=1)


@pytest.mark.slow
def test_a_guess_is_shown_even_when_quiet(write, tmp_path):
    path, command = write(pixels(M, 1)), [sys.executable, "-m", "gemfold"]
    # Two bins are too few, which ends the run before any fit.
    run = subprocess.run(
        [*command, "fit", path, "-q", "--region", "chain:0-2", "-o", tmp_path / "out"],
        capture_output=True,
        text=True,
    )
    assert "warning" in run.stderr and "--first-id 0" in run.stderr


def test_size_lines(write):
    assert_array_equal(read_contacts(write(pixels(M)[::-1])).values, M)
    with pytest.warns(GemfoldWarning, match="states 36 pixels, but 35"):
        read_contacts(write([(8, 8, 36), *pixels(M)[:-1]]))
    with pytest.raises(InputError, match="states 36 pixels, but 35"):
        read_contacts(
            write([(8, 8, 36), *pixels(M, 1)[:-1]], top="%%MatrixMarket matrix coordinate real general\n")
        )
    fragments = [(k % 4 + 1, "ab"[k // 4], k % 4 * 1000, (k % 4 + 1) * 1000, 1000, 0.4) for k in range(8)]
    write(fragments, "fragments_list.txt", top="id\tchrom\tstart_pos\tend_pos\tsize\tgc_content\n")
    assert_array_equal(read_contacts(write([(8, 8, 36), *pixels(M)]), "b").values, M[4:, 4:])


@pytest.mark.parametrize("name", ["chr1:20-28", "chr1:20000-28000"])
def test_a_tadbit_region_counts_in_bins_or_bases(write, name):
    found = read_contacts(write(pixels(M), top=f"# CRM chr1\t90500\n# {name} resolution:1000\n# MASKED \n"))
    assert str(found.bins) == "chr1:20,000-28,000"
    assert_array_equal(found.values, M)


def test_labels_place_the_matrix(tmp_path):
    path, labels = tmp_path / "map", [f"chr2:{k}000-{k + 1}000" for k in (50, 51, 52, 53, 58, 59, 60, 61)]
    pd.DataFrame(M, labels, labels).to_csv(path)
    found, rows = read_contacts(path), np.r_[0:4, 8:12]
    assert str(found.bins) == "chr2:50,000-62,000" and np.isnan(found.values[4:8]).all()
    assert_array_equal(found.values[np.ix_(rows, rows)], M)
    assert_array_equal(read_contacts(path, "chain").values, M)
    for request, message in (({"region": "chr5"}, "chr2"), ({"resolution": 2500}, "1 kb")):
        with pytest.raises(InputError, match=message):
            read_contacts(path, **request)
    pd.DataFrame(M, labels, [label.replace("chr2", "chr3") for label in labels]).to_csv(path)
    with pytest.raises(InputError, match="other bins in its columns"):
        read_contacts(path)


def test_hundreds_of_empty_bins_may_come_first(tmp_path):
    values, labels = np.pad(M, (250, 0), constant_values=np.nan), [f"1:{k}000-{k + 1}000" for k in range(258)]
    pd.DataFrame(values, labels, labels).to_csv(tmp_path / "map")
    assert_array_equal(read_contacts(tmp_path / "map", "1:250k-").values, M)


def test_a_whole_chromosome_that_is_placed_is_noticed(write):
    path = write(np.pad(M, (6, 0)))
    with pytest.warns(GemfoldWarning, match="--matrix-start 0"):
        read_contacts(path, "chr1:6k-", resolution=1000)
    assert_array_equal(read_contacts(path, "chr1:6k-", resolution=1000, matrix_start=0).values, M)


def test_zeros_and_ones_are_a_map_if_symmetric_and_otherwise_gam(write):
    ones, slices = (M > 100).astype(int), np.random.default_rng(0).integers(2, size=(8, 8))
    path = write((*BED[k][:3], *ones[k]) for k in range(8))
    assert_array_equal(read_contacts(path).values, ones)
    assert_array_equal(read_contacts(path, format="gam").detected, ones)
    path = write(("chr1", 1000 * k + 1, 1000 * (k + 1), *slices[k]) for k in range(8))
    assert_array_equal(read_contacts(path).detected, slices)
    assert str(read_contacts(path).bins) == "chr1:0-8,000"
    with pytest.raises(InputError, match="call_windows"):
        describe(
            write(((*BED[k][:3], *40 * slices[k, :5]) for k in range(8)), top="chrom start stop a b c d e\n")
        )


@pytest.mark.parametrize("corner", ["0", ""])
@pytest.mark.parametrize("power", [0.5, 1])
def test_a_rising_first_row_is_no_header(write, corner, power):
    distances = np.round((200 if power < 1 else 1) * abs(I - J) ** power).astype(int)
    rows = distances.astype(object)
    rows[0, 0] = corner if power < 1 else 0
    assert_array_equal(np.nan_to_num(read_contacts(write(rows)).values), distances)


def test_names_above_a_row_of_units(write):
    path = write([row[::-1] for row in pixels(M)], top="count\tbin2\tbin1\nreads\t-\t-\n")
    assert_array_equal(read_contacts(path).values, M)


def test_further_columns_of_values(write):
    rows = [(*row, 2 * float(row[2])) for row in pixels(M)]
    with pytest.warns(GemfoldWarning, match="column 3"):
        assert_array_equal(read_contacts(write(rows)).values, M)
    path = write(rows, top="bin1_id\tbin2_id\tcount\tbalanced\n")
    assert_array_equal(read_contacts(path, column="balanced").values, 2 * M)
    with pytest.raises(InputError, match="count, balanced"):
        read_contacts(path, column="oe")


def test_a_column_that_is_empty_in_the_first_rows(write):
    rows = [(i, j, 1, "" if i < 10 else 0.5) for i in range(30) for j in range(i, 30)]
    found = read_contacts(write(rows, top="bin1_id\tbin2_id\tcount\tbalanced\n"), column="balanced")
    assert np.isnan(found.values[:10]).all() and (found.values[10:, 10:] == 0.5).all()


def test_labels_of_unequal_bins_can_be_ignored(write):
    path = write((f"chr1:{100 * k * k}-{100 * (k + 1) ** 2}", *M[k]) for k in range(8))
    with pytest.raises(InputError, match=r"unequal bins.*--region chain"):
        read_contacts(path)
    assert_array_equal(read_contacts(path, "chain").values, M)


def test_a_format_that_cannot_be_right(write, tmp_path):
    for path, name, message in (
        (write(M), "cool", "is text"),
        (write(M), "excel", "Use one of"),
        (write_cooler(tmp_path / "a.cool"), "dense", r"is a \.cool file"),
    ):
        with pytest.raises(InputError, match=message):
            read_contacts(path, format=name)


@pytest.mark.parametrize("mode", ["square", np.bytes_("square"), np.bytes_("symmetric-upper")])
def test_storage_modes_with_chromosomes_in_another_order(tmp_path, mode):
    with h5py.File(write_cooler(tmp_path / "a.cool", ("a", "b")), "r+") as file:
        file.attrs["storage-mode"] = mode
    assert_array_equal(read_contacts(tmp_path / "a.cool", "b+a").values, np.roll(M, 4, (0, 1)))


def test_a_track_is_not_offered_as_weights(tmp_path):
    path = write_cooler(tmp_path / "a.cool", weights={"gc_content": 0.5, "weight": 0.25})
    assert describe(path).weights == ("weight",)
    with pytest.warns(GemfoldWarning, match="gc_content"):
        assert_array_equal(read_contacts(path, weights="gc_content").values, M / 4)


@pytest.mark.parametrize("name", ["ctg7+", "HLA-A*01:01", "a+b", "chr1:1000-9000"])
def test_an_exact_name_wins(tmp_path, write, name):
    gam = write([(chrom, *BED[k][1:3], 1, k % 2) for chrom in ("a", name) for k in range(4)], "gam")
    assert len(read_contacts(gam, name).bins) == 4
    path = write_cooler(tmp_path / "a.cool", ("a", name))
    assert_array_equal(read_contacts(path, f"{name}:1k-+a").values, np.roll(M, 4, (0, 1))[1:, 1:])
    assert bead_at(read_contacts(path, f"a+{name}").bins, f"{name}:2500") == 6
    cells = [("x", "a", name, "", ""), ("y", "a", name if name[0] == "H" else f"{{{name}}}", "1k", "3k")]
    sheet = write(cells, "sheet", top="region\tsource\tchrom\tstart\tend\n")
    rows = read_rows(sheet, load_schema(ROOT / "workflow/schemas/regions.schema.yaml"), {})
    assert_array_equal(read_contacts(path, rows["x"].selection.locus).values, M[4:, 4:])
    assert_array_equal(read_contacts(path, rows["y"].selection.locus).values, M[5:7, 5:7])


def test_the_sheet_has_the_reading_options_and_keeps_its_caches(write):
    schema = load_schema(ROOT / "workflow/schemas/regions.schema.yaml")
    assert schema["properties"]["format"]["enum"] == list(FORMATS)
    sheet = write([("x", "a", "Triplets", 0, "1M")], top="region\tsource\tformat\tfirst_id\tmatrix_start\n")
    window = read_rows(sheet, schema, {})["x"].selection
    assert (window.format, window.first_id, window.matrix_start) == ("triplets", 0, 10**6)
    plain = Selection("s", "chr1", 5000, None, None, False)
    assert list(plain.record()) == ["source", "locus", "resolution", "bins", "weights", "merge_windows"]
    assert cached_region(["u"], vars(plain)).name == "0383e9ed029e.npz"


@pytest.mark.parametrize(("start", "step"), [(3000, 1000), (3300, 1000), (18 * 10**9, 10**7)])
def test_a_written_cooler_is_read_by_cooler_and_by_gemfold(tmp_path, start, step):
    values, region = (M / M.max()) * (1 - np.eye(8)) + np.eye(8), Region("c", start, start + 8 * step)
    write_cool(path := tmp_path / "contacts.cool", values, Bins((region,), step))
    written = cooler.Cooler(str(path))
    moved = start % step  # onto the grid from 0
    assert written.chromsizes["c"] == region.end - moved
    assert_array_equal(written.matrix().fetch(("c", start - moved, region.end - moved)), values)
    for weights in (None, "weight"):
        found = read_contacts(path, region, weights=weights)
        assert (found.bins.regions, found.kind) == ((region,), "probabilities")
        assert_array_equal(found.values, values)
    if start == 3000:
        file = hictkpy.File(str(path))
        assert_array_equal(file.fetch("c:3000-11000").to_numpy(), np.eye(8))
        assert_array_equal(file.fetch("c:3000-11000", count_type="float").to_numpy(), values)


@pytest.mark.slow
def test_info_into_a_closed_pipe(write):
    command = [sys.executable, "-m", "gemfold", "info", write(M)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_info_takes_the_reading_flags(write, capsys):
    assert (
        main(["info", str(write(pixels(INNER), "a.matrix")), "--format", "triplets", "--first-id", "0"]) == 0
    )
    assert "numbered from 0" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["bedGraph2", "dense"])
def test_memory_follows_the_region(write, monkeypatch, layout):
    monkeypatch.setattr("gemfold.io.text.table.BLOCK_CHARS", 2**13)
    bins = [("chr1", 1000 * k, 1000 * k + 1000) for k in range(1500 if layout == "dense" else 200)]
    read_contacts(write([(*bins[0], *bins[1], 1)], "to load the modules"))
    dense = layout == "dense"
    path = write(
        ((*a, *[1234.5] * 1500) for a in bins) if dense else ((*a, *b, 1234.5) for a in bins for b in bins)
    )
    tracemalloc.start()
    found = read_contacts(path, "chr1:100k-110k")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.values == 1234.5).all() and peak < path.stat().st_size / 2


@pytest.mark.parametrize("n", [4, 30])
def test_a_matrix_that_rises_in_equal_steps_has_no_coordinates(tmp_path, n):
    distances = 50 * np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    np.savetxt(tmp_path / "distances.txt", distances, fmt="%d")
    np.testing.assert_array_equal(read_contacts(tmp_path / "distances.txt").values, distances)


def test_three_bins_of_floats_are_a_matrix(tmp_path):
    (tmp_path / "map.txt").write_text("1.6 0.7 0.3\n0.7 1.5 0.8\n0.3 0.8 1.4\n")
    assert read_contacts(tmp_path / "map.txt").values[1].tolist() == [0.7, 1.5, 0.8]


def test_the_numbers_of_the_bins_are_not_taken_for_values(write):
    rows = [(*BED[i][:3], *BED[j][:3], i, j, value) for i, j, value in pixels(M)]
    path = write(rows, top="chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tbin1\tbin2\tmeasured\n")
    assert_array_equal(read_contacts(path).values, M)


def test_a_saved_model_is_not_taken_for_a_map():
    with pytest.raises(InputError, match="is a fitted model, not a map"):
        read_contacts(ROOT / "tests/release/saved/0.1.0/positive.model.npz")
