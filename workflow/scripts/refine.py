from gemfold.runner.job import logged
from gemfold.runner.scan import plan_round

with logged(snakemake.log[0]):
    plan_round(snakemake.input.fits, snakemake.params.step, snakemake.output[0])
