import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from support.maps import decaying, drawn, on_chains
from support.planted_fits import fit_of

import gemfold
from gemfold import GEM, Backbone
from gemfold.contacts.maps import Segregation
from gemfold.fit.reconstruct import in_standard_order
from gemfold.fit.trust import held_out_error, refit_resampled
from gemfold.model.backbone import TETHER

LENGTHS = {"chr2": 5, "chr10": 7, "chrX": 4}
BEADS = dict(zip(LENGTHS, np.split(np.arange(16), [5, 12]), strict=True))
COUNTS = drawn(decaying(16) + 15)
COUNTS[8] = COUNTS[:, 8] = 0


def typed(order):
    beads = np.concatenate([BEADS[name] for name in order])
    return on_chains(COUNTS[np.ix_(beads, beads)], **{name: LENGTHS[name] for name in order}), beads


@pytest.mark.parametrize("model", ["positive", "signed"])
def test_the_order_of_the_chains_changes_nothing(model):
    def results(data):
        fit = gemfold.reconstruct(data, xi=1, n_cells=1000, model=model)
        return fit, refit_resampled(data, fit, 1), held_out_error(data, fit)

    *expected, scores = results(typed(LENGTHS)[0])
    data, beads = typed(["chrX", "chr2", "chr10"])
    *found, held_out = results(data)
    assert held_out == scores
    for fit, reference in zip(found, expected, strict=True):
        assert (fit.bins, fit.source) == (data.bins, data.source)
        distances = reference.model.square_distances()[np.ix_(beads, beads)]
        np.testing.assert_allclose(fit.model.square_distances(), distances, rtol=1e-7, atol=1e-9)
        np.testing.assert_array_equal(fit.masked, beads == 8)
        np.testing.assert_array_equal(fit.coverage, reference.coverage[beads])


@pytest.mark.parametrize("order", list(itertools.permutations(LENGTHS)))
def test_every_kind_of_data_is_sorted(order):
    data, beads = typed(order)
    target, standard = in_standard_order(gemfold.normalize(data)), gemfold.normalize(typed(LENGTHS)[0])
    assert target.bins == standard.bins
    np.testing.assert_array_equal(target.values, standard.values)
    np.testing.assert_array_equal(target.mask, standard.mask)
    assert (
        in_standard_order(Segregation(data.bins, np.eye(16, dtype=bool)[beads])).detected == np.eye(16)
    ).all()


@pytest.mark.parametrize("n_chains", [2, 3, 6])
def test_any_two_free_chains_are_equally_far_apart(n_chains):
    distances = GEM(Backbone((1,) * n_chains)).square_distances()
    np.testing.assert_allclose(distances, (1 - np.eye(n_chains)) / TETHER, atol=1e-6)


def test_a_version_1_model_keeps_its_tethers_through_saving(tmp_path):
    path = tmp_path / "model.npz"
    gemfold.save_fit(
        replace(fit_of(GEM(Backbone((2, 2, 2))))[0], masked=None, coverage=None, visibility=None), path
    )
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays["header"])) | {"format_version": 1}
    del header["backbone"]["tethers"], header["warnings"], header["options"]["ignore_diags"]
    np.savez(path, **arrays | {"header": json.dumps(header)})
    for _ in range(2):
        fit = gemfold.load_fit(path)
        assert fit.model.square_distances()[1, [3, 5]] == pytest.approx([1 / TETHER, 2 / TETHER])
        assert fit.in_gap is None
        gemfold.save_fit(fit, path)
