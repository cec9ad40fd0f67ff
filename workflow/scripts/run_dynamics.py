from gemfold.io.archive import load_fit
from gemfold.pipeline.replica import run_replica
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    job, params = snakemake.wildcards, snakemake.params
    fit, trajectory = load_fit(snakemake.input.model), snakemake.output.trajectory
    run_replica(fit, job.row, job.variant, int(job.replica), params.settings, params.lmp, trajectory)
