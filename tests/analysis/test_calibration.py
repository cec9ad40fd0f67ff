from dataclasses import replace

import cooler
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import RegularGridInterpolator
from support.planted_fits import fit_of
from support.traces import BEAD_SIZE, LOOPED, probes_at, simulated

import gemfold
from gemfold import Distances, GemfoldWarning, InputError, Predictions, Source, calibrate, load_fit, save_fit
from gemfold.fit.agreement import agreement, at_probes

FIT = fit_of(LOOPED)[0]
RMS = np.sqrt(LOOPED.square_distances())


def between(centres, values=300.0, chrom="chr1", **more):
    pairs = np.column_stack(np.triu_indices(len(centres), 1))
    return Distances(probes_at(centres, chrom=chrom), pairs, np.ones(len(pairs)) * values, **more)


@pytest.mark.parametrize("seed", range(3))
def test_interpolation_against_scipy(seed):
    centres = np.sort(np.random.default_rng(seed).integers(1_000_000, 1_160_000, 20))
    logs, beside = np.log(RMS + np.eye(16)), np.log(RMS.diagonal(1))
    np.fill_diagonal(logs, (np.r_[beside[0], beside] + np.r_[beside, beside[-1]]) / 2)
    grid, measured = FIT.bins.starts + 5000, between(centres)
    expected = np.exp(
        RegularGridInterpolator((grid, grid), logs)(centres.clip(*grid[[0, -1]])[measured.pairs])
    )
    expected[np.diff(centres[measured.pairs] // 10_000)[:, 0] == 0] = np.nan
    np.testing.assert_allclose(at_probes(RMS, FIT.bins, measured), expected)


def test_the_figures_of_agreement():
    random = np.random.default_rng(0)
    measured = between(random.choice(10**6, 40, replace=False))
    own, noise = random.normal(0, 0.1, (2, len(measured.pairs)))
    measured = replace(measured, values=measured.separations**0.3 * np.exp(own))
    predicted = measured.separations**0.5 * np.exp(own + noise)
    found, ratios = agreement(predicted, measured), np.log(measured.values / predicted)
    assert (found.scale, found.error) == pytest.approx((stats.gmean(np.exp(ratios)), stats.tstd(ratios)))
    assert found.spearman == pytest.approx(stats.spearmanr(predicted, measured.values)[0])
    assert found.pearson_detrended == pytest.approx(stats.pearsonr(own, own + noise)[0], abs=0.005)
    assert agreement(measured.separations**0.5, measured).pearson_detrended is None


def test_simulated_traces_give_their_bead_size_in_spite_of_false_spots():
    traces = simulated(8000, missing=0.3)
    traces.positions[::150] *= 50
    found = calibrate(FIT, traces)
    assert found.bead_size == pytest.approx(BEAD_SIZE, rel=0.015)
    assert found.agreement.error < 0.02 and found.agreement.pearson_detrended > 0.99


def test_one_pair_sets_the_median_and_has_no_error():
    found = calibrate(FIT, between([1_025_000, 1_125_000], chrom="1"))
    assert Predictions(FIT, bead_size=found.bead_size).distance_distribution(2, 12).median() == pytest.approx(
        300
    )
    assert found.summary()["error"] is found.summary()["pearson"] is None


def test_gaps_of_the_map_never_count():
    fit = replace(FIT, masked=np.arange(16) == 5)
    found = calibrate(fit, between([1_015_000, 1_049_000, 1_055_000, 2_000_000]))
    assert found.bead_size == pytest.approx(calibrate(FIT, between([1_015_000, 1_045_000])).bead_size)
    assert "3 with a probe outside" in found.notes[0] and "2 with a probe in a bin without" in found.notes[0]


def test_medians_of_few_traces_are_left_out():
    measured = between([1_005_000, 1_055_000, 1_105_000], n_traces=np.array([50, 9, 0]))
    assert calibrate(FIT, measured).agreement.n_pairs == 1
    with pytest.warns(GemfoldWarning, match="rough"):
        calibrate(FIT, measured.select([1]))


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (between([1_005_000, 1_055_000], chrom="chr2"), "they lie in chr2:1,000,000-1,060,000"),
        (between([5_000_000, 5_100_000]), "no pair of probes in chr1:1,000,000-1,160,000"),
        (between([1_001_000, 1_009_000]), "both probes in one bin of 10 kb"),
        (between([1_001_000]), "no trace with two spots"),
    ],
)
def test_nothing_to_compare(measured, message):
    with pytest.raises(InputError, match=message):
        calibrate(FIT, measured)


