# A Slurm cluster. See docs/workflow.md.
__use_yte__: true
__definitions__:
  - from subprocess import getoutput

executor: slurm
# Without an accounting database, sacct never reports that a job has ended.
slurm-status-command: ?"sacct" if "accounting_storage/slurmdbd" in getoutput("scontrol show config") else "squeue"
# On sbatch's command line, the shell would expand a $ in a path.
slurm-pass-command-as-script: true

jobs: 100
# The most that one submission asks for. The jobs of a larger group take turns.
cores: 8
# Each attempt asks for more memory and time.
retries: 2
latency-wait: 60
# Snakemake does not apply local-cores, so a resource limits the work on the login node.
resources: {login: 4}
set-resources: {read_region: {login: 1}, normalize: {login: 1}}

# As in the default profile.
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
