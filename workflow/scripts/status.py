from gemfold.runner.job import logged
from gemfold.runner.status import write_status

with logged(snakemake.log[0]):
    write_status(snakemake.params.rows, snakemake.params.results, snakemake.output[0])
