from gemfold.pipeline.validation import draw_form_factors
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    draw_form_factors(snakemake.output)
