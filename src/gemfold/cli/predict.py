"""``gemfold predict``: tables of what a fitted model predicts for other experiments."""

import argparse
from pathlib import Path

from gemfold.cli.flags import add_drift, add_model, add_units, beside, number, print_notes
from gemfold.errors import InputError, warn

HELP = "predict distances, three-way contacts and dynamics from a fitted model"

_FIT_TABLES = ("couplings.tsv", "couplings.bedpe", "stability.tsv", "scan.tsv", "bins.tsv")
#: The tables of other commands, and the figure by which each one's folder is known.
_OTHER_TABLES = {
    "edit": ("edit.png", ("differences.tsv", "named_pairs.tsv", "variants.tsv")),
    "compare": ("compare.png", ("differences.tsv", "regions.bedpe", "separation.tsv", "compaction.bedgraph")),
}
#: A capture radius under this is meant in b, and any other in nm.
_LEAST_IN_NM = 10
_LOCUS = "CHR:POSITION, or a probe CHR:START-END"
#: Each prediction and its help. That of ``pair-msd`` is made by `answers.pair_msd_table`, and so on.
_KINDS = {
    "pairs": "the distances between the loci of one list, of two, or of a BEDPE file, with their intervals",
    "viewpoint": "the distance from one locus to every bin, as a bedGraph",
    "distances": "the mean distance of every pair of bins",
    "pair": "the distribution of the distance between two loci, as FISH measures it",
    "triplet": "the probability that three loci are in contact at once",
    "relaxation": "the relaxation time of each normal mode",
    "msd": "the mean-square displacement of loci against time",
    "pair-msd": "the mean-square displacement of the vector between two loci",
    "rheology": "the storage and loss moduli of loci against frequency",
    "encounter": "the mean time that two loci take to meet",
}
#: The predictions that read lists of loci, which `gemfold.cli.pairs` makes, and the endings of their files.
_OF_LISTS = {"pairs": (".tsv", ".csv", ".bedpe"), "viewpoint": (".bedgraph", ".bg", ".bdg", ".tsv", ".csv")}
_OF_MOTION = ("relaxation", "msd", "pair-msd", "rheology", "encounter")
_VALUES = ("distance", "distance_low", "distance_high", "expected", "ratio", "probability")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    parser.set_defaults(bead_size=None, diffusion=None, loci=[], last=None, region=None)
    kinds = parser.add_subparsers(title="predictions", dest="kind", metavar="WHAT", required=True)
    of = {}
    for name, text in _KINDS.items():
        of[name] = kinds.add_parser(name, help=text, description=text, allow_abbrev=False)
        of[name].add_argument("-o", "--output", type=Path, metavar="FILE", help="default: a file in DIR")
        add_units(of[name], time=name in _OF_MOTION)
    for name in ("distances", *_OF_MOTION):
        of[name].add_argument("--region", metavar="CHR:START-END", help="take only this part of the model")
    of["distances"].add_argument("--within", metavar="BP", help="keep pairs at most this far apart")
    for name in ("pair", "triplet", "pair-msd"):
        of[name].add_argument("loci", nargs=2, metavar="LOCUS", help=_LOCUS)
    of["encounter"].add_argument("loci", nargs=1, metavar="LOCUS", help=_LOCUS)
    for name, last, radius in (
        ("triplet", "THIRD", "1 b in a spatial model, and otherwise the form factor"),
        ("encounter", "SECOND", "1 b"),
    ):
        of[name].add_argument("last", nargs="?", metavar=last, help="default: every other bin in turn")
        of[name].add_argument(
            "--capture-radius",
            type=number,
            metavar="R",
            help=f"loci closer than this touch; in b, or in nm with a bead size (default: {radius})",
        )
    of["triplet"].add_argument(
        "--anchored", action="store_true", help="ask only that the first locus touches the other two"
    )
    for name in ("msd", "rheology"):
        of[name].add_argument("loci", nargs="*", metavar="LOCUS", help=f"{_LOCUS} (default: every bin)")
        add_drift(of[name])
    spanning = "default: a range that spans the relaxation times"
    for name in ("msd", "pair-msd"):
        of[name].add_argument("--lags", type=float, nargs="+", metavar="T", help=spanning)
    of["rheology"].add_argument(
        "--frequencies", type=float, nargs="+", metavar="W", help=f"angular, in rad/tau or rad/s ({spanning})"
    )
    _add_lists(of["pairs"], of["viewpoint"])


