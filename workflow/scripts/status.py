"""The records that end a run. Each job imports only its own step, to start quickly."""

from gemfold.runner.job import logged

output, params = snakemake.output, snakemake.params

with logged(snakemake.log[0]) as step:
    match step:
        case "status":
            from gemfold.runner.status import write_status

            write_status(params.rows, params.results, output[0])
        case "versions":
            from gemfold.io.tables import write_tsv
            from gemfold.report.folder import all_versions

            write_tsv(output[0], ("software", "version"), all_versions().items())
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
