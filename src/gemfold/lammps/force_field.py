"""The potentials of the three variants of Brownian dynamics, for a given model."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import ModelError
from gemfold.lammps.parameters import VARIANTS, Parameters
from gemfold.model.gem import GEM
from gemfold.model.sampling import sample

#: Largest phase, in radians, by which the fastest spring may advance in a step. Verlet's method then
#: inflates that mode's variance by under 3%.
_MAX_PHASE = 0.33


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
