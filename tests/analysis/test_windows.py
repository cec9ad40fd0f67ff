from dataclasses import replace

import numpy as np
import pytest

from gemfold import reconstruct
from gemfold.analysis.windows import Piece, cut, relative_depths, stitch, tile
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.model.planted import looped_model

DECAY = 1 / np.arange(1.0, 21)


def piece(chrom, first, radii, bonds, visibility, n_steps=20):
    """What a perfect fit of these true values would report, in its own units."""
    b, typical = np.median(bonds), np.nanmedian(visibility)
    starts = 10 * (first + np.arange(len(radii)))
    decay, reach = typical**2 * DECAY[:n_steps], typical**0.5 / b
    return Piece(chrom, starts, starts + 10, radii / b, bonds / b, visibility / typical, decay, reach, 4.0)


def test_the_true_tracks_come_back_across_windows_gaps_and_chromosomes():
    rng = np.random.default_rng(0)
    radii, bonds, visibility = np.exp(rng.normal(0, 0.1, (3, 200)) + np.linspace(0, [0.4, 0.6, 1], 200).T)

    def of(chrom, first, last, **more):
        return piece(chrom, first, *(each[first:last] for each in (radii, bonds, visibility)), **more)

    spans = [(0, 40), (20, 60), (40, 80), (100, 140), (120, 160)]
    joined = stitch([*(of("a", *span) for span in spans), of("b", 160, 200, n_steps=7)])
    bins = np.concatenate([track.starts // 10 for track in joined.tracks.values()])
    assert bins.tolist() == [*range(80), *range(100, 200)]
    for name, truth, unit in (("compaction", radii, bonds), ("visibility", visibility, visibility)):
        found = np.concatenate([getattr(track, name) for track in joined.tracks.values()])
        assert found == pytest.approx(truth[bins] / np.median(unit[bins]))
    assert joined.mismatch == pytest.approx([0, 0, np.nan, 0, np.nan, np.nan], abs=1e-9, nan_ok=True)


def test_a_misjudged_window_leaves_no_step_and_no_drift():
    pieces = [piece("a", 20 * number, *np.ones((3, 40))) for number in range(30)]
    pieces[5] = replace(pieces[5], reach=1 / 1.2)
    logs = np.log(stitch(pieces).tracks["a"].compaction)
    assert np.ptp(logs) < 0.04
    assert np.abs(np.diff(logs)).max() < 0.002
    # Each window sees its right half 2% too large, which overlaps alone would add up to 80%.
    tilted = [piece("a", 20 * n, np.repeat([1, 1.02], 20), *np.ones((2, 40))) for n in range(30)]
    assert np.ptp(np.log(stitch(tilted).tracks["a"].compaction)) < 0.15


def test_a_bin_that_one_window_masks_is_left_out():
    masked = np.where(np.arange(40) == 30, np.nan, 1)
    track = stitch([piece("a", 0, masked, np.ones(40), masked), piece("a", 20, *np.ones((3, 40)))]).tracks[
        "a"
    ]
    assert np.flatnonzero(np.isnan(track.compaction)).tolist() == [30]
    assert np.flatnonzero(np.isnan(track.visibility)).tolist() == [30]


@pytest.mark.slow
def test_windows_agree_with_the_whole_and_fewer_reads_are_not_a_swollen_chain():
    rng = np.random.default_rng(1)
    visibility = np.exp(rng.normal(0, 0.2, 120) + np.linspace(0, 0.7, 120))
    rates = (
        3e4
        * np.outer(visibility, visibility)
        / (looped_model(120, 14, 1).square_distances() + np.eye(120)) ** 2
    )

    def counts(chrom, share):
        upper = np.triu(rng.poisson(share * rates), 1).astype(float)
        return ContactMap(Bins((Region(chrom, 0, 1200),), 10), upper + upper.T)

    def fitted(data, window):
        windows = tile(data.bins.regions[0].chrom, 0, 1200, window, 10)
        return [Piece.of(reconstruct(cut(data, each), model="spatial")) for each in windows]

    data = counts("a", 1)
    pieces = fitted(data, None) + fitted(counts("thin", 0.25), None)
    assert np.divide(*relative_depths(pieces)) == pytest.approx(4, rel=0.03)
    whole, thin = stitch(pieces).tracks.values()
    assert thin.compaction == pytest.approx(whole.compaction, rel=0.03)
    assert thin.visibility == pytest.approx(whole.visibility / 2, rel=0.05)
    whole, joined = (stitch(some).tracks["a"] for some in (pieces[:1], fitted(data, 600)))
    assert np.ptp(np.log(whole.compaction)) > 0.15  # there is a pattern to agree on
    assert joined.compaction == pytest.approx(whole.compaction, rel=0.04)
    # Single bins differ where a loop reaches past the window.
    assert np.std(np.log(joined.visibility / whole.visibility)) < 0.04
