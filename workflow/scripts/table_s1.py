from gemfold.runner.job import logged
from gemfold.runner.table_s1 import write_table_s1

with logged(snakemake.log[0]):
    write_table_s1(snakemake.params.rows, snakemake.params.results, snakemake.input.models, snakemake.output)
