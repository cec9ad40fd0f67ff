"""From a model to LAMMPS's input: the potentials, the data file and the script.

Each coupling is a spring with the energy 1.5 k r^2. A variant may add bending, rigidity * (1 - cos theta) at
each bead, and FENE bonds with a repulsive Lennard-Jones core. Only numbers and fixed names enter the text.

A run starts from an exact sample and relaxes without excluded volume. In the push-off, a soft repulsion then
grows from 1 to 60 kT before the hard core takes over. LAMMPS's own settings gain little: the thermostat and
the bonds take most of a step, and the omp styles change its cost by under a fifth.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import ModelError
from gemfold.lammps.parameters import VARIANTS, Parameters
from gemfold.model.gem import GEM
from gemfold.model.sampling import sample

#: Largest phase, in radians, by which the fastest spring may advance in a step. Verlet's method then
#: inflates that mode's variance by under 3%.
_MAX_PHASE = 0.33
SCRIPT_FILE, DATA_FILE, DUMP_FILE = "input.lmp", "system.data", "frames.dump"
#: What the script prints before each stage, followed by the stage's name.
STAGE_MARK = "gemfold stage:"
PUSH_OFF, PRODUCTION = "push-off", "production"
MAX_SEED = 900_000_000
_CUTOFF = 2 ** (1 / 6)
#: What comes before a data file is read.
BOX_COMMANDS = (
    "units lj",
    "atom_style angle",
    "atom_modify sort 0 0.0",
    # In a periodic box a long spring would pull on the nearest image.
    "boundary s s s",
    # By default, beads that share a spring would pass through each other.
    "special_bonds lj 1 1 1 coul 1 1 1",
)


@dataclass(frozen=True, eq=False)
class ForceField:
    """What acts on the beads. Lengths are in b and energies in kT.

    Attributes
    ----------
    model
        With binned couplings.
    fene
        Whether the backbone's bonds are FENE rather than Gaussian.
    bending
        The prefactor of 1 - cos(theta); 0 for none.
    """

    model: GEM
    parameters: Parameters
    fene: bool
    bending: float
    excluded_volume: bool

    @property
    def bond_length(self) -> float:
        """The length b in LAMMPS's units."""
        return 1 / self.parameters.sigma if self.excluded_volume else 1.0

    @property
    def frame_time(self) -> float:
        """The time between frames, in b^2 / D."""
        given = self.parameters
        return given.steps_per_frame * given.time_step / (given.friction * self.bond_length**2)

    def springs(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Pairs and stiffnesses of the springs beside the backbone's bonds: tethers, then couplings."""
        backbone = self.model.backbone
        pairs, k = (part[len(backbone.bonds) :] for part in backbone.springs)
        return np.concatenate([pairs, self.model.pairs]), np.concatenate([k, self.model.k])

    def start(self, seed: int) -> NDArray[np.float64]:
        """An exact sample of the nearest Gaussian model, shape (n_beads, 3), in b."""
        if not self.fene:
            return sample(self.model, seed=seed)[0]
        # A sample of the GEM itself has bonds beyond FENE's reach. With k r_0^2 >= 22, fewer than one
        # in 1e12 comes near it.
        stiffness = max(self.parameters.fene_stiffness, 22 / self.parameters.fene_length**2)
        return sample(_with_bonds(self.model, stiffness), seed=seed)[0]


def force_field(model: GEM, variant: str, parameters: Parameters) -> ForceField:
    """The potentials of one of `VARIANTS`."""
    if variant not in VARIANTS:
        raise ModelError(f"There is no variant {variant!r}. Choose one of: {', '.join(VARIANTS)}.")
    if model.backbone.persistence or (model.k < 0).any():
        raise ModelError(
            "Brownian dynamics needs a flexible backbone and no negative coupling. Fit the positive model, "
            "without persistence."
        )
    excluded_volume = variant == "excluded_volume"
    field = ForceField(
        model=binned(model, parameters.min_coupling, parameters.coupling_bins),
        parameters=parameters,
        fene=excluded_volume or (variant == "bending" and parameters.bending_backbone == "fene"),
        bending=0.0 if variant == "gem" else parameters.bending_rigidity,
        excluded_volume=excluded_volume,
    )
    _check_time_step(field)
    return field


def binned(model: GEM, min_coupling: float, n_bins: int) -> GEM:
    """Drop couplings under `min_coupling`, and give those in each of `n_bins` equal bins their mean."""
    kept = model.k >= min_coupling
    k = model.k[kept]
    if len(k):
        edges = np.linspace(k.min(), k.max(), n_bins + 1)
        labels = np.digitize(k, edges[1:-1])
        k = np.bincount(labels, k)[labels] / np.bincount(labels)[labels]
    return replace(model, pairs=model.pairs[kept], k=k)


def _with_bonds(model: GEM, stiffness: float) -> GEM:
    bonds = model.backbone.bonds
    extra = np.full(len(bonds), stiffness - 1)
    return replace(model, pairs=np.concatenate([model.pairs, bonds]), k=np.concatenate([model.k, extra]))


def _check_time_step(field: ForceField) -> None:
    """Too long a step distorts the equilibrium well before LAMMPS notices anything."""
    given = field.parameters
    springs = _with_bonds(field.model, given.fene_stiffness) if field.fene else field.model
    # No eigenvalue of a Laplacian exceeds twice its largest diagonal entry.
    frequency = np.sqrt(6 * springs.laplacian().diagonal().max()) / field.bond_length
    if frequency * given.time_step > _MAX_PHASE:
        raise ModelError(
            f"A time_step of {given.time_step:g} is too long for the model's stiffest springs. "
            f"Give {0.9 * _MAX_PHASE / frequency:.2g} or less."
        )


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
    sections = {"Masses": [[1.0]], "Atoms # angle": atoms, "Bonds": bonds, "Angles": angles}
    return data_file(sections, len(stiffnesses) + 1, float(np.abs(scaled).max()))


def data_file(sections: Mapping[str, Any], n_bond_types: int, largest: float) -> str:
    """A data file with the rows of these sections, numbered. `largest` is the largest |coordinate|."""
    atoms, bonds, angles = (len(sections.get(title, ())) for title in ("Atoms # angle", "Bonds", "Angles"))
    lines = ["gemfold: one atom for each bin", "", f"{atoms} atoms", f"{bonds} bonds", f"{angles} angles"]
    lines += ["1 atom types", f"{n_bond_types} bond types", "1 angle types"]
    # LAMMPS drops beads that lie outside the header's box, even when the box shrinks to fit.
    lines += ["", *(f"{-largest - 1} {largest + 1} {axis}lo {axis}hi" for axis in "xyz")]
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
        *(_push_off(field) if field.excluded_volume else []),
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
        *BOX_COMMANDS,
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


def _push_off(field: ForceField) -> list[str]:
    # Thin beads have few neighbours, so a wider skin costs little and saves most rebuilds of the lists.
    steps, skin = field.parameters.push_off_steps, min(max(0.2 * field.bond_length, 0.6), 1.6)
    return [
        f'print "{STAGE_MARK} {PUSH_OFF}"',
        f"neighbor {skin:g} bin",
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
