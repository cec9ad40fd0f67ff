"""What the commands write and say about a spatial fit."""

import json
import shutil
import subprocess

import cooler
import MDAnalysis
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from support.runs import table

import gemfold
from gemfold.cli import main
from gemfold.fit.trust import replicate_seed
from gemfold.io import limits
from gemfold.model import planted

pytestmark = pytest.mark.slow
LOCUS = ["--region", "chrSim:2M-4M", "--resolution", "50kb"]
ALWAYS = {"bins.tsv", "contacts.cool", "fit.html", "fit.png", "model.npz", "summary.json"}


def run(*arguments):
    return main([str(each) for each in arguments])


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "simulated.mcool"
    assert run("example", path) == 0
    return path


@pytest.fixture(scope="module")
def folder(source):
    out = source.parent / "out"
    assert run("fit", source, *LOCUS, "--model", "spatial", "--resamples", 3, "-o", out) == 0
    return out


def test_the_example_is_an_mcool_that_says_it_is_simulated(source, folder, capsys):
    counts = np.triu(planted.planted_counts())
    for factor in (1, 2, 4):
        stored = cooler.Cooler(f"{source}::/resolutions/{25_000 * factor}").matrix(balance=False)[:]
        blocks = counts.reshape(200 // factor, factor, -1, factor).sum(axis=(1, 3))
        np.testing.assert_array_equal(np.triu(stored), blocks)
    assert run("info", source) == 0
    assert "Simulated" in capsys.readouterr().out
    assert "Simulated data:" in (folder / "fit.html").read_text(encoding="utf-8")
    assert gemfold.read_contacts(folder / "contacts.cool", "chrSim:2M-4M").source.simulated


def test_the_example_replaces_only_itself(source, tmp_path, capsys):
    own = tmp_path / "mine.mcool"
    own.write_text("mine")
    assert run("example", own) == 1
    assert "Choose another name" in capsys.readouterr().err
    assert own.read_text() == "mine"
    shutil.copy(source, own)
    assert run("example", own) == 0


def test_a_new_fit_leaves_no_file_of_another_model(source, tmp_path, capsys):
    common = ["fit", source, *LOCUS, "-o", tmp_path]
    assert run(*common, "--normalize", "balance", "--xi", 1, "--resamples", 1) == 0
    assert run("predict", tmp_path, "relaxation") == 0
    capsys.readouterr()
    assert run(*common, "--model", "spatial") == 0
    said = capsys.readouterr()
    assert {path.name for path in tmp_path.iterdir()} == ALWAYS | {"relaxation.tsv"}
    assert "relaxation.tsv, from an earlier fit" in said.err
    assert "Visibility" in said.out
    assert not any(word in said.out for word in ("xi =", "N_c", "Couplings", "uniform"))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [summary[key] for key in ("xi", "n_cells", "n_couplings")] == [None] * 3


def test_the_written_map_and_visibilities_give_the_counts(source, folder):
    counts = gemfold.read_contacts(source, "chrSim:2M-4M", resolution="50kb").values
    even = cooler.Cooler(str(folder / "contacts.cool")).matrix(balance=False).fetch("chrSim:2000000-4000000")
    v = table(folder / "bins.tsv").visibility.to_numpy()
    expected = json.loads((folder / "summary.json").read_text())["depth"] * np.outer(v, v) * even
    pairs = np.triu(expected > 0, 1)
    assert np.mean((counts - expected)[pairs] ** 2 / expected[pairs]) < 1.5


def test_the_stability_is_the_spread_of_the_replicates_distances(source, folder):
    data, fit = gemfold.read_contacts(source, "chrSim:2M-4M", resolution="50kb"), gemfold.load_fit(folder)
    replicates = [gemfold.refit_resampled(data, fit, replicate_seed(0, number)) for number in range(3)]
    logs = [np.log(gemfold.Predictions(each).mean_distances() + np.eye(40)) for each in replicates]
    spread = np.std(logs, axis=0, ddof=1)
    np.testing.assert_allclose(gemfold.distance_stability(fit, replicates)["pair_sd"], spread, atol=1e-9)
    spread[:, fit.in_gap] = np.nan
    np.fill_diagonal(spread, np.nan)
    written = table(folder / "stability.tsv")
    np.testing.assert_allclose(written.log_distance_sd, np.nanmedian(spread, axis=1), rtol=1e-3)
    np.testing.assert_allclose(written.log_distance_sd_max, np.nanmax(spread, axis=1), rtol=1e-3)
    assert list(np.flatnonzero(written.in_gap)) == [30, 31]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("moving", [[], ["--time-step", 50]])
def test_sampled_distances_are_the_predicted_ones(folder, tmp_path, moving):
    assert run("sample", folder, "-n", 4000, "--bead-size", 90, *moving, "-o", tmp_path / "a.dcd") == 0
    assert run("predict", folder, "distances", "--bead-size", 90, "-o", tmp_path / "a.tsv") == 0
    frames = MDAnalysis.Universe(tmp_path / "a.psf", tmp_path / "a.dcd").trajectory
    sampled = np.mean([pdist(frame.positions) for frame in frames], axis=0)
    np.testing.assert_allclose(sampled, table(tmp_path / "a.tsv").mean_distance_nm, rtol=0.035)


@pytest.mark.parametrize(
    ("flags", "radius"),
    [([], 1), (["--bead-size", 80], 1), (["--bead-size", 80, "--capture-radius", 120], 1.5)],
)
def test_three_way_contacts_are_those_of_sampled_structures(folder, tmp_path, flags, radius):
    loci = ["chrSim:2.2M", "chrSim:2.3M", "chrSim:2.5M"]
    assert run("predict", folder, "triplet", *loci, *flags, "-o", tmp_path / "a.tsv") == 0
    (row,) = table(tmp_path / "a.tsv").to_dict("records")
    beads = gemfold.sample(gemfold.load_fit(folder), 100_000)[:, [4, 6, 10]]
    close = np.linalg.norm(beads - np.roll(beads, 1, axis=1), axis=2) < radius
    assert row["probability"] == pytest.approx(close.all(axis=1).mean(), rel=0.06)
    assert row["product_of_pairs"] == pytest.approx(close.mean(axis=0).prod(), rel=0.04)
    assert row["capture_radius_nm" if flags else "capture_radius_b"] == radius * (80 if flags else 1)


@pytest.mark.parametrize("radius", ["0", "-1", "nan", "inf"])
def test_a_bad_capture_radius_is_refused(folder, capsys, radius):
    assert run("predict", folder, "triplet", "2.2M", "2.3M", f"--capture-radius={radius}") == 1
    assert "capture radius" in capsys.readouterr().err


def test_displacements_level_off_at_twice_each_beads_variance(folder, tmp_path):
    assert run("predict", folder, "msd", "--lags", 1e4, "-o", tmp_path / "a.tsv") == 0
    squares = squareform(gemfold.load_fit(folder).model.square_distances(), checks=False)
    assert table(tmp_path / "a.tsv").msd_b2.mean() == pytest.approx(2 * squares.sum() / 40**2, rel=1e-5)


@pytest.mark.skipif(not shutil.which("bedtools"), reason="bedtools is not on PATH")
@pytest.mark.parametrize(
    "flags", [["--xi", 1, "--n-cells", 3000], ["--model", "spatial", "--write-couplings"]]
)
def test_bedtools_reads_the_couplings(source, tmp_path, flags):
    assert run("fit", source, *LOCUS, *flags, "-o", tmp_path) == 0
    (tmp_path / "probe.bed").write_text("chrSim\t2100000\t2300000\n")
    command = ["bedtools", "pairtobed", "-a", "couplings.bedpe", "-b", "probe.bed"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    listed = table(tmp_path / "couplings.tsv").query("2 <= bin1 < 6 or 2 <= bin2 < 6")
    assert len(listed)
    scores = {cells[6]: float(cells[7]) for cells in map(str.split, found.splitlines())}
    assert scores == pytest.approx({f"bins_{row.bin1}_{row.bin2}": row.k for row in listed.itertuples()})


def test_the_size_is_checked_against_the_chosen_model(source, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(limits, "available_memory_bytes", lambda: limits.fit_memory_bytes(40, "spatial"))
    assert run("fit", source, *LOCUS, "--model", "signed", "-o", tmp_path) == 1
    assert "the signed model would take" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
