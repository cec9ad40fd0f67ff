"""The errors of a model's distances: what widens them, and whether they hold on simulated data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.spatial import logs, planted, reads, spatial
from support.traces import LOOPED, simulated

import gemfold
from gemfold import Backbone
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.fit.agreement import bins_of
from gemfold.fit.uncertainty import interval_factors

SQUARES = planted(Backbone.chain(50))
PAIRS = np.triu_indices(50, 1)


def counting_part(fit):
    by_bin = fit.uncertainty.by_bin
    return np.sqrt(by_bin[PAIRS[0]] + by_bin[PAIRS[1]])


def with_gap(*gaps, **options):
    counts = reads(SQUARES, 300)
    for gap in gaps:
        counts[gap], counts[:, gap] = 0, 0
    return spatial(counts, **options)


def test_the_factors_are_the_quantiles_of_a_log_normal():
    np.testing.assert_allclose(interval_factors(0.1), stats.lognorm(0.1).interval(0.9))


@pytest.mark.parametrize("depth", [20, 500])
def test_the_counting_part_is_about_the_scatter_between_draws(depth):
    first, second = (spatial(reads(SQUARES, depth, seed=seed)) for seed in range(2))
    scatter = np.std(logs(first) - logs(second)) / np.sqrt(2)
    assert 0.5 < scatter / np.median(counting_part(first)) < 1.3


def test_a_poorly_visible_bin_is_less_sure():
    fit = spatial(reads(SQUARES, 100, np.where(np.arange(50) == 20, 0.2, 1)))
    assert fit.log_error(20, 35) > 1.03 * fit.log_error(25, 40)


def test_the_error_grows_into_a_gap_and_most_beyond_the_last_data():
    errors = with_gap(slice(0, 4), slice(20, 27)).log_error([19, 20, 23, 26, 0], 40)
    assert errors[0] < errors[1] < errors[2] < errors[4] and errors[1] == pytest.approx(errors[3])


def test_a_gap_across_the_start_of_a_ring_is_like_any_other():
    across, within = (
        with_gap(*gap, circular=True) for gap in ([slice(0, 2), slice(48, 50)], [slice(10, 14)])
    )
    np.testing.assert_allclose(across.uncertainty.by_bin[[48, 49, 0, 1]], within.uncertainty.by_bin[10:14])


def test_the_unit_of_a_float_map_does_not_matter_and_is_saved(tmp_path):
    counts = reads(SQUARES, 50)
    gemfold.save_fit(spatial(counts * 1.3e-4), tmp_path / "model.npz")
    scaled = gemfold.load_fit(tmp_path)
    np.testing.assert_allclose(counting_part(scaled), counting_part(spatial(counts)), rtol=0.15)
    old = replace(scaled, details={k: v for k, v in scaled.details.items() if k != "reads_per_unit"})
    assert "noise is left out" in old.uncertainty.note and 0 < old.log_error(3, 9) < scaled.log_error(3, 9)


def test_what_was_never_measured_has_no_error_and_says_so():
    counts = reads(SQUARES, 300)
    fit = spatial(ContactMap(Bins((Region("chr1", 0, 500_000),), 10_000), counts))
    gam = fit.with_result(replace(fit.result, depth_unit="slices"))
    two = spatial(ContactMap(Bins((Region("a", 0, 25), Region("b", 0, 25)), 1), counts))
    for each, word in (
        (gam, "GAM"),
        (gemfold.edit(fit, delete="chr1:200k-250k"), "edited"),
        (two, "between"),
    ):
        assert np.isnan(each.log_error(1, 37)) and word in each.uncertainty.note
    assert two.log_error(1, 7) > 0
    assert "exponent 4" in spatial(counts, exponent=3).uncertainty.note


def test_the_intervals_of_a_fit_to_traces_hold_the_true_medians():
    pairs, shares = np.triu_indices(16, 1), []
    for seed, cells in enumerate([50, 200, 800]):
        fit = gemfold.fit_distances(simulated(cells, missing=0.2, seed=seed))
        misses = np.log(fit.model.square_distances()[pairs] / LOOPED.square_distances()[pairs]) / 2
        shares.append(np.mean(np.abs(misses - misses.mean()) < 1.645 * fit.log_error(*pairs)))
        assert np.median(fit.log_error(*pairs)) < 3 * misses.std()
    assert np.mean(shares) > 0.85


@pytest.mark.parametrize("name", ["mESC_chr5 chr5:131400k-132900k", "mESC_chr7 chr7:44600k-46100k"])
def test_the_intervals_hold_against_the_microscope(real_data, name):
    name, region = name.split()
    fit = spatial(gemfold.read_contacts(real_data / f"imaging/{name}_25kb.RAWobserved.gz", region))
    found = gemfold.calibrate(fit, gemfold.read_traces(real_data / f"imaging/{name}.traces.csv.gz"))
    low, high = interval_factors(
        fit.log_error(*bins_of(found.measured.probes, fit.bins)[found.measured.pairs].T)
    )
    ratios = found.measured.values / found.predicted
    assert np.mean((low < ratios) & (ratios < high)) > 0.85 and np.median(high) < 1.16
    assert not found.odd_probes
