import numpy as np
import pytest
from scipy import stats
from support.maps import decaying, drawn, on_chains

from gemfold import Backbone, Bins, Segregation
from gemfold.analysis.permutation import ReadPermutation, SlicePermutation
from gemfold.analysis.significance import Replicates, from_draws


def test_reads_are_shared_out_by_depth_and_coverage_whatever_the_structure():
    random = np.random.default_rng(0)
    structure, factors = random.lognormal(0, 0.5, (30, 30)), random.lognormal(0, 0.4, 30)
    expected, odds = decaying(30, 1e6) * (structure + structure.T), 0.2 * np.outer(factors, factors)
    a, b = on_chains(drawn(expected * odds, 1), chr1=30), on_chains(drawn(expected, 2), chr1=30)
    first, second = ReadPermutation(a, b, Backbone.chain(30)).draw(random)
    np.testing.assert_array_equal(first.values + second.values, a.values + b.values)
    upper = np.triu_indices(30, 1)
    scores = (first.values - (a.values + b.values) * odds / (1 + odds)) / np.sqrt(
        expected * odds / (1 + odds)
    )
    assert scores[upper].std() == pytest.approx(1, abs=0.12)


def test_a_steeper_decay_is_neither_kept_nor_taken_for_coverage():
    a, b = (on_chains(drawn(decaying(30, 1) ** power * 1e7), chr1=30) for power in (1, 1.3))
    first, second = ReadPermutation(a, b, Backbone.chain(30)).draw(np.random.default_rng(0))
    upper = np.triu_indices(30, 1)
    assert np.log(first.values[upper] / second.values[upper]).std() < 0.03


def test_each_map_can_keep_its_own_decay():
    a, b = (on_chains(drawn(decaying(30, 1) ** power * 1e7), chr1=30) for power in (1, 1.3))
    first, _ = ReadPermutation(a, b, Backbone.chain(30)).draw(np.random.default_rng(0), own_decay=True)
    upper = np.triu_indices(30, 1)
    np.testing.assert_allclose(first.values[upper], a.values[upper], rtol=0.03)


def test_slices_are_permuted_whole_at_equal_efficiency():
    random = np.random.default_rng(0)
    a, b = (Segregation(Bins.unplaced(6), random.random((6, n)) < p) for n, p in ((3000, 0.4), (2000, 0.2)))
    permutation = SlicePermutation(a, b, random)
    assert [each.detected.mean() for each in permutation.observed] == pytest.approx([0.2, 0.2], abs=0.015)
    first, second = (each.detected for each in permutation.draw(random))
    assert first.shape == a.detected.shape
    assert (first != permutation.observed[0].detected).any()
    assert sorted(np.hstack([first, second]).T.tolist()) == sorted(permutation.pooled.detected.T.tolist())


@pytest.mark.parametrize("unexplained", [0, 0.5])
def test_p_values_are_uniform_and_sharing_the_variance_adds_power(unexplained):
    random = np.random.default_rng(0)
    labels = random.integers(0, 20, (1, 40_000))
    sd = np.exp(labels[0] / 5 + unexplained * random.standard_normal(40_000))
    values = sd * random.standard_normal((9, 40_000))
    change, draws = values[0] - values[1:].mean(axis=0), values[1:]
    p = from_draws(np.vstack([change, draws])).p_values([labels])
    assert np.mean(p < 0.05) == pytest.approx(0.05, rel=0.25)
    assert np.mean(p < 0.001) < 0.0015
    alone = stats.ttest_ind((values[0] + 5 * sd)[None], draws).pvalue
    shared = from_draws(np.vstack([change + 5 * sd, draws])).p_values([labels])
    assert np.mean(shared < 0.001) > 1.1 * np.mean(alone < 0.001)


@pytest.mark.parametrize("cv", [0, 0.3])
def test_scatter_of_single_pixels_is_measured_and_drawn_but_a_domain_is_none(cv):
    expected, random = decaying(60, 1e4), np.random.default_rng(0)
    changed = expected * (random.gamma(cv**-2, cv**2, expected.shape) if cv else 1)
    changed[10:25, 25:40] *= 2
    null = ReadPermutation(
        *(on_chains(drawn(m, 1 + k), chr1=60) for k, m in enumerate((expected, changed))), Backbone.chain(60)
    )
    assert null.scatter == pytest.approx(cv, abs=0.05)
    odds = [np.log(np.divide(*(each.values.diagonal(1) for each in null.draw(random)))) for _ in range(9)]
    assert np.std(odds, axis=0).mean() == pytest.approx(cv, abs=0.05)


def test_equal_depths_give_students_test():
    rows = np.random.default_rng(0).standard_normal((5, 50))
    found = Replicates(np.arange(5) >= 2, np.ones(5))(rows)
    plain = stats.ttest_ind(rows[2:], rows[:2])
    np.testing.assert_allclose(found.change / np.sqrt(found.variance), plain.statistic)
    assert found.df == pytest.approx(3)


@pytest.mark.parametrize("biological", [0, 1])
@pytest.mark.parametrize(
    ("n_a", "depths"), [(2, [1, 1, 0.1]), (1, [1, 0.1, 0.1]), (3, [1, 0.1, 0.1] * 2), (2, [1] * 4)]
)
def test_p_values_hold_at_unequal_depths_whichever_noise_rules(n_a, depths, biological):
    depths, random = np.array(depths), np.random.default_rng(0)
    rows = random.standard_normal((len(depths), 20_000)) / depths[:, None] ** (0.5 - biological / 2)
    yardstick, labels = Replicates(np.arange(len(depths)) >= n_a, depths), [np.zeros((1, 20_000), dtype=int)]
    assert np.mean(yardstick(rows).p_values(labels) < 0.01) < 0.012
    rows[n_a:] += 10  # exactly the least change that matters
    assert np.mean(yardstick(rows).p_values(labels, least=10) < 0.01) < 0.017
    assert np.mean(yardstick(3 * rows).p_values(labels) < 0.05) > 0.3
