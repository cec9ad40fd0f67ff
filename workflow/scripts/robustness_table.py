from gemfold.pipeline.robustness import write_robustness
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    params, files = snakemake.params, snakemake.input
    write_robustness(
        params.regions, params.fractions, files.contacts, files.references, files.refits, snakemake.output[0]
    )
