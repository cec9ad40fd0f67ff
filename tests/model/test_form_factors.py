import numpy as np
import pytest
from scipy import integrate, stats

from gemfold import ModelError
from gemfold.model import FORM_FACTOR_NAMES
from gemfold.model.form_factors import FORM_FACTORS, get_form_factor

CAPTURE = {
    "gaussian": lambda r, xi: np.exp(-1.5 * (r / xi) ** 2),
    "theta": lambda r, xi: 1.0 * (r < xi),
    "exponential": lambda r, xi: np.exp(-r / xi),
}
pytestmark = pytest.mark.parametrize("name", CAPTURE)


@pytest.mark.parametrize("square_distance", [0.05, 1, 7, 430, 435, 1e4, 1e9])
@pytest.mark.parametrize("xi", [1, 0.3])
@pytest.mark.slow
def test_probability_is_the_average_over_gaussian_distances(name, square_distance, xi):
    scale = np.sqrt(square_distance / 3)
    end = xi if name == "theta" else min(60 * xi, 12 * scale)
    expected, _ = integrate.quad(
        lambda r: CAPTURE[name](r, xi) * stats.maxwell.pdf(r, scale=scale), 0, end, epsabs=0, epsrel=1e-11
    )
    assert FORM_FACTORS[name].probability(square_distance, xi) == pytest.approx(expected, rel=1e-9, abs=0)


def test_capture(name):
    distances = np.linspace(0, 3, 13)
    assert FORM_FACTORS[name].capture(distances, 1.1) == pytest.approx(CAPTURE[name](distances, 1.1))


def test_derivative_against_finite_differences(name):
    form, at = FORM_FACTORS[name], np.geomspace(0.2, 1e8, 60)
    expected = (form.probability(at * 1.0001, 0.8) - form.probability(at * 0.9999, 0.8)) / (at * 2e-4)
    np.testing.assert_allclose(form.derivative(at, 0.8), expected, rtol=1e-6)
    np.testing.assert_allclose(form.with_derivative(at, 0.8)[0], form.probability(at, 0.8), rtol=1e-10)


def test_inverse(name):
    form = FORM_FACTORS[name]
    probabilities = np.r_[np.geomspace(1e-14, 0.5, 50), 1 - np.geomspace(1e-6, 0.5, 20)]
    np.testing.assert_allclose(
        form.probability(form.square_distance(probabilities, 1.7), 1.7), probabilities, rtol=1e-9
    )
    assert form.square_distance([0, 1], 1.7).tolist() == [np.inf, 0]
    assert form.probability(0, 1.7) == 1


def test_names(name):
    assert get_form_factor(name).name == name
    assert tuple(FORM_FACTORS) == FORM_FACTOR_NAMES
    with pytest.raises(ModelError, match=name):
        get_form_factor("square")
