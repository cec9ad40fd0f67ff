"""The jobs of the Brownian dynamics. Each job imports only its own step, to start quickly."""

import sys

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards
for_console = []

with logged(snakemake.log[0]) as step:
    match step:
        case "check_lammps":
            from gemfold.studies.dynamics import check_lammps

            check_lammps(params.lmp, output[0])
        case "run_dynamics":
            from gemfold.io.archive import load_fit
            from gemfold.studies.dynamics import run_replica

            fit, trajectory = load_fit(inputs.model), output.trajectory
            run_replica(
                fit,
                wildcards.row,
                wildcards.variant,
                int(wildcards.replica),
                params.settings,
                params.lmp,
                trajectory,
            )
        case "compare_dynamics":
            from gemfold.studies.dynamics import compare_variant

            compare_variant(inputs.model, inputs.trajectories, inputs.records, output[0])
        case "dynamics_table":
            from gemfold.studies.dynamics import write_tables

            for_console = write_tables(inputs, params.regions, *output)
        case "draw_dynamics":
            from gemfold.studies.dynamics import draw_dynamics

            draw_dynamics(
                inputs.model,
                inputs.comparisons,
                inputs.trajectory,
                (params.min_coupling, params.coupling_bins),
                [output.overview_png, output.overview_pdf],
                [output.couplings_png, output.couplings_pdf],
            )
        case "run_known_model":
            from gemfold.model.planted import random_model
            from gemfold.studies.dynamics import run_replica

            name = f"validation_dynamics.{wildcards.study}"
            model = random_model(**params.model)
            run_replica(model, name, "gem", 1, params.settings, params.lmp, output.trajectory)
        case "study_sampled_maps":
            from gemfold.model.planted import random_model
            from gemfold.studies.known_model import STUDIES

            study = STUDIES[wildcards.study]
            model = random_model(**params.model)
            study(model, params.study, inputs[0], output.table, [output.png, output.pdf])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
# Outside the log, so that they reach the console.
for note in for_console:
    print(f"gemfold: warning: {note}", file=sys.stderr)
