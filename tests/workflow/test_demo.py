"""The demo from end to end. GEMFOLD_DEMO_RESULTS can name the results of a run that is already made."""

import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from release.cases import assert_keeps_files, recorded
from release.records import _content
from support.runs import ROOT, succeeds, table

from gemfold import compare_maps, load_fit, read_contacts, reconstruct
from gemfold.config.settings import load_settings
from gemfold.runner.samples import write_samples
from gemfold.runner.status import row_records, write_table_s1
from gemfold.runner.verdicts import write_reproduction

MARKUP = (
    "</script><img src=x onerror=window.ran=1><!--<script> {{ 7*7 }} {% raw %} "
    "`a <javascript:window.ran=1>`_ |b| **c** $d^$ &amp;"
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    if given := os.environ.get("GEMFOLD_DEMO_RESULTS"):
        return Path(given)
    folder = tmp_path_factory.mktemp("demo")
    assert "results/demo/report.html" in succeeds(folder, "run", "demo")
    return folder / "results" / "demo"


def test_the_files_and_columns_of_the_first_release_are_there(results):
    """New spatial fits keep their loops, so what follows from them only has to stay near 0.2.0's numbers."""
    exact, near = recorded("demo"), {}
    for name, entry in exact.items():
        if isinstance(entry, list):
            continue
        if name.startswith("compare/"):
            exact[name] = entry["columns"]
        elif spatial := [row for row in entry.get("rows", ()) if row.get("model") == "spatial"]:
            near[name] = entry | {"rows": spatial, "tolerance": 0.1}
            entry["rows"] = [row for row in entry["rows"] if row not in spatial]
    assert_keeps_files(exact, results)
    assert_keeps_files(near, results)
    name = "compare/treatment/differences.tsv"
    old, new = recorded("demo")[name]["content"], _content(results / name)
    np.testing.assert_allclose(new["log2_ratio"], old["log2_ratio"], atol=0.02)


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


def test_the_edit_leaves_out_the_deleted_bins(results):
    assert load_fit(results / "edit" / "deletion").bins.order.tolist() == [*range(36), *range(42, 80)]


def test_every_figure_is_in_both_formats_and_in_the_report(results):
    report = (results / "report.html").read_text(encoding="utf-8")
    figures = list((results / "figures").rglob("*.png"))
    assert len(figures) >= 14
    for path in figures:
        assert np.std(imread(path)) > 0.03, path
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    for path in (*figures, *(results / "tables").glob("*.tsv")):
        assert path.name in report


def test_the_report_opens_on_the_samples_and_has_no_verdict(results):
    report = (results / "report.html").read_text(encoding="utf-8")
    opening = re.search("var workflow_desc = (.*)", report)[1]
    opening = re.sub(r"base64,[\w+/]*", "", opening)  # a picture may spell anything
    radii = table(results / "tables" / "samples.tsv").radius_of_gyration.dropna()
    assert len(radii) == 6 and all(f">{radius:.2f}<" in opening for radius in radii)
    assert "Figures of the paper" not in report and "reproduce?" not in opening and "LSE" not in opening
    assert not (results / "tables" / "reproduction.tsv").exists()
    assert opening.count("Simulated data.") == 7  # the row in windows too


@pytest.fixture
def tab(browser):
    page, errors = browser.new_page(), []
    page.set_viewport_size({"width": 1920, "height": 950})
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert not errors


def test_the_entries_of_the_report_are_distinct_and_have_sound_captions(results, tab):
    tab.goto((results / "report.html").absolute().as_uri())
    assert "System Message" not in tab.locator(".prose:has(.opening)").inner_text()
    entries = tab.evaluate("Object.values(results).map(({data_uri, ...rest}) => rest)")
    assert [entry["name"] for entry in entries if re.search("system-message|<ol", entry["caption"])] == []
    assert len({tuple(entry["labels"].values()) for entry in entries}) == len(entries) > 30
    assert len({entry["name"] for entry in entries}) == len(entries)
    # These would share a name with the files of a second row or comparison.
    assert not {"compare.png", "stability.tsv"} & {entry["name"] for entry in entries}


def test_both_ends_of_a_tall_figure_can_be_reached(results, tab):
    tab.goto((results / "report.html").absolute().as_uri())
    tab.get_by_role("link", name="Robustness").last.click()
    tab.locator("nav tbody a").first.click()
    image = tab.locator(".overflow-auto > div > img")
    image.evaluate("image => image.decode()")
    image.evaluate("image => image.parentNode.parentNode.scrollTo(0, -1e6)")
    box = image.bounding_box()
    assert box["height"] > 950 and box["y"] >= 0
    image.evaluate("image => image.parentNode.parentNode.scrollTo(0, 1e6)")
    assert image.bounding_box()["y"] + box["height"] <= 950


@pytest.mark.parametrize("page", ["samples", "reproduction"])
def test_markup_stays_text_in_a_report_of_plain_snakemake(results, tab, tmp_path, monkeypatch, page):
    """The demo's results, with markup wherever a user may write, and the tables made again from that."""
    copy = Path("results/demo")
    shutil.copytree(results, tmp_path / copy)
    monkeypatch.chdir(tmp_path)
    config = yaml.safe_load((ROOT / "config" / "demo.yaml").read_text())
    sheet = (ROOT / "config" / config["regions"]).read_text().splitlines()
    long = MARKUP + " x" * 6000  # reStructuredText refuses a line of over 10,000 characters
    lines = [f"{sheet[0]}\tnotes\t{MARKUP}", *(f"{line}\t{long}\t{MARKUP}" for line in sheet[1:])]
    Path(config["regions"]).write_text("\n".join([*lines, f"lost\t{MARKUP}.cool\t\t\t\tchr<b>1"]))
    config["sources"]["simulated_hic"]["credit"] = MARKUP
    if page == "reproduction":
        claim = {
            "of": ["bd_noise"],
            "says": MARKUP,
            "quantity": "noise_shape",
            "at_most": 9,
            "reason": MARKUP,
        }
        config["reproduction"] = {"tolerance": 1, "reason": MARKUP, "claims": [claim]}
        config["figure_numbers"] = {"bd_noise": 7}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    settings = load_settings(config, ["config.yaml"], ROOT / "workflow" / "schemas")
    rows, fitted = row_records(settings), [settings.rows[name] for name in settings.rows_with_data]
    models = [copy / "fits" / row.name / "model.npz" for row in fitted]
    write_table_s1(rows, copy, models, [copy / "tables" / f"table_s1.{kind}" for kind in ("tsv", "html")])
    outputs = [copy / "tables" / f"{page}.{kind}" for kind in ("tsv", "html")]
    outputs.append([copy / "figures" / f"{page}.{kind}" for kind in ("png", "pdf")])
    if page == "samples":
        write_samples(
            rows, copy, models, [copy / "contacts" / f"{row.region}.npz" for row in fitted], *outputs
        )
    else:
        made = [*copy.glob("tables/*.tsv"), *copy.glob("figures/*.png")]
        write_reproduction(rows, settings.config["reproduction"], config["figure_numbers"], made, *outputs)
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--configfile", "config.yaml"]
    done = subprocess.run([*command, "--report", "plain.html"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]

    assert "<img src=x" not in Path("plain.html").read_text(encoding="utf-8")
    tab.goto(Path("plain.html").absolute().as_uri())
    text = tab.locator(".prose:has(.opening)").inner_text()
    assert long in text and f"{MARKUP}.cool was not found" in text and "System Message" not in text
    if page == "reproduction":
        assert set(tab.locator("#rows .verdict").all_inner_texts()) == {"not run"}  # they are simulated
        assert tab.locator("#figures .verdict").all_inner_texts() == ["approximate"]
        tab.get_by_role("link", name="bd_noise").click()
        shown = tab.locator(".overflow-auto > div > img").get_attribute("src")
        assert b64decode(shown.partition(",")[2]) == (copy / "figures" / "bd_noise.png").read_bytes()
    assert tab.evaluate("window.ran") is None


def test_every_rule_but_those_of_the_paper_has_run(results):
    text = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE))
    rules |= {"fit_signed", "fit_spatial"}  # made in a loop
    logs = "".join(path.read_text() for path in (results.parents[1] / ".snakemake" / "log").iterdir())
    assert rules - set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", logs)) == {
        *("download", "reproduction"),
        *("fit_for_comparison", "rank_variants", "draw_locus"),  # test_studies_run.py has these
    }
