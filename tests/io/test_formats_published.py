"""Files that other programs wrote, against cooler, hictkpy and pandas."""

import shutil

import cooler
import hictkpy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gemfold.errors import InputError
from gemfold.io.read import describe, read_contacts


def plain_read(path, first, step, n):
    matrix = np.zeros((n, n))
    table = pd.read_csv(path, sep=r"\s+", names=["i", "j", "value"])
    table[["i", "j"]] = (table[["i", "j"]] - first) // step
    table = table[table.i.between(0, n - 1) & table.j.between(0, n - 1)]
    matrix[table.i, table.j] = matrix[table.j, table.i] = table.value
    return matrix


@pytest.mark.parametrize(
    ("name", "region", "first", "step", "n"),
    [
        ("paper/chr8_5kb.RAWobserved.gz", "chr8:133,600,000-134,605,000", 133_600_000, 5000, 201),
        ("paper/chr14_100kb.RAWobserved.gz", "chr14:19,000,000-107,300,000", 19_000_000, 100_000, 883),
        ("formats/juicer_dump_KR_mESC_chr6_50-100Mb_250kb.txt", None, 50_000_000, 250_000, 200),
        ("formats/hicpro_hg19_1Mb.matrix", "chr2+chr3", 251, 1, 443),
    ],
)
def test_sparse_text(real_data, name, region, first, step, n):
    assert_allclose(
        read_contacts(real_data / name, region).values, plain_read(real_data / name, first, step, n)
    )


@pytest.mark.parametrize(("name", "n"), [("exp", 201), ("th", 100), ("bd_nconf100_thres1.5", 100)])
def test_the_authors_maps_are_probabilities(real_data, name, n):
    path = real_data / "authors" / f"cmat_{name}.txt"
    found = read_contacts(path)
    assert found.kind == "probabilities"
    assert_allclose(found.values, plain_read(path, 0, 1, n))


@pytest.mark.parametrize(
    ("name", "chrom", "weights"),
    [
        ("dm6_100kb.mcool::/resolutions/100000", "chr2R", [None, "weight", "VC"]),
        ("GM12878_primary_2.5Mb.cool", "9", [None, "KR", "VC_SQRT"]),
        ("yeast_10kb.cool", "chrIV", [None, "weight"]),
    ],
)
def test_coolers(real_data, name, chrom, weights):
    uri = f"{real_data}/formats/{name}"
    for weight in weights:
        with np.errstate(all="ignore"):
            expected = cooler.Cooler(uri).matrix(balance=weight or False).fetch(chrom)
        assert_allclose(read_contacts(uri, chrom, weights=weight).values, expected)


@pytest.mark.parametrize(
    ("name", "resolution", "weights"),
    [
        ("hg19_2.5Mb.v8.hic", 2_500_000, ["KR", "SCALE", "VC"]),
        ("hg19_chr22_multires.v8.hic", 250_000, ["KR"]),
    ],
)
def test_hic(real_data, name, resolution, weights):
    path = real_data / "formats" / name
    for weight in (None, *weights):
        found = read_contacts(path, "chr22", resolution=resolution, weights=weight).values
        expected = hictkpy.File(str(path), resolution).fetch("22", normalization=weight).to_numpy()
        assert_allclose(np.nan_to_num(found), np.nan_to_num(expected), rtol=1e-6)


@pytest.mark.parametrize(("in_hic", "in_cool"), [(None, None), ("ICE", "weight")])
def test_one_map_in_two_formats(real_data, in_hic, in_cool):
    region = "X:5M-30M+2L:1,234,567-9M"
    hic = read_contacts(real_data / "formats/dm6_100kb.v9.hic", region, weights=in_hic)
    cool = read_contacts(real_data / "formats/dm6_100kb.mcool", region, resolution="100kb", weights=in_cool)
    assert hic.bins == cool.bins
    assert_allclose(hic.values, cool.values, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "pooled"),
    [
        ("paper/GSE64881_segmentation_at_1000000bp.passqc.multibam.txt", False),
        ("formats/multiplex_segregation_at_1Mb.passed_qc.table", True),
    ],
)
def test_segregation_tables(real_data, name, pooled):
    found = read_contacts(real_data / name, "19")
    assert_array_equal(
        found.detected, pd.read_csv(real_data / name, sep="\t", index_col=[0, 1, 2]).loc["chr19"]
    )
    assert any("multiplex" in note for note in found.source.notes) == pooled
    assert any("multiplex" in note for note in describe(real_data / name).notes) == pooled


def test_the_30_kb_table(real_data):
    path = real_data / "paper/GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz"
    found = read_contacts(path, "chr12:40M-70M")
    assert (str(found.bins), found.detected.shape) == ("chr12:39,990,000-70,020,000", (1001, 408))


def test_a_published_vector_applies_to_the_map_beside_it(real_data, tmp_path):
    vector = np.loadtxt(
        shutil.copy(real_data / "formats/HMEC_chr21_5kb.KRnorm", tmp_path / "chr21_5kb.KRnorm")
    )
    (tmp_path / "chr21_5kb.RAWobserved").write_text("30000000\t30005000\t8.0\n")
    found = read_contacts(tmp_path / "chr21_5kb.RAWobserved", weights="KR")
    assert found.values[0, 1] == pytest.approx(8 / vector[6000] / vector[6001])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("HMEC_chr21_5kb.KRnorm", "vector of weights.*--weights KR"),
        ("fanc_not_juicer_chr11_10kb.hic", "FAN-C.*fanc to-cooler"),
        ("hicpro_hg19_1Mb_abs.bed", "BED file.*--bins"),
    ],
)
def test_files_that_are_no_readable_map_say_what_they_are(real_data, name, message):
    for function in (read_contacts, describe):
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            function(real_data / "formats" / name)


def test_a_whole_chromosome_at_5_kb_is_refused(real_data):
    with pytest.raises(InputError, match=r"49,851 bins of 5 kb.*GB.*or coarser"):
        read_contacts(real_data / "formats/hg19_chr22_multires.v8.hic", "1", resolution=5000, layered=False)
