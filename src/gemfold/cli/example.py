"""``gemfold example``: a simulated map to try the other commands on."""

import argparse
import shlex
import textwrap
from pathlib import Path

HELP = "write a simulated .mcool file, and other inputs, to try gemfold on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file", metavar="FILE", type=Path, nargs="?", default="simulated.mcool", help="default: %(default)s"
    )
    parser.add_argument(
        "--all", action="store_true", help="also write, beside FILE, all that the manual's recipes read"
    )


def run(args: argparse.Namespace) -> None:
    """Simulate the map, write it and say what was planted in it."""
    from gemfold.errors import InputError
    from gemfold.io.examples import write_examples
    from gemfold.model import planted

    if args.file.suffix != ".mcool":
        raise InputError(f"{args.file}: the example is an .mcool file. Give a name with that ending.")
    others = write_examples(args.file, args.all)

    def megabases(*bins: int) -> list[str]:
        return [f"{each * planted.RESOLUTION / 1e6:g}" for each in bins]

    (length,) = megabases(planted.N_BINS)
    print(f"{args.file}: a simulated Hi-C map of {planted.CHROM}, {length} Mb long, with")
    print(f"  domains whose borders are at {', '.join(megabases(*planted.BORDERS))} Mb")
    print(f"  a loop between {' and '.join(megabases(*planted.LOOP))} Mb")
    print(f"  uneven coverage, with a dip from {' to '.join(megabases(*planted.DIP))} Mb")
    print(f"  a gap without reads from {' to '.join(megabases(*planted.GAP))} Mb")
    if others:
        print(
            textwrap.fill(f"Beside it, and simulated too: {', '.join(others)}", 100, subsequent_indent="  ")
        )
    print(f"Next: gemfold fit {shlex.quote(str(args.file))} --resolution 25kb --model spatial -o locus")
