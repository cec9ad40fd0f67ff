"""The steps of a row in windows, called as the workflow calls them."""

from collections import Counter
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.genomes import write_genome
from support.hic_writer import toy_genome
from support.runs import ROOT, table, write_counts
from support.server import Server

from gemfold import read_contacts
from gemfold.config.settings import load_settings
from gemfold.errors import InputError
from gemfold.io.archive import load_contacts
from gemfold.io.atomic import write_json
from gemfold.runner import windows as steps
from gemfold.runner.job import read_json
from gemfold.runner.joining import join_windows, write_windows_table
from gemfold.runner.resources import Genomes, submissions, windows_to_fit
from gemfold.runner.status import row_records, write_table_s1


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_genome(tmp_path / "g.cool")


@pytest.fixture
def server(tmp_path):
    toy_genome()[0].write(tmp_path / "toy.hic")
    with Server(tmp_path) as running:
        yield running


def settings_of(config=None, **cells):
    cells = {"region": "g", "source": "g.cool", "chrom": "all", "model": "spatial"} | cells
    with open("sheet.tsv", "w") as sheet:  # noqa: PTH123
        print(*cells, sep="\t", file=sheet)
        print(*cells.values(), sep="\t", file=sheet)
    return load_settings(
        {"name": "x", "regions": "sheet.tsv", **(config or {})}, [], ROOT / "workflow/schemas"
    )


def listing(**cells):
    settings = settings_of(**cells)
    (row,) = settings.tiled.values()
    source = row.selection.record(), asdict(settings.origins["g"]), None
    fit = Genomes(settings, "w").cost_options(SimpleNamespace(genome=row.name))
    steps.list_windows(*source, row.tile_size, fit, "w/g/windows.json")
    return read_json("w/g/windows.json"), (*source, settings.fit_settings(row.name), (row.n_cells, row.xi))


def run(**cells):
    _, arguments = listing(**cells)
    for name in windows_to_fit("w/g/windows.json"):
        steps.fit_window("w/g/windows.json", name, *arguments, f"w/g/{name}/summary.json")
    files = ("w/g/windows.json", "c.bedGraph", "v.bedGraph", [], "outcome.json")
    join_windows("g", cells.get("model", "spatial"), None, *files)
    write_windows_table(["outcome.json"], "windows.tsv")
    return read_json("outcome.json"), table("windows.tsv")


@pytest.mark.parametrize("chrom", ["all", "ALL"])
def test_the_sheet_is_loaded_without_opening_the_source(server, chrom):
    settings = settings_of(chrom=chrom, source=server.url("toy.hic"), window="5 Mb")
    row = settings.tiled["g-spatial"]
    assert (settings.rows, row.selection.locus, row.tile_size) == ({}, None, 5_000_000)
    with pytest.raises(InputError, match="fitted in windows"):
        settings.find_row("g", "trust.regions")
    assert not settings_of({"offline": True}, source=server.url("toy.hic")).has_data("g-spatial")
    assert not server.requests


@pytest.mark.parametrize("cells", [{"chrom": "all:0-"}, {"start": 0}])
def test_a_chromosome_may_be_named_all(cells):
    locus = settings_of(**cells).rows["g-spatial"].selection.locus
    assert len(read_contacts("g.cool", locus).bins) == 14
    assert [w["chrom"] for w in listing(**cells, window="1M")[0]["windows"]] == ["all"]


def test_what_cannot_be_tiled_is_refused():
    with pytest.raises(InputError, match=r"line 2.*no ring"):
        settings_of(window="1M", circular="true")
    for cells, cause in (
        ({"window": 300}, "300 bp is too short for bins of 10 kb"),
        ({"window": "1M", "chrom": "chr7"}, "no chromosome 'chr7'"),
        ({"window": "1M", "chrom": "chr2:5M-6M"}, "lies outside"),
        ({"resolution": "5kb"}, "no resolution of 5 kb"),
    ):
        plan, _ = listing(**cells)
        assert plan["status"] == "failed"
        assert cause in plan["message"]


