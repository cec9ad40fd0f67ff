"""``gemfold plot``: the figure of a locus, with its genes and other tracks, or the fit's page anew."""

import argparse
from pathlib import Path

from gemfold.cli.flags import add_model, add_tracks, add_units, beside, print_notes

HELP = "draw a locus for a paper: its contacts and distances, with genes, peaks, signals and loops beneath"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    add = parser.add_argument
    add("--region", metavar="CHR:START-END", help="the part to draw (default: the whole model)")
    add_tracks(parser, "from top to bottom")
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
        help="one or more .pdf, .svg or .png files, or .html for the fit's page (default: locus.pdf in DIR)",
    )


def run(args: argparse.Namespace) -> None:
    """Draw the figure, and write the page."""
    from gemfold.errors import InputError
    from gemfold.io.archive import load_fit
    from gemfold.io.atomic import write_text
    from gemfold.report.locus import FORMATS, check_formats, plot_locus
    from gemfold.report.page.again import page_of_saved

    fit, outputs = load_fit(args.model), args.output or [beside(args.model, "locus.pdf")]
    pages = [output for output in outputs if output.suffix.lower() == ".html"]
    figures = [output for output in outputs if output not in pages]
    check_formats(outputs, (*FORMATS, ".html"))
    if args.color_by and not pages:
        raise InputError("--color-by colours the structure in a page. Add -o page.html, or use --track.")
    if (args.viewpoint or args.depth) and not figures:
        raise InputError("--viewpoint and --depth belong to a figure. Add -o locus.pdf, or leave them out.")
    if pages:
        text = page_of_saved(fit, args.region, args.map, args.track, args.color_by, args.bead_size)
        for output in pages:
            write_text(output, text)
            print(f"{output}: the page of {args.region or fit.bins}")
    if figures:
        chosen = {"viewpoint": args.viewpoint, "depth": args.depth, "bead_size": args.bead_size}
        panels = plot_locus(fit, args.region, tracks=args.track, data=args.map, output=figures, **chosen)
        for output in figures:
            print(f"{output}: {panels[0].get_title('left')}")
    print_notes(fit, None, args.bead_size, [fit.uncertainty.note] * bool(args.viewpoint))
