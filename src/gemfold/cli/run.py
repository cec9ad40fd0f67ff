"""``gemfold run``: the workflow, from any folder."""

import argparse
from typing import Any

HELP = "run the workflow on the demo, the paper or a config of your own; results go to ./results"


class _Misplaced(argparse.Action):
    """A flag before the config. Nothing tells how many words Snakemake would take for it."""

    def __call__(self, parser: argparse.ArgumentParser, _: Any, __: Any, flag: str | None = None) -> None:
        parser.error(f"flags follow the config: gemfold run CONFIG {flag} ...")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("config", metavar="demo|paper|CONFIG.yaml", help="what to run")
    parser.add_argument(
        "flags",
        nargs=argparse.REMAINDER,
        metavar="...",
        help="--full-output, for all that Snakemake prints in place of the progress bar; and Snakemake's own "
        "flags, such as -n, --cores 4, --profile slurm or --config offline=true",
    )
    usual = ("-n", "--dry-run", "-c", "--cores", "-j", "--jobs", "--profile", "--config", "--full-output")
    parser.add_argument(*usual, nargs="?", action=_Misplaced, help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    """Run Snakemake and return its exit status."""
    from gemfold.runner.launch import launch

    return launch(args.config, args.flags)
