"""The fit of a large map in layers, on small maps with small windows, against the dense fit."""

import numpy as np
import pytest
from scipy.spatial.distance import squareform
from support.spatial import error, planted, reads, spatial

from gemfold import (
    GEM,
    Backbone,
    Bins,
    ContactMap,
    FitOptions,
    GemfoldWarning,
    InputError,
    Region,
    Segregation,
)
from gemfold.contacts.coverage import Counts
from gemfold.fit.estimator import solve
from gemfold.fit.problem import Recipe
from gemfold.fit.spatial import layers
from gemfold.fit.spatial.dense import DenoisedPairs, FittedCovariance
from gemfold.model.network import double_centre, square_distances
from gemfold.model.planted import gam_slices, looped_model


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(layers, "STRIDE", 24)


def simulated(lengths, circular=False, empty=()):
    factors = np.random.default_rng(0).lognormal(0, 0.2, sum(lengths))
    factors[list(empty)] = 0
    counts = reads(planted(Backbone(lengths, circular), ((5, 30), (40, 95))), 5000, factors)
    return ContactMap(Bins(tuple(Region(f"chr{i}", 0, n) for i, n in enumerate(lengths)), 1), counts)


@pytest.mark.slow
@pytest.mark.parametrize(
    "lengths, circular, empty",
    [
        ((110,), False, ()),
        ((110,), True, ()),
        ((91, 17, 2), False, (0, 7, 8)),
        ((160,), False, range(41, 94)),
    ],
)
def test_layers_give_the_distances_of_the_dense_fit(lengths, circular, empty):
    data = simulated(lengths, circular, empty)
    dense, layered = (spatial(data, circular=circular, block_size=size) for size in (1, 3))
    assert layered.converged and layered.model.is_stable()
    assert 0 < error(dense, layered) < 0.02
    assert layered.details["depth"] == pytest.approx(dense.details["depth"], 0.03)


@pytest.mark.parametrize("seed", range(20))
def test_the_shares_of_every_block_add_up_to_one(seed):
    random = np.random.default_rng(seed)
    backbone = Backbone(tuple(random.integers(3, 300, 3)), bool(seed % 2))
    layout = layers.Blocks(backbone, random.random(backbone.n_beads) < 0.5, int(random.integers(2, 7)))
    shares = np.zeros(len(layout.filled))
    for window in layout.windows():
        shares[window.blocks] += window.weights**2
        assert (backbone.separation(window.bins[:-1], window.bins[1:]) == 1).all()
        assert set(layout.block_of[layout.beads[window.beads]]) == set(layout.filled[window.blocks])
    np.testing.assert_allclose(shares, 1)


def test_the_centres_and_the_conditional_law_give_back_the_covariance():
    covariance, layout = (
        looped_model(20, 3).covariance(),
        layers.Blocks(Backbone.chain(20), np.zeros(20, bool), 3),
    )
    expand, average = layout.expand.toarray(), layout.average.toarray()
    slopes, residual = layers.given_centres(covariance, expand, average)
    follow = (expand + slopes) @ average
    np.testing.assert_allclose(
        double_centre(follow @ covariance @ follow.T + residual), covariance, atol=1e-10
    )


@pytest.mark.slow
def test_floats_and_gam_in_layers():
    data = simulated((110,))
    assert error(spatial(data.values / 7.3, block_size=3), spatial(data, block_size=3)) < 0.01
    table, another = (
        Segregation(Bins.unplaced(80), gam_slices(looped_model(80, 8), 3000, s)) for s in (0, 1)
    )
    dense = spatial(table)
    assert error(spatial(table, block_size=3), dense) < error(spatial(another), dense)


