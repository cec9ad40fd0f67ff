from gemfold.pipeline.trust_jobs import write_trust
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    files = snakemake.input
    checks = (files.held_out, files.summaries)
    write_trust(snakemake.params.regions, files.models, files.plans, checks, snakemake.output[0])
