import csv
import json
import resource
import signal
from dataclasses import replace
from xml.etree import ElementTree

import cooler
import hictkpy
import numpy as np
import pytest
from support.planted_fits import fit_of, random_model

import gemfold
from gemfold import InputError, load_fit, save_fit
from gemfold.contacts.region import Bins, Region
from gemfold.io.atomic import atomic_path, write_text
from gemfold.io.cool_writer import write_cool
from gemfold.io.tables import Column, write_for_reading, write_records


@pytest.mark.parametrize("seed", range(4))
def test_a_saved_fit_comes_back_whole(tmp_path, seed):
    fit = replace(fit_of(random_model(seed, "theta"))[0], details={"regularization": 0.5}, n_cells=1e3)
    save_fit(fit, tmp_path / "model.npz")
    loaded = load_fit(tmp_path)
    assert loaded.summary() == fit.summary()
    assert (loaded.bins, loaded.scan, loaded.options) == (fit.bins, fit.scan, fit.options)
    assert (loaded.model.contact_probabilities() == fit.model.contact_probabilities()).all()


VERSION_1 = {
    "format": "gemfold-model",
    "format_version": 1,
    "gemfold_version": "0.1.0",
    "backbone": {"lengths": [4], "circular": False, "persistence": 0.0},
    "xi": 1.0,
    "form_factor": "gaussian",
    "bins": {"regions": [["chr2", 1000, 5000]], "resolution": 1000, "chromsizes": {"chr2": 9000}},
    "scores": {
        "sqrt_lse": 0.02,
        "sqrt_lse_offdiag": 0.01,
        "pearson": 0.9,
        "pearson_distance_corrected": None,
        "pearson_offdiag": 0.8,
    },
    "options": {
        **{"model": "positive", "form_factor": "gaussian", "solver": "newton", "circular": False},
        **{"persistence": 0.0, "regularization": None, "max_iterations": None, "seed": 0},
    },
    "source": {
        "location": "a.cool",
        "format": "cool",
        "sha256": "",
        "notes": ["A note."],
        "simulated": False,
    },
    "scan": [{"n_cells": 100.0, "xi": 1.0, "sqrt_lse": 0.02, "converged": True}],
    "details": {},
    **{"converged": True, "iterations": 3, "seconds": 0.1, "normalization": "uniform"},
    **{"n_cells": 100.0, "n_empty": 0, "keep_empty": False},
}


def test_format_version_1_stays_readable(tmp_path):
    np.savez(tmp_path / "old.npz", header=json.dumps(VERSION_1), pairs=np.int32([[0, 3]]), k=[1.0])
    fit = load_fit(tmp_path / "old.npz")
    assert fit.model.square_distances()[0, 3] == pytest.approx(3 / 4)
    assert (str(fit.bins), fit.source.notes, fit.n_cells) == ("chr2:1,000-5,000", ("A note.",), 100)


