"""Starting Snakemake on the workflow, and building its report afterwards."""

import argparse
import hashlib
import locale
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from gemfold.config.file import read_config
from gemfold.config.sources import find_file
from gemfold.errors import InputError
from gemfold.io.atomic import atomic_path, write_text
from gemfold.runner.home import workflow_home

_SHIPPED = {"demo": "demo.yaml", "paper": "config.yaml"}


def launch(config: str, flags: Sequence[str]) -> int:
    """Run the workflow in the working directory, and return the exit status."""
    home = workflow_home()
    known, others = _parse(flags)
    file = home / "config" / _SHIPPED[config] if config in _SHIPPED else Path(config)
    if not file.is_file():
        raise InputError(
            f"{file} is not a file. Give demo, paper or a config; `gemfold init DIR` writes one."
        )
    content = read_config(file)
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--configfile",
        str(_plain(file, content, known.directory)),
        *known.configfile,
    ]
    command += ["--config", *known.config] if known.config else []
    command += ["--directory", str(known.directory), "--snakefile", str(home / "Snakefile")]
    shipped = home / "workflow" / "profiles" / known.profile
    profile = str(shipped) if os.sep not in known.profile and shipped.is_dir() else known.profile

    names = [content.get("name")]
    names += [read_config(Path(extra), whole=False).get("name") for extra in known.configfile]
    names += [item.removeprefix("name=") for item in known.config if item.startswith("name=")]
    results = known.directory / "results" / str(next(filter(None, reversed(names)), ""))

    before = _last_change(results)
    status = _call([*command, "--profile", profile, *others])
    changed, report = _last_change(results) > before, results / "report.html"
    if changed:
        report.unlink(missing_ok=True)
    dry_run = any(re.fullmatch(r"--dry-?run|-[pkfFr]*n[pkfFrq]*", flag) for flag in others)
    if (
        status
        or dry_run
        or not all((results / name).exists() for name in ("status.json", "tables/versions.tsv"))
    ):
        return status
    outdated = not report.exists() or report.stat().st_mtime < _last_change(results)
    if outdated and (cause := _build_report(command, report)):
        print(f"gemfold: {report} could not be built:\n{cause}", file=sys.stderr)
        return int(changed)
    for label, path in (
        ("Tables:", results / "tables"),
        ("Figures:", results / "figures"),
        ("Report:", report),
    ):
        print(f"{label:<10}{path}", file=sys.stderr)
    return 0


def _parse(flags: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Take out the flags that the report needs too, or that would replace ours."""
    parser = argparse.ArgumentParser(prog="gemfold run", add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", default="default")
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    return parser.parse_known_args(flags)


def _plain(file: Path, config: dict[str, Any], directory: Path) -> Path:
    """The config itself or, if Snakemake could not read it the same way, a copy in plain UTF-8."""
    with suppress(UnicodeError, yaml.YAMLError):
        if yaml.safe_load(file.read_bytes().decode(locale.getpreferredencoding())) == config:
            return file
    sheet = find_file(str(config["regions"]), [file.absolute().parent])
    copy = (
        directory
        / ".snakemake"
        / "gemfold"
        / hashlib.sha256(bytes(file.absolute())).hexdigest()[:8]
        / file.name
    )
    write_text(copy, yaml.safe_dump(config | {"regions": sheet or config["regions"]}))
    return copy


def _call(command: Sequence[str]) -> int:
    """Run Snakemake to its own end: it gets Ctrl-C from the terminal, and needs time to stop its jobs."""
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), str(Path(sys.executable).parent)])
    with (
        _python() as python,
        subprocess.Popen([python, *command[1:]], env=os.environ | {"PATH": path}) as process,
    ):
        before = {
            signal.SIGINT: signal.signal(signal.SIGINT, signal.SIG_IGN),
            signal.SIGTERM: signal.signal(signal.SIGTERM, lambda number, frame: process.terminate()),
        }
        status = process.wait()
    for number, handler in before.items():
        signal.signal(number, handler)
    return 128 - status if status < 0 else status


@contextmanager
def _python() -> Iterator[str]:
    """This Python, by a path that a shell reads as one word: Snakemake does not quote it."""
    if shlex.quote(sys.executable) == sys.executable or not Path(sys.executable).is_relative_to(sys.prefix):
        yield sys.executable
        return
    with tempfile.TemporaryDirectory(prefix="gemfold-") as folder:
        Path(folder, "env").symlink_to(sys.prefix)
        yield str(Path(folder, "env", Path(sys.executable).relative_to(sys.prefix)))


def _last_change(results: Path) -> float:
    """When the newest of the files that the report shows was written."""
    shown = (path for pattern in ("tables/*", "figures/*", "fits/*/*.tsv") for path in results.glob(pattern))
    return max((path.stat().st_mtime for path in shown), default=0)


def _build_report(command: Sequence[str], report: Path) -> str:
    """Write the report, or return why that failed."""
    try:
        with atomic_path(report) as temporary:
            arguments = [*command, "--nolock", "--report", str(temporary.absolute())]
            subprocess.run(arguments, check=True, capture_output=True, text=True, errors="replace")
    except subprocess.CalledProcessError as error:
        return "\n".join(error.stderr.strip().splitlines()[-6:]) or str(error)
    return ""
