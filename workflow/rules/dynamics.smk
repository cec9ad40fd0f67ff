# Brownian dynamics in LAMMPS: a job for each (row, variant, replica). See docs/studies.md.


from gemfold.lammps.parameters import VARIANTS
from gemfold.studies import dynamics_plans as plans

with plain_messages():
    DYNAMICS = plans.plan_dynamics(SETTINGS)
    KNOWN_MODELS = plans.plan_known_models(SETTINGS)
LMP = SETTINGS.config.get("dynamics", {}).get("lmp")
REPLICA = f"{RESULTS}/dynamics/{{row}}/{{variant}}/replica{{replica}}"
BESIDE_TRAJECTORY = ("trajectory.psf", "trajectory.beads.tsv", "input.lmp", "system.data", "run.json")
KNOWN_RUN = f"{RESULTS}/validation_dynamics/{{study}}"

dynamics_parameters = lambda wildcards: DYNAMICS[wildcards.row].parameters_of(wildcards.get("variant"))
replica_files = lambda name, wildcards: expand(
    f"{REPLICA}/{name}", replica=DYNAMICS[wildcards.row].numbers, **wildcards
)
variant_comparisons = lambda rows: [
    f"{RESULTS}/dynamics/{row}/{variant}/comparison.npz" for row in rows for variant in DYNAMICS[row].variants
]
pooled_size = lambda wildcards: (n_bins_of(wildcards.row), DYNAMICS[wildcards.row].pooled_frames)
known_size = lambda wildcards: (
    KNOWN_MODELS[wildcards.study].n_beads,
    KNOWN_MODELS[wildcards.study].parameters.frames,
)
replica_memory = lambda wildcards, attempt: plans.memory_mb(
    n_bins_of(wildcards.row), dynamics_parameters(wildcards).frames, attempt
)
known_memory = lambda wildcards, attempt: plans.memory_mb(*known_size(wildcards), attempt)
is_short_run = lambda wildcards: is_small(wildcards) and plans.is_short_run(
    n_bins_of(wildcards.row), dynamics_parameters(wildcards)
)


rule check_lammps:
    output:
        f"{RESULTS}/dynamics/lammps.json",
    log:
        f"{LOGS}/check_lammps.log",
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=600, runtime=5),
    params:
        step=step("gemfold.studies.dynamics:check_lammps"),
        lmp=LMP,
    script:
        "../scripts/step.py"


rule run_dynamics:
    input:
        model=model_file("{row}"),
        lammps=rules.check_lammps.output[0],
    output:
        multiext(f"{REPLICA}/", *BESIDE_TRAJECTORY),
        trajectory=f"{REPLICA}/trajectory.dcd",
    log:
        f"{LOGS}/run_dynamics/{{row}}/{{variant}}.replica{{replica}}.log",
    wildcard_constraints:
        row=one_of(DYNAMICS),
        variant=one_of(VARIANTS),
        replica=r"[1-9]\d*",
    group:
        together("dynamics-{row}", is_short_run)
    conda:
        ENVIRONMENT
    # A second rank would lose the far ends of long springs.
    threads: 1
    resources:
        mem_mb=replica_memory,
        runtime=lambda wildcards, attempt: plans.run_minutes(
            n_bins_of(wildcards.row), dynamics_parameters(wildcards), attempt
        ),
    params:
        step=step("gemfold.studies.dynamics:simulate_fit"),
        settings=lambda wildcards: asdict(dynamics_parameters(wildcards)),
        lmp=LMP,
    script:
        "../scripts/step.py"


rule compare_dynamics:
    input:
        model=model_file("{row}"),
        trajectories=lambda wildcards: replica_files("trajectory.dcd", wildcards),
        records=lambda wildcards: replica_files("run.json", wildcards),
    output:
        f"{RESULTS}/dynamics/{{row}}/{{variant}}/comparison.npz",
    log:
        f"{LOGS}/compare_dynamics/{{row}}/{{variant}}.log",
    wildcard_constraints:
        row=one_of(DYNAMICS),
        variant=one_of(VARIANTS),
    group:
        together("dynamics-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: plans.memory_mb(*pooled_size(wildcards), attempt),
        runtime=lambda wildcards, attempt: plans.map_minutes(*pooled_size(wildcards), attempt),
    params:
        step=step("gemfold.studies.dynamics:compare_variant"),
    script:
        "../scripts/step.py"


rule dynamics_table:
    input:
        comparisons=lambda wildcards: variant_comparisons(usable(DYNAMICS)),
    output:
        table=table("dynamics", "../report/dynamics/dynamics_table.rst", "Brownian dynamics against theory"),
        curves=table(
            "dynamics_curves",
            "../report/dynamics/dynamics_curves.rst",
            "Brownian dynamics: the error at each threshold",
        ),
    log:
        f"{LOGS}/dynamics_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.studies.dynamics:write_tables"),
        regions={row: ROWS[row].region for row in DYNAMICS},
    script:
        "../scripts/step.py"


