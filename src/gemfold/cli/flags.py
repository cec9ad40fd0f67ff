"""Flags that several commands share."""

import argparse
from collections.abc import Iterable
from typing import Any

from gemfold.fit.options import DEFAULTS, OPTIONS
from gemfold.io.formats import FORMATS

#: The flags that say what to read, by the names of the arguments of `read_contacts`.
READING: dict[str, dict[str, Any]] = {
    "region": {"metavar": "CHR:START-END", "help": "0-based and half-open; join several with +"},
    "resolution": {"metavar": "BP", "help": "bin width, such as 5000 or 5kb"},
    "bins": {"metavar": "BED", "help": "the bins of a matrix that does not list them, such as HiC-Pro's"},
    "weights": {"metavar": "NAME", "help": "apply stored balancing weights, such as weight or KR"},
    "merge_windows": {"action": "store_true", "help": "merge GAM windows to --resolution (approximate)"},
    "format": {
        "choices": FORMATS,
        "type": str.lower,
        "metavar": "NAME",
        "help": f"one of {', '.join(FORMATS)} (default: detected)",
    },
    "first_id": {"type": int, "metavar": "N", "help": "the id of the first bin in a list of pixels, 0 or 1"},
    "matrix_start": {
        "metavar": "BP",
        "help": "cut --region from a matrix without coordinates that starts here: 0 for a whole chromosome",
    },
    "column": {"metavar": "NAME", "help": "the column of values, where pixels have several"},
}


def add_reading(parser: argparse.ArgumentParser, names: Iterable[str] = READING) -> None:
    """Declare the flags that say what to read, or some of them."""
    add = parser.add_argument_group("what to read").add_argument
    for name in names:
        add("--" + name.replace("_", "-"), **READING[name])


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_contacts` or `describe` that those flags stand for."""
    return {name: value for name, value in vars(args).items() if name in READING}


class _Chosen(argparse.Action):
    """Stores a value, and lists its name in ``chosen``, which tells it from a default that is the same."""

    def __call__(self, parser: Any, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        args.chosen = (*getattr(args, "chosen", ()), self.dest)


def add_options(parser: argparse.ArgumentParser, title: str, names: Iterable[str]) -> None:
    """Declare a flag for each of these fields of `FitOptions`."""
    add = parser.add_argument_group(title).add_argument
    for name in names:
        option, flag = OPTIONS[name], "--" + name.replace("_", "-")
        if option.kind is bool:
            add(flag, action="store_true", help=option.help)
        elif isinstance(option.kind, tuple):
            add(flag, action=_Chosen, choices=option.kind, default=DEFAULTS[name], help=option.help)
        else:
            kind = count if option.kind is int and option.least == 1 else option.kind
            metavar = "N" if option.kind is int else "X"
            add(flag, type=kind, default=DEFAULTS[name], metavar=metavar, help=option.help)


def count(text: str) -> int:
    """The type of a flag that takes a whole number of 1 or more."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
