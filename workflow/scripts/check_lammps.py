from gemfold.pipeline.replica import check_lammps
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    check_lammps(snakemake.params.lmp, snakemake.output[0])
