from gemfold.pipeline.validation import scan_noise
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    scan_noise(snakemake.params.settings, int(snakemake.wildcards.n_couplings), snakemake.output[0])
