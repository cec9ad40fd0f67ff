import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains

import gemfold
from gemfold.fit import trust
from gemfold.fit.trust import replicate_seed

COUNTS = drawn(decaying(12) + 5)


def test_any_collection_of_values_is_scanned():
    found = gemfold.reconstruct(COUNTS, xi={0.98, 1}, n_cells=(value for value in [1000]))
    assert found.scan == gemfold.reconstruct(COUNTS, xi=[0.98, 1], n_cells=1000).scan


@pytest.mark.parametrize("setting", [{"circular": "false"}, {"keep_empty": "false"}, {"persistence": "2"}])
def test_text_is_no_value_of_a_setting(setting):
    with pytest.raises(gemfold.InputError, match="Give"):
        gemfold.reconstruct(COUNTS, xi=1, **setting)


def test_runs_with_other_seeds_share_no_replicate(monkeypatch):
    assert len({replicate_seed(seed, number) for seed in range(30) for number in range(30)}) == 900
    seeds = []
    monkeypatch.setattr(trust, "refit_resampled", lambda data, fit, seed: seeds.append(seed) or fit)
    for seed in (0, 1):
        trust.check_fit(COUNTS, gemfold.reconstruct(COUNTS, xi=1, n_cells=1000, seed=seed), False, 20)
    assert len(set(seeds)) == 40


@pytest.mark.parametrize("persistence", [0, 1.5])
def test_the_signed_model_couples_no_masked_bin_in_any_unit(persistence):
    counts = COUNTS.copy()
    counts[[0, 3]] = counts[:, [0, 3]] = 0  # an end, and a bead that carries the tether
    data = on_chains(counts, chr1=7, chr2=5)
    one, two = (gemfold.reconstruct(data, model="signed", xi=xi, persistence=persistence) for xi in (1, 2))
    assert not two.masked[two.model.pairs].any() and two.masked.sum() == 2
    seen = np.ix_(~two.masked, ~two.masked)
    np.testing.assert_allclose(
        two.model.square_distances()[seen], 4 * one.model.square_distances()[seen], 1e-6
    )
