import hashlib
import re
from dataclasses import asdict

import numpy as np
import pytest
from support.runs import write_counts
from support.server import Fault, Server

from gemfold.config.rows import Selection
from gemfold.config.sources import Origin, locate
from gemfold.io.archive import load_contacts
from gemfold.io.cool_writer import write_simulated_mcool
from gemfold.io.web.cache import cached_file
from gemfold.runner.fetch import download_source, read_region
from gemfold.runner.job import read_json


@pytest.mark.parametrize("genuine", [True, False])
def test_a_copy_of_a_named_source_is_checked_and_gets_its_caveat(tmp_path, genuine):
    path = tmp_path / "chr5_10kb.RAWobserved"
    counts = write_counts(path)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    origin = Origin("file", str(path), sha256=digest if genuine else "0" * 64, caveats={digest: "Shallow."})
    read_region(
        asdict(Selection("s", None, None, None, None, False)), asdict(origin), None, tmp_path / "a.npz"
    )
    data = load_contacts(tmp_path / "a.npz")
    assert (data.values == counts).all()
    assert data.source.notes[0] == "Shallow."
    assert any("checksum" in note for note in data.source.notes) != genuine


def test_an_intact_download_with_another_checksum_comes_with_a_way_to_go_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = write_counts(tmp_path / "site" / "map.txt")
    found = hashlib.sha256((tmp_path / "site" / "map.txt").read_bytes()).hexdigest()
    with Server(tmp_path / "site") as server:
        source = {"file": "map.txt", "sha256": "0" * 64, "urls": [server.url("map.txt")]}
        server.inject(Fault(cut=100), times=3)
        download_source("s", source, False, "cut.json")
        download_source("s", source, False, "other.json")
    assert "data_dir" not in read_json("cut.json")["error"]
    assert not cached_file("s", source).exists()

    folder = re.search(r"--config data_dir=(\S+)`", read_json("other.json")["error"])[1]
    selection, sources = (
        Selection("s", None, None, None, None, False),
        {"s": source | {"credit": "", "caveats": {}}},
    )
    origin = locate(selection, {"data_dir": folder, "offline": False, "sources": sources}, [])
    read_region(asdict(selection), asdict(origin), None, "a.npz")
    data = load_contacts("a.npz")
    assert (data.values == counts).all()
    assert f"begins {found[:12]}, not 000000000000" in data.source.notes[0]


def test_a_file_that_calls_itself_simulated_stays_so(tmp_path):
    path = tmp_path / "a.mcool"
    write_simulated_mcool(path, {"chr1": np.full((8, 8), 5)}, 1000, [1])
    selection = Selection(str(path), "chr1", 1000, None, None, False)
    origin = locate(selection, {"sources": {}, "data_dir": None, "offline": True}, [tmp_path])
    read_region(asdict(selection), asdict(origin), None, tmp_path / "a.npz")
    source = load_contacts(tmp_path / "a.npz").source
    assert source.simulated and source.notes.count("Simulated data.") == 1
