# gemfold: from Hi-C and GAM data to polymer models, tables and figures. See docs/workflow.md.

import os
import re
import sys
import tomllib
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# Where gemfold is not installed, the source beside this file will do if its dependencies are there.
# A mere folder of that name, such as a clone in the working directory, has no origin.
if getattr(find_spec("gemfold"), "origin", None) is None:
    checkout = Path(str(workflow.current_basedir)).absolute()
    target, lacking = "gemfold @ git+URL@TAG", "gemfold"
    if (checkout / "src" / "gemfold").is_dir():
        project = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        names = [re.match(r"[\w.-]+", line)[0] for line in project["dependencies"]]
        target, lacking = checkout, [name for name in names if not list(distributions(name=name))]
    if lacking:
        deployed = "" if target is checkout else ", with the URL and TAG in workflow/Snakefile"
        print(
            f"gemfold: error: gemfold is not installed beside Snakemake. Run `{sys.executable} -m pip install "
            f"'{target}'`{deployed}.",
            file=sys.stderr,
        )
        raise SystemExit(1)
    sys.path.insert(0, str(checkout / "src"))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")])))

from gemfold.runner import workflow_folder

# A config with a sheet of its own stands alone, so that none of the paper's studies leak into it.
if "regions" not in config:

    configfile: str(workflow_folder() / "config" / "config.yaml")


report: "workflow/report/workflow.rst"


# After common.smk, the order does not matter.
include: "workflow/rules/common.smk"
include: "workflow/rules/fetch.smk"
include: "workflow/rules/reconstruct.smk"
include: "workflow/rules/genome.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/plots.smk"
include: "workflow/rules/status.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/dynamics.smk"
include: "workflow/rules/edit.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/trust.smk"
include: "workflow/rules/validation.smk"


rule all:
    default_target: True
    input:
        *TARGETS,
