import numpy as np
import pytest
from scipy import signal

from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.sampling import contact_map, effective_frames, error_curve, sample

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
