from gemfold.pipeline.validation import summarize
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    output = snakemake.output
    summarize(snakemake.wildcards.study, snakemake.input, output.table, [output.png, output.pdf])
