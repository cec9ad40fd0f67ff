import gzip

import numpy as np
import pandas as pd
import pybigtools
import pytest

from gemfold import Bins, InputError, Region
from gemfold.contacts.intervals import average_over
from gemfold.io.annotations import read_features, read_intervals, read_signal, read_track

BINS = Bins((Region("chr2", 10_000, 45_000),), 10_000)
GENES = [["2", 12_000, 31_000, "A", "-"], ["2", 40_000, 100_000, "B", "+"]]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="loci.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        "2\t12000\t31000\tA\t0\t-\n2\t40000\t100000\tB\t0\t+",
        'browser hide all\ntrack name="x 2024 2025"\n2 12000 31000 A 0 -\r\n\r\n2 40000 1e+05 B 0 +\r\n',
        "2\t12000\t31000\tA\t-\n2\t40000\t100000\tB\t+\n",
        'My genes\nStrand;Gene;Chr;Start;End\n-;A;2;"12,000";"31,000"\n;;;;\n+;B;2;40 kb;100000\n',
        '"chrom"\t"start"\t"end"\t"name"\t"strand"\n1\t2\t12000\t31000\tA\t-\n2\t2\t40000\t100000\tB\t+\n',
        ",chrom,start,end,name,strand\n0,2,12000,31000,A,-\n1,2,40000,100000,B,+\n",
        "Gene stable ID\tChromosome/scaffold name\tGene start (bp)\tGene end (bp)\tStrand\tGene name\n"
        "E1\t2\t12000\t31000\t-1\tA\nE2\t2\t40000\t100000\t1\tB\n",
        "#bin\tname\tchrom\tstrand\ttxStart\ttxEnd\n585\tA\t2\t-\t12000\t31000\n585\tB\t2\t+\t40000\t100000\n",
        '##gff\n2\tx\tgene\t12001\t31000\t.\t-\t.\tgene_id "E1"; gene_name "A";\n'
        '2\tx\ttranscript\t12001\t30000\t.\t-\t.\tgene_name "A";\n'
        "2\tx\tgene\t40001\t100000\t.\t+\t.\tID=7;Name=B\n",
        gzip.compress("2\t12000\t31000\tA\t0\t-\n2\t40000\t100000\tB\t0\t+\n".encode("utf-16")),
    ],
)
def test_genes_as_people_save_them(text, saved):
    assert read_intervals(saved(text)).drop(columns="score").to_numpy().tolist() == GENES
    assert [each.position for each in read_features([saved(text)], BINS)] == [30_999, 40_000]


def test_pairs(saved):
    old = "chr1\tx1\tx2\tchr2\ty1\ty2\tcolor\to\n2\t10\t20\t2\t50\t60\t0,255,255\t17\n"
    (row,) = read_intervals(saved(old)).itertuples()
    assert (row.chrom2, row.start2, row.end2, row.name1) == ("2", 50, 60, "")
    table = read_intervals(saved("chr2 1 2 chr3 5 6 loop 3 + - 17\nchr2 1 2 . -1 -1 lone\n"))
    assert table.name2.tolist() == ["loop", "lone"]
    assert (table.strand2[0], table.chrom2[1]) == ("-", ".")
    table = read_intervals(saved("chrom1,start1,end1,chrom2,start2,end2,name1,name2\n2,1,2,2,5,6,A,B\n"))
    assert (table.name1[0], table.name2[0]) == ("A", "B")


def test_the_format_is_told_from_the_content(saved):
    assert read_intervals(saved("chr2 1 9 . 378 . 59.5 -1 4.6 180\n")).score[0] == 59.5
    assert read_intervals(saved("chr2 1 9 peak 50 300\n")).name[0] == "peak"
    assert read_intervals(saved("chr2 1 9 7\nchr2 9 12 8\n")).name.tolist() == ["7", "8"]
    assert read_intervals(saved("chr2 1 9 7\nchr2 9 12 8\n", "x.bedGraph")).value.tolist() == [7, 8]
    values = read_intervals(saved("chrom;start;end;value\n2;1;9;1,250\n2;9;12;0,5\n2;12;14;NA\n")).value
    np.testing.assert_array_equal(values, [1.25, 0.5, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr2 5 9\nchr2 700\n", "line 2 does not begin"),
        ("chr2\tn/a\t900\nchr2\t5\t9\n", "line 1 does not begin"),
        ("chr2 9 5\n", "end lies before"),
        ("chr2 -5 9\n", "line 1"),
        ("chr2 1 2 chr2 5 6\nchr2 1 2\n", "line 2 has no second locus"),
        ("chr2;1;2;1,250\n", "two ways"),
        ("chr2 1 2 0.5\nchr2 2 3 0.7?\nchr2 3 4 0.5\n", "line 2: .* not a number"),
        ("", "no line"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_bad_files(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_intervals(saved(text))


@pytest.mark.parametrize("seed", range(3))
def test_a_signal_is_the_mean_over_the_bases_of_each_bin(seed, saved, tmp_path):
    random = np.random.default_rng(seed)
    edges = np.sort(random.choice(50_000, 12, replace=False)).reshape(-1, 2).tolist()
    rows = [("2", start, end, float(random.integers(-9, 9)) + 0.5) for start, end in edges]
    bases = np.ma.masked_all(50_000)
    for _, start, end, value in rows:
        bases[start:end] = value
    parts = [bases[start:end] for _, start, end in BINS.loci()]
    means = [part.mean() if part.count() else np.nan for part in parts]
    pybigtools.open(str(tmp_path / "x.bw"), "w").write({"2": 50_000}, iter(rows))
    for file in (saved("".join("{} {} {} {}\n".format(*row) for row in rows)), tmp_path / "x.bw"):
        np.testing.assert_allclose(read_signal(file, BINS), means, rtol=1e-6)
    twice = pd.DataFrame([row[:3] for row in rows * 2], columns=["chrom", "start", "end"])
    np.testing.assert_allclose(average_over(twice, BINS), [part.count() / len(part) for part in parts])


def test_a_track_with_nothing_here(saved):
    file = saved("chr3 10000 20000 0.5\n")
    assert list(read_track(file, BINS)) == ["chrom", "start", "end", "value"]
    with pytest.raises(InputError, match="no feature in chr2"):
        read_signal(file, BINS)
    with pytest.raises(InputError, match="damaged"):
        read_signal(saved(b"\x26\xfc\x8f\x88" + bytes(30)), BINS)
