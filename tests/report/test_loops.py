import pytest
from support.planted_fits import fit_of

import gemfold
from gemfold import GEM, Backbone
from gemfold.report.page.loops import map_peaks, strongest_couplings


def test_neighbouring_couplings_are_merged_before_they_are_ranked():
    model = GEM(
        Backbone.chain(70), [(5, 25), (6, 24), (4, 26), (40, 60), (30, 32)], [0.11, 0.1, 0.1, 0.15, 9]
    )
    assert model.energies()[:4].argmax() == 3
    first, second = strongest_couplings(fit_of(model)[0])
    assert (first.n_couplings, first.k, second.pair) == (3, pytest.approx(0.31), (40, 60))
    assert first.energy == pytest.approx(model.energies()[:3].sum())


def test_merging_follows_the_chains():
    across = GEM(Backbone((10, 10)), [(1, 9), (1, 10)], [0.1, 0.1])
    assert len(strongest_couplings(fit_of(across)[0])) == 2
    ring = GEM(Backbone((30,), circular=True), [(0, 15), (15, 29)], [0.1, 0.1])
    assert [loop.n_couplings for loop in strongest_couplings(fit_of(ring)[0])] == [2]


def test_with_both_signs_a_loop_is_a_peak_of_the_map():
    model = GEM(Backbone.chain(60), [(15, 40), (2, 4)], [1.0, -0.01])
    assert map_peaks(fit_of(model)[0])[0].pair == (15, 40)


@pytest.mark.slow
def test_the_known_strongest_couplings_chr8_lead(real_data):
    data = gemfold.read_contacts(real_data / "paper/chr8_5kb.RAWobserved.gz", "chr8:133.6M-134.605M")
    fit = gemfold.reconstruct(data, n_cells=1000, xi=0.96)
    found = sorted(fit.bins.starts[list(loop.pair)].tolist() for loop in strongest_couplings(fit)[:2])
    assert [*found[0], *found[1]] == pytest.approx([133.88e6, 134.22e6, 134.22e6, 134.46e6], abs=5000)