def test_all_alone_gives_a_window_for_each_chromosome(monkeypatch):
    windows = listing()[0]["windows"]
    assert [(w["chrom"], w["n_bins"]) for w in windows if "status" not in w] == [
        ("chr2", 60),
        ("chr10", 24),
        ("all", 14),
        ("chrY", 20),
    ]
    assert [w["chrom"] for w in windows if "status" in w] == ["scaffold|1", "chrM"]
    assert "status" not in listing(chrom="MT", window="1M")[0]["windows"][0]
    monkeypatch.setattr("gemfold.io.limits.MAX_BINS", 50)
    large, small, *_ = listing()[0]["windows"]
    assert (large["status"], small.get("status")) == ("failed", None)
    assert "`window`" in large["message"]


@pytest.mark.parametrize(("most", "n_reads"), [(6000, 1), (100, 2)])
@pytest.mark.slow
def test_text_is_read_once_for_many_windows(tmp_path, monkeypatch, most, n_reads):
    write_counts(tmp_path / "chr5.txt", n_bins=60)
    reads, load = [], steps.load_region
    monkeypatch.setattr(steps, "load_region", lambda *given: reads.append(given) or load(*given))
    monkeypatch.setattr(steps, "_most_bins", lambda: most)
    windows = listing(source="chr5.txt", window="200k")[0]["windows"]
    assert len(reads) == n_reads
    assert Counter(w.get("status") for w in windows) == {"skipped": 9, None: 6}
    for window in windows_to_fit("w/g/windows.json").values():
        read = read_contacts("chr5.txt", f"chr5:{window['start']}-{window['end']}")
        assert np.array_equal(load_contacts(f"w/g/contacts/{window['name']}.npz").values, read.values)


def test_a_matrix_without_coordinates_is_placed_by_its_row(tmp_path):
    counts = write_counts(tmp_path / "unused.txt", n_bins=30)
    np.save("m.npy", counts)
    plan, _ = listing(source="m.npy", chrom="chr3:1M-1.3M", resolution="10kb", window="200k")
    assert [(w["start"], w["end"]) for w in plan["windows"]] == [(10**6, 1_200_000), (1_100_000, 1_300_000)]
    last = plan["windows"][1]
    assert np.array_equal(load_contacts(f"w/g/contacts/{last['name']}.npz").values, counts[10:, 10:])
    # Once the locus is corrected, the same coordinates hold other data, and the old fit must not stay.
    moved = listing(source="m.npy", chrom="chr3:1.1M-1.4M", resolution="10kb", window="200k")[0]["windows"][0]
    assert moved["start"] == last["start"] and moved["name"] != last["name"]


def test_a_window_that_is_not_fitted_in_blocks_is_checked_and_submitted_as_such(tmp_path, monkeypatch):
    monkeypatch.setattr("gemfold.fit.methods.DENSE_UP_TO", 10)
    monkeypatch.setenv("GEMFOLD_MEMORY_GB", "0.3004")
    assert [listing(block_size=size)[0]["windows"][0].get("status") for size in (2, 1)] == [None, "failed"]
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)
    write_json("w/windows/g-spatial/windows.json", {"windows": [{"name": "a", "n_bins": 10_000}]})
    job = SimpleNamespace(genome="g-spatial", window="a")
    layered, dense = (Genomes(settings_of(block_size=size), "w") for size in (2, 1))
    assert dense.memory(job, 1) > 145 * 10_000**2 / 1e6 > layered.memory(job, 1)
    assert dense.runtime(job, 1) > 10 * layered.runtime(job, 1)


def test_submissions_hold_many_small_windows_and_one_large():
    assert sorted(Counter(submissions([200] * 200, "spatial")).values()) == [40, 160]
    assert max(Counter(submissions([1400] * 100, "spatial")).values()) == 64
    assert list(submissions([200, 5000, 200], "spatial")) == [0, None, 0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gemfold.errors.GemfoldWarning")
def test_a_failing_window_costs_only_itself(monkeypatch):
    fit = steps.fit_recipe

    def failing(data, *more, **named):
        if data.bins.regions[0].chrom == "chr10":
            raise np.linalg.LinAlgError("singular")
        return fit(data, *more, **named)

    monkeypatch.setattr(steps, "fit_recipe", failing)
    outcome, windows = run()
    assert windows.status.tolist() == ["ok", "failed", "ok", "skipped", "skipped", "skipped"]
    assert "typical window's coverage" in windows.notes[4]
    assert outcome["status"] == "failed"
    assert "chr10_0-239500: The fit stopped with LinAlgError" in outcome["message"]
    assert outcome["retry"] == ["w/g/windows.json", "w/g/chr10_0-239500/summary.json"]
    assert Counter(np.loadtxt("c.bedGraph", dtype=str)[:, 0]) == {"all": 14, "chr2": 29}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["positive", "signed"])
