"""The simulations that the sections dynamics and validation_dynamics ask for, and what their jobs need.

Like `plans`, this module is imported whenever Snakemake starts, and so must not import the numerics.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gemfold.config.rows import Row
from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.lammps.parameters import VARIANTS, Parameters
from gemfold.studies.plans import check_couplings_fit


@dataclass(frozen=True)
class Simulations:
    """The runs of one row: each variant, `replicas` times. `own` has what a variant sets for itself."""

    variants: tuple[str, ...]
    replicas: int
    parameters: Parameters
    own: Mapping[str, Mapping[str, Any]]

    def parameters_of(self, variant: str | None) -> Parameters:
        """The parameters of one variant's runs; for None, those that all share."""
        return replace(self.parameters, **self.own.get(variant or "", {}))

    @property
    def numbers(self) -> range:
        """The replicas' numbers, from 1."""
        return range(1, self.replicas + 1)

    @property
    def pooled_frames(self) -> int:
        """The frames of all replicas of one variant."""
        return self.replicas * self.parameters.frames


@dataclass(frozen=True)
class KnownModel:
    """The run of one study. `model` holds the arguments of `random_model`."""

    model: dict[str, float]
    parameters: Parameters

    @property
    def n_beads(self) -> int:
        """The length of the model's chain."""
        return int(self.model["n_beads"])


def plan_dynamics(settings: Settings) -> dict[str, Simulations]:
    """The simulations by row name; none when the section is absent."""
    section = settings.config.get("dynamics", {})
    shared = {key: value for key, value in section.items() if key not in ("lmp", "regions")}
    plans: dict[str, Simulations] = {}
    for name, own in section.get("regions", {}).items():
        row, values = settings.find_row(name, "dynamics.regions"), shared | own
        chosen, replicas = values.pop("variants", VARIANTS), values.pop("replicas", 2)
        steps = {variant: values.pop(variant) for variant in VARIANTS if variant in values}
        plan = Simulations(tuple(v for v in VARIANTS if v in chosen), replicas, Parameters(**values), steps)
        repeated = "is the same row as an earlier entry. Remove one." if row.name in plans else None
        if reason := repeated or _why_not_simulated(row, plan):
            raise InputError(f"{settings.where}: dynamics.regions.{name} {reason}")
        plans[row.name] = plan
    return plans


def _why_not_simulated(row: Row, plan: Simulations) -> str | None:
    if not row.options.method.scanned:
        return (
            f"has the {row.options.model} model, whose dense springs of either sign are no polymer to add "
            "bending or excluded volume to. Name a row with the positive model, or use `gemfold sample`."
        )
    if row.options.persistence:
        return (
            "has a semi-flexible backbone, whose stiffness the bending energy would count twice. "
            "Name a row without persistence, or use `gemfold sample`."
        )
    given = plan.parameters
    if "excluded_volume" in plan.variants and given.fene_length < 1.2 * given.sigma:
        return (
            f"has beads of sigma = {given.sigma:g}, too large for bonds of fene_length = "
            f"{given.fene_length:g}. Make fene_length at least 1.2 times sigma."
        )
    return None


def plan_known_models(settings: Settings) -> dict[str, KnownModel]:
    """The runs of those studies on a known model that are switched on."""
    section, plans = settings.config.get("validation_dynamics", {}), {}
    for name in filter(section.get, ("convergence", "direct_mapping", "noise")):
        study, where = section[name], f"{settings.where}: validation_dynamics.{name}"
        check_couplings_fit(settings, f"validation_dynamics.{name}", study["n_beads"], study["n_couplings"])
        if max(study.get("shown_frames", [0])) > study["frames"]:
            raise InputError(f"{where} shows more frames than it has. Lower shown_frames, or raise frames.")
        model = {key: study[key] for key in ("n_beads", "n_couplings", "xi")} | {"seed": section["seed"]}
        parameters = Parameters(
            min_coupling=0,
            time_step=section["time_step"],
            friction=section["friction"],
            relaxation_steps=0,  # the start is an exact sample
            frames=study["frames"],
            steps_per_frame=study["steps_per_frame"],
            seed=section["seed"],
        )
        plans[name] = KnownModel(model, parameters)
    return plans


def memory_mb(n_beads: int, n_frames: int, attempt: int = 1) -> int:
    """Memory of a job that holds `n_frames` frames and a few maps. It grows with each attempt."""
    return attempt * (600 + (100 * n_beads * n_frames + 120 * n_beads**2) // 10**6)


def run_minutes(n_beads: int, parameters: Parameters, attempt: int = 1) -> int:
    """Time of one replica at a million bead steps a second, which is slow. It doubles with each attempt."""
    return 2 ** (attempt - 1) * (5 + n_beads * parameters.total_steps() // (60 * 10**6))


def is_short_run(n_beads: int, parameters: Parameters) -> bool:
    """Whether a replica may share a submission to a cluster: a long one would hold idle cores."""
    return run_minutes(n_beads, parameters) <= 30


def map_minutes(n_beads: int, n_frames: int, attempt: int = 1) -> int:
    """Time to turn frames into contact maps, with room to spare. It doubles with each attempt."""
    return 2 ** (attempt - 1) * (5 + n_beads**2 * n_frames // 10**9)
