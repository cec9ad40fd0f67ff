"""Reading at a multiple of a file's resolution, summing fragments, and leaving out intervals."""

import tracemalloc

import cooler
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.maps import decaying, drawn

from gemfold import GemfoldWarning, InputError, read_contacts
from gemfold.io.formats.assemble import stated_assembly
from gemfold.io.microscopy.distances import read_distance_matrix
from gemfold.io.read import describe

N, WIDTH = 47, 1000
COUNTS = drawn(decaying(N, 300))
EDGES = np.arange(N + 1) * WIDTH
FRAGMENT_EDGES = np.r_[0, np.cumsum(np.random.default_rng(0).integers(150, 2000, N))]
LISTED = ("cool", "hicpro", "bedgraph2", "dense", "npy", "npz", "mtx")


def write(folder, kind, values=COUNTS, edges=EDGES, **columns):
    """A map of chr1 in one format, and the options that it needs."""
    bins = pd.DataFrame({"chrom": "chr1", "start": edges[:-1], "end": edges[1:]})
    i, j = np.nonzero(np.triu(values))
    pixels = pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": values[i, j]})
    path, bed, tabs = (
        folder / f"map.{kind}",
        folder / "bins.bed",
        {"sep": "\t", "header": False, "index": False},
    )
    bins.assign(id=bins.index).to_csv(bed, **tabs)
    if kind == "cool":
        cooler.create_cooler(str(path), bins.assign(**columns), pixels, dtypes={"count": float})
    elif kind == "hic":
        import hictkpy

        writer = hictkpy.hic.FileWriter(str(path), {"chr1": int(edges[-1])}, WIDTH)
        writer.add_pixels(pixels)
        writer.finalize()
    elif kind == "juicer":
        pixels.assign(bin1_id=edges[i], bin2_id=edges[j]).to_csv(path, **tabs)
    elif kind == "bedgraph2":
        sides = [bins.iloc[k].reset_index(drop=True) for k in (i, j)]
        pd.concat([*sides, pixels["count"]], axis=1).to_csv(path, **tabs)
    elif kind in ("hicpro", "mtx"):
        head = f"%%MatrixMarket matrix coordinate real symmetric\n{N} {N} {len(pixels)}\n" * (kind == "mtx")
        path.write_text(head + pixels.add([bool(head), bool(head), 0]).to_csv(**tabs).replace("\t", " "))
    else:
        savers = {
            "dense": np.savetxt,
            "npy": np.save,
            "npz": lambda f, v: sparse.save_npz(f, sparse.csr_array(v)),
        }
        savers[kind](path, values)
    return path, {} if kind in ("cool", "hic", "juicer", "bedgraph2") else {"bins": bed}


def summed(values, into):
    member = into[:, None] == np.arange(into.max() + 1)
    upper = member.T @ np.triu(values) @ member
    return upper + np.triu(upper, 1).T


@pytest.mark.parametrize("kind", [*LISTED, "hic", "juicer"])
def test_any_multiple_is_what_cooler_coarsens(tmp_path, kind):
    cooler.coarsen_cooler(str(write(tmp_path, "cool")[0]), str(tmp_path / "coarse.cool"), 3, 10**6)
    right = cooler.Cooler(str(tmp_path / "coarse.cool")).matrix(balance=False)[:]
    path, options = write(tmp_path, kind)
    whole = read_contacts(path, "chr1", resolution="3kb", **options)
    np.testing.assert_array_equal(whole.values, right)
    assert "bins of 1 kb were summed to 3 kb" in whole.source.notes
    part = read_contacts(path, "chr1:10000-31000", resolution="3kb", **options)
    assert str(part.bins) == "chr1:9,000-33,000"
    np.testing.assert_array_equal(part.values, right[3:11, 3:11])
    with pytest.raises(InputError, match="1 kb; or a multiple"):
        read_contacts(path, "chr1", resolution=2500, **options)


@pytest.mark.parametrize("kind", LISTED)
def test_fragments_go_to_the_bin_of_their_middle(tmp_path, kind):
    path, options = write(tmp_path, kind, edges=FRAGMENT_EDGES)
    into = (FRAGMENT_EDGES[:-1] + FRAGMENT_EDGES[1:]) // 2 // 5000
    found = read_contacts(path, "chr1", resolution="5kb", **options).values
    np.testing.assert_array_equal(found[: into.max() + 1, : into.max() + 1], summed(COUNTS, into))
    assert describe(path, **options).resolutions == ()
    with pytest.raises(InputError, match=r"restriction fragments.*--resolution"):
        read_contacts(path, "chr1", **options)
    with pytest.raises(InputError, match="coarser"):
        read_contacts(path, "chr1", resolution=200, **options)


