"""What a run does again, and what it leaves alone."""

import os
import re

import numpy as np
import yaml
from support.runs import gemfold, succeeds, table, write_counts

HEADER = "region,source,chrom,start,end,normalization,n_cells,xi\n"


def stamps(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in files}


def test_only_what_changed_runs_again(tmp_path):
    project, results = tmp_path / "my {project} $x", tmp_path / "results" / "mine"
    source = project / "it's here" / "chr5_10kb.RAWobserved"
    write_counts(source)
    row = "{},it's here/chr5_10kb.RAWobserved,5,1M,1.24M,uniform,1000,{}\n"
    printed = []

    def run(sheet, xi):
        (project / "regions.csv").write_text(HEADER + sheet)
        config = {"name": "mine", "regions": "regions.csv", "scan": {"xi": xi, "xi_step": 0.5}}
        config["figure_numbers"] = {"a-uniform.overview": "S1"}
        (project / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-16")
        before = stamps(results) if results.exists() else {}
        printed.append(succeeds(tmp_path, "run", project / "config.yaml"))
        return {name for name, stamp in stamps(results).items() if before.get(name) != stamp}

    first = run(row.format("a", ""), [0.5, 1])
    assert {name for name in first if name.startswith("tables/")} == {
        f"tables/{name}"
        for name in ("table_s1.tsv", "table_s1.md", "table_s1.tex", "table_s1.html", "versions.tsv")
    } | {"tables/samples.tsv", "tables/samples.html"}
    assert table(results / "tables" / "table_s1.tsv").on_grid_edge.tolist() == ["xi"]
    source.touch()
    assert run(row.format("a", ""), [0.5, 1]) == set()
    error = table(results / "tables" / "table_s1.tsv").sqrt_lse[0]
    for text, outcome in zip(printed, ("Finished", "Nothing to be done"), strict=True):
        assert all(
            words in text for words in (outcome, f"{error:.4f}", "a-uniform: The best xi is at the edge")
        )
        assert "jobid" not in text
    assert "jobid" in (tmp_path / re.search("^Log: +(.*)", printed[0], re.MULTILINE)[1]).read_text()

    changed = run(row.format("a", "") + row.format("b", 1), [0.5, 1])
    assert "fits/b-uniform/model.npz" in changed
    labels = re.findall(r'"labels": ({.*?})', (results / "report.html").read_text(encoding="utf-8"))
    assert '{"figure": "Fig.  S1: a-uniform, overview"}' in labels
    assert '{"figure": "b-uniform, overview"}' in labels
    assert not [name for name in changed if "a-uniform" in name]

    changed = run(row.format("a", "") + row.format("b", 1), [0.5, 1, 1.5])
    assert {name for name in changed if name.endswith(".npz")} == {
        "fits/a-uniform/scan/nc1000_xi1.5.npz",
        "fits/a-uniform/model.npz",
    }
    assert table(results / "tables" / "table_s1.tsv").on_grid_edge.isna().all()


def test_bad_regions_do_not_cost_the_others_and_can_be_mended(tmp_path):
    write_counts(tmp_path / "chr5_10kb.RAWobserved")
    (tmp_path / "broken.txt").write_text("not a map\n")
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 7
    np.save(tmp_path / "star.npy", star)
    good = "good,chr5_10kb.RAWobserved,chr5,1M,1.24M,,1000,1\n"
    (tmp_path / "regions.csv").write_text(
        HEADER + good + "broken,broken.txt\nstar,star.npy,,,,balance\nlost,typo.cool\n"
    )
    (tmp_path / "config.yaml").write_text("name: mine\nregions: regions.csv\n")
    results = tmp_path / "results" / "mine"
    for _ in range(2):
        done = gemfold(tmp_path, "run", "config.yaml")
        assert done.returncode == 1
        assert "Traceback" not in done.stdout
        message = done.stdout[done.stdout.index("gemfold: error: 1 of 4 rows have a model") :]
        assert all(words in message for words in ("broken.txt", "does not converge", "typo.cool"))
    assert table(results / "tables" / "table_s1.tsv").status.tolist() == ["ok", "failed", "failed", "no data"]
    assert (results / "figures" / "good.overview.pdf").exists()

    # Meanwhile the good map is replaced by another of the same size and date.
    source, error = tmp_path / "chr5_10kb.RAWobserved", table(results / "tables" / "table_s1.tsv").sqrt_lse[0]
    before = source.stat()
    source.write_text(re.sub(r"\d$", "9", source.read_text(), flags=re.MULTILINE))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert source.stat().st_size == before.st_size
    (tmp_path / "regions.csv").write_text(HEADER + good)
    assert "1 of 1 rows" in succeeds(tmp_path, "run", "config.yaml")
    assert table(results / "tables" / "table_s1.tsv").sqrt_lse[0] != error


def test_a_bad_sheet_stops_the_run_with_one_message(tmp_path):
    (tmp_path / "regions.csv").write_text(HEADER + "../escape,map.cool\n")
    (tmp_path / "config.yaml").write_text("name: mine\nregions: regions.csv\n")
    done = gemfold(tmp_path, "run", "config.yaml")
    assert done.returncode == 1
    assert "gemfold: error: regions.csv, line 2" in done.stdout
    assert "Traceback" not in done.stdout
    assert not (tmp_path / "results").exists()
