from gemfold.runner.job import logged
from gemfold.runner.scan import fit_region

with logged(snakemake.log[0]):
    params = snakemake.params
    fit_region(snakemake.input.contacts, params.settings, params.n_cells, params.xi, snakemake.output[0])