def test_assemblies():
    measured = between([1_005_000, 1_055_000], source=Source(assembly="GRCh38.p13"))
    assert "states no assembly" in calibrate(FIT, measured).notes[0]
    on_hg19 = replace(FIT, source=Source(assembly="/data/hg19.chrom.sizes"))
    with pytest.raises(InputError, match="Lift the probes"):
        calibrate(on_hg19, measured)
    assert calibrate(on_hg19, measured, assembly="hg38").notes == ()
    with pytest.warns(GemfoldWarning, match="two names"):
        calibrate(FIT, measured, assembly="ours")


@pytest.mark.parametrize(("stated", "expected"), [("mm10", "mm10"), (None, None)])
def test_the_assembly_of_a_cooler_travels_in_the_model(stated, expected, tmp_path):
    bins = cooler.binnify(pd.Series({"chr1": 60}), 10)
    first, second = np.triu_indices(6)
    pixels = pd.DataFrame({"bin1_id": first, "bin2_id": second, "count": 60 // (1 + second - first)})
    cooler.create_cooler(str(tmp_path / "m.cool"), bins, pixels, assembly=stated)
    save_fit(replace(FIT, source=gemfold.read_contacts(tmp_path / "m.cool").source), tmp_path / "model.npz")
    assert load_fit(tmp_path).source.assembly == expected


def test_the_assembly_of_a_hic_file(real_data):
    map_ = gemfold.read_contacts(real_data / "formats" / "hg19_2.5Mb.v8.hic", "1", resolution=2_500_000)
    assert "hg19" in map_.source.assembly


def test_shuffled_probes_are_noticed():
    traces = simulated()
    with pytest.warns(GemfoldWarning, match="agrees poorly"):
        calibrate(FIT, replace(traces, positions=np.random.default_rng(0).permutation(traces.positions, 1)))


def noisy(random, by_probe):
    """The model's own distances, with a log-normal factor for each probe."""
    measured = between(FIT.bins.starts + 5000)
    factors = np.exp(random.normal(0, by_probe, 16))[measured.pairs].prod(axis=1)
    return replace(measured, values=100 * RMS[tuple(measured.pairs.T)] * factors)


def test_the_interval_of_the_scale_allows_for_errors_that_pairs_share():
    random = np.random.default_rng(0)
    found = [calibrate(FIT, noisy(random, 0.04)) for _ in range(40)]
    true = calibrate(FIT, noisy(random, 0)).bead_size
    low, high = np.transpose([each.bead_size_interval for each in found])
    assert np.mean((low < true) & (true < high)) >= 0.9 and np.median(high / low) < 1.15
    assert not any(each.odd_probes for each in found)


def test_one_pair_gives_no_interval_to_a_model_whose_error_is_not_known():
    assert calibrate(FIT, between([1_025_000, 1_125_000])).summary()["bead_size_interval_nm"] is None


@pytest.mark.parametrize("factor", [0.6, 1.8])
def test_a_probe_that_disagrees_is_named(factor):
    measured = noisy(np.random.default_rng(1), 0.02)
    wrong = np.where((measured.pairs == 5).any(axis=1), factor, 1)
    with pytest.warns(GemfoldWarning, match=r"1 probe\(s\) disagree.*chr1:1,050,000-1,060,000.*Without them"):
        found = calibrate(FIT, replace(measured, values=measured.values * wrong))
    assert found.summary()["odd_probes"] == ["chr1:1,050,000-1,060,000"]
