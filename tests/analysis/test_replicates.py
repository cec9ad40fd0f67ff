"""Groups, traces and blocks, on simulated data and on the six libraries of HCT116."""

from dataclasses import replace

import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains

from gemfold import Backbone, Bins, GemfoldWarning, InputError, Region, Traces, compare_maps, read_contacts
from gemfold.analysis.blocks import blocks_of, features_at
from gemfold.analysis.comparison import check_size
from gemfold.analysis.significance import PairSet
from gemfold.contacts.region import Feature, labels_of
from gemfold.contacts.traces import Probes

N = 36
STEPS = np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
BLOCK = np.s_[8:13, 20:25]
LOSS = np.ones((N, N))
LOSS[BLOCK] = 0.4


def libraries(factor, *seeds, depth=20_000):
    return [on_chains(drawn(decaying(N, depth) * factor, seed), chr1=N) for seed in seeds]


def share(found):
    return found.summary()["share_changed"]


def test_a_local_loss_and_another_decay_are_two_answers():
    a, b = libraries(1, 1, 2, 3), libraries(LOSS * np.maximum(STEPS, 1) ** -0.3, 4, 5, 6)
    found = compare_maps(a, b)
    first = found.blocks[0]
    assert first.direction == "farther"
    assert np.array([side[1:] for side in first.sides]) / 1e4 == pytest.approx(
        np.array([[8, 13], [20, 25]]), abs=2
    )
    curve = found.by_separation
    assert curve["log2_ratio"][7] - curve["log2_ratio"][1] == pytest.approx(0.3 / 4 * 2, abs=0.02)
    assert curve["high"][0] < 0 < curve["low"][15]
    assert (found.labels[2:4], found.caution, found.misplaced) == (("A3", "B1"), None, ())

    large = compare_maps(a, b, min_change=0.1).q_value < 0.05
    assert large[BLOCK].mean() > 0.7
    assert np.triu(large).sum() < 1.2 * large[BLOCK].size < np.triu(found.q_value < 0.05).sum()


def test_a_group_of_shallow_libraries_is_no_change():
    random = np.random.default_rng(0)
    fold = random.lognormal(0, 0.3, (N, N))  # fine structure, which denoising would take from the shallow
    assert share(compare_maps(libraries(fold, 1, 2, 3), libraries(fold, 4, 5, 6, depth=600))) < 0.01


def test_coverage_explains_what_whole_bins_share_with_their_bonds_and_no_block():
    pairs = PairSet(Backbone.chain(90), ~np.eye(90, dtype=bool))
    of_bin = 0.1 * np.cos(np.arange(90) * np.pi / 90)
    change = of_bin[pairs.ends[0]] + of_bin[pairs.ends[1]]
    assert pairs.by_coverage(change) == pytest.approx(np.abs(change), abs=0.01)
    assert not pairs.by_coverage(1.0 * (pairs.steps > 10)).any()


def test_a_lone_library_that_scatters_is_named():
    scatter = np.random.default_rng(0).gamma(11, 1 / 11, (N, N))
    with pytest.warns(GemfoldWarning) as caught:
        compare_maps(libraries(1, 1, 2), libraries(scatter, 3))
    assert any("alone in its group" in str(each.message) for each in caught)


def test_a_library_in_the_wrong_group_is_named():
    stray = replace(libraries(LOSS, 3)[0], source=replace(libraries(1, 0)[0].source, location="stray.cool"))
    with pytest.warns(GemfoldWarning, match=r"stray.cool \(A3\) sits with group B"):
        found = compare_maps([*libraries(1, 1, 2), stray], libraries(LOSS, 4, 5))
    assert found.summary()["misplaced"] == ["stray.cool"]
    assert list(found.components[:, 0] > 0) == [False, False, True, True, True]


def test_each_map_is_checked_as_a_fit_is_and_a_weak_first_diagonal_is_left_out():
    (a,), (b,) = libraries(1, 1), libraries(np.where(STEPS == 1, 0.7, 1), 2)
    with pytest.warns(GemfoldWarning, match=r"first diagonal alone.*--ignore-diags 2"):
        assert share(compare_maps(a, b, draws=6)) < 0.01
    with pytest.warns(GemfoldWarning, match="is sparse"):
        compare_maps(libraries(1, 1, 2), libraries(1, 3, depth=10))