rule draw_dynamics:
    input:
        model=model_file("{row}"),
        comparisons=lambda wildcards: variant_comparisons([wildcards.row]),
        trajectory=lambda wildcards: f"{REPLICA}/trajectory.dcd".format(
            row=wildcards.row, variant=DYNAMICS[wildcards.row].variants[-1], replica=1
        ),
    output:
        overview=png_and_pdf(
            "{row}.dynamics",
            caption="../report/dynamics/dynamics.rst",
            category="Brownian dynamics",
            labels={"row": "{row}", "shows": "maps, a structure and errors"},
        ),
        couplings=png_and_pdf(
            "{row}.binned_couplings",
            caption="../report/dynamics/binned_couplings.rst",
            category="Brownian dynamics",
            labels={"row": "{row}", "shows": "binned couplings"},
        ),
    log:
        f"{LOGS}/draw_dynamics/{{row}}.log",
    wildcard_constraints:
        row=one_of(DYNAMICS),
    group:
        together("dynamics-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=replica_memory,
        runtime=fit_runtime,
    params:
        step=step("gemfold.studies.dynamics:draw_dynamics"),
        min_coupling=lambda wildcards: dynamics_parameters(wildcards).min_coupling,
        coupling_bins=lambda wildcards: dynamics_parameters(wildcards).coupling_bins,
    script:
        "../scripts/step.py"


# The supplement's three studies on a known model. The two jobs of each run one after the other, so together
# they need one core whatever their size.
rule run_known_model:
    input:
        rules.check_lammps.output[0],
    output:
        multiext(f"{KNOWN_RUN}/", *BESIDE_TRAJECTORY),
        trajectory=f"{KNOWN_RUN}/trajectory.dcd",
    log:
        f"{LOGS}/run_known_model/{{study}}.log",
    wildcard_constraints:
        study=one_of(KNOWN_MODELS),
    group:
        together("known-{study}", lambda wildcards: True)
    conda:
        ENVIRONMENT
    resources:
        mem_mb=known_memory,
        runtime=lambda wildcards, attempt: plans.run_minutes(
            KNOWN_MODELS[wildcards.study].n_beads, KNOWN_MODELS[wildcards.study].parameters, attempt
        ),
    params:
        step=step("gemfold.studies.dynamics:simulate_known_model"),
        model=lambda wildcards: KNOWN_MODELS[wildcards.study].model,
        settings=lambda wildcards: asdict(KNOWN_MODELS[wildcards.study].parameters),
        lmp=LMP,
    script:
        "../scripts/step.py"


rule study_sampled_maps:
    input:
        trajectory=rules.run_known_model.output.trajectory,
    output:
        table=table(
            "bd_{study}",
            "../report/dynamics/sampled_maps_table.rst",
            "Brownian dynamics of a known model (simulated): {study}",
        ),
        figures=png_and_pdf(
            "bd_{study}",
            caption="../report/dynamics/sampled_maps.rst",
            category="Brownian dynamics",
            labels={"row": "known model (simulated)", "shows": "{study}"},
        ),
    log:
        f"{LOGS}/study_sampled_maps/{{study}}.log",
    wildcard_constraints:
        study=one_of(KNOWN_MODELS),
    group:
        together("known-{study}", lambda wildcards: True)
    conda:
        ENVIRONMENT
    resources:
        mem_mb=known_memory,
        runtime=lambda wildcards, attempt: 2 * plans.map_minutes(*known_size(wildcards), attempt),
    params:
        step=step("gemfold.studies.known_model:study_sampled_maps"),
        model=lambda wildcards: KNOWN_MODELS[wildcards.study].model,
        settings=lambda wildcards: SETTINGS.config["validation_dynamics"][wildcards.study],
    script:
        "../scripts/step.py"


TARGETS.append(lambda wildcards: expand(rules.study_sampled_maps.output, study=KNOWN_MODELS))
TARGETS.append(lambda wildcards: expand(rules.draw_dynamics.output, row=usable(DYNAMICS)))
TARGETS.append(lambda wildcards: list(rules.dynamics_table.output) if usable(DYNAMICS) else [])
