"""Balancing maps that have nearly empty bins."""

import numpy as np
import pytest
from support.maps import decaying, drawn

from gemfold import reconstruct
from gemfold.contacts.normalize import balance, normalize


def sinkhorn(counts):
    """Rows and columns in turn, which shares no step with the symmetric iteration."""
    for _ in range(3000):
        counts = counts / counts.sum(axis=1, keepdims=True)
        counts = counts / counts.sum(axis=0)
    return counts


def with_only(contacts, seed=0):
    """A deep map of 30 bins in which the first bin of each of these pairs has no other contacts."""
    counts = drawn(decaying(30), seed)
    for lonely, _ in contacts:
        counts[lonely] = counts[:, lonely] = 0
    for i, j in contacts:
        counts[i, j] = counts[j, i] = 1
    return counts


@pytest.mark.parametrize(
    "contacts",
    [[(7, 9)], [(0, 29)], [(7, 9), (12, 9)], [(7, 9), (7, 10), (12, 9), (12, 10), (15, 9), (15, 10)]],
    ids=["single", "at the end", "one partner", "three bins on two partners"],
)
def test_bins_that_rule_out_balancing_count_as_empty_and_are_reported(contacts):
    counts, lonely = with_only(contacts), sorted({i for i, _ in contacts})
    others = np.ix_(*[np.delete(np.arange(30), lonely)] * 2)
    for keep_empty in (False, True):
        target = normalize(counts, "balance", keep_empty=keep_empty)
        assert target.values[others] == pytest.approx(sinkhorn(counts[others]), abs=1e-8)
        assert not target.values[lonely].any()
        assert target.mask is None if keep_empty else not target.mask[lonely].any()
        assert f"{len(lonely)} bin(s) have too few contacts" in target.source.notes[-1]


@pytest.mark.parametrize("contacts", [[(7, 7)], [(7, 8), (8, 7)], [(7, 9), (7, 10)], [(7, 7), (7, 9)]])
def test_a_map_that_can_be_balanced_whole_keeps_its_sparse_bins(contacts):
    counts = with_only(contacts)
    assert balance(counts) == pytest.approx(sinkhorn(counts), abs=1e-7)
    assert not normalize(counts, "balance").source.notes


def test_a_map_that_is_sparse_throughout_is_refused():
    assert balance(with_only([(i, 29) for i in range(10)])) is None


@pytest.mark.parametrize("model", ["positive", "signed"])
def test_a_single_contact_gives_the_fit_of_an_empty_bin(model):
    counts = with_only([(7, 9)])
    without = counts.copy()
    without[7] = without[:, 7] = 0
    fit, expected = (reconstruct(c, normalization="balance", xi=0.5, model=model) for c in (counts, without))
    assert fit.scores.sqrt_lse == pytest.approx(expected.scores.sqrt_lse, rel=1e-4)
    assert fit.summary()["n_empty_bins"] == 1
