"""The text of LAMMPS's data file and input script. Only numbers and fixed names enter it."""

import numpy as np
from numpy.typing import NDArray

from gemfold.lammps.force_field import ForceField

SCRIPT_FILE, DATA_FILE, DUMP_FILE = "input.lmp", "system.data", "frames.dump"
#: What the script prints before each stage, followed by the stage's name.
STAGE_MARK = "gemfold stage:"
PUSH_OFF, PRODUCTION = "push-off", "production"
MAX_SEED = 900_000_000
_CUTOFF = 2 ** (1 / 6)


def data_text(field: ForceField, positions: NDArray[np.float64]) -> str:
    """Beads at `positions` (n_beads, 3), in b, with their bonds and angles. Bond type 1 is the backbone."""
    backbone = field.model.backbone
    pairs, k = field.springs()
    stiffnesses, types = np.unique(k, return_inverse=True)
    bonds = [[1, *pair] for pair in (backbone.bonds + 1).tolist()]
    bonds += np.column_stack([types + 2, pairs + 1]).tolist()
    angles = [[1, *path] for path in (backbone.paths(3) + 1).tolist()] if field.bending else []
    scaled = positions * field.bond_length
    atoms = [[chain + 1, 1, *xyz] for chain, xyz in zip(backbone.chain_of, scaled.tolist(), strict=True)]
    # LAMMPS drops beads that lie outside the header's box, even when the box shrinks to fit.
    reach = float(np.abs(scaled).max()) + 1
    lines = ["gemfold: one atom for each bin", "", f"{len(atoms)} atoms", f"{len(bonds)} bonds"]
    lines += [f"{len(angles)} angles", "1 atom types", f"{len(stiffnesses) + 1} bond types", "1 angle types"]
    lines += ["", *(f"{-reach} {reach} {axis}lo {axis}hi" for axis in "xyz")]
    sections = {"Masses": [[1.0]], "Atoms # angle": atoms, "Bonds": bonds, "Angles": angles}
    for title, rows in sections.items():
        if rows:
            lines += ["", title, "", *(" ".join(map(str, [n, *row])) for n, row in enumerate(rows, 1))]
    return "\n".join(lines) + "\n"


def script_text(field: ForceField, seed: int) -> str:
    """Relaxation, the push-off if there is excluded volume, and production. `seed` is 1 to `MAX_SEED`."""
    given = field.parameters
    lines = [
        *system_commands(field),
        f"timestep {given.time_step:.17g}",
        f"velocity all create 1.0 {seed:d} mom yes dist gaussian",
        # Before the hard core has settled, overlapping beads and the bending force on a very short bond give
        # rare kicks that would tear a FENE bond. So moves are capped until production.
        "fix move all nve/limit 0.05" if field.excluded_volume else "fix move all nve",
        f"fix bath all langevin 1.0 1.0 {1 / given.friction:.17g} {seed:d} zero yes",
        "thermo_style custom step temp pe",
        # LAMMPS otherwise falls silent after 100 warnings, which the push-off could use up. And frequent,
        # flushed output is what ends it when nobody reads any more.
        "thermo_modify warn 1000000000 flush yes",
        "thermo 1000",
        f'print "{STAGE_MARK} relaxation"',
        f"run {given.relaxation_steps:d}",
        *(_push_off(given.push_off_steps) if field.excluded_volume else []),
        f'print "{STAGE_MARK} {PRODUCTION}"',
        "reset_timestep 0",
        f"dump frames all custom {given.steps_per_frame:d} {DUMP_FILE} x y z",
        "dump_modify frames sort id delay 1 format float %.8g",
        f"run {given.frames * given.steps_per_frame:d}",
    ]
    return "\n".join(lines) + "\n"


def system_commands(field: ForceField) -> list[str]:
    """Read the data file, and set up every potential but the excluded volume."""
    return [
        "units lj",
        "atom_style angle",
        "atom_modify sort 0 0.0",
        # In a periodic box a long spring would pull on the nearest image.
        "boundary s s s",
        # By default, beads that share a spring would pass through each other.
        "special_bonds lj 1 1 1 coul 1 1 1",
        f"read_data {DATA_FILE}",
        *_bonds(field),
        *(["angle_style cosine", f"angle_coeff 1 {field.bending:.17g}"] if field.bending else []),
        # Without pair forces, and on one rank, the lists never change.
        "neighbor 1.0 nsq",
        "neigh_modify once yes",
    ]


def repulsion_commands() -> list[str]:
    """The Lennard-Jones potential, cut and shifted at its minimum. Sigma is the unit of length."""
    return [f"pair_style lj/cut {_CUTOFF}", "pair_modify shift yes", "pair_coeff * * 1.0 1.0"]


def _bonds(field: ForceField) -> list[str]:
    given, b = field.parameters, field.bond_length
    # LAMMPS's harmonic energy is K r^2, without a half.
    harmonic = [f"{1.5 * k / b**2:.17g} 0.0" for k in (1.0, *np.unique(field.springs()[1]))]
    # The zeros switch off the repulsion that `fene` would add to the pair potential's.
    fene = f"{3 * given.fene_stiffness / b**2:.17g} {given.fene_length * b:.17g} 0.0 0.0"
    if not field.fene:
        style, coefficients = "harmonic", harmonic
    elif len(harmonic) == 1:
        style, coefficients = "fene", [fene]
    else:
        style, coefficients = "hybrid fene harmonic", [f"fene {fene}"]
        coefficients += [f"harmonic {spring}" for spring in harmonic[1:]]
    return [f"bond_style {style}", *(f"bond_coeff {n} {text}" for n, text in enumerate(coefficients, 1))]


def _push_off(steps: int) -> list[str]:
    return [
        f'print "{STAGE_MARK} {PUSH_OFF}"',
        "neighbor 0.6 bin",
        "neigh_modify once no every 1 delay 0 check yes",
        f"pair_style soft {_CUTOFF}",
        "pair_coeff * * 1.0",
        "variable height equal ramp(1,60)",
        "fix harden all adapt 1 pair soft a * * v_height",
        f"run {steps:d}",
        "unfix harden",
        *repulsion_commands(),
        f"run {steps // 10:d}",
        "unfix move",
        "fix move all nve",
    ]
