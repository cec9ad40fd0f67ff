from gemfold.pipeline.trust_jobs import fit_replicate
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    number = int(snakemake.wildcards.number)
    fit_replicate(snakemake.input.contacts, snakemake.input.model, number, snakemake.output[0])
