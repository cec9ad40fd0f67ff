from dataclasses import replace

import numpy as np
import pytest
from support.maps import drawn, on_chains

from gemfold import GEM, Backbone, Bins, GemfoldWarning, InputError, Segregation, compare_maps, read_contacts
from gemfold.model.compaction import local_compaction
from gemfold.model.planted import gam_slices, looped_model

pytestmark = pytest.mark.slow
N = 40
MODEL = looped_model(N, 4, seed=1)
STEPS = np.abs(np.subtract.outer(np.arange(N), np.arange(N)))


def expected(model=MODEL, depth=3000):
    return depth * (model.square_distances() + np.eye(model.n_beads)) ** -2


@pytest.mark.parametrize("seed", range(3))
def test_depth_and_coverage_are_no_change(seed):
    factors = np.random.default_rng(seed).lognormal(0, 0.4, N)
    a, b = (
        drawn(expected(depth=30_000), seed),
        drawn(expected(depth=1000) * np.outer(factors, factors), 9 + seed),
    )
    summary = compare_maps(a, b, seed=seed).summary()
    assert summary["share_changed"] <= 0.01
    assert summary["rms_log2_ratio"] == pytest.approx(summary["noise_log2_ratio"], rel=0.3)


def test_a_twofold_loss_in_a_block_is_found():
    loss = np.ones((N, N))
    loss[10:16, 20:26] = 0.5
    found = compare_maps(drawn(expected(), 1), drawn(expected() * loss, 2))
    assert np.mean(found.q_value[10:16, 20:26] < 0.05) > 0.8
    assert 0 < found.log2_ratio[10:16, 20:26].mean() < 0.25  # contacts fall as distance^-4


def test_ratios_and_compaction_are_those_of_the_planted_models():
    before, after = GEM(Backbone.chain(N)), GEM(Backbone.chain(N), [(12, 22)], [0.3])
    found = compare_maps(drawn(expected(before, 1e5), 1), drawn(expected(after, 3e5), 2), draws=6)
    truth = np.log2(expected(before) / expected(after)) / 4
    # What a change adds to all pairs of a bin cannot be told from coverage. The rest must be right.
    (i, j), error = found.pairs, (found.log2_ratio - truth)[found.pairs]
    by_bin = np.eye(N)[i] + np.eye(N)[j]
    assert (error - by_bin @ np.linalg.lstsq(by_bin, error)[0]).std() < 0.1 * truth.std()
    radii = np.log2(local_compaction(after) / local_compaction(before))
    assert np.corrcoef(found.compaction, radii)[0, 1] > 0.98
    assert 2 / 3 < found.compaction.min() / radii.min() < 1


def test_a_change_of_the_decay_counts_unless_it_is_the_reference():
    a, b = drawn(expected(), 1), drawn(expected() * np.maximum(STEPS, 1) ** -0.3, 2)
    with pytest.warns(GemfoldWarning, match=r"follows separation alone.*--relative-to separation"):
        whole = compare_maps(a, b, draws=8)
    local = compare_maps(a, b, relative_to="separation", draws=8)
    assert whole.summary()["n_farther"] > 0.5 * whole.summary()["n_pairs"]
    assert local.summary()["share_changed"] <= 0.01
    table = local.by_separation
    np.testing.assert_allclose(
        table["log2_ratio"][:15], 0.3 / 4 * np.log2(table["separation"][:15]), atol=0.04
    )


def test_several_chains_with_a_gap_and_ignored_diagonals():
    a, b = (drawn(expected(), seed) for seed in (1, 2))
    b[7] = b[:, 7] = 0
    maps = on_chains(a, chr2=25, chr1=15), on_chains(b, **{"2": 25, "1": 15})
    found = compare_maps(*maps, ignore_diags=2, draws=6, relative_to="separation")
    assert list(np.flatnonzero(found.masked)) == list(np.flatnonzero(np.isnan(found.compaction))) == [7]
    assert np.isnan(found.q_value[0, 1])
    assert np.isfinite(found.q_value[24, 25])
    assert found.by_separation["separation"][0] == 20_000
    assert found.summary()["share_changed"] <= 0.01


def test_gam_tables_differ_by_a_loop_but_not_by_efficiency():
    bare, looped = GEM(Backbone.chain(20)), GEM(Backbone.chain(20), [(3, 16)], [3.0])
    a, same, other = (
        Segregation(Bins.unplaced(20), gam_slices(model, 3000, seed))
        for seed, model in enumerate((bare, bare, looped))
    )
    fainter = replace(same, detected=same.detected & (np.random.default_rng(0).random((20, 3000)) < 0.6))
    with pytest.warns(GemfoldWarning, match="thicker"):  # which a lower efficiency cannot be told from
        assert compare_maps(a, fainter).summary()["share_changed"] <= 0.01
    found = compare_maps(a, other)
    assert found.q_value[3, 16] < 0.05
    assert found.log2_ratio[3, 16] < -0.5


def test_the_same_data_twice_and_fits_cut_short_are_said():
    a = drawn(expected())
    with pytest.warns(GemfoldWarning):
        found = compare_maps(a, a, draws=6, max_iterations=2)
    assert any("same data" in each for each in found.warnings)
    assert not found.converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 2}, "6 or more"),
        ({"min_change": -1}, "0 to 2"),
        ({"relative_to": "a"}, "neighbours"),
        ({"xi": 1}, "no option"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        compare_maps(np.ones((9, 9)), np.ones((9, 9)), **options)


def test_the_return_of_cohesin_brings_loci_closer(real_data):
    files = (real_data / "conditions" / f"HCT116_{time}min_chr22_50kb.RAWobserved.gz" for time in (20, 180))
    table = compare_maps(*(read_contacts(file, "chr22:26M-30M") for file in files), draws=6).by_separation
    assert table["log2_ratio"][9] < -5 * table["noise"][9]


@pytest.mark.parametrize("factor", [2, 3.7])
def test_counts_that_were_scaled_are_noticed(factor):
    a, b = (drawn(expected(depth=300)[:20, :20], seed) for seed in (1, 2))
    with pytest.warns(GemfoldWarning, match="seem to have been scaled"):
        compare_maps(a, np.round(b * factor), draws=6, resolution=2)


def test_slices_of_another_thickness_are_noticed():
    slices = np.random.default_rng(0).random((8, 300)) < 0.2
    a, b = slices[:, :100], slices[:, 100:200] | slices[:, 200:]
    with pytest.warns(GemfoldWarning, match="thicker"):
        compare_maps(*(Segregation(Bins.unplaced(8), each) for each in (a, b)), draws=6)