def test_a_bin_that_lost_a_weight_stays_as_visible_as_the_others(tmp_path):
    weight = np.where(np.arange(N) == 7, np.nan, 0.5)
    path, _ = write(tmp_path, "cool", np.ones((N, N)), weight=weight)
    data = read_contacts(path, resolution="3kb", weights="weight")
    assert data.kind == "balanced"
    np.testing.assert_allclose(data.values[np.triu_indices(16, 1)], 9 / 4)


def test_a_sum_that_lacks_a_pixel_is_unknown_unless_its_row_is_empty(tmp_path):
    values = COUNTS.copy()
    values[4] = values[:, 4] = values[20, 40] = values[40, 20] = np.nan
    path, options = write(tmp_path, "npy", values)
    found = read_contacts(path, "chr1", resolution="2kb", **options).values
    assert np.argwhere(np.isnan(found)).tolist() == [[10, 20], [20, 10]]


def test_what_does_not_add_up_is_refused_or_said(tmp_path):
    for values, message in ((decaying(N, 1), "probabilities"), (COUNTS + np.tri(N), "not symmetric")):
        path, options = write(tmp_path, "npy", values)
        with pytest.raises(InputError, match=message):
            read_contacts(path, "chr1", resolution="2kb", **options)
    with pytest.raises(InputError):
        read_distance_matrix(write(tmp_path, "cool")[0], "chr1", unit="nm", resolution="2kb")
    with pytest.warns(GemfoldWarning, match="--ignore-diags 2"):
        read_contacts(write(tmp_path, "cool", np.triu(COUNTS, 2))[0], resolution="2kb")


def test_two_chromosomes_in_one_text_are_not_added_up(tmp_path):
    path, _ = write(tmp_path, "juicer")
    path.write_text(2 * path.read_text())
    with pytest.raises(InputError, match="more than once"):
        read_contacts(path, resolution="2kb")


def test_a_fine_file_is_never_held_whole(tmp_path):
    path = tmp_path / "chr1.txt"
    path.write_text("".join(f"{k * 1000}\t{(k + 1) * 1000}\t1\n" for k in range(400_000)[::20]) + "0\t0\t1\n")
    tracemalloc.start()
    data = read_contacts(path, resolution="2Mb")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.values.shape == (200, 200) and np.triu(data.values).sum() == 20_001 and peak < 10**8


@pytest.mark.parametrize("kind", ["cool", "hic", "juicer", "hicpro"])
@pytest.mark.parametrize("factor", [1, 2])
def test_excluded_bins_are_unknown_whole_or_in_layers(tmp_path, kind, factor):
    bed = tmp_path / "blacklist.bed"
    bed.write_text("1\t4000\t6000\nchr2\t0\t90000\nchr1\t21999\t22001\tpeak\n")
    path, options = write(tmp_path, kind)
    options |= {"resolution": factor * WIDTH, "exclude": bed}
    right, out = summed(COUNTS, np.arange(N) // factor), np.unique(np.array([4, 5, 21, 22]) // factor)
    right[out] = right[:, out] = np.nan
    data, layers = (read_contacts(path, "chr1", layered=each, **options) for each in (False, True))
    np.testing.assert_array_equal(data.values, right)
    np.testing.assert_array_equal(layers.part(np.arange(len(right))), right)
    np.testing.assert_array_equal(layers.blocks, summed(np.nan_to_num(right), np.arange(len(right)) // 2))
    assert f"{len(out)} of {len(right)} bins overlap blacklist.bed and are left out" in layers.source.notes


def test_an_exclusion_that_cannot_work_is_refused(tmp_path):
    bed = tmp_path / "blacklist.bed"
    bed.write_text("chr1\t0\t90000\n")
    with pytest.raises(InputError, match="every bin"):
        read_contacts(write(tmp_path, "cool")[0], exclude=bed)
    with pytest.raises(InputError, match="no coordinates"):
        read_contacts(write(tmp_path, "npy")[0], exclude=bed)
    with pytest.raises(InputError, match=r"absent\.bed"):
        read_contacts(tmp_path / "map.cool", exclude=tmp_path / "absent.bed")


def test_a_path_is_no_name_for_an_assembly():
    headers = "hg38", "/refs/mm10.chrom.sizes", "/tmp/x/reference.chrom.sizes", "unknown"
    assert list(map(stated_assembly, headers)) == ["hg38", "mm10", None, None]
