from gemfold.pipeline.robustness import fit_top_contacts
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    fraction = float(snakemake.wildcards.fraction)
    fit_top_contacts(snakemake.input.contacts, snakemake.input.reference, fraction, snakemake.output[0])
