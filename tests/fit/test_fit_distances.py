from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.traces import BEAD_SIZE, LOOPED, MEDIANS, probes_at, simulated

import gemfold
from gemfold import (
    GemfoldWarning,
    InputError,
    Predictions,
    Region,
    fit_distances,
    held_out_distances,
)
from gemfold.fit.covariance.objective import LogRatios
from gemfold.fit.microscopy import bins_for


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def medians(fit):
    return Predictions(fit).mean_distances() * stats.maxwell.median() / stats.maxwell.mean()


def miss(found, expected=MEDIANS):
    upper = np.triu_indices(len(expected), 1)
    return np.sqrt(np.mean(np.log(found[upper] / expected[upper]) ** 2))


def test_the_loss_against_finite_differences():
    target, weights, values = np.random.default_rng(0).uniform(0.5, 2, (3, 6))
    loss, steps = LogRatios(target, 100 * weights), 1e-6 * np.eye(6)
    slopes = [(loss.evaluate(values + step)[0] - loss.evaluate(values - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(loss.evaluate(values)[1], slopes, rtol=1e-5)
    np.testing.assert_allclose(loss.evaluate(target + 1e-6)[1] / 1e-6, loss.curvature(target), rtol=1e-4)


@pytest.mark.parametrize(
    ("centres", "region", "resolution", "expected"),
    [
        ([15_390, 45_390, 75_390], None, None, (390, 90_390, 30_000)),
        ([105_000, 115_000, 145_000, 195_000], None, None, (100_000, 200_000, 10_000)),
        ([150_000, 251_000, 350_000, 449_000], None, None, (100_000, 500_000, 100_000)),
        ([100_000, 163_000, 290_000, 333_000], None, None, (100_000, 340_000, 20_000)),
        ([100_000, 100_010, 9_000_000], None, None, (100_000, 9_010_000, 10_000)),
        ([15_390, 45_390, 75_390], None, 25_000, (0, 100_000, 25_000)),
        ([45_390, 75_390, 105_390], Region("1", 1000, 130_000), None, (390, 150_390, 30_000)),
        ([15_390, 45_390, 75_390], Region("chr1"), None, (390, 90_390, 30_000)),
    ],
)
def test_bins_for_probes(centres, region, resolution, expected):
    bins = bins_for(probes_at(centres), region, resolution)
    assert (*bins.spans[0][1:], bins.resolution) == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_nearer_the_truth_than_the_medians(seed):
    traces = simulated(400, missing=0.4, start=1_234_567, seed=seed)
    fit = fit_distances(traces)
    assert fit.converged and not fit.warnings and fit.bins.starts[0] == 1_234_567
    assert miss(medians(fit)) < miss(traces.median_distances().matrix()) < 0.06
    assert gemfold.sample(fit, 2) == pytest.approx(gemfold.sample(fit.model, 2) * fit.bead_size)


def test_heavy_tails_and_a_wrong_median_bend_the_model_little():
    traces = simulated(1000)
    random = np.random.default_rng(0)
    false = random.random(traces.seen.shape) < 0.01
    traces.positions[false] += 1000 * random.standard_cauchy((false.sum(), 3))
    measured = traces.median_distances()
    measured.values[20] *= 10
    with pytest.warns(GemfoldWarning, match="misses the distances"):
        assert miss(medians(fit_distances(measured))) < 0.03


def test_bins_without_a_probe_hang_on_the_chain():
    beads = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14, 15]
    traces = simulated(2000, beads)
    traces.positions[20:, 5] = np.nan
    fit = fit_distances(traces)
    assert np.flatnonzero(fit.in_gap).tolist() == [5, 11, 12, 13]
    assert not fit.in_gap[fit.model.pairs].any()
    assert miss(medians(fit)) < 0.04


def test_scattered_probes_keep_their_distances_and_set_the_bonds_between():
    beads = [0, 3, 5, 9, 12, 15]
    traces = simulated(2000, beads)
    fit = fit_distances(traces, resolution="5kb")
    seen = np.ix_(*[~fit.in_gap] * 2)
    assert miss(medians(fit)[seen], MEDIANS[np.ix_(beads, beads)]) < 0.025
    assert fit.bead_size == pytest.approx(BEAD_SIZE / np.sqrt(2), rel=0.2)


def test_probes_that_share_a_bin_are_averaged():
    fit = fit_distances(simulated(), resolution=20_000)
    assert len(fit.bins) == 8 and "16 probes share a bin" in fit.source.notes[0]
    assert medians(fit)[0, 7] == pytest.approx(stats.gmean(MEDIANS[:2, 14:], axis=None), rel=0.08)


def test_held_out_cells_against_a_plain_version():
    traces = simulated(missing=0.1)
    first, second = traces.split(0.5, 4)
    expected = second.median_distances().matrix()
    found = held_out_distances(traces, fit_distances(traces, seed=4))
    assert found["error"] == pytest.approx(miss(medians(fit_distances(first)), expected))
    assert found["baseline"]["error"] == pytest.approx(miss(first.median_distances().matrix(), expected))


@pytest.mark.parametrize(
    "name", ["IMR90_locusA", "IMR90_locusB", "IMR90_whole", "HCT116_locusA", "mESC_chr3"]
)
def test_real_traces_are_predicted_better_than_by_their_medians(name, real_data):
    traces = gemfold.read_traces(real_data / "imaging" / f"{name}.traces.csv.gz")
    fit = fit_distances(traces)
    found = held_out_distances(traces, fit)
    assert found["error"] < found["baseline"]["error"] and not fit.warnings


def test_distances_that_fall_with_separation_are_noticed():
    measured = simulated().median_distances()
    with pytest.warns(GemfoldWarning, match="do not grow"):
        fit_distances(replace(measured, values=1e5 / measured.values))


@pytest.mark.parametrize(
    ("layout", "first", "resolution"),
    [
        ({}, 0, 1),
        ({"region": "chr1:1M-1.16M", "resolution": "10kb"}, 1_000_000, 10_000),
        ({"region": "chr1:1,000,032-1,160,032", "resolution": "10kb"}, 1_000_032, 10_000),
    ],
)
def test_a_matrix_gives_back_its_model(layout, first, resolution):
    matrix = MEDIANS.copy()
    matrix[3, 7] = matrix[7, 3] = np.nan
    np.savetxt("d.txt", matrix / 1000)
    with pytest.warns(GemfoldWarning, match="taken as microns"):
        fit = fit_distances(gemfold.read_distance_matrix("d.txt", **layout))
    assert (fit.bins.starts[0], fit.bins.resolution) == (first, resolution)
    assert miss(medians(fit)) < 0.01


def test_a_matrix_of_scattered_probes():
    starts = [100_000, 163_000, 290_000, 333_000]
    Path("p.bed").write_text("".join(f"chr1\t{start}\t{start + 900}\n" for start in starts))
    np.save("d.npy", MEDIANS[::4, ::4])
    fit = fit_distances(gemfold.read_distance_matrix("d.npy", bins="p.bed", unit="nm"))
    beads = [gemfold.bead_at(fit, start + 450) for start in starts]
    assert miss(medians(fit)[np.ix_(beads, beads)], MEDIANS[::4, ::4]) < 0.02


def test_contacts_are_not_taken_for_distances():
    np.savetxt("c.txt", LOOPED.contact_probabilities())
    with pytest.raises(InputError, match="as contacts are"):
        gemfold.read_distance_matrix("c.txt")


def test_a_handful_of_traces_is_noticed():
    with pytest.warns(GemfoldWarning, match="fewer than 10 traces"):
        fit = fit_distances(traces := simulated(1))
    with pytest.raises(InputError, match="too few cells"):
        held_out_distances(traces, fit)


@pytest.mark.parametrize("layout", ["both", "header", "rows"])
def test_the_labels_of_a_matrix_may_be_scattered_probes(layout, tmp_path):
    starts = [1_000_000, 1_037_000, 1_090_500, 1_200_000, 1_263_000, 1_300_000]
    labels = [f"chr1:{start}-{start + 10_000}" for start in starts]
    lines = ["\t".join(map(str, row)) for row in MEDIANS[:6, :6].round(1)]
    if layout != "header":
        lines = [f"{label}\t{line}" for label, line in zip(labels, lines, strict=True)]
    header = {"both": ["\t".join(["", *labels])], "header": ["\t".join(labels)]}.get(layout, [])
    (tmp_path / "d.tsv").write_text("\n".join(header + lines))
    found = gemfold.read_distance_matrix(tmp_path / "d.tsv", unit="nm")
    assert found.probes.starts.tolist() == starts
    assert found.matrix()[1, 4] == MEDIANS[1, 4].round(1)
