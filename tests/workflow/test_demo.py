"""The demo from end to end. GEMFOLD_DEMO_RESULTS can name the results of a run that is already made."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from release.cases import assert_keeps_files, recorded
from support.runs import ROOT, succeeds, table

from gemfold import compare_maps, load_fit, read_contacts, reconstruct


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    if given := os.environ.get("GEMFOLD_DEMO_RESULTS"):
        return Path(given)
    folder = tmp_path_factory.mktemp("demo")
    assert "results/demo/report.html" in succeeds(folder, "run", "demo")
    return folder / "results" / "demo"


def test_the_files_and_columns_of_the_first_release_are_there(results):
    assert_keeps_files(recorded("demo"), results)


def test_every_row_is_fitted_and_labelled_simulated(results):
    rows = table(results / "tables" / "table_s1.tsv")
    assert (rows.status == "ok").all()
    windows = table(results / "tables" / "windows.tsv")
    assert len(windows) == 3 and windows.converged.all() and windows.simulated.all()
    rows = rows[~rows.region.isin(windows.region)]
    assert list(rows.normalization) == ["uniform", "balance", "uniform", "gam", "visibility", "visibility"]
    assert rows.converged.all()
    assert rows.notes.str.contains("Simulated").all()
    assert rows.sha256.str.fullmatch("[0-9a-f]{64}").all()
    for suffix in ("md", "tex"):
        assert f"{rows.sqrt_lse[0]:.4f}" in (results / "tables" / f"table_s1.{suffix}").read_text()


def test_the_planted_model_is_found(results):
    fit = load_fit(results / "fits" / "simulated_hic-uniform")
    planted = table(results / "simulated" / "simulated_hic" / "planted_couplings.tsv")
    assert fit.model.xi == pytest.approx(1, abs=0.041)
    assert fit.n_cells == pytest.approx(1000, rel=0.02)
    assert fit.model.coupling_matrix()[planted.bin1, planted.bin2] == pytest.approx(
        planted.k.to_numpy(), rel=0.3
    )


def test_the_workflow_and_the_library_make_the_same_scan(results):
    fit = load_fit(results / "fits" / "simulated_gam")
    data = read_contacts(results / "simulated" / "simulated_gam" / "contacts.txt")
    direct = reconstruct(data, xi=[0.2, 0.7, 1.2, 2.0])
    assert [point.xi for point in direct.scan] == [point.xi for point in fit.scan]
    assert direct.model.k.tolist() == fit.model.k.tolist()


def test_the_studies_have_their_tables(results):
    assert {"region", "variant", "sqrt_lse"} <= set(table(results / "tables" / "dynamics.tsv"))
    assert {"region", "fraction", "sqrt_lse"} <= set(table(results / "tables" / "robustness.tsv"))


def test_the_workflow_and_the_library_make_the_same_comparison(results):
    maps = (results / "simulated" / name / "contacts.txt" for name in ("simulated_hic", "simulated_treated"))
    direct = compare_maps(*map(read_contacts, maps))
    rows = table(results / "compare" / "treatment" / "differences.tsv")
    assert rows.log2_ratio.to_numpy() == pytest.approx(direct.log2_ratio[direct.pairs], abs=0.01)
    (row,) = table(results / "tables" / "comparisons.tsv").itertuples()
    assert row.n_closer + row.n_farther == (rows.q_value < 0.05).sum() > 0
    assert "Simulated" in row.notes


def test_every_figure_is_in_both_formats_and_in_the_report(results):
    report = (results / "report.html").read_text(encoding="utf-8")
    figures = list((results / "figures").rglob("*.png"))
    assert len(figures) >= 14
    for path in figures:
        assert np.std(imread(path)) > 0.03, path
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    for path in (*figures, *(results / "tables").glob("*.tsv")):
        assert path.name in report


def test_the_report_opens_on_the_table_and_has_no_numbers_of_the_paper(results):
    report = (results / "report.html").read_text(encoding="utf-8")
    opening = re.search("var workflow_desc = (.*)", report)[1]
    errors = table(results / "tables" / "table_s1.tsv").sqrt_lse.dropna()
    assert len(errors) == 6 and all(f"{error:.4f}" in opening for error in errors)
    assert "Figures of the paper" not in report


def test_every_rule_but_the_download_has_run(results):
    text = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE))
    rules |= {"fit_signed", "fit_spatial"}  # made in a loop
    logs = "".join(path.read_text() for path in (results.parents[1] / ".snakemake" / "log").iterdir())
    assert rules - set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", logs)) == {"download"}
