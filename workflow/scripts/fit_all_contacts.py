from gemfold.pipeline.robustness import fit_all_contacts
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    params, best = snakemake.params, snakemake.input.best[0] if snakemake.input.best else None
    fit_all_contacts(snakemake.input.contacts, params.settings, params.fixed, best, snakemake.output[0])
