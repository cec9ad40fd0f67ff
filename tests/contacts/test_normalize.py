import numpy as np
import pytest

from gemfold import GEM, Backbone, InputError, normalize, reconstruct
from gemfold.contacts.maps import Segregation
from gemfold.contacts.normalize import as_contacts, n_cells_grid
from gemfold.contacts.region import Bins
from gemfold.model.planted import hic_counts, looped_model


@pytest.fixture
def counts():
    return hic_counts(looped_model(30, 3), 1000)


def test_uniform_divides_and_clips(counts):
    before = counts.copy()
    target = normalize(counts, n_cells=500)
    assert (target.values == np.minimum(before / 500, 1)).all()
    assert (target.normalization, target.mask) == ("uniform", None)
    assert (counts == before).all()


def test_the_grid_of_n_cells_follows_the_counts(counts):
    assert n_cells_grid(as_contacts(counts)) == pytest.approx([500, 700, 1000, 1400, 2000], rel=0.03)
    assert n_cells_grid(as_contacts(counts * 37)) == pytest.approx(
        [18_500, 25_900, 37_000, 51_800, 74_000], rel=0.05
    )


@pytest.mark.parametrize("seed", range(4))
def test_balancing_gives_unit_rows_whatever_the_earlier_scaling(counts, seed):
    bias = np.random.default_rng(seed).uniform(0.2, 5, 30)
    balanced = normalize(counts, "balance").values
    assert balanced.sum(axis=1) == pytest.approx(np.ones(30))
    assert normalize(counts * np.outer(bias, bias), "balance").values == pytest.approx(balanced, abs=1e-8)
    weights = np.sqrt(balanced.diagonal() / counts.diagonal())
    assert balanced == pytest.approx(counts * np.outer(weights, weights))


def test_balancing_that_cannot_converge():
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 7
    with pytest.raises(InputError, match=r"does not converge.*uniform"):
        normalize(star, "balance")


def test_gam_against_the_formula_pair_by_pair():
    detected = np.random.default_rng(0).random((6, 50)) < 0.3
    detected[1] |= detected[0]
    detected[4] = False
    target = normalize(Segregation(Bins.unplaced(6), detected), keep_empty=True)
    for i, j in np.ndindex(6, 6):
        fi, fj, fij = detected[i].mean(), detected[j].mean(), (detected[i] & detected[j]).mean()
        expected = 1 if i == j else max((fij - fi * fj) / (fi + fj - 2 * fi * fj), 0)
        assert target.values[i, j] == pytest.approx(expected)
    assert target.values[0, 1] > 0.1
    assert (target.n_empty, target.mask) == (1, None)


@pytest.mark.parametrize("normalization", ["uniform", "balance"])
@pytest.mark.parametrize("blank", [0, np.nan])
def test_empty_bins_are_masked_counted_and_kept_on_the_chain(counts, blank, normalization):
    counts[[0, 11]] = counts[:, [0, 11]] = blank
    target = normalize(counts, normalization)
    filled = ~np.isin(np.arange(30), [0, 11])
    assert target.n_empty == 2
    assert (target.mask == np.outer(filled, filled)).all()
    assert normalize(counts, normalization, keep_empty=True).mask is None
    fit = reconstruct(target, xi=1)
    assert (fit.model.n_beads, fit.summary()["n_empty_bins"]) == (30, 2)
    assert not np.isin(fit.model.pairs, [0, 11]).any()


@pytest.mark.parametrize("removed", [1, 2])
def test_a_removed_diagonal_is_masked_and_n_cells_comes_from_the_next(removed):
    counts = hic_counts(GEM(Backbone.chain(40)), 5000)
    near = np.abs(np.subtract.outer(np.arange(40), np.arange(40))) < removed
    counts[near] = 0
    assert (normalize(counts).mask == ~near).all()
    fit = reconstruct(counts, xi=1)
    assert len(fit.scan) == 1
    assert fit.n_cells == pytest.approx(5000, rel=0.03)
    assert "masked" in fit.source.notes[0]


def test_clipped_counts_are_noted(counts):
    assert normalize(counts).source.notes == ()
    assert "clipped at 970" in normalize(np.minimum(counts, 970)).source.notes[0]


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (np.zeros_like, {}, "0 bin"),
        (lambda c: c[:, :5], {}, "square"),
        (np.triu, {}, "symmetric"),
        (lambda c: np.diag(c.diagonal()), {}, "between different bins"),
        (np.negative, {}, "negative"),
        (np.copy, {"normalization": "gam"}, "cannot take"),
        (np.copy, {"normalization": "ice"}, "Choose one of"),
        (np.copy, {"normalization": "none"}, "not probabilities"),
        (np.copy, {"normalization": "balance", "n_cells": 5}, "Leave it out"),
        (np.copy, {"n_cells": -1}, "positive"),
    ],
)
def test_bad_input(counts, change, arguments, message):
    with pytest.raises(InputError, match=message):
        normalize(change(counts), **arguments)
