"""The generic profile's script against stand-ins for the scheduler's commands."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from gemfold.runner import workflow_folder

SCRIPT = workflow_folder() / "workflow" / "profiles" / "cluster-generic" / "scheduler.py"


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def with_stand_in(program, body, *arguments):
        (tmp_path / program).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / program).chmod(0o755)
        return subprocess.check_output([sys.executable, SCRIPT, *arguments], cwd=tmp_path, text=True)

    return with_stand_in


def test_qsub_gets_the_needs_of_the_job_and_the_flags_of_the_site(call, tmp_path, monkeypatch):
    needs = {"mem_mb": 900, "runtime": 125, "slurm_account": "lab $x", "slurm_partition": 7}
    (tmp_path / "job").write_text(
        f"#!/bin/sh\n# properties = {json.dumps({'threads': 3, 'resources': needs})}"
    )
    monkeypatch.setenv("GEMFOLD_SUBMIT_FLAGS", "-P 'my project'")
    words = call("qsub", r"""printf '%s\n' "$@" """, "pbs", "submit", "job").splitlines()
    assert shlex.join(words).endswith(
        "-l select=1:ncpus=3:mem=900mb -l walltime=2:05:00 -A 'lab $x' -q 7 -P 'my project' job"
    )


@pytest.mark.parametrize(
    ("scheduler", "program", "complaint", "state"),
    [
        ("pbs", "qstat", "", "running"),
        ("pbs", "qstat", "qstat: Unknown Job Id 1.server", "success"),
        ("pbs", "qstat", "qstat: 1.server Job has finished, use -x or -H", "success"),
        ("pbs", "qstat", "qstat: cannot connect to server", "running"),
        ("slurm", "squeue", "slurm_load_jobs error: Invalid job id specified", "success"),
        ("slurm", "squeue", "slurm_load_jobs error: Unable to contact slurm controller", "running"),
    ],
)
def test_a_forgotten_job_has_ended_but_not_one_on_a_silent_server(call, scheduler, program, complaint, state):
    body = f"echo '{complaint}' >&2; exit {int(bool(complaint))}"
    assert call(program, body, scheduler, "status", "1").strip() == state


@pytest.mark.parametrize(
    ("answer", "state"), [("RUNNING", "running"), ("COMPLETED", "success"), ("TIMEOUT", "failed")]
)
def test_a_job_on_another_cluster_is_asked_for_there(call, answer, state):
    body = f"""case "$*" in
        *"--clusters=other --jobs 7") printf 'CLUSTER: other\\n{answer}\\n';;
        *) echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1;;
    esac"""
    assert call("squeue", body, "slurm", "status", "7;other").strip() == state


def test_jobs_are_cancelled_on_their_own_clusters(call, tmp_path):
    (tmp_path / "job").write_text('# properties = {"threads": 1, "resources": {"mem_mb": 1, "runtime": 1}}')
    assert call("sbatch", "echo '7;other'", "slurm", "submit", "job") == "7;other\n"
    (tmp_path / "scancel").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "scancel").chmod(0o755)
    program = re.search('cancel-cmd: \\?"(.*?)"', SCRIPT.with_name("config.yaml").read_text())[1]
    asked = subprocess.check_output([program, "7;other", "8", "9;other"], cwd=tmp_path, text=True)
    assert asked.splitlines() == ["--clusters=other 7 9", "8"]
