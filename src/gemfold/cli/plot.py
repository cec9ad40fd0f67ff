"""``gemfold plot``: the figure of a locus, with its genes and other tracks."""

import argparse
from pathlib import Path

from gemfold.cli.flags import add_model, add_units, beside, print_notes

HELP = "draw a locus for a paper: its contacts and distances, with genes, peaks, signals and loops beneath"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    add = parser.add_argument
    add("--region", metavar="CHR:START-END", help="the part to draw (default: the whole model)")
    add(
        "--track",
        action="extend",
        nargs="+",
        default=[],
        metavar="[LABEL=]FILE",
        help="BED, GTF, narrowPeak, bedGraph, bigWig or BEDPE; give as many as you like, from top to bottom",
    )
    add("--viewpoint", metavar="LOCUS", help="draw the distance from this position, or this name in a track")
    add("--depth", metavar="BP", help="the largest separation in the maps (default: half the region)")
    add(
        "--map",
        metavar="FILE",
        help="the measured map, or `model` for the model's (default: the fitted file)",
    )
    add_units(parser, time=False)
    add(
        "-o",
        "--output",
        action="extend",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="one or more .pdf, .svg or .png files (default: locus.pdf in DIR)",
    )


def run(args: argparse.Namespace) -> None:
    """Draw the figure."""
    from gemfold.io.archive import load_fit
    from gemfold.report.locus import plot_locus

    fit, outputs = load_fit(args.model), args.output or [beside(args.model, "locus.pdf")]
    chosen = {"viewpoint": args.viewpoint, "depth": args.depth, "bead_size": args.bead_size}
    panels = plot_locus(fit, args.region, tracks=args.track, data=args.map, output=outputs, **chosen)
    for output in outputs:
        print(f"{output}: {panels[0].get_title('left')}")
    print_notes(fit, None, args.bead_size, [fit.uncertainty.note] * bool(args.viewpoint))
