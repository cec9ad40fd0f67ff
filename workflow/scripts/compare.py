"""The jobs that compare two conditions. Each job imports only its own step, to start quickly."""

from pathlib import Path

from gemfold.runner.job import logged

inputs, output, params = snakemake.input, snakemake.output, snakemake.params

with logged(snakemake.log[0]) as step:
    match step:
        case "compare_conditions":
            from gemfold.studies.compare import compare_regions

            compare_regions(inputs[0], inputs[1], params.settings, Path(output.summary).parent)
        case "comparison_table":
            from gemfold.studies.compare import write_overview

            write_overview(params.rows, list(inputs), output[0])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
