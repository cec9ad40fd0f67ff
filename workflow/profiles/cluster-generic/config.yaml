# A cluster that takes job scripts: PBS or, where there is sbatch, Slurm. See docs/workflow.md.
__use_yte__: true
__definitions__:
  - import shlex, shutil, sys
  - from gemfold.runner import workflow_folder
  - scheduler = "slurm" if shutil.which("sbatch") else "pbs"
  # Through Python and quoted: an installed file is not executable, and its path may have spaces.
  - script = shlex.join([sys.executable, str(workflow_folder() / "workflow/profiles/cluster-generic/scheduler.py")])

executor: cluster-generic
cluster-generic-submit-cmd: ?f"{script} {scheduler} submit"
cluster-generic-status-cmd: ?f"{script} {scheduler} status"
# Each submission writes that program: scancel does not read the ids of jobs on another cluster.
cluster-generic-cancel-cmd: ?".snakemake/cluster_logs/cancel" if scheduler == "slurm" else "qdel"
seconds-between-status-checks: 30

# As in the slurm profile.
jobs: 100
cores: 8
retries: 2
latency-wait: 60
resources: {login: 4}
set-resources: {read_region: {login: 1}, normalize: {login: 1}}
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
