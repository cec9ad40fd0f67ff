import warnings
from dataclasses import replace

import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains

import gemfold
from gemfold import GemfoldWarning, InputError
from gemfold.contacts.coverage import Band
from gemfold.contacts.faults import faults_of
from gemfold.contacts.region import Bins
from gemfold.fit.misleading import doubts_about_couplings
from gemfold.fit.scan import ScanPoint
from gemfold.fit.spatial import misfit, misfit_sums


def said(values, **settings):
    """The warnings that a fit keeps, which must also have been raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = gemfold.reconstruct(values, **{"xi": 1, "n_cells": 1000} | settings)
    assert set(fit.warnings) <= {str(each.message) for each in caught if each.category is GemfoldWarning}
    assert fit.summary()["warnings"] == list(fit.warnings)
    return " ".join(fit.warnings)


@pytest.mark.parametrize("depth", [4, 30, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_an_even_map_is_quiet_however_shallow(depth, seed):
    assert said(drawn(decaying(60, depth), seed), n_cells=depth) == ""


def test_coverage_factors_are_recovered_up_to_the_ends():
    planted = np.random.default_rng(0).lognormal(0, 0.4, 50)
    v, noise = Band.of(decaying(50) * np.outer(planted, planted), Bins.unplaced(50)).factors()
    np.testing.assert_allclose(v, planted / np.median(planted), rtol=0.05)
    assert noise < 0.01


@pytest.mark.parametrize(("low", "factor"), [([7, 20, 41], 0.3), ([30], 0.02)])
def test_uneven_coverage_is_named_unless_balanced(low, factor):
    v = np.ones(60)
    v[low] = factor
    counts = drawn(decaying(60) * np.outer(v, v))
    assert f"uneven: {len(low)} of 60" in said(counts) and "--model spatial" in said(counts)
    assert "uneven" not in said(counts, normalization="balance", n_cells=None)


def test_one_dip_in_a_long_map_is_uneven_and_a_masked_gap_is_not():
    v = np.ones(160)
    v[80:84] = 0.3
    assert "uneven: 4 of 160" in said(drawn(decaying(160) * np.outer(v, v)), max_iterations=1)
    v[80:84] = 0
    assert said(drawn(decaying(160) * np.outer(v, v)), max_iterations=1) == ""


@pytest.mark.parametrize("model", ["positive", "signed"])
def test_the_clipped_share_is_given(model):
    counts = drawn(decaying(12))
    apart = counts[~np.eye(12, dtype=bool)]
    share = np.maximum(apart - 150, 0).sum() / apart.sum()
    assert f"{share:.0%} of the counts" in said(counts, n_cells=150, model=model)


@pytest.mark.parametrize("count", [1, 2])
def test_the_remedy_for_strong_diagonals_silences_the_warning(count):
    counts = drawn(decaying(30) * np.where(decaying(30) >= decaying(30)[0, count - 1], 8, 1))
    assert f"--ignore-diags {count}." in said(counts, n_cells=None)
    assert said(counts, n_cells=None, ignore_diags=count) == ""


def test_a_ragged_diagonal_matters_only_where_it_chose_n_cells():
    data = on_chains(drawn(decaying(30) * (1 - np.diag(np.arange(30) % 2 * 0.9))), chr1=30)
    fit = gemfold.reconstruct(data, xi=1, n_cells=1000)
    assert not fit.warnings
    scanned = replace(fit, scan=(fit.point, ScanPoint(2000, 1, 1)))
    assert "and so chose N_c" in doubts_about_couplings(scanned, data)[0]


def test_ratios_and_distances_do_not_fall():
    ratios = drawn(np.full((12, 12), 100)) / 100
    assert "do not fall" in said(ratios, n_cells=2)
    distances = 200 * np.sqrt(np.abs(np.subtract.outer(np.arange(8), np.arange(8))))
    assert "do not fall" in said(distances, n_cells=None)


def test_a_wrong_threshold_makes_a_poor_fit():
    assert "is poor" in said(drawn(decaying(20)), xi=5)


def test_the_scan_skips_an_n_cells_that_saturates_the_map():
    counts = drawn(decaying(10))
    fit = gemfold.reconstruct(counts, xi=1, n_cells=[5, 60, 700, 1000, 1400])
    assert [point.n_cells for point in fit.scan] == [700, 1000, 1400]
    assert "clipped" in said(counts, n_cells=[5, 60])
    with pytest.raises(InputError, match="Raise --n-cells"):
        gemfold.reconstruct(counts, xi=1, n_cells=5)
    with pytest.raises(gemfold.ModelError, match="Raise --n-cells"):
        gemfold.reconstruct(gemfold.normalize(counts, n_cells=5), xi=1)


@pytest.mark.slow
def test_published_maps(real_data):
    chr8 = gemfold.read_contacts(real_data / "paper/chr8_5kb.RAWobserved.gz", "chr8:133.6M-134.605M")
    assert said(chr8, max_iterations=5) == ""
    capture = gemfold.read_contacts(real_data / "formats/triC_R2.txt")
    assert "55% of the counts" in said(capture, n_cells=None, max_iterations=2)


SPATIAL = {"model": "spatial", "xi": None, "n_cells": None}


@pytest.mark.parametrize("depth", [100, 10_000])
def test_a_spatial_fit_is_quiet_on_uneven_coverage(depth):
    v = np.random.default_rng(0).lognormal(0, 0.4, 40)
    assert said(drawn(decaying(40, depth) * np.outer(v, v)), **SPATIAL) == ""


def test_a_spatial_fit_tells_a_sparse_map_from_one_that_no_polymer_has():
    sparse = said(drawn(decaying(40, 10)), **SPATIAL)
    assert "is sparse" in sparse and "poor" not in sparse
    rearranged = decaying(40)
    rearranged[2:12, 26:36] = rearranged[26:36, 2:12] = rearranged[0, 1]
    assert "is poor" in said(drawn(rearranged), **SPATIAL)


def test_unligated_neighbours_mislead_a_spatial_fit_and_the_diagonal_does_not():
    assert said(drawn(decaying(30) * (1 + 50 * np.eye(30))), **SPATIAL) == ""
    counts = drawn(decaying(30) * np.where(decaying(30) >= decaying(30)[0, 1], 8, 1))
    assert "--ignore-diags 2." in said(counts, **SPATIAL)
    assert said(counts, **SPATIAL, ignore_diags=2) == ""


@pytest.mark.parametrize("depth", [100, 3000])  # the standard error is 0.01 at the lower one
@pytest.mark.parametrize("planted", [0, 0.3])
def test_the_misfit_is_the_planted_one_at_any_depth(depth, planted):
    model, sides = decaying(300, depth), np.arange(300) // 50 % 2 * 2 - 1
    v = np.random.default_rng(0).lognormal(0, 0.3, 300)
    values = drawn(model * np.outer(v, v) * (1 + planted * np.outer(sides, sides))) / np.outer(v, v)
    target = gemfold.Probabilities(Bins.unplaced(300), values, ~np.eye(300, dtype=bool))
    assert misfit(misfit_sums(model, target, v)) == pytest.approx(planted, abs=0.03)


def test_masked_bins_do_not_flatten_the_decay_of_a_spatial_fit():
    v = np.arange(40) % 2
    assert said(drawn(decaying(40, 10_000) * np.outer(v, v)), **SPATIAL) == ""


@pytest.mark.parametrize("beyond", [0, np.nan])
def test_a_map_that_was_cut_at_a_separation_says_so(beyond):
    counts = drawn(decaying(40))
    counts[decaying(40) < decaying(40)[0, 12]] = beyond
    warning = said(on_chains(counts, chr1=40), **SPATIAL)
    assert "end abruptly at a separation of 120 kb" in warning and "poor" not in warning


@pytest.mark.parametrize("seed", range(10))
def test_contacts_that_fade_out_are_not_taken_for_a_cut(seed):
    counts = drawn(100 * decaying(100, 1) ** 2, seed)
    assert not np.triu(counts, 70).any()
    assert not faults_of(on_chains(counts, chr1=100))


@pytest.mark.parametrize("between", [0, np.nan])
def test_chains_without_contacts_between_them_say_so(between):
    counts = drawn(decaying(30))
    assert "no contact" not in said(on_chains(counts, chr1=10, chr2=10, chr3=10), **SPATIAL)
    counts[:20, 20:] = counts[20:, :20] = between
    assert "1 region(s), the first on chr3" in said(on_chains(counts, chr1=10, chr2=10, chr3=10), **SPATIAL)
    counts[20:] = counts[:, 20:] = 0  # its bins are then marked as a gap
    assert "no contact" not in said(on_chains(counts, chr1=10, chr2=10, chr3=10), **SPATIAL)


def test_baits_are_named_unless_the_other_pixels_are_unknown():
    bait, counts = np.isin(np.arange(48), (5, 20, 30)), drawn(decaying(48, 10_000))
    assert "3 bin(s) have over" in said(np.where(bait | bait[:, None], counts, 0), **SPATIAL)
    assert said(np.where(bait | bait[:, None], counts, np.nan), **SPATIAL) == ""


def test_too_fine_a_resolution_is_not_blamed_on_ignored_diagonals():
    v = np.arange(40) % 8 == 0
    with pytest.raises(InputError, match=r"4 or fewer apart\. Choose a coarser resolution"):
        gemfold.reconstruct(drawn(decaying(40) * np.outer(v, v)), model="spatial")
