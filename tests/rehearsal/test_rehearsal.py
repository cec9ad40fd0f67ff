"""The parts of the rehearsal. `make rehearsal QUICK=1` runs the whole."""

from dataclasses import asdict

import hictkpy
import numpy as np
import pytest
import yaml
from support.runs import ROOT, table
from support.server import Server

from gemfold.config.settings import load_settings
from gemfold.io.archive import load_contacts
from gemfold.runner.fetch import download_source, read_region
from gemfold.runner.fitting import fit_region, plan_row
from gemfold.runner.status import row_records, write_table_s1
from rehearsal.data import write_hic
from rehearsal.stage import paper_config, paper_sheet, prepare, row_names, shrunken_sheet
from rehearsal.verdict import faults, faults_of_table, promised_figures


def test_the_figures_are_those_of_the_manual():
    figures = promised_figures()
    assert len(set(figures)) == len(figures)
    kinds = [name.rpartition(".")[2] for name in figures]
    expected = {"overview": 25, "dynamics": 3, "robustness": 3, "binned_couplings": 3, "bd_noise": 1}
    assert {kind: kinds.count(kind) for kind in expected} == expected


def test_real_results_do_not_pass_for_a_rehearsal():
    found = "\n".join(faults(ROOT / "results" / "reference"))
    for fault in ("no model", "not labelled", "paper's value", "credits real", "bd_noise.pdf is missing"):
        assert fault in found


def test_hictkpy_reads_the_simulated_map_with_its_sparse_bins(tmp_path):
    rows = shrunken_sheet().query("region == 'hic_chr14_100kb'")
    written = write_hic(tmp_path / "a.hic", rows)[100_000]["14", "14"].toarray()[190:220, 190:220]
    counts = hictkpy.File(str(tmp_path / "a.hic"), 100_000).fetch("14:19000000-22000000").to_numpy()
    assert (counts == written).all()
    assert counts.max() > 2**15
    totals = np.sort(counts.sum(axis=1))
    assert totals[:2].tolist() == [0, 1]
    assert 1 < totals[2] < 0.01 * np.median(totals)


def test_the_full_config_is_the_papers_but_for_its_name_and_sources(tmp_path, monkeypatch):
    monkeypatch.setattr("rehearsal.stage.write_hic", lambda path, rows: path.touch())
    monkeypatch.setattr("rehearsal.stage.write_gam", lambda path, rows, width: path.touch())
    with Server(tmp_path) as server:
        config, paper = yaml.safe_load(prepare(tmp_path, server, quick=False).read_text()), paper_config()
    assert table(config["regions"]).equals(paper_sheet())
    assert {key for key in paper | config if config[key] != paper[key]} == {"name", "regions", "sources"}
    assert all(url.startswith(server.url("")) for s in config["sources"].values() for url in s["urls"])


def table_s1(config, folder, names):
    """The table of some rows, made by the workflow's steps, and their bins."""
    settings = load_settings(config, [folder.parent / "config.yaml"], ROOT / "workflow" / "schemas")
    (folder / "plans").mkdir(parents=True)
    for name in names:
        row, made = settings.rows[name], None
        origin = settings.origins[row.region]
        if origin.kind == "download":
            made, source = folder / "record.json", row.selection.source
            download_source(source, settings.config["sources"][source], False, made)
        read_region(asdict(row.selection), asdict(origin), made, folder / f"{name}.npz")
        fit_region(folder / f"{name}.npz", settings.fit_settings(name), folder / name / "model.npz", xi=0.7)
        plan = folder / "plans" / f"{name}.json"
        plan_row(folder / f"{name}.npz", settings.fit_settings(name), settings.scan_settings(name), plan)
    rows = [row for row in row_records(settings) if row["name"] in names]
    write_table_s1(rows, folder, [folder / name / "model.npz" for name in names], [folder / "table.tsv"])
    return table(folder / "table.tsv"), [load_contacts(folder / f"{name}.npz").bins for name in names]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")  # the shrunken maps fit poorly
def test_every_row_of_the_paper_is_fetched_and_fitted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "served").mkdir()
    with Server(tmp_path / "served") as server:
        config = yaml.safe_load(prepare(tmp_path, server, quick=True).read_text())
        made, _ = table_s1(config, tmp_path / "all", list(row_names(paper_sheet())))
    assert list(faults_of_table(made)) == []


@pytest.mark.slow
def test_the_table_is_the_same_by_download_and_from_data_dir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["hic_chr8_5kb-balance", "gam_chr19_100kb", "gam_chr19_1Mb"]
    (tmp_path / "served").mkdir()
    with Server(tmp_path / "served") as server:
        config = yaml.safe_load(prepare(tmp_path, server, quick=True).read_text())
        downloaded, bins = table_s1(config, tmp_path / "downloaded", names)
    assert downloaded.locus.str.startswith("chr").all()
    assert downloaded.notes.str.startswith("Simulated data.").all()
    assert downloaded.paper_sqrt_lse.isna().all()

    config |= {"data_dir": "served", "offline": True}
    whole = table_s1(config, tmp_path / "whole", names)
    pixels = hictkpy.File("served/simulated.hic", 5000).fetch("8", join=True).to_df()
    pixels[["start1", "start2", "count"]].to_csv(
        "served/chr8_5kb.RAWobserved", sep="\t", header=False, index=False
    )
    (tmp_path / "served" / "simulated.hic").unlink()
    text = table_s1(config, tmp_path / "text", names)
    for (copied, own_bins), file in ((whole, "simulated.hic"), (text, "chr8_5kb.RAWobserved")):
        assert copied.source[0] == f"served/{file}"
        assert own_bins == bins
        assert copied.drop(columns=["source", "sha256"]).equals(downloaded.drop(columns=["source", "sha256"]))
