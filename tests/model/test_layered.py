"""The layered ensemble against its covariance by plain dense algebra."""

import numpy as np
import pytest
from support.spatial import random_layers

from gemfold import Backbone, ModelError, Predictions, sample
from gemfold.model.layered import LayeredEnsemble


@pytest.mark.parametrize("seed", range(12))
def test_entries_and_samples_have_the_dense_covariance(seed, monkeypatch):
    monkeypatch.setattr("gemfold.model.layered._ROWS_AT_ONCE", 5)
    random, backbone = np.random.default_rng(seed), Backbone((23, 17), circular=bool(seed % 2))
    beads = random.permutation(np.union1d([5, 30], np.flatnonzero(random.random(40) < 0.6)))
    ensemble, sigma = random_layers(backbone, beads, int(random.integers(1, 9)), seed)
    np.testing.assert_allclose(ensemble.covariance(), sigma, atol=1e-9)
    i, j = random.integers(0, 40, (2, 3, 50))
    np.testing.assert_allclose(ensemble.covariance_entries(i, j), sigma[i, j], atol=1e-9)
    expected = sigma[i, i] + sigma[j, j] - 2 * sigma[i, j]
    np.testing.assert_allclose(ensemble.pair_square_distances(i, j), expected, atol=1e-9)
    assert ensemble.pair_square_distances(i[0, 0], j[0, 0]) == pytest.approx(expected[0, 0])
    assert ensemble.pair_square_distances(i[0, :0], j[0, :0]).shape == (0,)
    root = ensemble.sampler()(np.eye(ensemble.noise_size))
    np.testing.assert_allclose(3 * root.T @ root, sigma, atol=1e-9)


def test_a_chain_without_data_is_bare_and_far_away():
    layers = random_layers(Backbone.chain(10), range(10))[0].layers
    squares = LayeredEnsemble(Backbone((10, 6)), layers).square_distances()
    np.testing.assert_allclose(squares[10, 10:], np.arange(6), atol=1e-9)
    assert squares[:10, 10:].min() > 1000


def test_what_needs_all_pairs_is_refused_for_a_large_ensemble(monkeypatch):
    monkeypatch.setattr("gemfold.model.layered.MAX_BINS", 15)
    ensemble = random_layers(Backbone.chain(20), range(18))[0]
    predictions = Predictions(ensemble)
    assert sample(ensemble, 2).shape == (2, 20, 3) and predictions.distance_distribution(0, 19).mean() > 0
    for question in (predictions.mean_distances, predictions.relaxation_times):
        with pytest.raises(ModelError, match="--region"):
            question()
