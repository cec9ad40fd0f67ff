"""The installed Snakemake has what we reach for, and one that lacks it costs a warning."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gemfold.runner.forking import ForkServer
from gemfold.runner.snakemake_internals import Internals

SNAKEFILE = """
from types import SimpleNamespace
from gemfold.errors import InputError
from gemfold.runner.snakemake_internals import Internals

internals = Internals(workflow)
internals.limit_resource("connections", 1)

rule all:
    input: expand("{name}.txt", name=["a1", "a2", "a3"])

rule make:
    output: "{name}.txt"
    group: internals.shared_submission("all", lambda wildcards: True)
    resources: connections=int(config.get("connections", 0))
    shell: config.get("command", "touch {output}")

onstart:
"""


def snakemake(folder, onstart, *flags):
    (folder / "Snakefile").write_text(SNAKEFILE + "".join(f"    {line}\n" for line in onstart))
    env = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, "-m", "snakemake", "--cores", "3", "--scheduler", "greedy", *flags]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "works differently" not in output, output
    return output


def program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.mark.slow
def test_a_local_run_loses_its_rate_limit_and_keeps_to_a_resource(tmp_path):
    onstart = [
        "assert workflow.scheduler.job_rate_limiter is not None",
        "internals.lift_rate_limit()",
        "assert workflow.scheduler.job_rate_limiter is None",
        "internals.check_account(logger)",
    ]
    # Two jobs at once would fail to make the folder.
    program(tmp_path / "alone", "mkdir busy && sleep 0.3 && rmdir busy && touch $1")
    snakemake(tmp_path, onstart, "--config", "connections=1", "command=alone {output}")


@pytest.mark.slow
def test_jobs_under_one_label_are_one_submission(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    program(tmp_path / "submit", 'echo "$1" >> submissions; sh "$1" > job.log 2>&1; echo 1')
    flags = ("--executor", "cluster-generic", "--cluster-generic-submit-cmd", "submit", "--jobs", "3")
    snakemake(tmp_path, ["internals.lift_rate_limit()"], *flags, "--seconds-between-status-checks", "1")
    assert len(list(tmp_path.glob("a?.txt"))) == 3
    assert len((tmp_path / "submissions").read_text().splitlines()) == 1


@pytest.mark.slow
def test_an_account_is_checked_by_the_slurm_plugin(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    program(tmp_path / "sacctmgr", "echo mylab")
    onstart = [
        "as_slurm = SimpleNamespace(executor_plugin=SimpleNamespace(name='slurm'), dag=workflow.dag)",
        "try:",
        "    Internals(as_slurm).check_account(logger)",
        "except InputError as error:",
        "    print(error)",
    ]
    output = snakemake(tmp_path, onstart, "--default-resources", "slurm_account='mylab,typo'")
    assert "does not confirm the account typo" in output


def test_a_snakemake_without_them_costs_one_warning_each(capsys):
    internals = Internals(SimpleNamespace(local_exec=False, group_settings=SimpleNamespace()))
    group_of = internals.shared_submission("scan-{row}", lambda wildcards: True)
    assert group_of({"row": "a"}) is group_of({"row": "b"}) is None
    internals.limit_resource("connections", 1)
    internals.check_account(None)
    scheduler = SimpleNamespace()
    Internals(SimpleNamespace(local_exec=True, scheduler=scheduler)).lift_rate_limit()
    assert not vars(scheduler)
    assert capsys.readouterr().err.count("gemfold: warning: this version of Snakemake") == 4


FORKING = """
from gemfold.runner.snakemake_internals import Internals

Internals(workflow).fork_local_jobs()

rule all:
    input: "ours1.txt", "ours2.txt", "theirs1.txt"

rule make:
    output: "{whose,[a-z]+}{threads}.txt"
    threads: lambda wildcards: int(wildcards.threads)
    script: "{wildcards.whose}.py"
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")
def test_only_our_script_on_one_thread_is_forked(tmp_path):
    script = """import os, sys
with open(snakemake.output[0], "w") as file:
    print("matplotlib" in sys.modules, os.environ["OMP_NUM_THREADS"], file=file)
"""
    (tmp_path / "Snakefile").write_text(FORKING)
    (tmp_path / "theirs.py").write_text(script)
    (tmp_path / "ours.py").write_text(script + "import gemfold.runner.job\n")
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy"]
    env = os.environ | {"GEMFOLD_FORK": ""}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "works differently" not in done.stderr, done.stderr
    seen = {path.stem: path.read_text().strip() for path in tmp_path.glob("*.txt")}
    assert seen == {"ours1": "True 1", "ours2": "False 2", "theirs1": "False 1"}


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")
@pytest.mark.parametrize(
    ("change", "forked"),
    [
        ({}, True),
        ({"local_exec": False}, False),
        ({"remote_exec": True}, False),
        ({"conda_env": "env"}, False),
        ({"container_img": "image.sif"}, False),
        ({"switch": "0"}, False),
    ],
)
def test_a_job_on_a_cluster_or_in_another_environment_is_not_forked(monkeypatch, change, forked):
    from snakemake.script import PythonScript

    plain, forks = [], []
    monkeypatch.setattr(PythonScript, "execute_script", lambda script, name: plain.append(name))
    monkeypatch.setattr(ForkServer, "run", lambda server, name, environment: forks.append(environment) or 0)
    monkeypatch.setenv("GEMFOLD_FORK", change.get("switch", ""))
    fields = dict.fromkeys(["conda_env", "container_img", "env_modules", "shadow_dir", "bench_record"])
    fields |= {"threads": 1, "source": "import gemfold.runner.job", "resources": {"tmpdir": "/scratch"}}
    both = SimpleNamespace(**fields | {"local_exec": True, "remote_exec": False} | change)
    Internals(both).fork_local_jobs()
    monkeypatch.setenv("GEMFOLD_ADDRESS_1", "set later")
    PythonScript.execute_script(both, "job.py")
    assert plain == ([] if forked else ["job.py"])
    assert [(seen["GEMFOLD_ADDRESS_1"], seen["TMPDIR"]) for seen in forks] == [
        ("set later", "/scratch")
    ] * forked
