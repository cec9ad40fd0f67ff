import numpy as np
import pytest

from gemfold.model.backbone import Backbone
from gemfold.model.compaction import local_compaction
from gemfold.model.gem import GEM
from gemfold.model.planted import looped_model


def test_a_bare_chain_has_the_closed_form_at_its_ends_and_beside_gaps():
    masked = np.isin(np.arange(40), [0, 7, 8, 20])
    radii = local_compaction(GEM(Backbone.chain(40)), masked)
    assert np.isnan(radii[masked]).all()
    assert radii[~masked] == pytest.approx(np.sqrt((11**2 - 1) / (6 * 11)))


@pytest.mark.parametrize("circular", [False, True])
def test_it_is_the_radius_of_gyration_of_each_stretch(circular):
    looped = looped_model(30, 6, 1)
    model = GEM(Backbone((30,), circular), looped.pairs, looped.k)
    for bead, radius in enumerate(local_compaction(model, reach=3)):
        beads = ((bead - 3 if circular else np.clip(bead - 3, 0, 23)) + np.arange(7)) % 30
        assert radius**2 == pytest.approx(model.square_distances()[np.ix_(beads, beads)].mean() / 2)


def test_short_chains_and_lone_beads_have_no_value():
    masked = np.r_[np.zeros(4), np.ones(10), 0, np.ones(10), np.zeros(9)].astype(bool)
    radii = local_compaction(GEM(Backbone((4, 30))), masked)
    assert np.flatnonzero(np.isfinite(radii)).tolist() == list(range(25, 34))
    assert np.isnan(local_compaction(GEM(Backbone.chain(5)))).all()
