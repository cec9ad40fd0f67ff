import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from support.maps import decaying, drawn
from support.runs import table, write_counts

from gemfold import compare_maps, read_contacts
from gemfold.cli import main
from gemfold.io import checkpoints
from gemfold.io.cool_writer import write_simulated_mcool
from gemfold.report.comparison import FILES

A, B = "a_chr1_10kb.RAWobserved", "b_chr1_10kb.RAWobserved"


@pytest.fixture(autouse=True)
def maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_counts(tmp_path / A, 32, seed=0)
    return write_counts(tmp_path / B, 32, seed=1)


@pytest.mark.slow
def test_the_files_hold_what_the_library_finds(capsys):
    assert main(["compare", A, B, "--region", "chr1:1M-1.32M", "--draws", "6", "-o", "out"]) == 0
    assert capsys.readouterr().out.startswith("Caution:        Without replicates")
    found = compare_maps(*(read_contacts(name, "chr1:1M-1.32M") for name in (A, B)), draws=6)
    rows = table("out/differences.tsv")
    assert " ".join(rows) == "chrom1 start1 end1 chrom2 start2 end2 bin1 bin2 log2_ratio q_value"
    assert len(rows) == 32 * 31 / 2
    assert (rows.start2 == 10**6 + 10**4 * rows.bin2).all()
    for name in ("log2_ratio", "q_value"):
        np.testing.assert_allclose(rows[name], getattr(found, name)[rows.bin1, rows.bin2], rtol=1e-4)
    means = rows.groupby(rows.start2 - rows.start1).log2_ratio.mean()
    by_separation = table("out/separation.tsv").set_index("separation")
    np.testing.assert_allclose(by_separation.log2_ratio[means.index], means, atol=1e-4)
    track = pd.read_csv("out/compaction.bedGraph", sep="\t", header=None)
    np.testing.assert_allclose(track[3], found.compaction, rtol=1e-4)
    summary = json.loads(Path("out/summary.json").read_text())
    assert (
        summary["n_closer"]
        == by_separation.n_closer.sum()
        == len(rows.query("q_value < 0.05 and log2_ratio < 0"))
    )
    assert np.std(imread("out/compare.png")) > 0.03


