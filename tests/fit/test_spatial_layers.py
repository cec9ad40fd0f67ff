"""The fit of a large map in layers, on small maps with small windows, against the dense fit."""

import numpy as np
import pytest
from support.spatial import error, planted, reads, spatial

from gemfold import Backbone, Bins, ContactMap, FitOptions, InputError, Region, Segregation
from gemfold.fit import spatial as driver
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_dense
from gemfold.fit.spatial import layers as blocks
from gemfold.fit.spatial.layers import given_centres
from gemfold.model.network import double_centre
from gemfold.model.planted import gam_slices, looped_model


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(blocks, "STRIDE", 24)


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
    layout = blocks.Blocks(backbone, random.random(backbone.n_beads) < 0.5, int(random.integers(2, 7)))
    shares = np.zeros(len(layout.filled))
    for window in layout.windows():
        shares[window.blocks] += window.weights**2
        assert (backbone.separation(window.bins[:-1], window.bins[1:]) == 1).all()
        assert set(layout.block_of[layout.beads[window.beads]]) == set(layout.filled[window.blocks])
    np.testing.assert_allclose(shares, 1)


def test_the_centres_and_the_conditional_law_give_back_the_covariance():
    covariance, layout = (
        looped_model(20, 3).covariance(),
        blocks.Blocks(Backbone.chain(20), np.zeros(20, bool), 3),
    )
    expand, average = layout.expand.toarray(), layout.average.toarray()
    slopes, residual = given_centres(covariance, expand, average)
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
    monkeypatch.setattr(driver, "DENSE_UP_TO", 100)
    monkeypatch.setattr(driver, "BLOCKS", 40)
    data, recipe, steps = simulated((110,)), Recipe(options=FitOptions(model="spatial")), []
    whole = fit_dense(data, recipe, monitor=steps.append)
    assert whole.options.block_size == 3 and not steps[0].state
    np.testing.assert_array_equal(fit_dense(data, recipe, state=steps[-1].state).model.k, whole.model.k)


def test_too_few_blocks_are_refused():
    with pytest.raises(InputError, match="Lower --block-size"):
        spatial(simulated((100,)), block_size=50)
