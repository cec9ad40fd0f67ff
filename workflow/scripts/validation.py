"""The jobs of the studies of the method. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards

with logged(snakemake.log[0]) as step:
    match step:
        case "draw_form_factors":
            from gemfold.studies.validation import draw_form_factors

            draw_form_factors(output)
        case "scan_noise":
            from gemfold.studies.validation import scan_noise

            scan_noise(params.settings, int(wildcards.n_couplings), output[0])
        case "compare_on_simulated":
            from gemfold.studies.validation import compare_on_simulated

            n_structures = int(wildcards.n_structures)
            compare_on_simulated(params.settings, n_structures, output[0])
        case "compare_on_region":
            from gemfold.studies.validation import compare_on_region

            compare_on_region(params.region, inputs.contacts, inputs.model, params.thresholds, output[0])
        case "summarize_study":
            from gemfold.studies.validation import summarize

            summarize(wildcards.study, inputs, output.table, [output.png, output.pdf])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
