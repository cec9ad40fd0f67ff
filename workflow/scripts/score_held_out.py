from gemfold.pipeline.trust_jobs import score_held_out
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    score_held_out(snakemake.input.contacts, snakemake.input.model, snakemake.output[0])
