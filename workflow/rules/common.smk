# The run's settings, and helpers that several stages use.

import re
from dataclasses import asdict
from pathlib import Path

from gemfold.config.settings import load_settings
from gemfold.runner import resources as needs
from gemfold.runner.home import workflow_home
from gemfold.runner.job import read_json
from gemfold.runner.messages import plain_messages
from gemfold.runner.status import row_records

HOME = workflow_home()
with plain_messages():
    SETTINGS = load_settings(config, workflow.configfiles, HOME / "workflow" / "schemas")

RESULTS = f"results/{SETTINGS.config['name']}"
LOGS = f"{RESULTS}/logs"
ROWS = SETTINGS.rows
ENVIRONMENT = str(HOME / "envs" / "gemfold.yaml")
FIGURE_FORMATS = (".png", ".pdf")

# Functions, one or more from each stage, that list the files a run ends with. They may call `usable`.
TARGETS = []


def one_of(names):
    """A wildcard constraint that allows exactly these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    row=one_of(ROWS),
    region=one_of(SETTINGS.origins),
    source=one_of(SETTINGS.config["sources"]),


def find_row(name, key):
    """The name of the row that the config means by `name`, under `key`."""
    with plain_messages():
        return SETTINGS.find_row(name, key).name


def contacts_of(wildcards):
    return f"{RESULTS}/contacts/{ROWS[wildcards.row].region}.npz"


def plan_file(row):
    return f"{RESULTS}/plans/{row}.json"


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
    return needs.fit_memory_mb(n_bins_of(wildcards.row), attempt)


def fit_runtime(wildcards, attempt):
    return needs.fit_minutes(n_bins_of(wildcards.row), attempt)


def growing(amount):
    """A fixed need for memory or time, which doubles with each attempt."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)
