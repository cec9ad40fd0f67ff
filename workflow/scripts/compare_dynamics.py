from gemfold.pipeline.dynamics import compare_variant
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    given = snakemake.input
    compare_variant(given.model, given.trajectories, given.records, snakemake.output[0])
