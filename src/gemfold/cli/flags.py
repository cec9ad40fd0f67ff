"""Flags that several commands share."""

import argparse
from collections.abc import Iterable

from gemfold.fit.options import DEFAULTS, OPTIONS


def add_options(parser: argparse.ArgumentParser, title: str, names: Iterable[str]) -> None:
    """Declare a flag for each of these fields of `FitOptions`."""
    add = parser.add_argument_group(title).add_argument
    for name in names:
        option, flag = OPTIONS[name], "--" + name.replace("_", "-")
        if option.kind is bool:
            add(flag, action="store_true", help=option.help)
        elif isinstance(option.kind, tuple):
            add(flag, choices=option.kind, default=DEFAULTS[name], help=option.help)
        else:
            kind = count if option.kind is int and option.least == 1 else option.kind
            metavar = "N" if option.kind is int else "X"
            add(flag, type=kind, default=DEFAULTS[name], metavar=metavar, help=option.help)


def count(text: str) -> int:
    """The type of a flag that takes a whole number of 1 or more."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
