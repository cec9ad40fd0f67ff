from dataclasses import replace

import numpy as np
import pytest

from gemfold.contacts.maps import ContactMap, Segregation, Source
from gemfold.contacts.normalize import normalize
from gemfold.contacts.region import Bins
from gemfold.contacts.resample import bootstrap, resamplable, split
from gemfold.errors import InputError


def flat_map(count, n=120):
    return ContactMap(Bins.unplaced(n), np.full((n, n), float(count)), source=Source("flat.cool"))


def numbered_slices(n_slices):
    """Slice a spells the number a in binary."""
    return Segregation(Bins.unplaced(8), (np.arange(n_slices) >> np.arange(8)[:, None]) % 2 == 1)


def numbers(table):
    return list(2 ** np.arange(8) @ table.detected)


@pytest.mark.parametrize("fraction", [0.05, 0.5])
def test_split_is_binomial_and_adds_up(fraction):
    data = flat_map(40)
    first, second = split(data, fraction, 0)
    np.testing.assert_array_equal(first.values + second.values, data.values)
    np.testing.assert_array_equal(first.values, first.values.T)
    assert first.values.mean() == pytest.approx(40 * fraction, rel=0.03)
    assert first.values.var() == pytest.approx(40 * fraction * (1 - fraction), rel=0.06)
    assert first.values.diagonal().mean() == pytest.approx(40 * fraction, rel=0.25)


def test_bootstrap_keeps_the_total_and_scatters_like_counts():
    data = flat_map(40)
    values = bootstrap(data, 0).values
    assert np.triu(values).sum() == np.triu(data.values).sum()
    np.testing.assert_array_equal(values, values.T)
    assert values.var() == pytest.approx(40, rel=0.06)


def test_unknown_and_empty_pixels_stay_so():
    data = flat_map(9, n=6)
    data.values[0, 3] = data.values[3, 0] = np.nan
    data.values[5] = data.values[:, 5] = 0
    for part in (*split(data, 0.5, 1), bootstrap(data, 1)):
        np.testing.assert_array_equal(np.isnan(part.values), np.isnan(data.values))
        assert not part.values[5].any()


@pytest.mark.parametrize(("fraction", "size"), [(0.25, 25), (0.001, 2), (0.999, 98)])
def test_split_deals_out_whole_slices(fraction, size):
    first, second = split(numbered_slices(100), fraction, 3)
    assert len(numbers(first)) == size
    assert sorted(numbers(first) + numbers(second)) == list(range(100))


def test_bootstrap_draws_whole_slices_with_replacement():
    drawn = numbers(bootstrap(numbered_slices(200), 3))
    assert len(drawn) == 200 and max(drawn) < 200
    assert len(set(drawn)) / 200 == pytest.approx(1 - 1 / np.e, abs=0.07)


@pytest.mark.parametrize("draw", [bootstrap, lambda data, seed: split(data, 0.5, seed)[0]])
def test_the_seed_decides(draw):
    for data, content in ((flat_map(9, 10), "values"), (numbered_slices(50), "detected")):
        first, again, other = (getattr(draw(data, seed), content) for seed in (1, 1, 2))
        assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (flat_map(2.5), "flat.cool has values that are not whole"),
        (replace(flat_map(2), kind="balanced"), "flat.cool has balancing weights"),
        (replace(flat_map(1), kind="probabilities"), "flat.cool holds probabilities"),
        (normalize(flat_map(2)), "flat.cool holds probabilities"),
        (numbered_slices(3), "only 3 slice"),
    ],
)
def test_says_why_data_cannot_be_resampled(data, cause):
    with pytest.raises(InputError, match=f"{cause}.*Give raw read counts"):
        resamplable(data)


@pytest.mark.parametrize("fraction", [0, 1, float("nan")])
def test_refuses_an_impossible_share(fraction):
    with pytest.raises(InputError, match="between 0 and 1"):
        split(flat_map(3), fraction, 0)
