from gemfold.runner.job import logged
from gemfold.runner.scan import choose_best

with logged(snakemake.log[0]):
    choose_best(snakemake.input.fits, snakemake.output[0])
