from pathlib import Path

from gemfold.io.archive import load_fit
from gemfold.io.stored import load_contacts
from gemfold.results.outputs import target_of, write_description
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    fit = load_fit(snakemake.input.model)
    target = target_of(fit, load_contacts(snakemake.input.contacts))
    write_description(fit, target, Path(snakemake.output.page).parent)
