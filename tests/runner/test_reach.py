"""The check of all sources before the first job."""

from dataclasses import asdict

import numpy as np
import pytest
from support.hic_writer import toy_genome
from support.runs import ROOT
from support.server import HTML_PAGE, Fault, Server

from gemfold.config.settings import load_settings
from gemfold.config.sources import files_read
from gemfold.io.atomic import write_text
from gemfold.io.web.cache import cached_file, cached_region
from gemfold.runner.fetch import load_region
from gemfold.runner.reach import out_of_reach


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    toy_genome(hole=10**6)[0].write(tmp_path / "a.hic")
    with Server(tmp_path) as running:
        yield running


def settings(server, more="", **config):
    url = server.url("a.hic")
    write_text("sheet.csv", f"region,source,chrom\na,{url},1\nb,{url},2\nc,table,\n{more}")
    sources = {"table": {"file": "t.txt", "urls": [server.url("gone"), url]}}
    config |= {"name": "x", "regions": "sheet.csv", "sources": sources}
    return load_settings(config, [], ROOT / "workflow" / "schemas")


def test_each_source_is_asked_once_for_a_few_bytes(server):
    assert out_of_reach(settings(server)) == ""
    assert [request.name for request in server.requests] == ["a.hic", "gone", "a.hic"]
    assert server.bytes_sent <= 2048


def test_all_that_are_out_of_reach_are_named_together(server):
    server.inject(Fault(status=200, body=HTML_PAGE), name="a.hic", times=None)
    text = out_of_reach(settings(server, "d,typo.cool,\n"))
    for words in ("a, b:", "c:", "gone: HTTP 404", "typo.cool was not found", "data_dir=FOLDER", "t.txt"):
        assert words in text
    assert text.count("a.hic: it sent a web page") == 2


def test_nothing_is_asked_offline_or_for_what_is_cached_or_done(server):
    assert out_of_reach(settings(server, offline=True)) == ""
    found = settings(server)
    assert out_of_reach(found, due=set()) == ""
    write_text(cached_file("table", found.config["sources"]["table"]), "")
    for name in "ab":
        write_text(cached_region(found.origins[name].urls, asdict(found.rows[name].selection)), "")
    assert out_of_reach(found) == ""
    assert server.requests == []


@pytest.mark.parametrize("remote", [False, True])
def test_a_row_follows_the_content_of_its_excluded_intervals(server, remote):
    source = server.url("a.hic") if remote else "a.hic"
    write_text("sheet.csv", f"region,source,chrom,resolution,exclude\na,{source},1:0-60k,3kb,out.bed\n")
    config = {"name": "x", "regions": "sheet.csv"}
    assert load_settings(config, [], ROOT / "workflow" / "schemas").origins["a"].kind == "missing"
    for index in (2, 5):
        write_text("out.bed", f"1\t{3000 * index}\t{3000 * index + 10}\n")
        found = load_settings(config, [], ROOT / "workflow" / "schemas")
        selection, origin = found.rows["a"].selection, found.origins["a"]
        assert files_read(selection, origin)[-1].endswith("out.bed")
        data = load_region(selection.record(), origin.record(), None)
        assert len(data.bins) == 20 and np.flatnonzero(np.isnan(data.values).all(axis=0)).tolist() == [index]
