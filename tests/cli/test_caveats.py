"""What the commands say and mark where the data fall short."""

import json
import re

import numpy as np
import pytest
from support.maps import decaying, drawn
from support.runs import table

import gemfold
from gemfold.cli import main

pytestmark = pytest.mark.slow
GAP = [5, 6]
COUNTS = drawn(decaying(14))
COUNTS[GAP] = COUNTS[:, GAP] = 0


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gap")
    np.savetxt(folder / "map.txt", COUNTS)
    assert main(["fit", str(folder / "map.txt"), "--xi", "1", "--n-cells", "1000", "-o", str(folder)]) == 0
    return folder


def test_the_table_of_bins(out):
    bins, fit = table(out / "bins.tsv"), gemfold.load_fit(out)
    assert list(bins) == ["chrom", "start", "end", "bin", "masked", "coverage", "visibility"]
    assert list(bins.bin[bins.masked]) == GAP == list(np.flatnonzero(gemfold.Predictions(fit).in_gap))
    sums = COUNTS.sum(axis=1) - COUNTS.diagonal()
    np.testing.assert_allclose([bins.coverage, fit.coverage], [sums / np.median(np.delete(sums, GAP))] * 2)
    assert (bins.visibility == 1).all() and (fit.visibility == 1).all()


def test_bins_fitted_as_zeros_are_a_gap_though_not_masked():
    fit = gemfold.reconstruct(COUNTS, xi=1, n_cells=1000, keep_empty=True)
    assert not fit.masked.any() and list(np.flatnonzero(fit.in_gap)) == GAP


@pytest.mark.parametrize("question", ["distances", "triplet 1 9", "triplet 1 5 9", "msd", "msd 2 6"])
def test_rows_in_a_gap_are_marked(out, capsys, question):
    assert main(["predict", str(out), *question.split(), "-o", str(out / "answer.tsv")]) == 0
    answer = table(out / "answer.tsv")
    assert [name for name in answer if not re.search("_low|_high", name)][-1] == "in_gap"
    assert (answer.in_gap == answer.filter(like="bin").isin(GAP).any(axis=1)).all()
    assert "in a gap" in capsys.readouterr().err


@pytest.mark.parametrize(("locus", "marked"), [("5", True), ("9", False)])
def test_a_pair_is_marked_only_in_a_gap(out, capsys, locus, marked):
    assert main(["predict", str(out), "pair", "1", locus]) == 0
    notes = capsys.readouterr().err
    assert (table(out / f"pair_1_{locus}.tsv").in_gap == marked).all()
    assert ("in a gap" in notes, notes.count("checked against microscopy")) == (marked, 1)


def test_beads_in_a_gap_are_marked(out, capsys):
    assert main(["sample", str(out), "-n", "1"]) == 0
    notes = capsys.readouterr().err
    assert "2 bin(s)" in notes and "--model spatial" in notes
    assert list(np.flatnonzero(table(out / "structures.beads.tsv").in_gap)) == GAP
    atoms = [line for line in (out / "structures.pdb").read_text().splitlines() if line.startswith("ATOM")]
    assert [float(line[54:60]) for line in atoms] == [bead not in GAP for bead in range(14)]


def test_checks_that_fail_leave_the_fit(tmp_path, capsys):
    # One read joins each of two bins to a third, so one half at least has fewer than three bins.
    np.savetxt(tmp_path / "map.txt", [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    checks = ["--held-out", "--resamples", "10"]
    assert main(["fit", str(tmp_path / "map.txt"), "--xi", "1", *checks, "-o", str(tmp_path)]) == 0
    assert capsys.readouterr().err.count("could not be made") == 2
    summary = json.loads((tmp_path / "summary.json").read_text())
    resampling, held_out = summary["warnings"][-2:]
    assert "a replicate of the reads" in resampling and "a random half of the reads" in held_out
    assert "held_out" not in summary and "map.txt" not in held_out
    assert gemfold.load_fit(tmp_path).warnings[-1] == held_out
    assert "a random half of the reads" in (tmp_path / "fit.html").read_text("utf-8")
