from gemfold.io.tables import write_tsv
from gemfold.results.versions import all_versions
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    write_tsv(snakemake.output[0], ("software", "version"), all_versions().items())
