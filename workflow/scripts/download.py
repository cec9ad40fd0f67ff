from gemfold.runner.fetch import download_source
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    name, offline = snakemake.wildcards.source, snakemake.config["offline"]
    download_source(name, snakemake.params.source, offline, snakemake.output.record)
