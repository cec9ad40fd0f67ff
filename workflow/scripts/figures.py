"""Table S1 and the figures of the fits. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards

with logged(snakemake.log[0]) as step:
    match step:
        case "table_s1":
            from gemfold.runner.status import write_table_s1

            write_table_s1(params.rows, params.results, inputs.models, output)
        case "draw_fit":
            from gemfold.runner.fitting import draw_fit

            draw_fit(wildcards.kind, inputs.model, inputs.contacts, output)
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