@pytest.mark.slow
def test_two_formats_are_summed_to_a_resolution_that_neither_has(maps, capsys):
    pixels = np.argwhere(np.triu(maps))
    np.savetxt("b.matrix", np.c_[pixels + 1, maps[tuple(pixels.T)]], fmt="%d", delimiter="\t")
    Path("bins.bed").write_text(
        "".join(f"1\t{(100 + i) * 10**4}\t{(101 + i) * 10**4}\t{i + 1}\n" for i in range(32))
    )
    words = "b.matrix --bins-b bins.bed --region chr1:1M-1.32M --resolution 20kb --draws 6 -o out"
    assert main(["compare", A, *words.split()]) == 0
    assert "bins of 10 kb were summed to 20 kb" in capsys.readouterr().out
    assert len(table("out/differences.tsv")) == 16 * 15 / 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{A} absent.cool -o out", "absent.cool"),
        (f"{A} balanced.txt -o out", "raw read counts"),
        (f"{A} {B} -o fitted", "holds a fit"),
        (f"{A} out/differences.tsv -o out", "replace the input"),
        (f"{A} {B} --resolution 15kb -o out", "15"),
        (f"{A} ./{A} -o out", "given twice"),
        (f"-a {A} {B} -b {A} -o out", "given twice"),
        (f"-a {A} {B} -b -o out", "Group B is empty"),
        (f"-b {A} {B} -o out", "Group A is empty"),
        (f"{A} -o out", "two groups"),
        (f"{A} {B} --draws 1000000 -o out", "at most 1,000"),
        (f"-a {A} {B} -b c.cool --relative-to neighbours -o out", "Leave --relative-to out"),
        (f"{A} {B} --region-a chr1:1M-1.2M --region-b chr1:1.2M-1.3M -o out", "equal length"),
    ],
)
def test_bad_requests_get_one_line(words, message, maps, capsys):
    np.savetxt("balanced.txt", maps / 7)
    Path("fitted").mkdir()
    Path("fitted/model.npz").touch()
    assert main(["compare", *words.split()]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not Path("out").exists()


def test_a_fit_does_not_replace_the_summary_of_a_comparison(capsys):
    Path("out").mkdir()
    for name in FILES:
        Path("out", name).write_text("kept")
    assert main(["fit", A, "--region", "chr1:1M-1.32M", "--model", "spatial", "-o", "out"]) == 1
    assert "out holds a comparison" in capsys.readouterr().err
    assert Path("out/summary.json").read_text() == "kept"


@pytest.mark.slow
def test_a_file_of_several_resolutions_is_summed_from_the_coarsest_that_fits(maps, capsys):
    for name in ("a.mcool", "b.mcool"):
        write_simulated_mcool(Path(name), {"chr1": maps}, 10_000, (1, 2, 8))
    assert main(["compare", "a.mcool", "b.mcool", "--resolution", "40kb", "--draws", "6", "-o", "out"]) == 0
    assert "bins of 20 kb were summed to 40 kb" in capsys.readouterr().out


@pytest.mark.slow
def test_a_resolution_leaves_matrices_without_coordinates_as_they_are(maps):
    np.savetxt("a.txt", maps[:8, :8])
    np.savetxt("b.txt", maps[8:16, 8:16])
    assert main(["compare", "a.txt", "b.txt", "--resolution", "10kb", "--draws", "6", "-o", "out"]) == 0
    assert len(table("out/differences.tsv")) == 8 * 7 / 2


def test_groups_resume_and_their_blocks_are_named_in_tables_that_run_no_formula(capsys, monkeypatch):
    loss = np.ones((24, 24))
    loss[3:7, 14:18] = 0.3
    for k in range(4):
        write_simulated_mcool(
            Path(f"{k}.mcool"), {"=cmd": drawn(decaying(24, 2e4) * loss ** (k // 2), k)}, 10_000, (1,)
        )
    Path("genes.bed").write_text("=cmd\t30000\t70000\t@left\n=cmd\t140000\t180000\tright\n")
    words = [
        "compare",
        "-a",
        "0.mcool",
        "1.mcool",
        "-b",
        "2.mcool",
        "3.mcool",
        "--annotate",
        "genes.bed",
        "--colour-limit",
        "0.5",
        "-o",
        "out",
    ]
    solve, solved = checkpoints.solve, []

    def interrupted(data, *arguments, **options):
        solved.append(data.source.location)
        if len(solved) == 3:
            raise KeyboardInterrupt
        return solve(data, *arguments, **options)

    monkeypatch.setattr(checkpoints, "solve", interrupted)
    assert (main(words), main(words)) == (130, 0)
    assert [name[0] for name in solved] == list("01223")
    assert "Fitting 4 of 4" in capsys.readouterr().err
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(FILES)
    blocks = table("out/regions.bedpe")
    assert (blocks.columns[0], blocks.columns[10]) == ("#chr1", "color")  # where Juicebox looks for them
    assert (blocks.name[0], blocks.direction[0]) == ("'@left & right", "farther")
    assert blocks.score.is_monotonic_decreasing
    assert blocks.n_pairs.sum() == (table("out/differences.tsv").q_value < 0.05).sum()
    for name in ("differences.tsv", "regions.bedpe", "compaction.bedGraph"):
        assert {cell for cell in Path("out", name).read_text().split() if "cmd" in cell} == {"'=cmd"}


def test_two_regions_of_one_file_are_matched_from_their_starts():
    counts = decaying(32, 2e4)
    counts[18:21, 27:30] *= 3
    write_simulated_mcool(Path("both.mcool"), {"chrX": drawn(counts)}, 10_000, (1,))
    regions = "--region-a chrX:0-160k --region-b chrX:160k-320k --draws 6 -q -o out"
    assert main(["compare", "both.mcool", "both.mcool", *regions.split()]) == 0
    first = table("out/regions.bedpe").iloc[0]
    assert first.direction == "closer"
    assert first.x1 <= 30_000 < first.x2 <= first.y1 <= 120_000 < first.y2


def test_a_region_too_large_for_the_memory_is_refused(capsys, monkeypatch):
    monkeypatch.setattr("gemfold.io.limits.available_memory_bytes", lambda: 10**9)
    write_counts(Path("large_chr1_10kb.RAWobserved"), 400)
    assert main(["compare", "large_chr1_10kb.RAWobserved", B, "--draws", "1000", "-o", "out"]) == 1
    assert "Choose a --region of at most" in capsys.readouterr().err
