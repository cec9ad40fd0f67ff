from gemfold.runner.job import logged
from gemfold.runner.simulate import simulate_source

with logged(snakemake.log[0]):
    simulate_source(snakemake.params.settings, snakemake.output.data, snakemake.output.planted)
