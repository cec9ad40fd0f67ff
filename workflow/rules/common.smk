# The run's settings, and the functions that the rules share. Every other rule file uses only these names and
# its own. What a study reads from the config is in src/gemfold/studies/plans.py.

import re
import sys
from dataclasses import asdict
from functools import cache
from itertools import count
from pathlib import Path

from gemfold.config.settings import load_settings
from gemfold.config.sources import files_read
from gemfold.io.web.credentials import scrubbed
from gemfold.runner import resources as needs
from gemfold.runner import workflow_folder
from gemfold.runner.contents import stand_in
from gemfold.runner.job import read_json
from gemfold.runner.messages import plain_messages
from gemfold.runner.snakemake_internals import Internals
from gemfold.runner.status import UnshownList, row_records

# Snakemake logs its command line, where --config may hold an address.
sys.argv[:] = map(scrubbed, sys.argv)

ROOT = workflow_folder()
with plain_messages():
    SETTINGS = load_settings(config, workflow.configfiles, ROOT / "workflow" / "schemas")

RESULTS = f"results/{SETTINGS.config['name']}"
LOGS = f"{RESULTS}/logs"
ROWS = SETTINGS.rows
ROW_RECORDS = row_records(SETTINGS)
ENVIRONMENT = str(ROOT / "envs" / "gemfold.yaml")
SELECTIONS = {row.region: row.selection for row in SETTINGS.all_rows.values()}
INTERNALS = Internals(workflow)
INTERNALS.fork_local_jobs()

# Functions, one or more from each stage or study, that list the files a run ends with. They may call `usable`.
TARGETS = []


def one_of(names):
    """A wildcard constraint that allows exactly these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def rows_where(condition):
    """The rows whose method, from the table in gemfold.fit.methods, meets a condition."""
    return [name for name, row in ROWS.items() if condition(row.options.method)]


def sheet_rows(wildcards):
    """A function, since Snakemake would copy a list into a plain one, which the report prints unescaped."""
    return ROW_RECORDS


def has_couplings(wildcards):
    return ROWS[wildcards.row].options.method.has_couplings


def untracked(value_of):
    """A parameter whose change does not run the job again. Snakemake tracks no function that takes `output`."""
    return lambda wildcards, output: value_of(wildcards)


def step(function):
    """The function that a job runs, as "module:name". gemfold.runner.job.run_step says how it is called."""
    return untracked(lambda wildcards: function)


wildcard_constraints:
    row=one_of(ROWS),
    region=one_of(SETTINGS.origins),
    source=one_of(SETTINGS.config["sources"]),


def find_row(name, key):
    """The name of the row that the config means by `name`, under `key`."""
    with plain_messages():
        return SETTINGS.find_row(name, key).name


def figure(path, caption, category, labels):
    """`report` for a figure. One that has a number in the config is listed under that, with the paper's others."""

    def number(wildcards):
        return SETTINGS.config["figure_numbers"].get(Path(path).stem.format(**wildcards))

    def labels_of(wildcards):
        own = labels(wildcards) if callable(labels) else labels
        # The report sorts labels as text, and does not show the padding. It would take a second label that
        # has two values for a switch, and fail for want of the other half of the figures.
        prefix = "" if number(wildcards) is None else f"Fig. {number(wildcards):>3}: "
        text = ", ".join(own.values())
        return {"figure": f"{prefix}{text}"}

    return report(
        path,
        caption=caption,
        category=lambda wildcards: category if number(wildcards) is None else "Figures of the paper",
        labels=labels_of,
    )


def png_and_pdf(name, **entry):
    """The two files of a figure in figures/. `entry` describes it for the report, as in `figure`."""
    return [figure(f"{RESULTS}/figures/{name}.png", **entry), f"{RESULTS}/figures/{name}.pdf"]


def table(name, caption, title):
    """A file in tables/, with its entry in the report."""
    return report(f"{RESULTS}/tables/{name}.tsv", caption=caption, category="Tables", labels={"table": title})


def contacts_file(row):
    return f"{RESULTS}/contacts/{ROWS[row].region}.npz"


def contacts_of(wildcards):
    return contacts_file(wildcards.row)


def plan_file(row):
    return f"{RESULTS}/plans/{row}.json"


def plan_files():
    return [plan_file(row) for row in SETTINGS.all_rows if SETTINGS.has_data(row)]


def model_file(row):
    return f"{RESULTS}/fits/{row}/model.npz"


