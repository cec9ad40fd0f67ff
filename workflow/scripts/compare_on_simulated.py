from gemfold.pipeline.validation import compare_on_simulated
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    n_structures = int(snakemake.wildcards.n_structures)
    compare_on_simulated(snakemake.params.settings, n_structures, snakemake.output[0])
