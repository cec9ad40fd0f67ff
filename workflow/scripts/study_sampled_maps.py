from gemfold.pipeline.sampled_maps import STUDIES
from gemfold.runner.job import logged
from gemfold.studies.artificial import random_model

with logged(snakemake.log[0]):
    params, output, study = snakemake.params, snakemake.output, STUDIES[snakemake.wildcards.study]
    model = random_model(**params.model)
    study(model, params.study, snakemake.input[0], output.table, [output.png, output.pdf])