def test_bad_groups_are_refused_before_any_fit():
    a, b, c = libraries(1, 1, 2, 3)
    coarse = replace(c, bins=Bins((Region("chr1", 0, N * 20_000),), 20_000))
    for groups, message in (
        (([a, b], []), "B is empty"),
        (([a, b], a), "same data"),
        (([a, b], coarse), "same bins"),
    ):
        with pytest.raises(InputError, match=message):
            compare_maps(*groups, run=None)
    with pytest.raises(InputError, match=r"49,800 bins.*at most 60 Mb"):
        check_size(Bins((Region("chr1", 0, 249_000_000),), 5000), 5000, "map.mcool")


def traces(seed, n_cells=300, scale=1.0, pinched=False, copies=1):
    positions = np.random.default_rng(seed).normal(0, 100 * scale, (n_cells, 20, 3)).cumsum(axis=1)
    if pinched:
        positions[:, 15] = (positions[:, 15] + positions[:, 4]) / 2
    starts, cells = 10_000 * np.arange(20), np.repeat(np.arange(n_cells), copies)
    return Traces(Probes(np.repeat("chr1", 20), starts, starts + 10_000), positions[cells], cells)


def test_traces_have_an_absolute_curve_and_local_changes():
    found = compare_maps(traces(1), traces(2, scale=2, pinched=True))
    assert found.by_separation["log2_ratio"][:3] == pytest.approx(1, abs=0.15)
    assert found.log2_ratio[4, 15] == pytest.approx(-1, abs=0.2)
    assert found.q_value[4, 15] < 0.001
    assert (
        compare_maps([traces(1), traces(3)], [traces(k, pinched=True) for k in (2, 4)]).q_value[4, 15] < 0.05
    )


def test_the_traces_of_one_cell_count_once():
    once, often = (compare_maps(traces(1, 100, copies=n), traces(2, 100, copies=n)) for n in (1, 5))
    assert often.noise == pytest.approx(once.noise)
    assert often.depths == (100, 100)
    assert share(often) < 0.01


def test_blocks_part_at_a_deep_pass_and_at_a_chain_but_not_at_a_masked_bin():
    ratio, bins = np.zeros((20, 20)), on_chains(np.zeros((20, 20)), chr1=17, chr2=3).bins
    ratio[1, 5:12] = 1, 0.8, 0.9, 0.1, 0.5, 0.4, -0.3
    ratio[3, 12:19] = 0.6, 0, 0.6, 0.6, 0.6, 0.2, 0.2
    ratio[13] = ratio[:, 13] = np.nan
    found = blocks_of(bins, ratio, np.zeros((20, 20)), np.abs(ratio) > 0)
    assert [(each.n_pairs, round(each.strength, 6)) for each in found] == [
        (4, 2.8),
        (4, 2.4),
        (2, 0.9),
        (2, 0.4),
        (1, 0.3),
    ]
    assert found[1].sides == (("chr1", 30_000, 40_000), ("chr1", 120_000, 170_000))
    genes = [
        Feature("1", start, start + 100, name)
        for start, name in ((71_000, "far"), (52_000, "near"), (0, "out"))
    ]
    assert features_at(found[0], labels_of(genes)) == [[], ["near", "far"]]


@pytest.mark.slow
def test_the_libraries_of_hct116(real_data):
    files = (real_data / "conditions" / f"HCT116_r{k}_chr22_100kb.RAWobserved.gz" for k in range(1, 7))
    r1, r2, r3, r4, r5, r6 = (read_contacts(file, "chr22:26M-41M") for file in files)
    assert share(compare_maps([r1, r2, r3], [r4, r5, r6])) > 0.4
    assert share(compare_maps([r2, r3], [r4, r6])) > 0.3
    assert share(compare_maps([r1, r2], r3)) < 0.01
