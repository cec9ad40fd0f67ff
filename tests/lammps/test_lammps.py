"""Real LAMMPS against the paper's formulas, written out again here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.lammps import lmp_or_skip

from gemfold.errors import InputError
from gemfold.lammps import input as lammps_input
from gemfold.lammps.input import ForceField, force_field
from gemfold.lammps.parameters import VARIANTS, Parameters
from gemfold.lammps.simulation import lammps_version, output_of, simulate
from gemfold.model.backbone import TETHER, Backbone
from gemfold.model.gem import GEM
from gemfold.model.sampling import contact_map

MODEL = GEM(Backbone.chain(12), [(0, 11), (2, 4), (3, 9), (1, 7)], [0.7, 2.0, 0.3, 0.0005], xi=1.2)
SHORT = Parameters(relaxation_steps=1000, push_off_steps=5000, frames=200, steps_per_frame=100)


@pytest.fixture
def lmp():
    return lmp_or_skip()


def paper_energy(r, model, variant, given):
    """In kT, for positions in b."""
    fene = variant == "excluded_volume" or (variant == "bending" and given.bending_backbone == "fene")
    energy = sum(
        1.5 * k * np.sum((r[i] - r[j]) ** 2)
        for (i, j), k in zip(model.pairs, model.k, strict=True)
        if k >= 1e-3
    )
    chains = np.split(r, np.cumsum(model.backbone.lengths)[:-1])
    for chain in chains:
        u = np.diff(np.vstack([chain, chain[:1]]) if model.backbone.circular else chain, axis=0)
        squares, r0 = (u**2).sum(axis=1), given.fene_length
        if fene:
            energy -= 1.5 * given.fene_stiffness * r0**2 * np.log(1 - squares / r0**2).sum()
        else:
            energy += 1.5 * squares.sum()
        if variant != "gem":
            t = u / np.sqrt(squares)[:, None]
            cosines = (t * np.roll(t, -1, axis=0)).sum(axis=1)[: None if model.backbone.circular else -1]
            energy += given.bending_rigidity * (1 - cosines).sum()
    middles = np.array([chain[len(chain) // 2] for chain in chains])
    energy += 1.5 * TETHER * np.sum(np.diff(middles, axis=0) ** 2)
    if variant == "excluded_volume":
        x = pdist(r) / given.sigma
        energy += np.sum(4 * (x**-12 - x**-6) + 1, where=x < 2 ** (1 / 6))
    return energy


@pytest.mark.parametrize(
    ("model", "variant", "given"),
    [
        *((MODEL, variant, Parameters()) for variant in VARIANTS),
        (MODEL, "bending", Parameters(bending_backbone="fene")),
        (MODEL, "excluded_volume", Parameters(sigma=0.8, bending_rigidity=0.3, fene_stiffness=7)),
        (replace(MODEL, backbone=Backbone((5, 7), circular=True)), "excluded_volume", Parameters()),
        (replace(MODEL, backbone=Backbone((5, 7))), "bending", Parameters()),
        (GEM(Backbone.chain(12)), "excluded_volume", Parameters()),
    ],
)
def test_energy_is_the_papers(lmp, tmp_path, model, variant, given):
    # Zigzags round a circle for each chain, with neighbours inside the hard core's range.
    circles = []
    for number, n in enumerate(model.backbone.lengths):
        angles, radius = 2 * np.pi * np.arange(n) / n, 0.42 / np.sin(np.pi / n)
        circles.append(
            np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(n, number)])
        )
    r = np.vstack(circles) + np.random.default_rng(0).normal(0, 0.05, (12, 3))
    field = force_field(model, variant, given)
    (tmp_path / lammps_input.DATA_FILE).write_text(lammps_input.data_text(field, r))
    commands = lammps_input.system_commands(field)
    commands += lammps_input.repulsion_commands() if field.excluded_volume else []
    commands += ["thermo_modify norm no", "run 0", 'print "energy $(pe:%.15g)"']
    (tmp_path / "in").write_text("\n".join(commands) + "\n")
    (line,) = [line for line in output_of(lmp, ["-in", "in"], tmp_path) if line.startswith("energy")]
    assert float(line.split()[1]) == pytest.approx(paper_energy(r, model, variant, given), rel=1e-10)


def test_gem_converges_to_the_closed_form(lmp, tmp_path):
    given = Parameters(time_step=0.02, relaxation_steps=0, frames=4000, steps_per_frame=150)
    run = simulate(force_field(MODEL, "gem", given), [1], lmp, tmp_path)
    errors = [
        np.abs(contact_map(run.frames[:n], MODEL.xi) - MODEL.contact_probabilities()) for n in (40, 4000)
    ]
    # A capture probability has a standard deviation of about 0.3, so 4000 frames give 0.005.
    assert errors[1].max() < 0.02
    assert errors[1].mean() < errors[0].mean() / 4
    assert run.temperature == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("sigma", [1.0, 0.5])
def test_excluded_volume_acts_between_coupled_beads(lmp, tmp_path, sigma):
    model = GEM(Backbone.chain(12), [(2, 9)], [10.0])
    field = force_field(model, "excluded_volume", replace(SHORT, sigma=sigma))
    frames = simulate(field, [2], lmp, tmp_path).frames
    distances = np.linalg.norm(frames[:, 2] - frames[:, 9], axis=1)
    # Alone, the coupling would hold the pair 0.3 b apart.
    assert 0.8 * sigma < distances.min() < np.median(distances) < 1.15 * sigma
    assert min(pdist(frame).min() for frame in frames) > 0.8 * sigma
    assert np.linalg.norm(np.diff(frames, axis=1), axis=2).max() < 1.5


def test_a_run_that_blows_up_fails_with_the_cause(lmp, tmp_path):
    field = ForceField(MODEL, replace(SHORT, time_step=0.3), fene=True, bending=1.8, excluded_volume=True)
    with pytest.raises(InputError, match=r"production.*FENE.*time_step"):
        simulate(field, [0], lmp, tmp_path)


def test_version(lmp):
    assert "20" in lammps_version(lmp)
