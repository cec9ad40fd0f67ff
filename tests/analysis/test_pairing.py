from dataclasses import replace

import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains

from gemfold import Backbone, Bins, ContactMap, InputError, Region, Segregation
from gemfold.analysis.pairing import (
    check_comparable,
    first_diagonal,
    on_same_bins,
    under_one_mask,
    within_reach,
)

READS = np.sort(np.random.default_rng(0).integers(0, 1230, (20_000, 2)))


def binned(width, start=0, end=1230, chrom="chr1", reads=READS, **sizes):
    bins = Bins((Region(chrom, start, end),), width, sizes)
    upper = np.histogram2d(*reads.T, np.r_[bins.starts, end] - 0.5)[0]
    return ContactMap(bins, upper + np.triu(upper, 1).T)


@pytest.mark.parametrize(
    ("a", "b", "asked", "expected", "n_notes"),
    [
        (binned(10), binned(10, chrom="1"), None, (10, 0, 1230), 0),
        (binned(10, 100, 900), binned(10, 300), None, (10, 300, 900), 1),
        (binned(20), binned(50), None, (100, 0, 1230), 2),
        (binned(10, 30, 870), binned(50), None, (50, 50, 850), 2),
        (binned(10, 5, 1205), binned(10, 5, 1205), 40, (40, 5, 1205), 2),
    ],
)
def test_shared_bins_hold_what_binning_the_reads_gives(a, b, asked, expected, n_notes):
    maps, notes = on_same_bins([a, b], "AB", asked)
    for each in maps:
        assert each.bins == binned(*expected).bins
        np.testing.assert_array_equal(each.values, binned(*expected).values)
    assert len(notes) == n_notes


@pytest.mark.parametrize(
    ("b", "asked", "message"),
    [
        (binned(10, chrom="chr2"), None, "both have"),
        (binned(10, 700), None, "share no bin"),
        (binned(10, 5), None, "line up"),
        (binned(20), 30, "multiple of both"),
        (binned(10, chr1=2000), None, "assemblies differ"),
        (ContactMap(Bins((Region("chr1", 0, 9),), 1), np.ones((9, 9))), None, "no genome coordinates"),
    ],
)
def test_bins_that_cannot_be_matched(b, asked, message):
    with pytest.raises(InputError, match=message):
        on_same_bins([binned(10, 0, 600, chr1=1230), b], "AB", asked)


def test_only_counts_of_one_assay_are_compared():
    a = binned(100)
    for b, message in (
        (replace(a, values=a.values / 7), "whole numbers"),
        (replace(a, kind="balanced"), "weights"),
        (Segregation(a.bins, np.ones((13, 9), dtype=bool)), "of one kind"),
    ):
        with pytest.raises(InputError, match=message):
            check_comparable([a, b])


def test_what_either_map_lacks_is_masked_in_both():
    a, b = (ContactMap(Bins.unplaced(20), drawn(decaying(20), seed)) for seed in (0, 1))
    a.values[3] = a.values[:, 3] = 0
    b.values[9] = b.values[:, 9] = b.values[9] // 40
    b.values[5, 15] = b.values[15, 5] = np.nan
    maps, known = under_one_mask([a, b], 2, 0.1)
    assert list(np.flatnonzero(~known.any(axis=1))) == [3, 9]
    assert not known[[5, 0], [15, 1]].any()
    for each in maps:
        np.testing.assert_array_equal(np.isfinite(each.values), known)


STEPS = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))


@pytest.mark.parametrize(
    ("depth", "kept", "message"),
    [
        (1000, STEPS <= 30, "abruptly at a separation of 300 kb"),
        (30, STEPS <= 30, "abruptly"),
        (1000, STEPS >= 3, "--ignore-diags 3"),
        (1, STEPS >= 0, None),
    ],
)
def test_separations_that_one_map_lost_are_left_out_of_both_but_a_sparse_tail_stays(depth, kept, message):
    a, b = (on_chains(drawn(m), chr1=60) for m in (decaying(60), decaying(60, depth) * kept))
    maps, warnings = within_reach([a, b], Backbone.chain(60), None)
    assert [message in each for each in warnings] == [True] * bool(message)
    for each in maps:
        np.testing.assert_array_equal(np.isfinite(each.values)[STEPS > 0], kept[STEPS > 0])


def test_a_first_diagonal_stands_out_only_if_the_next_do_not_lead_up_to_it():
    a, weak, steep = (
        on_chains(drawn(decaying(60, 1e4) * factor, seed), chr1=60)
        for seed, factor in enumerate((1, np.where(STEPS == 1, 0.7, 1), np.maximum(STEPS, 1) ** -0.6))
    )
    assert "30% fewer" in first_diagonal(a, weak)
    assert first_diagonal(a, steep) is None
