"""How a signed fit treats noise, seen from outside."""

import numpy as np
import pytest

from gemfold import normalize, reconstruct
from gemfold.contacts.maps import Segregation
from gemfold.contacts.region import Bins
from gemfold.model.planted import gam_slices, hic_counts, looped_model


def signed(data, **options):
    return reconstruct(data, model="signed", **options)


def test_the_seed_decides_the_split_of_the_reads():
    counts = hic_counts(looped_model(16, 2), 200)
    fits = [signed(counts, seed=seed) for seed in range(5)]
    assert len({fit.details["regularization"] for fit in fits}) > 1
    np.testing.assert_array_equal(signed(counts, seed=4).model.k, fits[4].model.k)


def test_the_seed_decides_the_split_of_the_slices():
    table = Segregation(Bins.unplaced(16), gam_slices(looped_model(16, 2), 300))
    first, again, other = (signed(table, seed=seed).model.k for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("seed", range(2))
def test_the_strength_follows_how_far_the_truth_is_from_smooth(seed):
    # If each pixel has a true factor from a gamma distribution, the ideal strength is its shape.
    random, smooth = np.random.default_rng(seed), looped_model(30, 3).contact_probabilities()

    def strength(shape):
        truth = smooth * random.gamma(shape, 1 / shape, smooth.shape)
        np.fill_diagonal(truth, 1)
        counts = np.triu(random.poisson(500 * truth))
        return signed(counts + np.triu(counts, 1).T).details["regularization"]

    assert 2 < strength(4) < 8
    assert strength(10_000) > 50


def test_the_noise_that_gam_pixels_share_is_not_taken_for_structure():
    model, bins = looped_model(40, 4), Bins.unplaced(40)
    truth = normalize(Segregation(bins, gam_slices(model, 20_000, 99))).values

    def miss(seed, **options):
        fit = signed(Segregation(bins, gam_slices(model, 400, seed)), **options)
        return np.linalg.norm(fit.model.contact_probabilities() - truth)

    # The mean is 0.77, and 0.88 for a prior that takes the pixels as independent.
    assert np.mean([miss(seed) / miss(seed, regularization=0) for seed in range(4)]) < 0.83