def _add_lists(pairs: argparse.ArgumentParser, viewpoint: argparse.ArgumentParser) -> None:
    pairs.add_argument("first", metavar="FIRST", help="a BED, narrowPeak, GTF or BEDPE file, or one locus")
    pairs.add_argument("second", metavar="SECOND", nargs="?", help="their partners (default: each other)")
    pairs.add_argument("--within", metavar="BP", help="keep pairs at most this far apart, such as 1Mb")
    pairs.add_argument("--sort", action="store_true", help="put the closest partners of each locus first")
    viewpoint.add_argument("first", metavar="LOCUS", help=f"{_LOCUS}, or a BED file with --name")
    viewpoint.add_argument("--value", choices=_VALUES, default="distance", help="of a bedGraph")
    for parser in (pairs, viewpoint):
        add = parser.add_argument
        add("--name", action="append", default=[], help="take only the loci of this name from the first file")
        add(
            "--capture-radius",
            type=number,
            metavar="R",
            help="give the share of cells within this; in b, or in nm with a bead size (default: 1 b)",
        )


def run(args: argparse.Namespace) -> None:
    """Write the table that was asked for, and print its gist."""
    from gemfold.analysis.loci import bead_at, loci_of
    from gemfold.cli import answers
    from gemfold.io.archive import load_fit
    from gemfold.io.tables import write_rows
    from gemfold.model.predictions import Predictions

    _check_output(args)
    fit = load_fit(args.model)
    if args.region and args.kind in _OF_MOTION:
        fit = fit.region(args.region)
        warn(f"{fit.bins} moves here without the drag of the rest of the chain, and its bins count from 0.")
    predictions = Predictions(fit, bead_size=args.bead_size, diffusion=args.diffusion)
    _check_radius(getattr(args, "capture_radius", None), predictions.units.length_name)
    about_intervals = [fit.uncertainty.note] if args.kind in ("distances", "pair", *_OF_LISTS) else []
    if args.kind in _OF_LISTS:
        from gemfold.cli import pairs  # pandas and bioframe would double the time of the others

        notes = getattr(pairs, f"write_{args.kind}")(fit, predictions, args)
        print_notes(fit, None, args.bead_size, notes + about_intervals)
        return
    beads = [bead_at(fit, locus) for locus in [*args.loci, args.last] if locus is not None]
    answer = getattr(answers, args.kind.replace("-", "_") + "_table")
    table = answer(answers.Question(fit, predictions, loci_of(fit.bins), beads, args))
    # The bins are in the name, so that the answers for other loci stay.
    words = [args.kind, *beads[:3], *(["anchored"] if getattr(args, "anchored", False) else [])]
    output = args.output or beside(args.model, "_".join(map(str, words)) + ".tsv")
    write_rows(output, table.columns, table.rows)
    print(f"{output}: {table.summary}")
    about_all = args.kind in ("triplet", "encounter") and args.last is None
    print_notes(fit, [] if about_all else beads, args.bead_size, about_intervals)


def _check_output(args: argparse.Namespace) -> None:
    """Refuse a name that hides the format, or that would replace an input or another command's table."""
    if not (output := args.output):
        return
    endings = _OF_LISTS.get(args.kind, (".tsv",))
    if output.suffix.lower() not in endings or output.name.lower() in _FIT_TABLES:
        raise InputError(
            f"{output}: give a name that ends in {' or '.join(endings)}, other than those that `gemfold fit` "
            f"writes ({', '.join(_FIT_TABLES)})."
        )
    for command, (figure, tables) in _OTHER_TABLES.items():
        if output.name.lower() in tables and output.with_name(figure).exists():
            raise InputError(f"{output} is a table that `gemfold {command}` writes. Give -o another name.")
    inputs = (getattr(args, name, None) for name in ("first", "second"))
    if any(Path(each).resolve() == output.resolve() for each in inputs if each):
        raise InputError(f"The table would replace the input {output}. Give -o another name.")


def _check_radius(radius: float | None, unit: str) -> None:
    """Calibrating changes the unit of a radius, so a command that is typed again may be far off."""
    if radius is None or not (radius >= _LEAST_IN_NM if unit == "b" else 0 < radius < _LEAST_IN_NM):
        return
    remedy = "To give nm, add --bead-size or calibrate" if unit == "b" else "With a bead size, give it in nm"
    warn(f"The capture radius is {radius:g} {unit}. {remedy}.")
