from gemfold.pipeline.validation import compare_on_region
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    params, files = snakemake.params, snakemake.input
    compare_on_region(params.region, files.contacts, files.model, params.thresholds, snakemake.output[0])
