"""Every use of Snakemake's undocumented internals. See docs/architecture.md.

None of them changes a result: each makes a run quicker or its failure clearer. So where a version of
Snakemake lacks one, the run goes on without it and says so. The tests of this module fail then.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

from gemfold.errors import InputError
from gemfold.runner.forking import ForkServer

_HANDLERS = ("onstart", "onsuccess", "onerror")
#: Set to 0, it gives each job a fresh Python.
FORK_VARIABLE = "GEMFOLD_FORK"
# Each of these wraps or watches the command that Snakemake would run.
_WRAPPERS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


class Internals:
    """Adjustments to the `workflow` object of a Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._lost: set[str] = set()

    def shared_submission(self, label: str, when: Callable[[Any], bool]) -> Callable[[Any], str | None]:
        """A rule's ``group``: on a cluster, one submission for all jobs whose `label` comes out the same.

        `label` may hold wildcards, and `when` says from a job's wildcards whether it takes part. A profile
        cannot do this: it cannot tell a small row from a large one, and the Slurm executor does not pass its
        groups on, so it would run their jobs one by one, each in a new Snakemake.

        Snakemake forms the groups anew after each checkpoint, and submits the running jobs again if their
        group has changed. So the jobs under one label must become known together, and a group is never split.
        """

        def group_of(wildcards: Any) -> str | None:
            if not when(wildcards):
                return None
            group = label.format(**wildcards)
            with self._or_else("each job is a submission of its own"):
                if not self._workflow.local_exec:
                    settings = self._workflow.group_settings
                    settings.group_components = {**(settings.group_components or {}), group: sys.maxsize}
                    return group
            return None

        return group_of

    def mode(self) -> Literal["run", "look", "job"]:
        """Whether this Snakemake starts jobs, only plans or reports, or is itself a job."""
        with self._or_else("a dry run may read a large file that has changed"):
            if not self._workflow.is_main_process:
                return "job"
            if self._workflow.executor_plugin is None or self._workflow.dryrun:
                return "look"
        return "run"

    def wildcards_due(self) -> set[str] | None:
        """The values of the wildcards of all jobs that are due, or None if there is no telling."""
        with self._or_else("a source is checked even if no job needs it"):
            return {value for job in self._workflow.dag.needrun_jobs() for value in job.wildcards}
        return None

    def limit_resource(self, name: str, amount: int) -> None:
        """Let the running jobs hold this much of a resource, without a flag or a profile to say so."""
        with self._or_else(f"only `--resources {name}={amount}` limits the {name}"):
            self._workflow.register_resource(name, amount)

    def lift_rate_limit(self) -> None:
        """Let local jobs start at any rate.

        The limit on submissions adds a timer for each finished job, which wakes the scheduler every second
        from then on: a quarter of a core after a hundred jobs.
        """
        with self._or_else("its scheduler takes more processor time"):
            if self._workflow.local_exec and self._workflow.scheduler.job_rate_limiter is not None:
                self._workflow.scheduler.job_rate_limiter = None

    def fork_local_jobs(self) -> None:
        """Run gemfold's script in a fork of a warm process, wherever that is the same as a fresh Python.

        So a job on a cluster, in another environment or with several threads starts as usual. So does every
        job outside Linux: the system libraries of macOS do not survive a fork.
        """
        if sys.platform != "linux" or os.environ.get(FORK_VARIABLE) == "0":
            return
        consequence = "each job takes a second longer to start"
        with self._or_else(consequence):
            from snakemake.script import PythonScript
            from snakemake.shell import shell

            workflow, server, plain = self._workflow, ForkServer(), PythonScript.execute_script
            if hasattr(plain, "forks"):  # a module is read again for each `use rule`
                return

            def execute_script(script: Any, fname: str, *arguments: Any, **keywords: Any) -> None:
                status = None
                with self._or_else(consequence):
                    here = workflow.local_exec and not workflow.remote_exec
                    own_shell = shell._process_prefix is not None or shell._process_suffix
                    wrapped = own_shell or any(getattr(script, name) is not None for name in _WRAPPERS)
                    if here and not wrapped and script.threads == 1 and "gemfold.runner.job" in script.source:
                        folder = script.resources.get("tmpdir")
                        temporary = dict.fromkeys(
                            ("TMPDIR", "TMP", "TEMPDIR", "TEMP") if folder else (), folder
                        )
                        status = server.run(fname, os.environ | temporary)
                if status is None:
                    plain(script, fname, *arguments, **keywords)
                elif status:
                    raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")

            execute_script.forks = True  # type: ignore[attr-defined]
            PythonScript.execute_script = execute_script

    def check_account(self, logger: Any) -> None:
        """Refuse an unknown Slurm account. With grouped jobs, the executor would wait without a message."""
        with self._or_else("a Slurm account is not checked, and a wrong one makes the run wait for ever"):
            if self._workflow.executor_plugin.name != "slurm":
                return
            from snakemake_executor_plugin_slurm.accounts import validate_account
            from snakemake_interface_common.exceptions import WorkflowError

            accounts = next(iter(self._workflow.dag.jobs)).resources.get("slurm_account", "")
            for name in str(accounts).replace(",", " ").split():
                try:
                    validate_account(name, logger)
                except WorkflowError as error:
                    raise InputError(
                        f"Slurm does not confirm the account {name}. Correct it, or leave it out.\n{error}"
                    ) from None

    def keep_handlers(self, key: str, names: Mapping[str, Any]) -> None:
        """Run the three handlers among a Snakefile's global `names` even if it is imported as a module.

        Snakemake runs only those of the main Snakefile, which may define them after the import. So ours join
        them when the run starts, and go first. A module is read again for each ``use rule``: the handlers
        under one `key` run once.
        """
        with self._or_else("a run with a row that has no model may end as a success, and not try it again"):
            workflow = self._workflow
            if workflow.modifier.is_main_snakefile():
                return
            if not hasattr(workflow, "gemfold_handlers"):
                execute = workflow.execute
                for name in _HANDLERS:
                    getattr(workflow, f"_{name}")

                def with_handlers(*arguments: Any, **keywords: Any) -> Any:
                    _join_handlers(workflow)
                    return execute(*arguments, **keywords)

                workflow.gemfold_handlers, workflow.execute = {}, with_handlers
            workflow.gemfold_handlers[key] = {name: names[name] for name in _HANDLERS}

    @contextmanager
    def _or_else(self, consequence: str) -> Iterator[None]:
        try:
            yield
        except (AttributeError, ImportError, KeyError, TypeError) as error:
            if consequence not in self._lost:
                self._lost.add(consequence)
                print(
                    f"gemfold: warning: this version of Snakemake works differently ({error}), so "
                    f"{consequence}. Update gemfold, or install the Snakemake of its envs/requirements.txt.",
                    file=sys.stderr,
                )


def _join_handlers(workflow: Any) -> None:
    theirs = {name: getattr(workflow, f"_{name}") for name in _HANDLERS}

    def run(name: str, log: Any) -> None:
        try:
            for ours in workflow.gemfold_handlers.values():
                ours[name]()
        except SystemExit:
            if name == "onsuccess":  # every job has ended well, but a row has no model
                run("onerror", log)
            raise
        theirs[name](log)

    for name in _HANDLERS:
        setattr(workflow, f"_{name}", partial(run, name))
