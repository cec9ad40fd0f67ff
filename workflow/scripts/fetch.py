"""From a source to one small file for each region. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

inputs, output, params, wildcards = snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards

with logged(snakemake.log[0]) as step:
    match step:
        case "download":
            from gemfold.runner.fetch import download_source

            name, offline = wildcards.source, snakemake.config["offline"]
            download_source(name, params.source, offline, output.record)
        case "simulate":
            from gemfold.runner.fetch import simulate_source

            simulate_source(params.settings, output.data, output.planted)
        case "read_region":
            from gemfold.runner.fetch import read_region

            made = inputs.made[0] if inputs.made else None
            read_region(params.window, params.origin, made, output[0])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
