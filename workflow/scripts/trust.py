"""The jobs that check a fit. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards

with logged(snakemake.log[0]) as step:
    match step:
        case "score_held_out":
            from gemfold.studies.trust import score_held_out

            score_held_out(inputs.contacts, inputs.model, params.seed, output[0])
        case "fit_replicate":
            from gemfold.studies.trust import fit_replicate

            number = int(wildcards.number)
            fit_replicate(inputs.contacts, inputs.model, params.seed, number, output[0])
        case "coupling_stability":
            from gemfold.studies.trust import write_stability

            write_stability(inputs.model, inputs.replicates, output.table, output.summary)
        case "trust_table":
            from gemfold.studies.trust import write_trust

            checks = (inputs.held_out, inputs.summaries)
            write_trust(params.regions, inputs.models, inputs.plans, checks, output[0])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
