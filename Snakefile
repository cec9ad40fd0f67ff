# gemfold: from Hi-C and GAM data to polymer models, tables and figures. See docs/workflow.md.

from snakemake.utils import min_version

from gemfold.runner import workflow_folder

min_version("9.27")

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
include: "workflow/rules/status.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/dynamics.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/trust.smk"
include: "workflow/rules/validation.smk"


rule all:
    default_target: True
    input:
        *TARGETS,
