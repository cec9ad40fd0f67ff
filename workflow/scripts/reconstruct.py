"""From contacts to the best model of each row. Each job imports only its own step, to start quickly."""

from pathlib import Path

from gemfold.runner.job import logged

inputs, output, params = snakemake.input, snakemake.output, snakemake.params

with logged(snakemake.log[0]) as step:
    match step:
        case "normalize":
            from gemfold.runner.fitting import plan_row

            plan_row(inputs.contacts, params.settings, params.scan, output[0])
        case "fit" | "fit_signed":
            from gemfold.runner.fitting import fit_region

            fit_region(inputs.contacts, params.settings, params.n_cells, params.xi, output[0])
        case "fit_spatial":
            from gemfold.runner.fitting import fit_region

            fit_region(inputs.contacts, params.settings, None, None, output[0])
        case "refine":
            from gemfold.runner.fitting import plan_round

            plan_round(inputs.fits, params.step, output[0])
        case "choose_best":
            from gemfold.runner.fitting import choose_best

            choose_best(inputs.fits, output[0])
        case "describe_fit" | "describe_spatial_fit":
            from gemfold.io.archive import load_contacts, load_fit
            from gemfold.report.folder import remove_couplings, target_of, write_description

            fit = load_fit(inputs.model)
            target = target_of(fit, load_contacts(inputs.contacts))
            if not params.get("keep_couplings", True):
                remove_couplings(Path(output.page).parent)
            write_description(fit, target, Path(output.page).parent)
        case "list_couplings":
            from gemfold.io.archive import load_fit
            from gemfold.report.folder import list_couplings

            list_couplings(load_fit(inputs.model), Path(output[0]).parent)
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
