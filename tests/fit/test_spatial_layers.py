"""The fit of a large map in layers, on small maps with small windows, against the dense fit."""

import numpy as np
import pytest
from scipy.spatial.distance import squareform
from support.spatial import error, planted, reads, spatial
from threadpoolctl import threadpool_limits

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
    for name in ("FEWEST_FINE_BINS", "MOST_FINE_BINS"):
        monkeypatch.setattr(f"gemfold.sizes.{name}", 32)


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


@pytest.mark.parametrize("seed", range(40))
def test_every_bead_is_one_windows_own_and_has_its_reach_before_it(seed):
    random = np.random.default_rng(seed)
    backbone = Backbone(tuple(random.integers(3, 300, 3)), bool(seed % 2))
    masked = random.random(backbone.n_beads) < 0.3
    for start in random.integers(0, backbone.n_beads, seed % 5):
        masked[start : start + random.integers(60)] = True
    owners = np.zeros(backbone.n_beads)
    for window in layers.windows(backbone, masked, 25, 43):
        owners[window.bins[window.own]] += 1
        assert len(window.bins) <= 43
        assert (backbone.separation(window.bins[:-1], window.bins[1:]) == 1).all()
        assert window.own.start is None or window.own.start >= 25
    np.testing.assert_array_equal(owners[~masked], 1)


def test_whitening_gives_the_precision():
    model = looped_model(20, 3)
    rows = layers.whitening(model.square_distances())
    np.testing.assert_allclose(rows.T @ rows, model.laplacian(), atol=0.01)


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
    monkeypatch.setattr("gemfold.sizes.BLOCKS", 40)
    data, recipe, steps = simulated((110,)), Recipe(options=FitOptions(model="spatial")), []
    whole = solve(data, recipe, monitor=steps.append)
    assert whole.options.block_size == 3 and not steps[0].state and steps[-1].state
    np.testing.assert_array_equal(solve(data, recipe, state=steps[-1].state).model.k, whole.model.k)


def test_too_few_blocks_are_refused():
    with pytest.raises(InputError, match="Lower --block-size"):
        spatial(simulated((100,)), block_size=50)


def with_exact_parts(monkeypatch, model, masked=(), unconverged=None):
    """Fit in layers, where each window and the centres are given exactly their covariance in `model`."""
    backbone, options = model.backbone, FitOptions(model="spatial", exponent=4, block_size=4)
    truth, n = model.covariance(), model.n_beads
    masked = np.isin(np.arange(n), masked)
    bins = Bins(tuple(Region(f"chr{i}", 0, length) for i, length in enumerate(backbone.lengths)), 1)
    counts = Counts.of(ContactMap(bins, reads(model.square_distances(), 5000)), None, masked)
    beads = [each.bins[~masked[each.bins]] for each in layers.windows(backbone, masked, 32, 56)]
    members = (np.arange(n) // 4 == np.unique(np.flatnonzero(~masked) // 4)[:, None]) & ~masked
    average = members / members.sum(axis=1, keepdims=True)
    parts, calls = [*(truth[np.ix_(own, own)] for own in beads), average @ truth @ average.T], []

    def fit(pairs, reference, depth, options, monitor=None, state=None, spread=None):
        calls.append((pairs, depth, spread))
        converged = unconverged is None or len(calls) - 1 != unconverged % len(parts)
        return FittedCovariance(double_centre(parts[len(calls) - 1]), depth, converged, 1, pairs.details)

    monkeypatch.setattr(DenoisedPairs, "fit", fit)
    with threadpool_limits(1):
        found = layers.fit_in_layers(counts, 1.0 - masked, backbone, options, None, None)
    return found, calls[-1], average


@pytest.mark.parametrize("unconverged", [None, 0, 2, -1])
def test_layers_have_converged_only_if_every_window_and_the_centres_have(monkeypatch, unconverged):
    found, _, _ = with_exact_parts(monkeypatch, GEM(Backbone.chain(120)), unconverged=unconverged)
    assert found.converged == (unconverged is None)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("masked", [(), (0, 1, 54, 55, 56, 57, 58, 159), range(70, 110)])
def test_exact_parts_give_back_the_model_with_no_seam_and_every_loop(monkeypatch, circular, masked):
    """Loops as long as the reach start at every place in a window, so some cross each window's edge."""
    loops = [(start, start + 32) for start in (3, 21, 37, 113, 126)]
    model = GEM(Backbone((160,), circular), loops, np.full(len(loops), 2.0))
    seen = np.delete(np.arange(160), list(masked))
    found = square_distances(with_exact_parts(monkeypatch, model, masked)[0].dense().covariance)
    ratios = squareform(found, checks=False) / squareform(
        model.square_distances()[np.ix_(seen, seen)], checks=False
    )
    within_reach = squareform(model.backbone.separations(seen)) <= 32
    assert np.abs(np.log(ratios) / 2)[within_reach].max() < 0.015 and ratios.std() < 0.01
    np.testing.assert_allclose(squareform(ratios)[tuple(np.searchsorted(seen, loops).T)], 1, rtol=0.01)


def test_the_centres_are_fitted_to_the_windows_where_these_reach(monkeypatch):
    model = looped_model(120, 3)
    _, (pairs, depth, spread), average = with_exact_parts(monkeypatch, model)
    expected = average @ model.square_distances() @ average.T
    rates = squareform(pairs.reads / (pairs.exposure * depth * pairs.reads_per_unit))
    for apart in (1, 7):
        np.testing.assert_allclose(rates.diagonal(apart), expected.diagonal(apart) ** -2, rtol=1e-4)
    assert not pairs.peaks.any()
    within = expected.diagonal()
    np.testing.assert_allclose(spread, squareform(within[:, None] + within, checks=False) / 2, rtol=1e-5)


@pytest.mark.parametrize("block_size", [1, 3])
def test_a_fit_that_is_cut_short_has_not_converged(block_size):
    with pytest.warns(GemfoldWarning, match="converge"):
        assert not spatial(simulated((110,)), block_size=block_size, max_iterations=2).converged
