"""Loops in simulated maps: which pixels count as a peak, and how strong the spatial model has them."""

import numpy as np
import pytest
from support.spatial import error, planted, reads, spatial

from gemfold import Backbone
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.fit.denoise import likeliest_strength
from gemfold.fit.peaks import peak_shares, without_piles
from gemfold.report.views import view_of

N = 110
ROWS, COLUMNS = np.ogrid[:N, :N]
DECAY = 400 / np.abs(ROWS - COLUMNS).clip(1) ** 0.7 * (ROWS != COLUMNS)
LOOPS = (np.array([15, 40, 8]), np.array([45, 62, 95]))


def with_loops(height=2.0):
    """Peaks about three bins wide."""
    peaks = sum(np.exp(-np.hypot(ROWS - i, COLUMNS - j) / 1.2) for i, j in zip(*LOOPS, strict=True))
    return DECAY * (1 + height * (peaks + peaks.T))


def drawn(rates, seed=0):
    upper = np.triu(np.random.default_rng(seed).poisson(rates), 1)
    return (upper + upper.T).astype(float)


def shares(counts, decay=DECAY):
    return peak_shares(without_piles(counts.astype(np.float32)), decay.astype(np.float32))


def test_planted_peaks_are_found_and_little_else():
    found = shares(drawn(with_loops()))
    assert (found[LOOPS] == 1).all() and (found == found.T).all()
    distance = np.min([np.hypot(ROWS - i, COLUMNS - j) for i, j in zip(*LOOPS, strict=True)], axis=0)
    assert np.triu(found)[distance > 3].max() < 0.5


@pytest.mark.parametrize("depth", [0.003, 0.1, 1, 100])
def test_noise_makes_no_peak_at_any_depth(depth):
    assert shares(drawn(DECAY * depth), DECAY * depth).max() < 0.5


def test_neither_a_stripe_nor_a_lone_pile_of_reads_is_a_peak():
    factors = np.ones((N, N))
    factors[30, 31:], factors[60, 90] = 2, 30
    assert shares(drawn(DECAY * factors)).max() < 0.5


@pytest.mark.parametrize("seed", range(2))
def test_the_model_has_loops_at_their_strength(seed):
    fit = spatial(data := drawn(with_loops(), seed))
    counts = fit.result.depth * np.outer(fit.visibility, fit.visibility) * fit.model.contact_probabilities()
    assert 0.88 < counts[LOOPS].sum() / data[LOOPS].sum() < 1.05
    assert (fit.result.n_loops, fit.result.n_loops_missed, fit.warnings) == (3, 0, ())
    assert fit.result.loop_strength == pytest.approx(counts[LOOPS].sum() / data[LOOPS].sum(), abs=0.03)


@pytest.mark.filterwarnings("ignore:The fit of")
def test_a_fit_that_misses_loops_says_so():
    data = ContactMap(Bins((Region("chr1", 0, N * 1000),), 1000), drawn(5 * with_loops()))
    with pytest.warns(
        match=r"misses 3 of the map's 3 loop\(s\), such as that between chr1:\d+,000 and chr1:"
    ):
        fit = spatial(data, max_iterations=1)
    assert fit.result.loop_strength < 0.7
    assert "3 clearly missed" in dict(view_of(fit).lines())["Loops"]
    assert "3 clearly missed" in view_of(fit).page(data)


def test_a_map_of_a_few_reads_stays_near_the_uniform_polymer():
    squares = planted(Backbone.chain(60), loops=((5, 7),))
    with pytest.warns(match="sparse"):
        assert error(spatial(reads(squares, 3)), squares) < 0.12


def test_a_few_pixels_move_a_strength_less_than_many():
    rng, prior = np.random.default_rng(0), np.full(2000, 300.0)
    counts = rng.poisson(rng.gamma(10, prior / 10))
    few, many = (likeliest_strength(counts[:n], prior[:n], about=200) for n in (2, 2000))
    assert many == 10 and 30 < few <= 220
