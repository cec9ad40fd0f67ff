"""What every kind of ensemble must do, against plain dense linear algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.planted_fits import random_model
from support.spatial import random_layers

from gemfold import GEM, Backbone, Bins, ModelError, Predictions, Region, sample, trajectory
from gemfold.contacts.traces import Probes
from gemfold.fit.agreement import MEDIAN_OVER_RMS, median_distances
from gemfold.model.compaction import local_compaction
from gemfold.model.ensemble import DenseEnsemble, Ensemble, Modes


class CosineModes(Ensemble):
    """The slowest modes of a chain. It has no n x n array, and refuses to make one."""

    xi, form_factor, exponent = 1.0, "gaussian", None
    noise_size = 8

    def __init__(self, n_beads):
        self.backbone, waves = Backbone.chain(n_beads), np.pi * np.arange(1, 9) / n_beads
        shapes = np.sqrt(2 / n_beads) * np.cos(np.outer(np.arange(n_beads) + 0.5, waves))
        self._modes = Modes(1 / (3 * waves**2), shapes)
        self.factor = shapes / waves

    def covariance_entries(self, first, second):
        assert np.broadcast(first, second).size <= 20 * self.n_beads, "an n x n array was asked for"
        return (self.factor[first] * self.factor[second]).sum(axis=-1)

    def sampler(self):
        return lambda white: white @ self.factor.T / np.sqrt(3)

    def modes(self):
        return self._modes


@pytest.fixture(params=["springs", "dense", "low rank", "layered"])
def case(request):
    """An ensemble, and its covariance."""
    if request.param == "low rank":
        ensemble = CosineModes(14)
        return ensemble, ensemble.factor @ ensemble.factor.T
    if request.param == "layered":
        return random_layers(Backbone((9, 7)), [0, 1, 2, 3, 6, 7, 10, 11, 14])
    model = random_model(2)
    sigma = np.linalg.pinv(model.laplacian(), 1e-10, hermitian=True)
    from_first_bead = sigma - sigma[0] - sigma[:, :1] + sigma[0, 0]
    dense = DenseEnsemble(model.backbone, from_first_bead, model.xi)
    return (model if request.param == "springs" else dense), sigma


def squares_of(sigma):
    return sigma.diagonal()[:, None] + sigma.diagonal() - 2 * sigma


def test_blocks_and_pairs_are_those_of_the_covariance(case):
    (ensemble, sigma), rows, columns = case, np.array([7, 0, 3]), np.array([3, 9])
    np.testing.assert_allclose(ensemble.covariance_block(rows, columns), sigma[np.ix_(rows, columns)])
    np.testing.assert_allclose(ensemble.square_distances(), squares_of(sigma), atol=1e-9)
    found = ensemble.pair_square_distances(rows[:, None], columns)
    np.testing.assert_allclose(found, ensemble.square_distances()[np.ix_(rows, columns)], 1e-12, 1e-12)


def test_the_sampler_and_the_modes_are_roots_of_the_covariance(case):
    ensemble, sigma = case
    root, modes = ensemble.sampler()(np.eye(ensemble.noise_size)), ensemble.modes()
    np.testing.assert_allclose(3 * root.T @ root, sigma, atol=1e-9)
    np.testing.assert_allclose(3 * (modes.shapes * modes.times) @ modes.shapes.T, sigma, atol=1e-9)
    np.testing.assert_allclose(modes.shapes.T @ modes.shapes, np.eye(len(modes.times)), atol=1e-9)
    assert (np.diff(modes.times) <= 0).all()


def test_predictions_agree_with_the_samples(case):
    ensemble, _ = case
    predictions, frames = Predictions(ensemble), sample(ensemble, 8000)
    ij, ik, jk = (np.linalg.norm(frames[:, a] - frames[:, b], axis=1) for a, b in ((1, 2), (1, 3), (2, 3)))
    assert predictions.mean_distances()[1, 3] == pytest.approx(ik.mean(), 0.02)
    assert predictions.distance_distribution(1, 3).median() == pytest.approx(np.median(ik), 0.02)
    assert predictions.pair_probability(1, 3, capture_radius=1) == pytest.approx(np.mean(ik < 1), abs=0.02)
    together = np.exp(-1.5 * (ij**2 + ik**2 + jk**2) / ensemble.xi**2).mean()
    assert predictions.triplet_probability(1, 2, 3) == pytest.approx(together, 0.1)
    steps = np.square(np.diff(trajectory(ensemble, 4000, 0.1), axis=0)).sum(axis=2).mean(axis=0)
    np.testing.assert_allclose(predictions.mean_square_displacement(0.1)[0], steps, rtol=0.06)


@pytest.mark.parametrize("n_gaps", [0, 5])
def test_the_radius_of_gyration_leaves_gaps_out(case, n_gaps, monkeypatch):
    monkeypatch.setattr("gemfold.model.ensemble._SLAB", 2)
    ensemble, sigma = case
    in_gap = np.arange(ensemble.n_beads) < n_gaps
    found = Predictions(SimpleNamespace(ensemble=ensemble, in_gap=in_gap), bead_size=50).radius_of_gyration()
    assert found == pytest.approx(50 * np.sqrt(squares_of(sigma)[n_gaps:, n_gaps:].mean() / 2))


@pytest.mark.parametrize("seed", range(4))
def test_a_covariance_gives_back_its_springs_and_their_predictions(seed):
    model = random_model(seed, "theta")
    dense = DenseEnsemble(model.backbone, model.covariance(), model.xi, "theta")
    springs = Predictions(dense).model
    np.testing.assert_allclose(springs.coupling_matrix(), model.coupling_matrix(), atol=1e-9)
    np.testing.assert_allclose(springs.contact_probabilities(), model.contact_probabilities())
    assert Predictions(dense).encounter_time(0, 3) == pytest.approx(
        Predictions(model).encounter_time(0, 3), 1e-3
    )
    assert Predictions(model).model is model


def test_no_prediction_for_chosen_beads_needs_the_whole_matrix():
    ensemble = CosineModes(50_000)
    bins = Bins((Region("chr1", 0, 50_000 * 5000),), 5000)
    fit = SimpleNamespace(ensemble=ensemble, bins=bins, in_gap=np.arange(50_000) % 500 == 1)
    predictions, square = Predictions(fit), np.square(ensemble.factor[10] - ensemble.factor[9000]).sum()
    assert predictions.distance_distribution(10, 9000).moment(2) == pytest.approx(square)
    assert predictions.pair_probability(10, 9000) == pytest.approx((1 + square) ** -1.5)
    assert 0 < predictions.triplet_probability(10, 9000, 20_000) < predictions.pair_probability(10, 9000)
    assert predictions.pair_mean_square_displacement(10, 9000, 1e12) == pytest.approx(2 * square)
    assert predictions.encounter_time(10, 9000, capture_radius=20) > 0
    assert predictions.radius_of_gyration() == pytest.approx(np.sqrt(50_000 / 6), 0.05)
    assert np.isfinite(local_compaction(fit)).all()
    assert sample(fit, 2).shape == trajectory(fit, 2, 1.0).shape == (2, 50_000, 3)
    starts = np.array([10, 9000]) * 5000
    measured = SimpleNamespace(
        probes=Probes(np.full(2, "chr1"), starts, starts + 5000), pairs=np.array([[0, 1]])
    )
    assert median_distances(fit, measured) == pytest.approx(MEDIAN_OVER_RMS * square**0.5)
    with pytest.raises(AssertionError, match="n x n"):
        predictions.mean_distances()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": np.eye(4)}, "3 x 3"),
        ({"sigma": np.tri(3)}, "symmetric"),
        ({"sigma": np.full((3, 3), np.inf)}, "finite"),
        ({"sigma": -np.eye(3)}, "positive definite"),
        ({"exponent": 4}, "go together"),
    ],
)
def test_bad_covariances(change, message):
    with pytest.raises(ModelError, match=message):
        DenseEnsemble(
            **{"backbone": Backbone.chain(3), "sigma": GEM(Backbone.chain(3)).covariance(), **change}
        )
