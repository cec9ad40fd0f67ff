from gemfold.runner.fetch import read_region
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    made = snakemake.input.made[0] if snakemake.input.made else None
    read_region(snakemake.params.window, snakemake.params.origin, made, snakemake.output[0])
