import json
from dataclasses import replace

import numpy as np
import pytest
from support.maps import fit_signed

import gemfold
from gemfold import GEM, Backbone, InputError
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import Bins
from gemfold.contacts.resample import split
from gemfold.fit.positive.scanning import fit_at
from gemfold.fit.trust import coupling_stability, held_out_error, refit_resampled

DEPTH = 2000
LOOPED = GEM(Backbone.chain(40), [(5, 25), (14, 35)], [1.0, 0.7], xi=1.5)


@pytest.fixture(scope="module")
def data():
    counts = np.triu(np.random.default_rng(4).poisson(DEPTH * LOOPED.contact_probabilities()))
    return as_contacts(np.maximum(counts, counts.T))


@pytest.fixture(scope="module")
def positive(data):
    return fit_at(gemfold.normalize(data, n_cells=DEPTH), 1.5)


@pytest.fixture(scope="module")
def signed(data):
    return fit_signed(data, n_cells=DEPTH, xi=1.5)


@pytest.mark.parametrize("which", ["positive", "signed"])
def test_held_out_error_lies_between_the_noise_of_one_half_and_of_two(data, which, request):
    result = held_out_error(data, request.getfixturevalue(which), 1)
    noise = np.sqrt((LOOPED.contact_probabilities().sum() - 40) / (DEPTH / 2)) / 40
    baseline = result["baseline"]["sqrt_lse_offdiag"]
    assert baseline == pytest.approx(np.sqrt(2) * noise, rel=0.1)
    assert 0.9 * noise < result["sqrt_lse_offdiag"] < baseline
    assert json.loads(json.dumps(result))["converged"]


def test_pixels_that_either_half_masks_are_not_scored(data):
    # Bin 7 is empty. Bins 20 and 30 have one read each, which leaves each empty in one half.
    counts = data.values.copy()
    counts[[7, 20, 30]] = counts[:, [7, 20, 30]] = 0
    counts[20, 21] = counts[21, 20] = counts[30, 31] = counts[31, 30] = 1
    sparse = as_contacts(counts)
    seed = next(s for s in range(99) if split(sparse, 0.5, s)[0].values[[20, 30]].sum() == 1)
    result = held_out_error(sparse, gemfold.reconstruct(sparse, xi=1.5, n_cells=DEPTH), seed)

    seen, unseen = (gemfold.normalize(half, n_cells=DEPTH / 2) for half in split(sparse, 0.5, seed))
    model = gemfold.reconstruct(seen, xi=1.5).model.contact_probabilities()
    kept = np.ix_(*[np.delete(np.arange(40), [7, 20, 30])] * 2)
    for scores, predicted in ((result, model), (result["baseline"], seen.values)):
        assert scores["sqrt_lse"] == pytest.approx(np.sqrt(np.mean((predicted - unseen.values)[kept] ** 2)))


def test_planted_loops_are_stable_and_noise_is_not(data, positive):
    stability = coupling_stability(positive, (refit_resampled(data, positive, seed) for seed in range(8)))
    order = np.argsort(-positive.model.k)
    np.testing.assert_array_equal(positive.model.pairs[order[:2]], LOOPED.pairs)
    np.testing.assert_array_equal(stability["support"][order[:2]], 1)
    np.testing.assert_allclose(stability["k_mean"][order[:2]], LOOPED.k, rtol=0.15)
    assert stability["support"][order[2:]].mean() < 0.8


def test_a_signed_replicate_keeps_the_settings(data, signed):
    first, again, other = (refit_resampled(data, signed, seed) for seed in (1, 1, 2))
    assert first.details["regularization"] == signed.details["regularization"]
    assert (first.model.xi, first.n_cells) == (1.5, DEPTH)
    assert np.array_equal(first.model.k, again.model.k) and not np.array_equal(first.model.k, other.model.k)


def test_stability_of_a_worked_example(positive):
    def with_couplings(couplings):
        return replace(positive, model=GEM(Backbone((20, 20)), list(couplings), list(couplings.values())))

    fit = with_couplings({(10, 30): -1, (2, 8): 1, (5, 19): 1})
    replicates = [
        with_couplings({(10, 30): -2, (2, 8): 3, (5, 20): 1}),  # 20 follows 19, but on another chain
        with_couplings({(10, 30): 1, (3, 7): 1, (5, 17): 1}),
        with_couplings({(11, 30): -1, (2, 8): -1}),
    ]
    stability = coupling_stability(fit, iter(replicates))
    k = np.array([[-2, 3, 0], [1, 0, 0], [0, -1, 0]])
    np.testing.assert_allclose(stability["support"], [1 / 3, 1 / 3, 0])
    np.testing.assert_allclose(stability["support_nearby"], [2 / 3, 2 / 3, 0])
    np.testing.assert_allclose(stability["k_mean"], k.mean(axis=0))
    np.testing.assert_allclose(stability["k_sd"], k.std(axis=0, ddof=1))
    assert np.isnan(coupling_stability(fit, replicates[:1])["k_sd"]).all()
    assert coupling_stability(with_couplings({}), replicates)["support"].shape == (0,)


@pytest.mark.parametrize("check", [held_out_error, refit_resampled])
def test_refuses_data_that_do_not_suit(data, signed, check):
    with pytest.raises(InputError, match="not whole numbers"):
        check(replace(data, values=data.values / 3), signed, 0)
    with pytest.raises(InputError, match="not those of the fit"):
        check(as_contacts(data.values[:9, :9]), signed, 0)


def test_refuses_replicates_that_do_not_suit(signed):
    with pytest.raises(InputError, match="no replicate"):
        coupling_stability(signed, [])
    with pytest.raises(InputError, match="other bins"):
        coupling_stability(signed, [replace(signed, bins=Bins.unplaced(9))])


def test_regularisation_helps_on_held_out_gam_slices(real_data):
    path = real_data / "paper" / "GSE64881_segmentation_at_1000000bp.passqc.multibam.txt"
    table = gemfold.read_contacts(path, "chr19")
    fit = fit_signed(table)
    chosen = held_out_error(table, fit, 1)
    plain = held_out_error(table, replace(fit, options=replace(fit.options, regularization=0)), 1)
    assert fit.converged and fit.details["depth_unit"] == "slices"
    assert chosen["sqrt_lse"] < plain["sqrt_lse"] < plain["baseline"]["sqrt_lse"]
