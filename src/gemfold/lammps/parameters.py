"""The parameters of a Brownian dynamics run. The defaults of the physics are the paper's for 5 kb bins."""

from dataclasses import dataclass

#: The GEM alone; with bending; and with FENE bonds, bending and excluded volume.
VARIANTS = ("gem", "bending", "excluded_volume")


@dataclass(frozen=True)
class Parameters:
    """Lengths are in bond lengths b and energies in kT.

    Attributes
    ----------
    min_coupling, coupling_bins
        Weaker couplings are dropped, and the rest share this many values at most.
    bending_rigidity
        The prefactor of the Kratky-Porod energy: the persistence length over b.
    bending_backbone
        The bonds of the ``bending`` variant: ``gaussian`` or ``fene``.
    fene_stiffness, fene_length
        The paper's k_e, and the length r_0 that a FENE bond cannot reach.
    sigma
        The hard-core distance.
    time_step, friction
        In LAMMPS's units, where a bead has mass 1 and the length is sigma with excluded volume, else b.
    relaxation_steps, push_off_steps
        Steps without excluded volume, and steps in which it is switched on.
    frames, steps_per_frame
        The production run of one replica.
    """

    min_coupling: float = 0.001
    coupling_bins: int = 1000
    bending_rigidity: float = 1.8
    bending_backbone: str = "gaussian"
    fene_stiffness: float = 10.0
    fene_length: float = 1.5
    sigma: float = 1.0
    time_step: float = 0.001
    friction: float = 1.0
    relaxation_steps: int = 100_000
    push_off_steps: int = 200_000
    frames: int = 1000
    steps_per_frame: int = 2000
    seed: int = 0

    def total_steps(self) -> int:
        """The steps of all stages, roughly."""
        return self.relaxation_steps + self.push_off_steps + self.frames * self.steps_per_frame
