import numpy as np
import pytest

from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.model.sampling import sample
from gemfold.studies import known_model
from gemfold.studies.dynamics import compare

MODEL = GEM(Backbone.chain(20), [(0, 15), (3, 9), (8, 19)], [0.5, 1.0, 0.2], xi=1.5)


def test_comparison_finds_the_scale_of_a_swollen_polymer():
    figures = compare(2 * sample(MODEL, 4000).reshape(8, 500, 20, 3), MODEL).figures
    assert figures["xi"] == pytest.approx(2 * MODEL.xi)
    assert figures["sqrt_lse"] == pytest.approx(figures["sampling_error"], rel=0.3)
    assert figures["sqrt_lse_at_model_xi"] > 0.1
    assert figures["radius_of_gyration"] == pytest.approx(2 * MODEL.radius_of_gyration(), rel=0.02)


def test_independent_frames_have_the_expected_error():
    points = [known_model.convergence(sample(MODEL, 50, seed=seed), MODEL, 50) for seed in range(100)]
    measured = np.sqrt(np.mean([point.sqrt_lse**2 for point in points]))
    assert measured == pytest.approx(points[0].independent_sqrt_lse, rel=0.05)


def test_an_exact_map_has_no_noise_and_maps_back():
    exact = MODEL.contact_probabilities()
    best = min(known_model.mapping_scan(exact, MODEL, [1.2, 1.5, 1.8]), key=lambda point: point.distance)
    assert (best.xi, best.stable) == (1.5, True)
    assert best.distance < 1e-8
    noisy = exact + np.random.default_rng(0).normal(0.003, 0.01, exact.shape)
    moments, _ = known_model.noise(noisy, MODEL, 1.5)
    assert (moments.mean, moments.std) == pytest.approx((0.003, 0.01), abs=0.002)