def test_a_large_map_gets_blocks_and_resumes(monkeypatch):
    monkeypatch.setattr("gemfold.fit.spatial.DENSE_UP_TO", 100)
    monkeypatch.setattr("gemfold.fit.spatial.BLOCKS", 40)
    data, recipe, steps = simulated((110,)), Recipe(options=FitOptions(model="spatial")), []
    whole = solve(data, recipe, monitor=steps.append)
    assert whole.options.block_size == 3 and not steps[0].state
    np.testing.assert_array_equal(solve(data, recipe, state=steps[-1].state).model.k, whole.model.k)


def test_too_few_blocks_are_refused():
    with pytest.raises(InputError, match="Lower --block-size"):
        spatial(simulated((100,)), block_size=50)


@pytest.fixture
def with_exact_parts(monkeypatch):
    """Fit in layers, where each window and the centres are given exactly the covariance of a bare chain."""
    backbone, options = Backbone.chain(120), FitOptions(model="spatial", exponent=4, block_size=3)
    truth, blocks = GEM(backbone).covariance(), layers.Blocks(backbone, np.zeros(120, bool), 3)
    counts = Counts.of(ContactMap(Bins.unplaced(120), reads(square_distances(truth), 5000)), None)
    parts = [truth[np.ix_(window.beads, window.beads)] for window in blocks.windows()]
    parts.append(blocks.average @ truth @ blocks.average.T)
    assert len(parts) == 5

    def run(unconverged=None, stretch=(1, 1, 1, 1, 1)):
        calls = []

        def fit(pairs, reference, depth, options, monitor=None, state=None, spread=None):
            number = len(calls)
            calls.append((pairs, depth, spread))
            covariance = double_centre(parts[number]) * stretch[number]
            return FittedCovariance(covariance, depth, number != unconverged, 1, pairs.details)

        monkeypatch.setattr(DenoisedPairs, "fit", fit)
        return layers.fit_in_layers(counts, np.ones(120), backbone, options, None, None), calls[-1]

    return run, blocks, square_distances(truth)


@pytest.mark.parametrize("unconverged", [None, 0, 3, 4])
def test_layers_have_converged_only_if_every_window_and_the_centres_have(with_exact_parts, unconverged):
    run, _, _ = with_exact_parts
    assert run(unconverged)[0].converged == (unconverged is None)


def test_blending_exact_windows_gives_back_the_chain(with_exact_parts):
    run, blocks, truth = with_exact_parts
    found, together = square_distances(run()[0].covariance), blocks.block_of[:, None] == blocks.block_of
    np.testing.assert_allclose(found[together], truth[together], rtol=1e-4)
    # Beads of two blocks have different shares, so their residuals lose a little of their correlation.
    np.testing.assert_allclose(found, truth, rtol=0.02)


def test_windows_that_disagree_are_averaged_with_their_shares(with_exact_parts):
    (run, blocks, truth), stretch = with_exact_parts, (1, 3, 1, 2, 1)
    pairs, depth, spread = run(stretch=stretch)[1]
    shares = np.zeros((4, 40))
    for share, window in zip(shares, blocks.windows(), strict=True):
        share[window.blocks] = window.weights**2
    total = shares.T @ shares
    expected = (shares.T * stretch[:4]) @ shares * (blocks.average @ truth @ blocks.average.T)
    expected = np.divide(expected, total, out=np.zeros((40, 40)), where=total > 0)
    near, within = squareform(total > 0, checks=False), expected.diagonal()
    rates = pairs.reads[near] / (pairs.exposure[near] * depth * pairs.reads_per_unit)
    np.testing.assert_allclose(rates, squareform(expected, checks=False)[near] ** -2, rtol=1e-5)
    np.testing.assert_allclose(spread, squareform(within[:, None] + within, checks=False) / 2, rtol=1e-5)


@pytest.mark.parametrize("block_size", [1, 3])
def test_a_fit_that_is_cut_short_has_not_converged(block_size):
    with pytest.warns(GemfoldWarning, match="converge"):
        assert not spatial(simulated((110,)), block_size=block_size, max_iterations=2).converged
