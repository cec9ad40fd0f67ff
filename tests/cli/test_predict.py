import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of

from gemfold import GEM, Backbone, save_fit
from gemfold.cli import main
from gemfold.contacts.region import Bins, Region


@pytest.fixture(autouse=True)
def bare_chain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_fit(fit_of(GEM(Backbone.chain(40)))[0], "chain/model.npz")


def predict(words, name):
    assert main(["predict", "chain", *words.split()]) == 0
    return pd.read_csv(name, sep="\t")


def test_distances():
    table = predict("distances --bead-size 30", "chain/distances.tsv")
    assert len(table) == 40 * 39 / 2
    assert (table.start2 - table.start1 == 10_000 * (table.bin2 - table.bin1)).all()
    expected = 30 * np.sqrt(8 * (table.bin2 - table.bin1) / (3 * np.pi))
    np.testing.assert_allclose(table.mean_distance_nm, expected, rtol=1e-6)


def test_pair():
    table = predict("pair chr1:1.02M 1:1.11M-1.12M", "chain/pair_2_11.tsv")
    r, density = table.distance_b, table.density_per_b
    assert np.trapezoid(density * r**2, r) == pytest.approx(9, rel=1e-3)
    assert table.cumulative.iloc[-1] == pytest.approx(1, abs=1e-5)


def test_triplet():
    (row,) = predict("triplet 1.00M 1.01M 1.02M -o t.tsv", "t.tsv").itertuples()
    assert (row.probability, row.product_of_pairs) == pytest.approx((8**-1.5, 12**-1.5))
    scan = predict("triplet 1.10M 1.20M --anchored", "chain/triplet_10_20_anchored.tsv")
    assert len(scan) == 38
    gain = scan.probability / scan.product_of_pairs
    np.testing.assert_allclose(gain[scan.bin3 < 10], 1, rtol=1e-5)
    assert (gain[scan.bin3 > 10] > 1).all()


def test_relaxation():
    table = predict("relaxation --bead-size 100 --diffusion 0.01", "chain/relaxation.tsv")
    np.testing.assert_allclose(table.time_s, 1 / (12 * np.sin(np.pi * table["mode"] / 80) ** 2), rtol=1e-6)


def test_msd():
    table = predict("msd", "chain/msd.tsv")
    plateau = table[table.lag_tau == table.lag_tau.max()].msd_b2
    assert plateau.mean() == pytest.approx(2 * (40**2 - 1) / (6 * 40), rel=1e-4)  # twice Rg^2
    table = predict("msd 1.2M --lags 1e-7 --drift --bead-size 100 --diffusion 2", "chain/msd_20.tsv")
    assert list(table.msd_nm2) == pytest.approx([6 * 2e6 * 1e-7], rel=1e-3)


def test_pair_msd():
    table = predict("pair-msd 1.02M 1.11M --bead-size 10 --diffusion 1", "chain/pair-msd_2_11.tsv")
    assert table.msd_nm2.iloc[-1] == pytest.approx(2 * 9 * 100, rel=1e-4)
    assert table.msd_nm2[0] == pytest.approx(12e6 * table.lag_s[0], rel=0.03)


def test_rheology():
    table = predict("rheology", "chain/rheology.tsv")
    assert table.bin.nunique() == 40
    assert table.loss_tangent.iloc[0] < 0.1 < 10 < table.loss_tangent.iloc[-1]  # a solid, then the solvent
    (row,) = predict("rheology 1.2M --frequencies 12 --drift", "chain/rheology_20.tsv").itertuples()
    assert row.storage_modulus_G0 + 1j * row.loss_modulus_G0 == pytest.approx(12 * np.sqrt(1j - 1), rel=1e-5)


def test_encounter_and_its_gap_marks(capsys):
    fit = fit_of(GEM(Backbone.chain(12)))[0]
    save_fit(replace(fit, masked=np.arange(12) == 5, coverage=np.ones(12)), "chain/model.npz")
    scan = predict("encounter 1.00M", "chain/encounter_0.tsv")
    assert list(scan.bin2[scan.in_gap == 1]) == [5]
    assert scan.encounter_time_tau.is_monotonic_increasing
    words = "encounter 1.00M 1.11M --capture-radius 100 --bead-size 100 --diffusion 0.005"
    (row,) = predict(words, "chain/encounter_0_11.tsv").itertuples()
    assert row.encounter_time_s == pytest.approx(2 * scan.encounter_time_tau.iloc[-1], rel=1e-5)
    assert (row.capture_radius_nm, row.probability) == pytest.approx((100, scan.probability.iloc[-1]))
    assert "approximate" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pair chr1:5 chr1:1.1M", "outside the model"),
        ("pair chr1:1.100M chr1:1.101M", "same bead"),
        ("triplet 1.1M 1.1M", "same bead"),
        ("relaxation --diffusion 1", "bead size"),
        ("rheology --frequencies 0", "from 1e-30 to 1e+30"),
        ("encounter 1.1M 1.2M --capture-radius -1", "capture radius"),
        ("msd --lags nan", "time lag is nan"),
        ("distances --bead-size 1e308", "from 0.001 to 1e+07, in nm"),
        ("pair 1.1M 1.2M --bead-size 1e-300", "from 0.001 to 1e+07, in nm"),
        ("relaxation --bead-size 50 --diffusion 1e-308", "from 1e-12 to 1e+06"),
        ("msd --lags 1e308 --drift", "from 0 to 1e+30"),
        ("distances -o chain/couplings.tsv", "gemfold fit"),
        ("distances -o chain/model.npz", "ends in .tsv"),
    ],
)
def test_bad_requests_get_one_line(words, message, capsys):
    assert main(["predict", "chain", *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.slow
def test_the_examples_of_the_manual_run():
    text = (Path(__file__).parents[2] / "docs" / "predictions.md").read_text()
    bins = Bins((Region.parse("chr8:133.6M-134.6M"),), 25_000)
    save_fit(replace(fit_of(GEM(Backbone.chain(40)))[0], bins=bins), "out/model.npz")
    commands = re.findall(r"^gemfold ((?:sample|predict) .*)", text, re.MULTILINE)
    assert commands
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(code, {})


@pytest.mark.parametrize(
    ("flags", "doubt"),
    [("250", "250 b"), ("1 --bead-size 200", "1 nm"), ("1", ""), ("250 --bead-size 200", "")],
)
def test_a_radius_that_was_meant_in_the_other_unit(flags, doubt, capsys):
    assert main(f"predict chain triplet 1M 1.1M 1.2M --capture-radius {flags}".split()) == 0
    assert re.findall(r"warning: The capture radius is (\d+ \w+)", capsys.readouterr().err) == [doubt] * bool(
        doubt
    )
