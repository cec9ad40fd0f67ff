from gemfold.pipeline.replica import run_replica
from gemfold.runner.job import logged
from gemfold.studies.artificial import random_model

with logged(snakemake.log[0]):
    params, name = snakemake.params, f"validation_dynamics.{snakemake.wildcards.study}"
    model = random_model(**params.model)
    run_replica(model, name, "gem", 1, params.settings, params.lmp, snakemake.output.trajectory)
