"""The jobs of the robustness study. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards

with logged(snakemake.log[0]) as step:
    match step:
        case "fit_all_contacts":
            from gemfold.studies.robustness import fit_all_contacts

            best = inputs.best[0] if inputs.best else None
            fit_all_contacts(inputs.contacts, params.settings, params.fixed, best, output[0])
        case "fit_top_contacts":
            from gemfold.studies.robustness import fit_top_contacts

            fraction = float(wildcards.fraction)
            fit_top_contacts(inputs.contacts, inputs.reference, fraction, output[0], params.couple_discarded)
        case "draw_robustness":
            from gemfold.studies.robustness import draw_robustness

            refits = dict(zip(params.fractions, inputs.refits, strict=True))
            draw_robustness(inputs.contacts, inputs.reference, refits, output)
        case "robustness_table":
            from gemfold.studies.robustness import write_robustness

            write_robustness(
                params.regions, params.fractions, inputs.contacts, inputs.references, inputs.refits, output[0]
            )
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
