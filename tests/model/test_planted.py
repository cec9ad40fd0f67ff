import numpy as np

from gemfold.model.planted import random_model, sampled_map


def test_a_random_model_has_distinct_couplings_off_the_bonds():
    model = random_model(10, 36)
    assert len(np.unique(model.pairs, axis=0)) == 36 and np.diff(model.pairs).min() == 2
    assert not len(random_model(10, 0).k)


def test_a_sampled_map_approaches_the_closed_form():
    model = random_model(15, 3, xi=1.5)
    error = sampled_map(model, 4000) - model.contact_probabilities()
    # A capture probability lies in [0, 1], so its standard deviation is at most 1/2.
    assert np.abs(error).max() < 4 * 0.5 / 4000**0.5