def plan_of(row):
    """The plan of a row. In an input function, it makes the job wait for that plan."""
    return read_json(checkpoints.normalize.get(row=row).output[0])


def usable(rows):
    """Those of `rows` that have data which can be fitted. For input functions only."""
    return [row for row in rows if row in SETTINGS.rows_with_data and plan_of(row)["status"] == "ok"]


def n_bins_of(row):
    """The size of a row's map, or 0 before its plan is made."""
    return read_json(plan_file(row)).get("n_bins", 0) if Path(plan_file(row)).exists() else 0


def fit_settings(wildcards):
    return SETTINGS.fit_settings(wildcards.row)


def fit_threads(wildcards):
    return needs.fit_threads(n_bins_of(wildcards.row))


def fit_memory(wildcards, attempt):
    options = ROWS[wildcards.row].options
    return needs.fit_memory_mb(n_bins_of(wildcards.row), attempt, options.model, options.block_size)


def fit_runtime(wildcards, attempt):
    options = ROWS[wildcards.row].options
    return needs.fit_minutes(n_bins_of(wildcards.row), attempt, options.model, options.block_size)


FIT_NEEDS = {"mem_mb": fit_memory, "runtime": fit_runtime}


def growing(amount):
    """A fixed need for memory or time, which doubles with each attempt."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def fixed_needs(mem_mb, runtime):
    """The resources, in MB and minutes, of a job whose needs do not depend on the size of a map."""
    return {"mem_mb": growing(mem_mb), "runtime": growing(runtime)}


def is_small(wildcards):
    return 0 < n_bins_of(wildcards.row) < needs.SMALL_BELOW


def together(label, when=is_small):
    """The group of jobs that share a submission to a cluster. They must become known at the same time."""
    return INTERNALS.shared_submission(label, when)


def source_of(wildcards):
    return SETTINGS.config["sources"][wildcards.source]


def made_for_region(wildcards):
    """The file that another rule has to make before a region can be read, if there is one."""
    source = SELECTIONS[wildcards.region].source
    made = {"download": rules.download.output.record, "simulated": rules.simulate.output.data}
    kind = SETTINGS.origins[wildcards.region].kind
    return expand(made[kind], source=source)[0] if kind in made else []


@cache
def content_of(file):
    """The inputs that make a job run again when the content of a user's file changes, and only then.

    Call it in an input function, and give the step the file's path as a parameter. A run asks once for each
    file, so a change in the middle of it is found by the next.
    """
    with plain_messages():
        return stand_in(file, INTERNALS.mode())


def plots_of(wildcards):
    return [plot for plot in PLOTS.values() if plot.row == wildcards.row]


def track_stamps(wildcards):
    return [stamp for plot in plots_of(wildcards) for file in plot.files for stamp in content_of(file)]


def page_tracks(wildcards):
    """The tracks of a row's plots, which its page gets too."""
    return UnshownList(plot.settings["tracks"] for plot in plots_of(wildcards))


def input_files_of(wildcards):
    files = files_read(SELECTIONS[wildcards.region], SETTINGS.origins[wildcards.region])
    return [stamp for file in files for stamp in content_of(file)]


def origin_of(wildcards):
    return SETTINGS.origins[wildcards.region].record()


def check_sources():
    """Warn of all sources that are out of reach. Most runs have none to ask, and skip the import."""
    if any(origin.kind in ("download", "remote", "missing") for origin in SETTINGS.origins.values()):
        from gemfold.runner.reach import warn_of_unreachable

        warn_of_unreachable(SETTINGS, INTERNALS.wildcards_due())


def point_files(row, points):
    names = (f"nc{n_cells or 0:.12g}_xi{xi:.12g}" for n_cells, xi in points)
    return [f"{RESULTS}/fits/{row}/scan/{name}.npz" for name in names]


def round_of(row, number):
    return checkpoints.refine.get(row=row, round=number).output[0]


def inputs_of_round(wildcards):
    """All fits up to a round. The fits do not depend on the plans, so a new grid value leaves them alone."""
    row, number = wildcards.row, int(wildcards.round)
    if number == 0:
        return {"plan": plan_file(row), "fits": point_files(row, plan_of(row)["grid"])}
    before = read_json(round_of(row, number - 1))
    return {"plan": round_of(row, number - 1), "fits": point_files(row, before["done"] + before["next"])}


def inputs_of_best(wildcards):
    for number in count():
        last = round_of(wildcards.row, number)
        if not read_json(last)["next"]:
            return {"plan": last, "fits": point_files(wildcards.row, read_json(last)["done"])}
