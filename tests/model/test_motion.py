"""Moduli, the displacement of a pair and encounter times: against the Rouse chain and exact trajectories."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support.first_passage import waiting_times
from support.planted_fits import random_model

from gemfold import GEM, Backbone, ModelError, Predictions, trajectory
from gemfold.model import encounters

LOOPED = GEM(Backbone.chain(8), [(1, 6), (0, 3)], [0.7, -0.1])


def chain(n, **units):
    return Predictions(GEM(Backbone.chain(n)), **units)


def test_moduli_of_the_middle_of_a_long_rouse_chain():
    # Springs of stiffness 3 and a friction of 1, without end on both sides.
    omega = np.array([0.1, 1, 30, 1e4])
    found = chain(201).complex_modulus(omega, drift=True)[:, 100]
    np.testing.assert_allclose(found, np.sqrt(1j * omega * (1j * omega + 12)), rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_moduli_solve_the_driven_equation_of_motion(seed):
    model = random_model(seed)
    n, response = model.n_beads, np.linalg.inv(3 * model.laplacian() + 0.4j * np.eye(model.n_beads))
    for drift, expected in ((True, response), (False, (np.eye(n) - 1 / n) @ response)):
        found = Predictions(model).complex_modulus(0.4, drift=drift)[0]
        np.testing.assert_allclose(found, 1 / expected.diagonal(), rtol=1e-7)


def test_fast_shaking_finds_the_viscosity_of_stokes_and_einstein():
    viscosity = 1.380649e-23 * 310.15 / (6 * np.pi * 25e-9 * 0.02e-12)  # Pa s, for a radius of 25 nm
    found = chain(5, bead_size=50, diffusion=0.02).complex_modulus(1e7, drift=True)
    np.testing.assert_allclose(found.imag, 1e7 * viscosity, rtol=1e-6)


@pytest.mark.slow
def test_moduli_and_pair_displacement_against_a_trajectory():
    step, omega, predictions = 0.02, 2.0, Predictions(LOOPED)
    frames, lags = trajectory(LOOPED, 40_000, step), np.arange(200)

    def displacement(path):
        return np.array([np.square(path[lag:] - path[: len(path) - lag]).sum(axis=1).mean() for lag in lags])

    measured = displacement(frames[:, 7] - frames[:, 2])
    np.testing.assert_allclose(
        predictions.pair_mean_square_displacement(2, 7, lags * step), measured, rtol=0.07
    )
    # The response to a force is the rate at which the mean-square displacement grows, over 6.
    compliance = np.diff(displacement(frames[:, 2])) @ np.exp(-1j * omega * step * (lags[1:] - 0.5)) / 6
    assert predictions.complex_modulus(omega)[0, 2] == pytest.approx(1 / compliance, rel=0.07)


def test_pair_displacement_on_a_long_rouse_chain():
    # Gaussian kernels spread each bond's memory along a continuous chain.
    lags, apart = np.array([10, 30, 100]), 20
    x = apart / np.sqrt(12 * lags)
    expected = 2 * np.sqrt(12 * lags / np.pi) * -np.expm1(-(x**2)) + 2 * apart * special.erfc(x)
    predictions = chain(301)
    np.testing.assert_allclose(
        predictions.pair_mean_square_displacement(140, 160, lags), expected, rtol=0.005
    )
    ends = predictions.pair_mean_square_displacement(140, [[160, 150]], [1e-6, 1e9])
    np.testing.assert_allclose(ends, [[[12e-6, 12e-6]], [[40, 20]]], rtol=1e-4)


@pytest.mark.parametrize("radius", [0.01, 0.5, 1.5, 4])
def test_the_encounter_time_of_a_dumbbell_is_exact(radius):
    # The backward equation of diffusion with 2 D in a potential, averaged over the starts outside.
    law = stats.maxwell(scale=3**-0.5)
    wait, _ = integrate.quad(lambda r: law.sf(r) ** 2 / (2 * law.pdf(r)) / law.sf(radius), radius, radius + 5)
    assert chain(2).encounter_time(0, 1, capture_radius=radius) == pytest.approx(wait, rel=1e-3)


@pytest.mark.parametrize(("model", "i", "j"), [(GEM(Backbone.chain(12)), 3, 8), (LOOPED, 2, 7)])
@pytest.mark.slow
def test_encounter_times_against_trajectories(model, i, j):
    # Taking the chain to be in equilibrium at the meeting is 40% or more too long on the bare chain.
    measured = waiting_times(model, i, j, 1.0, 2500, 0.01).mean()
    assert Predictions(model).encounter_time(i, j) == pytest.approx(measured, rel=0.1)


def test_pooling_the_modes_hardly_changes_an_encounter_time(monkeypatch):
    pooled = chain(50).encounter_time(10, [12, 45])
    monkeypatch.setattr(encounters, "_MODES_PER_E_FOLD", 100)
    assert pooled == pytest.approx(chain(50).encounter_time(10, [12, 45]), rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_wider_sphere_is_met_sooner(seed):
    predictions = Predictions(random_model(seed))
    times = [predictions.encounter_time(0, 3, capture_radius=r) for r in np.geomspace(0.002, 500, 12)]
    assert (np.diff(times) < 0).all()
    assert times[-1] > 0


def test_physical_units():
    plain, physical = chain(9), chain(9, bead_size=100, diffusion=0.005)  # tau is 2 s
    assert physical.encounter_time(0, 8, capture_radius=50) == pytest.approx(
        2 * plain.encounter_time(8, 0, capture_radius=0.5)
    )
    assert physical.pair_mean_square_displacement(0, 8, 6) == pytest.approx(
        1e4 * plain.pair_mean_square_displacement(0, 8, 3)
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.complex_modulus([1, 0]), "Give a positive"),
        (lambda p: p.pair_mean_square_displacement(1, 1, 1), "same bead"),
        (lambda p: p.pair_mean_square_displacement(0, 1, -1), "from 0 to"),
        (lambda p: p.encounter_time(0, 5), "from 0 to 4"),
        (lambda p: p.encounter_time(0, 4, capture_radius=0), "capture radius"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(ModelError, match=message):
        ask(chain(5))
