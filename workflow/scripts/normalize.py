from gemfold.runner.job import logged
from gemfold.runner.plan import plan_row

with logged(snakemake.log[0]):
    plan_row(snakemake.input.contacts, snakemake.params.settings, snakemake.params.scan, snakemake.output[0])
