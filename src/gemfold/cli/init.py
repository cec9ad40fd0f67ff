"""``gemfold init``: a config and a sheet to edit."""

import argparse
import re
import shlex
from pathlib import Path

from gemfold.errors import InputError
from gemfold.io.atomic import write_text
from gemfold.runner import workflow_folder

HELP = "write a config and a regions sheet for your own maps"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write config.yaml and regions.tsv")


def run(args: argparse.Namespace) -> None:
    """Copy the templates, and name the run after the folder."""
    templates = sorted((workflow_folder() / "config" / "template").iterdir())
    for template in templates:
        if (file := args.folder / template.name).exists():
            raise InputError(f"{file} exists already. Edit it, or choose another folder.")
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", args.folder.resolve().name).strip("_-")[:80]
    if name.lower() in ("", "demo", "paper", "reference"):
        name = "my_maps"
    for template in templates:
        text = template.read_text(encoding="utf-8").replace("name: my_maps", f'name: "{name}"')
        write_text(args.folder / template.name, text)
    print(f"List your maps in {args.folder / 'regions.tsv'}, and then run:")
    print(f"  gemfold run {shlex.quote(str(args.folder / 'config.yaml'))}")
