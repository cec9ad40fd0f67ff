"""``gemfold info``: what a contact file holds."""

import argparse

from gemfold.cli.flags import add_reading, reading

HELP = "show the format, chromosomes, resolutions and weights of a contact file"

_CHROMOSOMES_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input", metavar="INPUT", help="a Hi-C map, a GAM table or the address of a .hic file"
    )
    add_reading(parser, ("bins", "format", "first_id", "column"))
    # Printing is all that this does, so a reader that stops early is no failure.
    parser.set_defaults(status_when_cut=0)
    parser.add_argument("--all", action="store_true", help=f"list more than {_CHROMOSOMES_SHOWN} chromosomes")


def run(args: argparse.Namespace) -> None:
    """Print the description of the input."""
    from gemfold.contacts.region import format_bases
    from gemfold.io.read import describe
    from gemfold.io.simulated import NOTE, is_simulated

    found = describe(args.input, **reading(args))
    print(f"Format:       {found.format}")
    print(f"Resolutions:  {', '.join(map(format_bases, found.resolutions)) or 'not stated'}")
    print(f"Weights:      {', '.join(found.weights) or 'none'}")
    print(f"Chromosomes:  {len(found.chromosomes) or 'not stated'}")
    shown = list(found.chromosomes.items())[: None if args.all else _CHROMOSOMES_SHOWN]
    width = max((len(name) for name, _ in shown), default=0)
    for name, length in shown:
        print(f"  {name:<{width}}  {length:>13,} bp")
    if hidden := len(found.chromosomes) - len(shown):
        print(f"  and {hidden:,} more; --all lists them")
    for note in (*found.notes, *[NOTE] * is_simulated(args.input.split("::")[0])):
        print(f"Note: {note}")
