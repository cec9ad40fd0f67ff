"""``gemfold example``: a simulated map to try the other commands on."""

import argparse
import shlex
from pathlib import Path

HELP = "write a simulated .mcool file to try gemfold on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file", metavar="FILE", type=Path, nargs="?", default="simulated.mcool", help="default: %(default)s"
    )


def run(args: argparse.Namespace) -> None:
    """Simulate the map, write it and say what was planted in it."""
    from gemfold.errors import InputError
    from gemfold.io.cool_writer import is_simulated, write_simulated_mcool
    from gemfold.model import planted

    if args.file.suffix != ".mcool":
        raise InputError(f"{args.file}: the example is an .mcool file. Give a name with that ending.")
    if args.file.exists() and not is_simulated(args.file):
        raise InputError(f"{args.file} exists, and is not a simulated map. Choose another name.")
    write_simulated_mcool(args.file, planted.planted_counts(), planted.CHROM, planted.RESOLUTION, (1, 2, 4))

    def megabases(*bins: int) -> list[str]:
        return [f"{each * planted.RESOLUTION / 1e6:g}" for each in bins]

    (length,) = megabases(planted.N_BINS)
    print(f"{args.file}: a simulated Hi-C map of {planted.CHROM}, {length} Mb long, with")
    print(f"  domains whose borders are at {', '.join(megabases(*planted.BORDERS))} Mb")
    print(f"  a loop between {' and '.join(megabases(*planted.LOOP))} Mb")
    print(f"  uneven coverage, with a dip from {' to '.join(megabases(*planted.DIP))} Mb")
    print(f"  a gap without reads from {' to '.join(megabases(*planted.GAP))} Mb")
    print(f"Next: gemfold fit {shlex.quote(str(args.file))} --resolution 25kb --model spatial -o locus")
