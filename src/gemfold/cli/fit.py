"""``gemfold fit``: a map or a set of traces, from its file to a model, tables and figures."""

import argparse
import math
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from gemfold.cli import flags
from gemfold.cli.flags import count, print_lines, reading
from gemfold.contacts import NORMALIZATIONS
from gemfold.contacts.notation import parse_number
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.io.microscopy import holds_traces

if TYPE_CHECKING:
    from gemfold.contacts.region import Bins
    from gemfold.contacts.traces import Measured
    from gemfold.fit.problem import Recipe
    from gemfold.fit.result import Fit

HELP = "fit a polymer model to one Hi-C map, GAM table or set of chromatin traces"
_OF_CONTACTS = (
    "normalize",
    "n_cells",
    "xi",
    "keep_empty",
    "full_scan",
    "weights",
    "merge_windows",
    "resamples",
    "layered",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    flags.add_input(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results")
    add(
        "--write-couplings", action="store_true", help="list the couplings of a spatial model too: one a pair"
    )
    add("--threads", type=flags.threads, metavar="N", help="default: all that the BLAS may use")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    flags.add_reading(parser)
    microscopy = parser.add_argument_group("microscopy (traces are recognised by themselves)")
    holds = "what a matrix holds: contacts (the default), or median distances"
    microscopy.add_argument("--values", choices=("contacts", "distances"), help=holds)
    flags.add_length_unit(microscopy)

    add = parser.add_argument_group("normalisation and scan").add_argument
    add("--normalize", choices=NORMALIZATIONS, help="default: what suits the input")
    several = "; several, joined by colons, are scanned (default: scan)"
    add("--n-cells", type=_values, metavar="X", help="N_c, the divisor of the counts" + several)
    add("--xi", type=_values, metavar="X", help="the contact threshold, in bond lengths" + several)
    add("--full-scan", action="store_true", help="finish the fits of the scan that cannot win, too")
    add("--keep-empty", action="store_true", help="fit empty bins as zeros, as the paper does")

    flags.add_options(parser, "model and solver", OPTIONS)
    layers = "keep a spatial model in layers, as is done above 12,000 bins: far less memory, and other files"
    parser.add_argument("--layered", action="store_true", help=layers)

    flags.add_tracks(
        parser.add_argument_group("the page fit.html"), "for names that can be typed in the page"
    )

    add = parser.add_argument_group("checks of the fit").add_argument
    add("--held-out", action="store_true", help="refit half of the data and score on the other half")
    add(
        "--resamples",
        type=count,
        metavar="N",
        help="refit N bootstrap replicates and write stability.tsv: counting noise only",
    )


def run(args: argparse.Namespace) -> int:
    """Read, fit and write."""
    of_distances = args.values == "distances" or (args.values is None and holds_traces(args.input))
    if args.length_unit and not of_distances:
        raise InputError(
            f"--length-unit is for distances. If {args.input} holds them, add --values distances."
        )
    if (args.region or "").strip().lower() == "all" and not of_distances:
        from gemfold.cli.genome import fit_genome
        from gemfold.report.page.loci import check_tracks

        _recipe(args)  # a bad flag is refused once, not for each chromosome
        check_tracks(args.track, args.color_by)
        return fit_genome(args, partial(_fit_contacts, alone=False))
    fit = _fit_distances(args) if of_distances else _fit_contacts(args)
    if not args.quiet:
        from gemfold.analysis.verdict import judge
        from gemfold.report.views import view_of

        notes = [("Note", note) for note in fit.source.notes]
        print_lines([*view_of(fit).lines(), *notes, *judge(fit).lines(), ("Results", args.output)])
    return 0


def _recipe(args: argparse.Namespace) -> "Recipe":
    """What the flags ask of a fit to contacts, once they and the folder are checked."""
    from gemfold.fit.problem import Recipe, listed
    from gemfold.report.folder import check_folder

    recipe = Recipe(
        normalization=args.normalize,
        n_cells=listed(args.n_cells, "N_c"),
        xi=listed(args.xi, "xi"),
        keep_empty=args.keep_empty,
        full_scan=args.full_scan,
        options=FitOptions(**{name: getattr(args, name) for name in OPTIONS}),
    )
    if args.exclude and args.keep_empty:
        raise InputError("--keep-empty would fit the bins of --exclude as zeros. Leave one of the two out.")
    check_folder(args.output, args.input)
    if args.layered and (not recipe.method.cost.bytes_per_bin or args.block_size == 1):
        raise InputError("--layered is for --model spatial, with blocks of 2 or more bins. Leave it out.")
    return recipe


def _fit_contacts(args: argparse.Namespace, alone: bool = True) -> "Fit":
    from gemfold.contacts.layered import LayeredMap
    from gemfold.contacts.normalize import choose_normalization
    from gemfold.contacts.resample import resamplable
    from gemfold.fit.reconstruct import fit_recipe
    from gemfold.fit.trust import check_fit
    from gemfold.io.checkpoints import ResumableFitter
    from gemfold.io.limits import check_size
    from gemfold.io.read import read_contacts
    from gemfold.report.folder import write_folder
    from gemfold.report.page.loci import read_tracks

    recipe = _recipe(args)
    may_layer = args.layered or (None if recipe.method.cost.bytes_per_bin else False)
    data = read_contacts(args.input, layered=may_layer, block_size=args.block_size, **reading(args))
    bins, source, layered = data.bins, data.source, isinstance(data, LayeredMap)
    check_size(
        len(bins),
        bins.resolution,
        source.location,
        model=args.model,
        block_size=args.block_size,
        layered=layered,
    )
    if layered and args.write_couplings:
        raise InputError(
            f"A model of {bins.size_text()} in layers has no couplings. Leave --write-couplings out."
        )
    if args.held_out or args.resamples:
        resamplable(data)
    # When a whole genome is fitted, a track may have nothing on some chromosomes.
    tracks = read_tracks(bins, args.track, color_by=args.color_by, strict=alone)
    if not args.quiet:
        _announce(f"{source.location} ({source.format})", bins)
        if isinstance(data, LayeredMap):
            print_lines(
                [("Layers", "the map is not held whole; the model gets a fine band and coarse blocks")]
            )
        elif recipe.method.has_couplings:
            n_cells = args.n_cells[0] if args.n_cells else None
            print_lines([("Normalisation", choose_normalization(data, args.normalize, n_cells))])

    fitter = ResumableFitter(args.output / ".gemfold-checkpoints", args.quiet)
    with threadpool_limits(args.threads):
        fit = fit_recipe(data, recipe, fitter)
        if args.resamples:  # they take many times as long as the fit, which an interruption must not lose
            write_folder(fit, data, args.output, couplings=args.write_couplings, tracks=tracks)
            if not args.quiet:
                print_lines([("Saved", f"the fit is in {args.output}; the resamples follow")])
        fit, stability = check_fit(data, fit, args.held_out, args.resamples or 0)
        with warnings.catch_warnings():
            if args.resamples:  # the folder has given its warnings
                warnings.simplefilter("ignore", GemfoldWarning)
            write_folder(fit, data, args.output, stability, args.write_couplings, tracks=tracks)
    fitter.clear()
    return fit


def _announce(source: str, bins: "Bins") -> None:
    print_lines([("Input", source), ("Region", f"{bins}, {bins.size_text()}")])


def _values(text: str) -> list[float]:
    try:
        # No decimal comma here, where 1,2 is more likely meant as a list.
        values = [parse_number(part, ".", grouped=False) for part in text.split(":")]
    except ValueError:
        values = [math.nan]
    if not all(0 < value < math.inf for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number like 0.96, or a list like 1:2")
    return values


def _fit_distances(args: argparse.Namespace) -> "Fit":
    from gemfold.contacts.traces import Traces, medians_of
    from gemfold.fit.estimator import solve
    from gemfold.fit.microscopy import choose_bins, distance_recipe, with_held_out
    from gemfold.io.checkpoints import Progress
    from gemfold.io.limits import check_size
    from gemfold.report.folder import check_folder, write_folder
    from gemfold.report.page.loci import read_tracks

    _refuse(args, _OF_CONTACTS, "is for contacts, not for distances")
    given = {name: getattr(args, name) for name in OPTIONS}
    if "model" not in getattr(args, "chosen", ()):
        del given["model"]  # the flag's default is that of contacts
    recipe = distance_recipe(**given)
    check_folder(args.output, args.input)
    measured = _read(args)
    bins = getattr(measured, "bins", None) or choose_bins(measured, args.region, args.resolution)
    check_size(len(bins), bins.resolution, args.input, model=recipe.method_name)
    tracks = read_tracks(bins, args.track, color_by=args.color_by)
    if not args.quiet:
        counted = f", {len(measured.positions):,} traces" if isinstance(measured, Traces) else ", distances"
        _announce(f"{args.input} ({measured.source.format}{counted})", bins)
    distances = medians_of(measured)
    with threadpool_limits(args.threads):
        with Progress(f"{recipe.options.model} model", args.quiet, brief=True) as progress:
            fit = solve(replace(distances, bins=bins), recipe, monitor=progress)
        if args.held_out and isinstance(measured, Traces):
            fit = with_held_out(measured, fit)
        write_folder(fit, distances, args.output, couplings=args.write_couplings, tracks=tracks)
    return fit


def _read(args: argparse.Namespace) -> "Measured":
    from gemfold.io.microscopy.distances import read_distance_matrix
    from gemfold.io.microscopy.traces import read_traces

    if holds_traces(args.input):
        place = {name: getattr(args, name) for name in ("region", "resolution", "bins")}
        _refuse(args, tuple(reading(args).keys() - place), "is for a matrix, not for traces")
        return read_traces(args.input, unit=args.length_unit, **place)
    _refuse(args, ("held_out",), "needs the single cells, which a matrix does not hold")
    return read_distance_matrix(args.input, unit=args.length_unit, **reading(args))


def _refuse(args: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    for name in names:
        if (value := getattr(args, name)) is not None and value is not False:
            raise InputError(f"{args.input}: --{name.replace('_', '-')} {why}. Leave it out.")
