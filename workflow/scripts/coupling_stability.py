from gemfold.pipeline.trust_jobs import write_stability
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    output = snakemake.output
    write_stability(snakemake.input.model, snakemake.input.replicates, output.table, output.summary)
