"""Starting Snakemake on the workflow, and summing up and building its report afterwards."""

import argparse
import hashlib
import locale
import os
import select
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

from gemfold.config.schema import read_config
from gemfold.config.sources import find_file
from gemfold.errors import InputError
from gemfold.io.atomic import atomic_path, write_text
from gemfold.io.web.credentials import conceal
from gemfold.runner import workflow_folder
from gemfold.runner.display import Display, flags_as_settings, run_summary

_SHIPPED = {"demo": "demo.yaml", "paper": "config.yaml"}


def launch(config: str, flags: Sequence[str]) -> int:
    """Run the workflow in the working directory, and return the exit status."""
    root = workflow_folder()
    known, others = _parse(flags)
    file = root / "config" / _SHIPPED[config] if config in _SHIPPED else Path(config)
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
        str(_readable_config(file, content, known.directory)),
        *known.configfile,
    ]
    command += ["--config", *known.config] if known.config else []
    command += ["--directory", str(known.directory), "--snakefile", str(root / "Snakefile")]
    shipped = root / "workflow" / "profiles" / known.profile
    profile = str(shipped) if os.sep not in known.profile and shipped.is_dir() else known.profile

    names = [content.get("name")]
    names += [read_config(Path(extra), whole=False).get("name") for extra in known.configfile]
    names += [item.removeprefix("name=") for item in known.config if item.startswith("name=")]
    results = known.directory / "results" / str(next(filter(None, reversed(names)), ""))

    # Only one logger may have the screen.
    full = ["--logger-gemfold-full-output"] if known.full_output or known.logger else []
    loggers = ["--logger", "gemfold", *known.logger, *full]
    table, logs = results / "tables" / "table_s1.tsv", known.directory / ".snakemake" / "log"
    before, old_table, old_logs = _last_change(results), _written(table), set(logs.glob("*.log"))
    display = Display(known.directory)
    status = _call([*command, *loggers, "--profile", profile, *others], display)
    changed, report = _last_change(results) > before, results / "report.html"
    if changed:
        report.unlink(missing_ok=True)
    if status and display.interrupted:
        display.say("gemfold: interrupted. Give the same command again to resume.")
        return 128 + display.interrupted
    if not display.ran or (status and display.idle):
        return status

    whole = not status and all((results / name).exists() for name in ("status.json", "tables/versions.tsv"))
    current = table.exists() and (whole or _written(table) > old_table)
    summary = run_summary(table if current else None, display.warnings, complete=not display.failed)
    for line in (*summary, *flags_as_settings([*display.said, *summary]), display.outcome(status)):
        display.say(line)
    places = {f"{name.title()}:": results / name for name in ("tables", "figures", "tracks") if current}
    if new_logs := set(logs.glob("*.log")) - old_logs:
        places["Log:"] = min(new_logs)
    if whole and _written(report) < _last_change(results) and (cause := _build_report(command, report)):
        display.say(f"gemfold: {report} could not be built:\n{cause}")
        status = int(changed)
    elif whole:
        places["Report:"] = report
    for label, path in places.items():
        if path.exists():
            display.say(f"{label:<10}{path}")
    return status


def _parse(flags: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Separate the flags that `launch` has to know from those that go to Snakemake unread."""
    parser = argparse.ArgumentParser(prog="gemfold run", add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", default="default")
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--logger", nargs="+", action="extend", default=[])
    parser.add_argument("--full-output", action="store_true")
    known, others = parser.parse_known_args(flags)
    for item in known.config:
        if "=" not in item:
            raise InputError(
                f"--config has {item!r}. Write each setting as KEY=VALUE, and put targets before --config."
            )
    return known, others


def _readable_config(file: Path, config: dict[str, Any], directory: Path) -> Path:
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
    write_text(copy, yaml.safe_dump(conceal(config) | {"regions": sheet or config["regions"]}))
    return copy


def _call(command: Sequence[str], display: Display) -> int:
    """Run Snakemake to its own end: it gets Ctrl-C from the terminal, and needs time to stop its jobs."""
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), str(Path(sys.executable).parent)])
    with _python() as python:
        process = subprocess.Popen(
            [python, *command[1:]], env=os.environ | {"PATH": path}, stderr=subprocess.PIPE, bufsize=0
        )

        def interrupt(number: int, frame: object) -> None:
            display.interrupted = number
            if number == signal.SIGTERM:
                process.terminate()

        before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
        with process:
            for line in _lines(process):
                if line is not None:
                    display.read(line)
                display.tick()
        status = process.returncode
    for number, handler in before.items():
        signal.signal(number, handler)
    display.close(status)
    return 128 - status if status < 0 else status


def _lines(process: subprocess.Popen[bytes]) -> Iterator[str | None]:
    """The lines of a process's standard error until it ends, and None for each second without one.

    The end of the pipe is not waited for: a job that outlives a killed Snakemake holds it open.
    """
    assert process.stderr is not None
    rest, encoding = b"", locale.getpreferredencoding()
    while True:
        ended = process.poll() is not None
        if select.select([process.stderr], [], [], 0 if ended else 1)[0]:
            if not (chunk := process.stderr.read(1 << 16)):
                break
            *lines, rest = (rest + chunk).split(b"\n")
            yield from (line.decode(encoding, "replace") for line in lines)
        elif ended:
            break
        else:
            yield None
    if rest:
        yield rest.decode(encoding, "replace")


@contextmanager
def _python() -> Iterator[str]:
    """A path to this Python without spaces or quotes, since Snakemake passes it to a shell unquoted."""
    if shlex.quote(sys.executable) == sys.executable or not Path(sys.executable).is_relative_to(sys.prefix):
        yield sys.executable
        return
    with tempfile.TemporaryDirectory(prefix="gemfold-") as folder:
        Path(folder, "env").symlink_to(sys.prefix)
        yield str(Path(folder, "env", Path(sys.executable).relative_to(sys.prefix)))


def _written(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else -1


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
