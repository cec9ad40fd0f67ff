import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains

import gemfold
from gemfold import InputError
from gemfold.contacts.maps import Segregation
from gemfold.fit.trust import held_out_error, refit_resampled

DATA = on_chains(drawn(decaying(16)), chr1=9, chr2=7)


def nearer_than(count):
    chain = np.repeat([0, 1], [9, 7])
    return np.array([[abs(i - j) < count and chain[i] == chain[j] for j in range(16)] for i in range(16)])


@pytest.mark.parametrize("normalization", ["uniform", "balance"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_ignored_diagonals_are_as_good_as_removed(normalization, count):
    ignored = gemfold.normalize(DATA, normalization, ignore_diags=count)
    removed = gemfold.normalize(on_chains(DATA.values * ~nearer_than(count), chr1=9, chr2=7), normalization)
    np.testing.assert_array_equal(ignored.mask, ~nearer_than(count))
    np.testing.assert_array_equal(ignored.values, removed.values)
    assert ignored.n_cells == removed.n_cells


def test_gam_and_many_diagonals():
    table = Segregation(DATA.bins, np.random.default_rng(0).random((16, 50)) < 0.3)
    for data in (table, DATA):
        np.testing.assert_array_equal(gemfold.normalize(data, ignore_diags=5).mask, ~nearer_than(5))
    frequency = table.detected.mean(axis=1)
    np.testing.assert_allclose(gemfold.normalize(table).coverage, frequency / np.median(frequency))


@pytest.mark.parametrize("model", ["positive", "signed"])
def test_no_refit_sees_the_ignored_pixels(model):
    spoilt = on_chains(DATA.values * np.where(nearer_than(2), 50, 1), chr1=9, chr2=7)
    fit, other = (gemfold.reconstruct(each, xi=1, model=model, ignore_diags=2) for each in (spoilt, DATA))
    assert (fit.n_cells, len(fit.scan)) == (other.n_cells, 1)
    assert fit.scores.sqrt_lse == pytest.approx(other.scores.sqrt_lse, abs=0.005)
    assert held_out_error(spoilt, fit)["sqrt_lse"] < 0.05
    assert refit_resampled(spoilt, fit, 0).scores.sqrt_lse < 0.05


def test_normalised_data_bring_their_own_setting():
    assert gemfold.reconstruct(gemfold.normalize(DATA, ignore_diags=2), xi=1).options.ignore_diags == 2
    with pytest.raises(InputError, match="normalised already"):
        gemfold.reconstruct(gemfold.normalize(DATA), xi=1, ignore_diags=2)


@pytest.mark.parametrize("count", [-1, 1.5, "2", 9, 10**9])
def test_a_bad_number_is_refused(count):
    with pytest.raises(InputError, match="diagonal"):
        gemfold.normalize(DATA, ignore_diags=count)
