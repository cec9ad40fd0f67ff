# What a run on a cluster needs beyond its profile. See docs/clusters.md.

import sys

from gemfold.errors import InputError


def is_small(wildcards):
    return 0 < n_bins_of(wildcards.row) < needs.SMALL_BELOW


def is_short_run(wildcards):
    minutes = dynamics_plan.run_minutes(n_bins_of(wildcards.row), dynamics_parameters(wildcards))
    return is_small(wildcards) and minutes <= 30


def submit_together(names, label, when=is_small):
    """Give the jobs of these rules one submission for each `label`, which may hold wildcards.

    Snakemake forms the groups anew after each checkpoint, and submits the running jobs again if their group
    has changed. So the jobs under one label must become known together, and a group is never split.
    """

    def group_of(wildcards):
        if workflow.local_exec or not when(wildcards):
            return None
        group, settings = label.format(**wildcards), workflow.group_settings
        settings.group_components = {**(settings.group_components or {}), group: sys.maxsize}
        return group

    for name in names:
        workflow.get_rule(name).group = group_of


def check_account():
    """Refuse an account that the Slurm executor would: for a group, it says nothing and waits for ever."""
    if workflow.executor_plugin.name != "slurm":
        return
    from snakemake_executor_plugin_slurm.accounts import validate_account

    accounts = next(iter(workflow.dag.jobs)).resources.get("slurm_account", "")
    for name in str(accounts).replace(",", " ").split():
        try:
            validate_account(name, logger)
        except WorkflowError as error:
            raise InputError(
                f"Slurm does not confirm the account {name}. Correct it, or leave it out.\n{error}"
            )


# The groups are set here because a profile cannot tell a small row from a large one, and because the Slurm
# executor does not pass a profile's groups on: it would run their jobs one by one, each in a new Snakemake.
submit_together(["fit"], "scan-{row}")
submit_together(["describe_fit", "draw_fit"], "show-{row}")
submit_together(["fit_all_contacts", "fit_top_contacts", "draw_robustness"], "robustness-{row}")
submit_together(["score_held_out", "fit_replicate", "coupling_stability"], "trust-{row}")
submit_together(["scan_noise"], "noise", lambda wildcards: DIAGRAM["n_beads"] < needs.SMALL_BELOW)
submit_together(
    ["compare_on_simulated"], "objectives", lambda wildcards: SAMPLED["n_beads"] < needs.SMALL_BELOW
)
submit_together(["run_dynamics"], "dynamics-{row}", is_short_run)
submit_together(["compare_dynamics", "draw_dynamics"], "dynamics-{row}")
# One after the other, so the pair needs one core whatever its size.
submit_together(["run_known_model", "study_sampled_maps"], "known-{study}", lambda wildcards: True)
