"""A map that stays in layers from its file to its results, with small limits, against the dense way."""

import json

import cooler
import numpy as np
import pandas as pd
import pytest
from support.hic_writer import toy_genome
from support.spatial import error, planted, reads

import gemfold
from gemfold import Backbone, InputError, LayeredMap, load_fit, read_contacts, reconstruct
from gemfold.cli import build_parser, main, predict
from gemfold.io.archive import load_contacts, load_map, save_contacts
from gemfold.io.cool_writer import write_mcool

N = 150


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for name in ("FEWEST_FINE_BINS", "MOST_FINE_BINS"):
        monkeypatch.setattr(f"gemfold.sizes.{name}", 32)
    monkeypatch.setattr("gemfold.io.formats.juicer._TILE", 37)
    monkeypatch.setattr("gemfold.contacts.coverage._WIDTH", 50)


@pytest.fixture(scope="module")
def counts():
    factors = np.random.default_rng(0).lognormal(0, 0.2, N)
    factors[[0, 60, 61, 62]] = 0
    return reads(planted(Backbone.chain(N), ((5, 30), (40, 95))), 5000, factors)


def write(folder, counts, layout):
    i, j = np.nonzero({"lower": np.tril, "both": np.asarray}.get(layout, np.triu)(counts))
    if layout == "mixed":
        i, j = np.where((i + j) % 3 == 0, (j, i), (i, j))
    path, bins = folder / f"chr1.{layout}", cooler.binnify(pd.Series({"chr1": N * 1000}), 1000)
    if layout == "cool":
        bins["weight"] = np.where(np.arange(N) == 9, np.nan, 1 + np.arange(N) % 3)
        cooler.create_cooler(
            str(path), bins, pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": counts[i, j]})
        )
    elif layout == "matrix":
        bins.assign(id=range(1, N + 1)).to_csv(folder / "chr1_abs.bed", sep="\t", header=False, index=False)
        np.savetxt(path, np.c_[i + 1, j + 1, counts[i, j]], "%d", "\t")
    else:
        np.savetxt(path, np.c_[i * 1000, j * 1000, counts[i, j]], "%d", "\t")
    return path