def test_the_older_models_give_tracks_and_a_caution(model):
    outcome, windows = run(chrom="chr10", window="160k", model=model, xi=1)
    assert windows.status.tolist() == ["ok", "ok"]
    assert "takes coverage for compaction" in outcome["message"]
    assert np.loadtxt("c.bedGraph", usecols=3).min() > 0.5


@pytest.mark.filterwarnings("ignore::gemfold.errors.GemfoldWarning")
def test_table_s1_has_the_source_of_the_windows_and_a_warning_of_those_in_the_tracks(tmp_path, monkeypatch):
    write_genome(tmp_path / "g.cool", {"chrY": 11, "chr1": 11, "chr3": 11})
    monkeypatch.setattr(
        "gemfold.fit.spatial.Spatial.doubts", lambda self, fit, data, _: [f"On {data.bins.chroms[0]}."]
    )
    config = {"data_dir": ".", "sources": {"s": {"file": "g.cool", "simulated": True}}}
    outcome, _ = run(config=config, source="s", regularization=1)
    assert "On chr1." in outcome["message"] and "On chrY." not in outcome["message"]
    write_json("plans/g-spatial.json", outcome)
    write_table_s1(row_records(settings_of(config, source="s")), ".", [], ["s1.tsv", "s1.md"])
    (line,) = table("s1.tsv").itertuples()
    assert (line.source, line.sha256) == ("g.cool", sha256((tmp_path / "g.cool").read_bytes()).hexdigest())
    assert "Simulated data." in line.notes
    assert (tmp_path / "s1.md").read_text().startswith("| Region | Model | Status | Notes |")


def test_a_row_without_any_data_fails():
    outcome, windows = run(chrom="chr2:300k-600k", window="200k")
    assert windows.status.tolist() == ["skipped", "skipped"]
    assert outcome["status"] == "failed"


def test_a_name_may_hold_what_joins_regions(tmp_path):
    write_genome(tmp_path / "g.cool", {"HLA:1+2": 12, "hla|1|2": 12})
    plan, (reading, origin, *_) = listing()
    assert len({window["name"].lower() for window in plan["windows"]}) == 2
    for window in plan["windows"]:
        data = steps.load_region(steps.narrowed(reading, window), origin, None)
        assert data.bins.spans == [(window["chrom"], 0, 119_500)]


def test_the_windows_of_a_remote_file_are_stored_for_jobs_without_a_network(server):
    windows = listing(source=server.url("toy.hic"), resolution=1000, window="60kb")[0]["windows"]
    assert [window["chrom"] for window in windows] == ["1", "1", "1", "2"]
    for window in windows:
        on_disk = read_contacts("toy.hic", "{chrom}:{start}-{end}".format(**window), resolution=1000)
        assert np.array_equal(load_contacts(f"w/g/contacts/{window['name']}.npz").values, on_disk.values)
    assert listing(source=server.url("gone.hic"))[0]["status"] == "no data"


def test_a_chromosome_too_large_to_hold_whole_is_one_job_in_layers(monkeypatch):
    write_genome("g.cool", {"chr1": 50, "chr3": 20})
    whole = run()[1]
    for module in ("io.limits", "model.layered", "fit.methods"):
        monkeypatch.setattr(f"gemfold.{module}.MAX_BINS", 30)
    outcome, layered = run()
    assert outcome["status"] == "ok" and Path("w/g/chr1_0-499500/contacts.mcool").exists()
    np.testing.assert_allclose(
        layered["compaction"].astype(float), whole["compaction"].astype(float), rtol=0.01
    )
