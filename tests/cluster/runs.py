"""Starting the workflow, and reading what Snakemake and Slurm recorded of it."""

import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass

# Only how often Snakemake asks for the jobs' states differs from the shipped profiles.
EAGER = ("--seconds-between-status-checks", "1", "--slurm-init-seconds-before-status-checks", "1")
# Ends a run that hangs.
PATIENCE = 3600


@dataclass(frozen=True)
class Submission:
    """A job in Slurm's records, and the jobs of the workflow that it holds."""

    id: str
    state: str
    cpus: int
    memory_mb: int
    minutes: int
    targets: tuple[str, ...]


def command(config, *flags):
    return [sys.executable, "-m", "gemfold", "run", str(config), *flags]


def run(folder, config, *flags, status=0):
    """Run the workflow to its end, and return what it printed and what Snakemake logged."""
    before = set(folder.glob(".snakemake/log/*"))
    done = subprocess.run(
        command(config, *flags),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == status, _what_went_wrong(folder, done.stdout)
    return done.stdout + "".join(log.read_text() for log in set(folder.glob(".snakemake/log/*")) - before)


@contextmanager
def queueing(folder, config, *flags):
    """Run the workflow on a partition that starts nothing. Yields a function that waits for submissions."""
    flags = (*flags, *EAGER, "--full-output", "--default-resources", "slurm_partition=closed")
    log = folder / "run.log"

    def wait_for(count):
        deadline = time.monotonic() + PATIENCE
        while len(re.findall("submitted", log.read_text(), re.IGNORECASE)) < count:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.5)
        return submissions(folder)

    with log.open("w") as output:
        process = subprocess.Popen(
            command(config, *flags), cwd=folder, stdout=output, stderr=output, start_new_session=True
        )
    try:
        yield wait_for
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def submissions(folder):
    """All that was submitted from a folder, oldest first."""
    found = []
    for line in slurm("squeue", "-h", "--states=all", "--sort=i", "--format=%i|%T|%c|%m|%l|%Z").splitlines():
        number, state, cpus, memory, limit, where = line.split("|")
        if where == str(folder):
            script = slurm("scontrol", "write", "batch_script", number, "-")
            targets = re.search("--target-jobs (.*?) --", script)[1].split()
            found.append(
                Submission(number, state, int(cpus), _megabytes(memory), _minutes(limit), (*targets,))
            )
    return found


def written_twice(log):
    """The outputs and logs that more than one started job has declared."""
    lists = re.findall(r"^ +(?:output|log): (.*)$", log, re.MULTILINE)
    assert lists
    return [name for name, count in Counter(", ".join(lists).split(", ")).items() if count > 1]


def slurm(*words):
    return subprocess.check_output(words, text=True)


def _what_went_wrong(folder, output):
    """The logs vanish with the private Slurm, so a failure has to show their errors."""
    logs = "".join(path.read_text() for path in folder.glob(".snakemake/*_logs/**/*.log"))
    errors = dict.fromkeys(re.findall(r"^.*(?:error|Error|Exception).*$", logs, re.MULTILINE))
    return "\n".join([output[-2000:], *errors])


def _megabytes(text):
    return round(float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]])


def _minutes(text):
    parts = reversed(re.split("[-:]", text)[:-1])
    return sum(int(part) * unit for part, unit in zip(parts, (1, 60, 1440), strict=False))
