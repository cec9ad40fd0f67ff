import numpy as np
import pandas as pd
import pytest

from gemfold.contacts.maps import Probabilities, Segregation
from gemfold.contacts.normalize import as_contacts, normalize
from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.scanning import fit_at
from gemfold.io.archive import load_fit, save_contacts, save_fit
from gemfold.io.read import read_contacts
from gemfold.model.planted import gam_slices, hic_counts, looped_model
from gemfold.studies import robustness as steps
from gemfold.studies.robustness import compare, top_contacts

UPPER = np.triu_indices(5, 1)
COUNTS = hic_counts(looped_model(30, 3), 200)


def ten_pairs(values, mask=None):
    matrix = np.eye(5) * 0.01
    matrix[UPPER] = matrix.T[UPPER] = values
    return Probabilities(Bins.unplaced(5), matrix, mask)


@pytest.mark.parametrize(("fraction", "count"), [(0.01, 1), (0.3, 3), (0.35, 4), (0.7, 7)])
def test_the_strongest_pairs_and_the_diagonal_are_kept(fraction, count):
    mask = top_contacts(ten_pairs(np.arange(10) / 10), fraction).mask
    assert mask[UPPER].tolist() == [False] * (10 - count) + [True] * count
    assert mask.diagonal().all() and (mask == mask.T).all()


def test_ties_are_all_kept():
    target = ten_pairs([0, 0, 0, 0, 0.2, 0.2, 0.2, 0.5, 0.6, 0.7])
    assert top_contacts(target, 0.4).mask[UPPER].sum() == 6
    assert top_contacts(target, 0.7) is target


def test_masked_pairs_neither_count_nor_return():
    seen = np.arange(5) < 4
    top = top_contacts(ten_pairs(np.arange(10) / 10, np.outer(seen, seen)), 0.5)
    assert top.values[np.triu(top.mask, 1)].tolist() == [0.4, 0.5, 0.7]


@pytest.mark.parametrize("fraction", [0, 1.5, np.nan])
def test_a_bad_fraction_is_refused(fraction):
    with pytest.raises(InputError, match="above 0 and up to 1"):
        top_contacts(ten_pairs(0.1), fraction)


@pytest.mark.filterwarnings("ignore:The fit of")
@pytest.mark.parametrize("solver", ["newton", "steepest", "quadratic"])
@pytest.mark.parametrize("compact", [False, True])
def test_a_discarded_pair_takes_no_coupling(solver, compact):
    slices = Segregation(Bins.unplaced(30), gam_slices(looped_model(30, 60), 100))
    target = normalize(slices) if compact else normalize(hic_counts(looped_model(30, 8), 30), n_cells=30)

    def on_discarded(**how):
        top = top_contacts(target, 0.25, **how)
        fit = fit_at(top, 0.5, FitOptions(solver=solver, max_iterations=100))
        assert fit.converged or solver == "steepest"
        return np.count_nonzero(~top.mask[tuple(fit.model.pairs.T)])

    assert on_discarded() == 0 < on_discarded(couple_discarded=True)


def test_the_distance_on_chr8_grows_as_the_fraction_shrinks(real_data):
    data = read_contacts(real_data / "paper" / "chr8_5kb.RAWobserved.gz", "chr8:133.6M-134.605M")
    target = normalize(data, n_cells=1000)
    reference = fit_at(target, 1)
    refits = [compare(fit_at(top_contacts(target, f), 1), reference, target, f) for f in (0.3, 0.2, 0.1)]
    assert refits[0].sqrt_lse < refits[1].sqrt_lse < refits[2].sqrt_lse


def test_the_comparison_equals_a_plain_one():
    target = normalize(COUNTS, n_cells=200)
    reference, refit = fit_at(target, 1), fit_at(top_contacts(target, 0.4), 1)
    result = compare(refit, reference, target, 0.4)
    old, new = reference.model.contact_probabilities(), refit.model.contact_probabilities()
    values = target.values[np.triu_indices(30, 1)]
    assert result.converged
    assert result.threshold == np.sort(values)[-174]
    assert result.fraction_kept == pytest.approx(np.mean(values >= result.threshold))
    assert result.sqrt_lse == pytest.approx(np.linalg.norm(new - old) / 30)
    assert result.pearson == pytest.approx(np.corrcoef(new.ravel(), old.ravel())[0, 1])
    assert result.sqrt_lse_data == pytest.approx(np.linalg.norm(new - target.values) / 30)
    weak = target.values < result.threshold
    assert result.discarded_ratio == pytest.approx(new[weak].mean() / old[weak].mean())
    assert result.far_ratio == pytest.approx(np.triu(new, 15).sum() / np.triu(old, 15).sum())


@pytest.mark.parametrize(("fixed", "xi", "n_cells"), [({}, 0.9, 200), ({"n_cells": 250}, 0.9, 250)])
def test_values_that_are_left_out_are_the_best_models(tmp_path, fixed, xi, n_cells):
    contacts, best, reference = tmp_path / "contacts.npz", tmp_path / "model.npz", tmp_path / "row/all.npz"
    save_contacts(as_contacts(COUNTS), contacts)
    save_fit(fit_at(normalize(COUNTS, n_cells=200), 0.9), best)
    settings = {"normalization": None, "keep_empty": False, "options": {}}
    steps.fit_all_contacts(contacts, settings, fixed, best, reference)
    refits = [tmp_path / "whole.npz", tmp_path / "half.npz"]
    for fraction, path in zip((1, 0.5), refits, strict=True):
        steps.fit_top_contacts(contacts, reference, fraction, path)
        assert (load_fit(path).model.xi, load_fit(path).n_cells) == (xi, n_cells)
    steps.write_robustness({"row": "mine"}, (1, 0.5), [contacts], [reference], refits, tmp_path / "table.tsv")
    table = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    assert table["region"].tolist() == ["mine"] * 2
    assert table["sqrt_lse"][0] == 0 < table["sqrt_lse"][1]
