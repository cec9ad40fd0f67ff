"""The script of every rule. It runs the function that the rule names in ``params.step``."""

from gemfold.runner.job import run_step

run_step(snakemake)