def test_files_that_are_not_models(tmp_path):
    path = tmp_path / "model.npz"
    with pytest.raises(InputError, match="does not exist"):
        load_fit(tmp_path)
    np.savez(path, header=json.dumps(VERSION_1 | {"format_version": 4}))
    with pytest.raises(InputError, match="Upgrade"):
        load_fit(path)
    for content in (b"", b"text", path.read_bytes()[:-30]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            load_fit(path)


def test_cool_has_true_coordinates_for_other_readers(tmp_path):
    bins = Bins(
        (Region("b", 5000, 8000), Region("a", 2000, 3500), Region("b", 1000, 3000)),
        1000,
        {"a": 3500, "b": 20_000},
    )
    values = np.random.default_rng(0).random((7, 7))
    values += values.T
    write_cool(tmp_path / "map.cool", values, bins)
    matrix = cooler.Cooler(str(tmp_path / "map.cool")).matrix(balance=False)
    assert (matrix.fetch("b:5000-8000") == values[:3, :3]).all()
    assert (matrix.fetch("b:1000-3000", "a:2000-3500") == values[5:, 3:5]).all()
    assert (matrix.fetch("b:1000-3000", "b:5000-8000") == values[5:, :3]).all()
    other = hictkpy.File(str(tmp_path / "map.cool")).fetch("b:5000-8000", count_type="float").to_numpy()
    assert (other == values[:3, :3]).all()


def test_text_stays_text_in_tables(tmp_path):
    text = '=a|b & $c_1$ <i>\t"d"\n\\input{e}'
    records = [{"name": text, "value": 0.123456789, "notes": [text]}, {"name": "plain_name", "value": None}]
    columns = [Column("name", "Name"), Column("value", "Value", ".2f")]
    write_records(tmp_path / "t.tsv", ["name", "value"], records)
    with (tmp_path / "t.tsv").open(newline="") as file:
        rows = list(csv.reader(file, delimiter="\t"))
    assert rows[1:] == [['\'=a|b & $c_1$ <i> "d" \\input{e}', "0.1234568"], ["plain_name", ""]]
    write_for_reading(tmp_path / "t.md", columns, records)
    lines = (tmp_path / "t.md").read_text().splitlines()
    assert lines[2:4] == [r'| =a\|b \& \$c_1\$ \<i\> "d" \\input{e} | 0.12 | 1 |', "| plain_name |  |  |"]
    write_for_reading(tmp_path / "t.tex", columns, records)
    latex = (tmp_path / "t.tex").read_text()
    assert r"\& \$c\_1\$" in latex
    assert r"\input" not in latex
    write_for_reading(tmp_path / "t.html", columns, records)
    page = ElementTree.fromstring(f"<div>{(tmp_path / 't.html').read_text()}</div>")
    assert page.find(".//td").text == page.find(".//li").text == " ".join(text.split())


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_text(tmp_path / "table", "old")
    with pytest.raises(RuntimeError), atomic_path(tmp_path / "table") as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_write_that_runs_out_of_room_names_the_file_and_leaves_nothing(tmp_path):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError) as caught:
            write_text(tmp_path / "table", "x" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert caught.value.filename == str(tmp_path / "table")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("start", "first"), [(3000, 3), (3300, 3), (3700, 4)])
def test_cool_has_even_bins_and_the_assembly(tmp_path, start, first):
    bins, values = Bins((Region("a", start, start + 4000),), 1000), 2 + np.eye(4)
    write_cool(path := tmp_path / "map.cool", values, bins, assembly="hg38")
    written = cooler.Cooler(str(path))
    assert (written.binsize, written.info["genome-assembly"]) == (1000, "hg38")
    assert written.open()["bins/weight"].attrs["ignore_diags"] == 1
    assert (written.matrix()[first:, first:] == values).all()
    found = gemfold.read_contacts(path, bins.regions)
    assert found.bins == bins and found.source.assembly == "hg38" and (found.values == values).all()


@pytest.mark.parametrize("n_chroms", [3, 70])
def test_a_written_cooler_is_what_cooler_itself_writes(tmp_path, n_chroms):
    """The many long names do not fit in an enumeration of HDF5."""
    names = [f"{'scaffold' * 120}{k}" for k in range(n_chroms)]
    regions = tuple(gemfold.Region(name, 20, 30 + 15 * (k < 2)) for k, name in enumerate(names))
    bins = gemfold.Bins(regions, 10)
    values = np.add.outer(*[np.random.default_rng(0).random(len(bins))] * 2)
    write_cool(tmp_path / "ours.cool", values, bins)
    ours = cooler.Cooler(str(tmp_path / "ours.cool"))
    cooler.create_cooler(
        str(tmp_path / "theirs.cool"), ours.bins()[:], ours.pixels()[:], dtypes={"count": float}
    )
    theirs = cooler.Cooler(str(tmp_path / "theirs.cool"))
    assert ours.chromnames == names and ours.info.keys() == theirs.info.keys()
    for key in ours.info.keys() - {"creation-date", "generated-by", "metadata"}:
        assert ours.info[key] == pytest.approx(theirs.info[key]), key
    with ours.open() as first, theirs.open() as second:
        for column in (f"{group}/{name}" for group in second for name in second[group]):
            assert first[column].dtype == second[column].dtype
            np.testing.assert_array_equal(first[column][:], second[column][:])
