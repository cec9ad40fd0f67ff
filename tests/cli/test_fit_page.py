"""Tracks for the page of ``gemfold fit``, and that page anew from ``gemfold plot``."""

import base64
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from gemfold import load_fit, read_contacts
from gemfold.cli import main
from gemfold.io.archive import save_contacts
from gemfold.model import planted
from gemfold.runner.fitting import describe_fit

FIT = "fit map.txt --region chr1:1M-1.3M --resolution 10kb --model spatial"


def run(command):
    return main(command.split())


def embedded(path):
    return json.loads(re.search(r'<script id="fit"[^>]*>(.*?)</script>', Path(path).read_text("utf-8"))[1])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    np.savetxt(folder / "map.txt", planted.planted_counts()[120:150, 120:150], "%d")
    (folder / "genes.bed").write_text("chr1\t1101000\t1160000\tAlpha\t0\t+\n")
    (folder / "other.bed").write_text("chr2\t5\t9\n")
    (folder / "loops.bedpe").write_text("chr1\t1050000\t1060000\tchr1\t1150000\t1160000\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert run(f"{FIT} --track genes.bed --track loops.bedpe --color-by genes.bed -o out") == 0
    return folder


@pytest.fixture(autouse=True)
def copied(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path / "copy"))


def test_the_page_is_written_again_as_the_fit_wrote_it():
    first = embedded("out/fit.html")
    assert first["tracks"]["names"] == [["Alpha", 10]] and first["tracks"]["loops"] == [[5, 15]]
    assert first["tracks"]["coloured"] and len(first["tracks"]["colours"]) == 1
    assert run("plot out --track genes.bed loops.bedpe --color-by genes.bed -o again.html") == 0
    again = embedded("again.html")
    assert again["tracks"] == first["tracks"] and again["maps"][0]["values"] == first["maps"][0]["values"]
    assert run("plot out --bead-size 50 -o again.html") == 0
    assert (first["unit"], embedded("again.html")["unit"]) == ("b", "nm")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--track lost.bed", "lost.bed"),
        ("--color-by other.bed", "no feature"),
        ("--color-by loops.bedpe", "pairs"),
    ],
)
def test_a_bad_track_is_refused_before_the_fit(flags, words, capsys):
    assert run(f"{FIT} {flags} -o new") != 0
    assert words in capsys.readouterr().err and not Path("new").exists()


def test_other_data_are_never_shown_as_the_fitted_ones(capsys):
    np.savetxt("map.txt", 3 * np.loadtxt("map.txt"), "%d")
    assert run("plot out -o again.html") == 0
    assert "has changed" in capsys.readouterr().err
    assert [each["name"] for each in embedded("again.html")["maps"]] == ["model"]
    assert run("plot out --map map.txt -o again.html") != 0
    assert "does not give the values" in capsys.readouterr().err


def test_the_workflows_page_gets_the_tracks_of_its_plots_and_outlives_a_bad_one():
    save_contacts(read_contacts("map.txt", "chr1:1M-1.3M", resolution=10_000), "map.npz")
    describe_fit("out/model.npz", "map.npz", "out/fit.html", tracks=[{"Genes": "genes.bed"}, ["loops.bedpe"]])
    tracks = embedded("out/fit.html")["tracks"]
    assert (tracks["names"], tracks["colours"][0][0], tracks["loops"]) == (
        [["Alpha", 10]],
        "Genes",
        [[5, 15]],
    )
    describe_fit("out/model.npz", "map.npz", "out/fit.html", tracks=[["out/fit.png"]])
    assert not embedded("out/fit.html")["tracks"]["names"]


def test_a_matrix_of_distances_is_read_again():
    np.savetxt("medians.txt", 200 * np.abs(np.subtract.outer(range(8), range(8))) ** 0.3)
    assert run("fit medians.txt --values distances --length-unit nm -o imaged") == 0
    assert run("plot imaged -o again.html") == 0
    assert embedded("again.html")["maps"][0]["values"] == embedded("imaged/fit.html")["maps"][0]["values"]


def test_a_region_of_a_model_in_layers_has_every_bin(capsys):
    counts = np.loadtxt("map.txt")
    rows = [(10**6 + 10**4 * i, 10**6 + 10**4 * j, counts[i, j]) for i, j in np.argwhere(np.triu(counts))]
    np.savetxt("chr1_10kb.RAWobserved", rows, "%d", "\t")
    assert run("fit chr1_10kb.RAWobserved --region chr1:1M-1.3M --model spatial --layered -o big") == 0
    assert re.search("Verdict: +.*distances between loci", capsys.readouterr().out)
    assert len(embedded("big/fit.html")["pixels"]) == 15
    assert run("plot big --region chr1:1.05M-1.22M -o part.html") == 0
    part = embedded("part.html")
    assert len(part["pixels"]) == 17 and len(part["maps"]) == 3
    by_bin = np.frombuffer(base64.b64decode(part["pairs"]["errors"]["byBin"]), "<f4")
    np.testing.assert_allclose(by_bin, load_fit("big").uncertainty.by_bin[5:22], 1e-6)  # a gap is cut at 22
    assert "part of the model of chr1:1,000,000-1,300,000" in Path("part.html").read_text("utf-8")
