import numpy as np
import pytest
from scipy import linalg, stats
from support.planted_fits import fit_of, random_model

from gemfold import GEM, Backbone, ModelError, Predictions, sample, trajectory
from gemfold.model import sampling


def square_distances(frames):
    return np.square(frames[:, :, None] - frames[:, None]).sum(axis=3)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.slow
def test_bare_chain_and_ring_have_their_textbook_distances(circular):
    s = np.arange(12)
    measured = square_distances(sample(GEM(Backbone((12,), circular)), 20_000)).mean(axis=0)[0]
    np.testing.assert_allclose(measured, s * (12 - s) / 12 if circular else s, rtol=0.03)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_energy_of_samples_is_that_of_the_boltzmann_distribution(seed):
    model = random_model(seed)
    frames = sample(model, 5000, seed=seed)
    energies = 1.5 * np.einsum("fax,ab,fbx->f", frames, model.laplacian(), frames)
    assert stats.kstest(2 * energies, stats.chi2(3 * model.n_beads - 3).cdf).pvalue > 1e-3
    np.testing.assert_allclose(frames.mean(axis=1), 0, atol=1e-12)
    measured = model.contact_probabilities() - np.exp(-1.5 * square_distances(frames) / model.xi**2).mean(0)
    assert np.abs(measured).max() < 0.02


def test_axes_and_structures_are_independent():
    ends = sample(random_model(2), 20_000)[:, 0]
    np.testing.assert_allclose(np.corrcoef(ends.reshape(-1, 6).T), np.eye(6), atol=0.04)


@pytest.mark.parametrize("draw", [sample, lambda model, n, **more: trajectory(model, n, 0.1, **more)])
def test_the_seed_alone_decides(draw, monkeypatch):
    model = random_model(1)
    frames = draw(model, 11)
    assert frames.shape == (11, model.n_beads, 3)
    assert not np.allclose(draw(model, 11, seed=1), frames)
    assert not np.allclose(draw(model, 1, seed=None), draw(model, 1, seed=None))
    monkeypatch.setattr(sampling, "CHUNK_POSITIONS", 3 * model.n_beads)
    np.testing.assert_allclose(draw(fit_of(model)[0], 20)[:11], frames, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_trajectory_has_the_time_correlation_of_the_matrix_exponential(seed):
    model = random_model(seed)
    frames = trajectory(model, 30_000, 0.2, seed=seed)
    stiffness = model.laplacian()
    expected = linalg.expm(-3 * 0.2 * stiffness) @ np.linalg.pinv(stiffness, 1e-10)
    measured = np.einsum("fax,fbx->ab", frames[1:], frames[:-1]) / (len(frames) - 1)
    np.testing.assert_allclose(measured, expected, atol=0.05 * expected.max())


@pytest.mark.slow
def test_trajectory_starts_in_equilibrium():
    model = GEM(Backbone.chain(6))
    starts = np.array([trajectory(model, 1, 1e-6, seed=seed)[0] for seed in range(1000)])
    assert square_distances(starts)[:, 0, 5].mean() == pytest.approx(5, rel=0.08)


@pytest.mark.parametrize("drift", [False, True])
def test_displacements_in_physical_units(drift):
    model, units = random_model(2), {"bead_size": 50, "diffusion": 0.01}
    frames = trajectory(model, 20_000, 0.05, drift=drift, **units)
    steps = np.diff(frames, axis=0)
    centre = np.square(steps.mean(axis=1)).sum(axis=1).mean()
    assert centre == pytest.approx(drift * 6 * 0.01e6 * 0.05 / model.n_beads, rel=0.03, abs=1e-12)
    expected = Predictions(model, **units).mean_square_displacement(0.05, drift=drift)[0]
    np.testing.assert_allclose(np.square(steps).sum(axis=2).mean(axis=0), expected, rtol=0.04)
    np.testing.assert_allclose(sample(model, bead_size=50), 50 * sample(model))


def test_one_bead():
    bead = GEM(Backbone.chain(1))
    assert not sample(bead, 2).any()
    assert trajectory(bead, 2, 1.0, drift=True)[1].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 0}, "1 or more"),
        ({"n": 2.5}, "whole number"),
        ({"seed": -1}, "negative"),
        ({"time_step": np.nan}, "time step"),
        ({"bead_size": 0}, "bead size"),
        ({"diffusion": 1}, "Give both"),
        ({"model": "model.npz"}, "load_fit"),
        ({"model": GEM(Backbone.chain(4), [(0, 3)], [-1])}, "unstable"),
    ],
)
def test_bad_requests(change, message):
    with pytest.raises(ModelError, match=message):
        trajectory(**{"model": random_model(0), "n": 2, "time_step": 1.0, **change})
