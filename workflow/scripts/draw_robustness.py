from gemfold.pipeline.robustness import draw_robustness
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    refits = dict(zip(snakemake.params.fractions, snakemake.input.refits, strict=True))
    draw_robustness(snakemake.input.contacts[0], snakemake.input.references[0], refits, snakemake.output)