def assert_same(layered, dense):
    values = np.nan_to_num(dense.values)
    assert layered.bins == dense.bins and layered.kind == dense.kind
    for bins in layered.stretches():
        np.testing.assert_allclose(layered.part(bins), dense.values[np.ix_(bins, bins)], rtol=1e-6)
    last = dense.bins.lengths[0] - 1
    round_the_end = np.r_[last - 5 : last + 1, 0:12]
    np.testing.assert_allclose(
        layered.part(round_the_end), dense.values[np.ix_(round_the_end, round_the_end)], 1e-6
    )
    np.testing.assert_allclose(np.nan_to_num(layered.sums), values.sum(axis=1) - values.diagonal())
    blocks = np.concatenate([1000 * k + np.arange(n) // 7 for k, n in enumerate(dense.bins.lengths)])
    members = blocks == np.unique(blocks)[:, None]
    np.testing.assert_allclose(np.triu(layered.blocks), members @ np.triu(values) @ members.T)


@pytest.mark.parametrize("layout", ["cool", "weighted", "matrix", "upper", "lower", "both", "mixed"])
def test_the_layers_hold_what_the_dense_map_does(tmp_path, counts, layout):
    path = write(tmp_path, counts, "cool" if layout == "weighted" else layout)
    asked = {"region": "chr1:3k-140k", "weights": "weight" if layout == "weighted" else None}
    assert_same(read_contacts(path, layered=True, block_size=7, **asked), read_contacts(path, **asked))


@pytest.mark.parametrize("weights", [None, "KR"])
def test_two_chromosomes_of_a_hic_file_in_layers(tmp_path, weights):
    toy_genome()[0].write(path := tmp_path / "toy.hic")
    asked = {"region": "2+1", "resolution": 1000, "weights": weights}
    assert_same(read_contacts(path, layered=True, block_size=7, **asked), read_contacts(path, **asked))


def test_bad_maps_and_requests_are_refused(tmp_path, counts):
    with pytest.raises(InputError, match="not symmetric"):
        read_contacts(write(tmp_path, counts + np.triu(counts), "both"), layered=True)
    with pytest.raises(InputError, match="not logarithms"):
        read_contacts(write(tmp_path, -counts, "cool"), layered=True)
    np.save(tmp_path / "map.npy", counts)
    with pytest.raises(InputError, match="cannot be read in layers"):
        read_contacts(tmp_path / "map.npy", layered=True)
    data = read_contacts(write(tmp_path, counts, "upper"), layered=True)
    with pytest.raises(InputError, match="Use --model spatial"):
        reconstruct(data)
    with pytest.warns(gemfold.GemfoldWarning, match="blocks of 2 bins, not 5"):
        assert reconstruct(data, model="spatial", block_size=5).options.block_size == 2
    with pytest.raises(InputError, match="shorter region"):
        gemfold.bootstrap(data, 0)


def test_far_pixels_of_coarse_maps_are_summed_from_a_sample_of_their_bins(tmp_path, monkeypatch):
    monkeypatch.setattr("gemfold.io.cool_writer._ROWS_AT_ONCE", 200)
    model, bins = (
        gemfold.GEM(Backbone.chain(600)),
        gemfold.Bins((gemfold.Region("chr1", 7000, 607_000),), 1000),
    )
    write_mcool(tmp_path / "m.mcool", model, bins)
    found = cooler.Cooler(f"{tmp_path}/m.mcool::/resolutions/32000").matrix()[:]
    members = bins.starts // 32_000 == np.arange(19)[:, None]
    exact = members @ np.triu(model.contact_probabilities()) @ members.T
    np.testing.assert_allclose(np.triu(found), exact, rtol=0.02)


def test_a_job_stores_the_layers(tmp_path, counts):
    path = write(tmp_path, counts, "cool")
    save_contacts(read_contacts(path, layered=True, block_size=7), tmp_path / "stored.npz")
    assert_same(load_map(tmp_path / "stored.npz"), read_contacts(path))
    with pytest.raises(InputError, match="too many for this study"):
        load_contacts(tmp_path / "stored.npz")


def test_the_command_chooses_layers_for_a_large_map_and_never_needs_all_pairs(
    tmp_path, counts, monkeypatch, capsys
):
    path, folder = write(tmp_path, counts, "cool"), tmp_path / "fit"
    dense = reconstruct(read_contacts(path), model="spatial")
    for module in ("io.limits", "model.layered", "fit.methods"):
        monkeypatch.setattr(f"gemfold.{module}.MAX_BINS", 100)
    assert isinstance(read_contacts(path), LayeredMap)
    assert not main(["fit", str(path), "--model", "spatial", "--block-size", "3", "-o", str(folder)])
    assert "kept in layers" in capsys.readouterr().out
    fit, beads = load_fit(folder), np.arange(N)
    squares = fit.ensemble.pair_square_distances(beads[:, None], beads)
    assert error(squares, dense) < 0.015
    assert json.loads((folder / "summary.json").read_text())["depth"] == pytest.approx(
        dense.details["depth"], 0.03
    )
    np.testing.assert_array_equal(fit.masked, dense.masked)
    np.testing.assert_allclose(fit.visibility, dense.visibility, rtol=1e-5)
    np.testing.assert_allclose(
        fit.region("1:50k-90k").model.square_distances(), squares[50:90, 50:90], atol=1e-8
    )

    large, contacts = (
        str(folder / "contacts.mcool"),
        np.triu(fit.ensemble.pair_contacts(beads[:, None], beads)),
    )
    assert cooler.fileops.is_multires_file(large)
    assert len(cooler.fileops.list_coolers(large)) == 4
    for factor in (1, 2, 4, 8):
        found = np.triu(cooler.Cooler(f"{large}::/resolutions/{1000 * factor}").matrix()[:])
        members = beads // factor == np.arange(len(found))[:, None]
        np.testing.assert_allclose(found, np.tril(members @ contacts @ members.T, 31), rtol=1e-5)
    assert cooler.Cooler(str(folder / "contacts.cool")).binsize == 3000

    assert not main(["predict", str(folder), "pair", "chr1:10k", "chr1:140k"])
    assert not main(["sample", str(folder), "-n", "2"])
    assert main(["predict", str(folder), "relaxation"])
    assert "--region" in capsys.readouterr().err
    with pytest.warns(gemfold.GemfoldWarning, match="without the drag"):
        predict.run(
            build_parser().parse_args(["predict", str(folder), "relaxation", "--region", "chr1:0-20k"])
        )
    assert len(pd.read_table(folder / "relaxation.tsv")) == 19
    assert not main(["predict", str(folder), "distances", "--region", "chr1:20k-30k", "--within", "2kb"])
    band = pd.read_table(folder / "distances.tsv")
    assert len(band) == 17 and band.bin1.min() == 20 and set(band.bin2 - band.bin1) == {1, 2}
    np.testing.assert_allclose(band.mean_distance_b**2, 8 / (3 * np.pi) * squares[band.bin1, band.bin2], 1e-5)
