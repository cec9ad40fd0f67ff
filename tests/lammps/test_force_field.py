from dataclasses import replace

import pytest

from gemfold.errors import ModelError
from gemfold.lammps.input import binned, force_field, system_commands
from gemfold.lammps.parameters import Parameters
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM

MODEL = GEM(Backbone.chain(20), [(0, 15), (3, 9), (8, 19)], [0.5, 1.0, 0.2], xi=1.5)


def test_binning():
    model = GEM(Backbone.chain(9), [(0, j) for j in range(2, 7)], [0.0009, 0.1, 0.2, 0.9, 1.1])
    assert binned(model, 0.001, 2).k == pytest.approx([0.15, 0.15, 1.0, 1.0])
    assert binned(model, 1.0, 1000).k == pytest.approx([1.1])
    assert not len(binned(model, 2.0, 1000).k)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (MODEL, Parameters(time_step=0.2), "time_step of 0.2 is too long"),
        (replace(MODEL, k=-MODEL.k), Parameters(), "negative"),
        (replace(MODEL, backbone=Backbone((20,), persistence=2)), Parameters(), "flexible"),
    ],
)
def test_refusals(model, given, message):
    with pytest.raises(ModelError, match=message):
        force_field(model, "gem", given)


def test_a_spring_has_the_same_energy_in_the_units_of_lammps():
    field = force_field(GEM(Backbone.chain(5), [(0, 4)], [0.2]), "excluded_volume", Parameters(sigma=0.5))
    [line] = [each for each in system_commands(field) if each.startswith("bond_coeff 2 harmonic")]
    stiffness, length_in_sigma = float(line.split()[3]), 3 / 0.5
    assert stiffness * length_in_sigma**2 == pytest.approx(1.5 * 0.2 * 3**2)
