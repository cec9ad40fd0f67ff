"""What `gemfold run` prints, with the real Snakemake behind it."""

import os
import re
import signal
import subprocess
import time

import psutil
import pytest
import yaml
from support.runs import after, gemfold, succeeds

LAMMPS = "results/mine/dynamics/lammps.json"


@pytest.fixture
def project(tmp_path):
    """Returns a function that writes a config whose LAMMPS is a shell script."""

    def write(script):
        (tmp_path / "lmp").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "lmp").chmod(0o755)
        (tmp_path / "regions.csv").write_text("region,source\na,s\n")
        config = {"name": "mine", "regions": "regions.csv", "sources": {"s": {"simulate": {"kind": "hic"}}}}
        config["dynamics"] = {"lmp": str(tmp_path / "lmp"), "regions": {"a": {}}}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        return tmp_path

    return write


def assert_one_failure(done):
    assert done.returncode == 1
    (line,) = re.findall("^gemfold: error: .*", done.stdout, re.MULTILINE)
    assert "lmp does not start" in line and "(log: results/mine/logs/check_lammps.log" in line
    assert "Failed: 1 of check_lammps" in done.stdout
    assert not re.search("Traceback|Exception|jobid", done.stdout)


def test_a_failed_job_is_one_line_with_its_log_and_the_full_text_comes_on_request(project):
    folder = project("exit 1")
    assert_one_failure(gemfold(folder, "run", "config.yaml", LAMMPS))
    full = gemfold(folder, "run", "config.yaml", "--full-output", LAMMPS)
    assert full.returncode == 1
    assert "Error in rule check_lammps" in full.stdout and "\x1e" not in full.stdout


def test_a_job_that_fails_on_a_cluster_gives_its_cause_too(project):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    folder = project("exit 1")
    stand_ins = {"sbatch": 'for job; do :; done; sh "$job" >job.log 2>&1; echo 1', "squeue": "echo FAILED"}
    for name, text in stand_ins.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    flags = ("--profile", "cluster-generic", "--retries", "0", "--seconds-between-status-checks", "1")
    env = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    assert_one_failure(gemfold(folder, "run", "config.yaml", LAMMPS, *flags, env=env))


@pytest.mark.parametrize(
    ("flag", "answer"),
    [("-n", "rule simulate:"), ("--dag", "digraph"), ("--list-rules", "draw_fit")],
)
def test_a_question_gets_its_answer_and_nothing_is_run(project, flag, answer):
    folder = project("exit 1")
    text = succeeds(folder, "run", "config.yaml", flag)
    assert answer in text
    assert not re.search("\x1e|Log:|Nothing to be done", text)
    assert not (folder / "results").exists()


def test_an_error_of_snakemakes_own_is_shown(project):
    done = gemfold(project("exit 1"), "run", "config.yaml", "no/such/file")
    assert done.returncode == 1
    assert "No rule to produce no/such/file" in done.stdout


def test_ctrl_c_stops_the_jobs_without_a_traceback(project):
    folder = project("echo $$ > pid; mv pid started; exec sleep 600")
    # Tests that run in the background ignore Ctrl-C, and would pass that on.
    command = [*after("signal.signal(signal.SIGINT, signal.SIG_DFL)"), "run", "config.yaml", LAMMPS]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **streams) as process:
        while process.poll() is None and not (folder / "started").exists():
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        text = process.communicate(timeout=300)[0]
    assert process.returncode == 130
    assert text.endswith("Give the same command again to resume.\n")
    assert not re.search("Traceback|error", text)
    assert (
        not psutil.pid_exists(pid := int((folder / "started").read_text()))
        or psutil.Process(pid).status() == "zombie"
    )
