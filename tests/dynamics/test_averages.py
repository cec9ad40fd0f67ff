from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from gemfold.model.averages import contact_map, effective_frames, error_curve
from gemfold.studies.dynamics.comparison import compare
from gemfold.errors import ModelError
from gemfold.lammps.force_field import binned, force_field
from gemfold.lammps.parameters import Parameters
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.sampling import sample
from gemfold.studies import sampled_maps

MODEL = GEM(Backbone.chain(20), [(0, 15), (3, 9), (8, 19)], [0.5, 1.0, 0.2], xi=1.5)
CAPTURE = {
    "gaussian": lambda x: np.exp(-1.5 * x**2),
    "theta": lambda x: x < 1,
    "exponential": lambda x: np.exp(-x),
}


@pytest.mark.parametrize("form_factor", CAPTURE)
def test_maps_and_curves_equal_a_plain_average(form_factor):
    frames, target = sample(MODEL, 300), MODEL.contact_probabilities()
    distances = np.linalg.norm(frames[:, :, None] - frames[:, None], axis=-1)
    thresholds = [0.3, 1.5, 7.0]
    maps = [CAPTURE[form_factor](distances / xi).mean(axis=0) for xi in thresholds]
    assert contact_map(frames, 1.5, form_factor) == pytest.approx(maps[1])
    expected = [np.sqrt(np.mean((contacts - target) ** 2)) for contacts in maps]
    # The distances are binned to 1%, which only the step of theta notices.
    tolerance = 1e-3 if form_factor == "theta" else 2e-5
    assert error_curve(frames, target, thresholds, form_factor) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_effective_frames_of_an_autoregressive_series(memory):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(4, 20_000)))
    assert effective_frames(series) == pytest.approx(series.size * (1 - memory) / (1 + memory), rel=0.15)


def test_replicas_that_disagree_count_once_each():
    series = np.array([[0.0], [1.0]]) + np.random.default_rng(0).normal(0, 0.01, (2, 500))
    assert effective_frames(series) == pytest.approx(2, abs=0.1)


def test_comparison_finds_the_scale_of_a_swollen_polymer():
    figures = compare(2 * sample(MODEL, 4000).reshape(8, 500, 20, 3), MODEL).figures
    assert figures["xi"] == pytest.approx(2 * MODEL.xi)
    assert figures["sqrt_lse"] == pytest.approx(figures["sampling_error"], rel=0.3)
    assert figures["sqrt_lse_at_model_xi"] > 0.1
    assert figures["radius_of_gyration"] == pytest.approx(2 * MODEL.radius_of_gyration(), rel=0.02)


def test_binning():
    model = GEM(Backbone.chain(9), [(0, j) for j in range(2, 7)], [0.0009, 0.1, 0.2, 0.9, 1.1])
    assert binned(model, 0.001, 2).k == pytest.approx([0.15, 0.15, 1.0, 1.0])
    assert binned(model, 1.0, 1000).k == pytest.approx([1.1])
    assert not len(binned(model, 2.0, 1000).k)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (MODEL, Parameters(time_step=0.2), "time_step of 0.2 is too long"),
        (replace(MODEL, k=-MODEL.k), Parameters(), "negative"),
        (replace(MODEL, backbone=Backbone((20,), persistence=2)), Parameters(), "flexible"),
    ],
)
def test_refusals(model, given, message):
    with pytest.raises(ModelError, match=message):
        force_field(model, "gem", given)


def test_independent_frames_have_the_expected_error():
    points = [sampled_maps.convergence(sample(MODEL, 50, seed=seed), MODEL, 50) for seed in range(100)]
    measured = np.sqrt(np.mean([point.sqrt_lse**2 for point in points]))
    assert measured == pytest.approx(points[0].independent_sqrt_lse, rel=0.05)


def test_an_exact_map_has_no_noise_and_maps_back():
    exact = MODEL.contact_probabilities()
    best = min(sampled_maps.mapping_scan(exact, MODEL, [1.2, 1.5, 1.8]), key=lambda point: point.distance)
    assert (best.xi, best.stable) == (1.5, True)
    assert best.distance < 1e-8
    noisy = exact + np.random.default_rng(0).normal(0.003, 0.01, exact.shape)
    moments, _ = sampled_maps.noise(noisy, MODEL, 1.5)
    assert (moments.mean, moments.std) == pytest.approx((0.003, 0.01), abs=0.002)
