import sys

from gemfold.pipeline.dynamics import write_tables
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    notes = write_tables(snakemake.input, snakemake.params.regions, *snakemake.output)
# Outside the log, so that they reach the console.
for note in notes:
    print(f"gemfold: warning: {note}", file=sys.stderr)
