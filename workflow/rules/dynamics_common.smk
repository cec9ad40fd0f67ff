# Settings and helpers of dynamics.smk and validation_dynamics.smk.

from gemfold.lammps.parameters import VARIANTS
from gemfold.pipeline import dynamics_plan

with plain_messages():
    DYNAMICS = dynamics_plan.plan_dynamics(SETTINGS)
LMP = SETTINGS.config.get("dynamics", {}).get("lmp")
REPLICA = f"{RESULTS}/dynamics/{{row}}/{{variant}}/replica{{replica}}"
BESIDE_TRAJECTORY = ("trajectory.psf", "trajectory.beads.tsv", "input.lmp", "system.data", "run.json")


def dynamics_parameters(wildcards):
    return DYNAMICS[wildcards.row].parameters


def replica_files(name):
    def files(wildcards):
        numbers = range(1, DYNAMICS[wildcards.row].replicas + 1)
        return expand(f"{REPLICA}/{name}", replica=numbers, **wildcards)

    return files


def variant_comparisons(rows):
    return [
        f"{RESULTS}/dynamics/{row}/{variant}/comparison.npz"
        for row in rows
        for variant in DYNAMICS[row].variants
    ]


def pooled_size(wildcards):
    plan = DYNAMICS[wildcards.row]
    return n_bins_of(wildcards.row), plan.replicas * plan.parameters.frames


def replica_memory(wildcards, attempt):
    return dynamics_plan.memory_mb(n_bins_of(wildcards.row), dynamics_parameters(wildcards).frames, attempt)


def dynamics_targets(wildcards):
    rows = usable(DYNAMICS)
    return [*expand(rules.draw_dynamics.output, row=rows), *rules.dynamics_table.output] if rows else []


with plain_messages():
    KNOWN_MODELS = dynamics_plan.plan_studies(SETTINGS)
KNOWN_RUN = f"{RESULTS}/validation_dynamics/{{study}}"


def known_size(wildcards):
    return KNOWN_MODELS[wildcards.study].model["n_beads"], KNOWN_MODELS[wildcards.study].parameters.frames


def known_memory(wildcards, attempt):
    return dynamics_plan.memory_mb(*known_size(wildcards), attempt)
