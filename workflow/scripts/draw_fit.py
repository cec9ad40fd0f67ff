from gemfold.runner.figures import draw_fit
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    draw_fit(snakemake.wildcards.kind, snakemake.input.model, snakemake.input.contacts, snakemake.output)
