"""``gemfold info``: what a contact file holds."""

import argparse

from gemfold.cli.flags import add_input, add_reading, reading
from gemfold.io import without_group
from gemfold.io.microscopy import holds_traces

HELP = "show the format, chromosomes, resolutions and weights of a contact file, or the probes of traces"

_CHROMOSOMES_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_input(parser)
    add_reading(parser, ("bins", "format", "first_id", "column"))
    # Printing is all that this does, so a reader that stops early is no failure.
    parser.set_defaults(status_when_cut=0)
    parser.add_argument("--all", action="store_true", help=f"list more than {_CHROMOSOMES_SHOWN} chromosomes")


def run(args: argparse.Namespace) -> None:
    """Print the description of the input."""
    from gemfold.contacts.region import format_bases
    from gemfold.io.cool_writer import NOTE, is_simulated
    from gemfold.io.read import describe

    if holds_traces(args.input):
        _describe_traces(args.input, args.bins)
        return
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
    for note in (*found.notes, *[NOTE] * is_simulated(without_group(args.input))):
        print(f"Note: {note}")


def _describe_traces(path: str, bins: str | None) -> None:
    from gemfold.io.microscopy.layouts import PROBE
    from gemfold.io.microscopy.spots import placed, read_spots
    from gemfold.io.microscopy.traces import extents

    spots = read_spots(path)
    spots = placed(spots, None, None, bins, path) if bins else spots
    print(f"Format:       {spots.format}")
    if "chrom" not in spots.table:
        n_probes, n_traces = (spots.table[name].nunique() for name in ("probe", "trace"))
        print(f"Probes:       {n_probes:,} in the column {spots.probe_column!r}, in {n_traces:,} traces")
        print("Loci:         not stated; give --bins, or --region and --resolution, to fit or calibrate")
        return
    print(f"Assembly:     {spots.assembly or 'not stated'}")
    print(f"Chromosomes:  {spots.table['chrom'].nunique()}")
    for region in extents(spots.table):
        own = spots.table[spots.table["chrom"] == region.chrom].drop_duplicates(["trace", *PROBE])
        n_probes, n_traces = len(own.drop_duplicates(PROBE)), own["trace"].nunique()
        missing = 1 - len(own) / (n_probes * n_traces)
        print(f"  {region}  {n_probes:,} probes, {n_traces:,} traces, {missing:.0%} of the spots missing")
    for note in spots.notes:
        print(f"Note: {note}")
