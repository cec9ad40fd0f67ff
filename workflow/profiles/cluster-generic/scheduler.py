"""Submit a job script, report a job's state or cancel jobs, for Snakemake's cluster-generic executor.

Usage: scheduler.py pbs|slurm submit SCRIPT
       scheduler.py pbs|slurm status JOB_ID
       scheduler.py slurm cancel JOB_ID...
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

LOGS = Path(".snakemake/cluster_logs")
# Snakemake takes one program to cancel with, and no arguments for it. config.yaml names this one.
CANCEL = LOGS / "cancel"
# The scheduler has forgotten the job. Snakemake then looks for its outputs, and fails it if they are missing.
FORGOTTEN = "success"


def pbs_submit(threads: int, resources: dict) -> list[str]:
    """OpenPBS and PBS Professional."""
    hours, minutes = divmod(resources["runtime"], 60)
    return [
        *("qsub", "-V", "-N", "gemfold", "-j", "oe", "-o", f"{LOGS.resolve()}/"),
        *("-l", f"select=1:ncpus={threads}:mem={resources['mem_mb']}mb"),
        *("-l", f"walltime={hours}:{minutes:02}:00"),
        *_site_flags(resources, account="-A", queue="-q"),
    ]


def pbs_status(job: str) -> str:
    """A job that qstat no longer lists has ended, whether or not the server keeps a history."""
    answer = _ask("qstat", job)
    return FORGOTTEN if re.search("Unknown Job Id|Job has finished", answer.stderr) else "running"


def slurm_submit(threads: int, resources: dict) -> list[str]:
    """Slurm, without its own executor."""
    return [
        *("sbatch", "--parsable", "--export=ALL", "--job-name=gemfold", f"--output={LOGS}/%j.log"),
        *(f"--cpus-per-task={threads}", f"--mem={resources['mem_mb']}", f"--time={resources['runtime']}"),
        *_site_flags(resources, account="--account", queue="--partition"),
    ]


def slurm_status(job: str) -> str:
    """A controller that does not answer leaves the job running, so that it is not submitted twice."""
    answer = _ask(
        "squeue",
        "--noheader",
        "--states=all",
        "--format=%T",
        *_clusters(job),
        "--jobs",
        job.partition(";")[0],
    )
    state = re.sub("^CLUSTER: .*", "", answer.stdout, flags=re.MULTILINE).strip()
    if "Invalid job id" in answer.stderr:
        return FORGOTTEN
    if re.fullmatch("BOOT_FAIL|CANCELLED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT", state):
        return "failed"
    return "success" if state == "COMPLETED" else "running"


def slurm_cancel(jobs: Sequence[str]) -> int:
    """One call for each cluster, since Snakemake allows all this two seconds."""
    numbers: dict[tuple[str, ...], list[str]] = {}
    for job in jobs:
        numbers.setdefault(_clusters(job), []).append(job.partition(";")[0])
    return max([subprocess.call(["scancel", *cluster, *own]) for cluster, own in numbers.items()], default=0)


SCHEDULERS = {"pbs": (pbs_submit, pbs_status), "slurm": (slurm_submit, slurm_status)}


def main(scheduler: str, action: str, argument: str, *more: str) -> int:
    """Print the new job's id, or one of ``running``, ``success`` and ``failed``."""
    submit, status = SCHEDULERS[scheduler]
    if action == "status":
        print(status(argument))
        return 0
    if action == "cancel":
        return slurm_cancel([argument, *more])
    job = json.loads(re.search("^# properties = (.*)", Path(argument).read_text(), re.MULTILINE)[1])
    LOGS.mkdir(parents=True, exist_ok=True)
    if scheduler == "slurm":
        command = shlex.join([sys.executable, str(Path(__file__).resolve()), "slurm", "cancel"])
        fresh = CANCEL.with_name(f".cancel.{os.getpid()}")
        fresh.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        fresh.chmod(0o755)
        fresh.replace(CANCEL)
    # These hold passwords, which only the login node needs, and PBS shows a job's variables to other users.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GEMFOLD_ADDRESS_")}
    try:
        return subprocess.call([*submit(job["threads"], job["resources"]), argument], env=env)
    except FileNotFoundError:
        sys.exit("Neither qsub nor sbatch is on PATH. Start the run on a login node of the cluster.")


def _clusters(job: str) -> tuple[str, ...]:
    """After ``sbatch -M other`` the id is ``NUMBER;other``, and only that cluster knows the number."""
    cluster = job.partition(";")[2]
    return (f"--clusters={cluster}",) if cluster else ()


def _site_flags(resources: dict, account: str, queue: str) -> list[str]:
    # The resources have Slurm's names, so that one command line serves both profiles.
    named = {account: resources.get("slurm_account"), queue: resources.get("slurm_partition")}
    flags = [word for flag, value in named.items() if value for word in (flag, str(value))]
    return flags + shlex.split(os.environ.get("GEMFOLD_SUBMIT_FLAGS", ""))


def _ask(*command: str) -> subprocess.CompletedProcess:
    return subprocess.run(command, capture_output=True, text=True, check=False)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
