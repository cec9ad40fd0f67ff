"""``gemfold fit``: a map or a set of traces, from its file to a model, tables and figures."""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gemfold.cli.flags import add_length_unit, add_options, add_reading, count, print_lines, reading
from gemfold.contacts import NORMALIZATIONS
from gemfold.errors import InputError
from gemfold.fit.methods import METHODS
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.io.microscopy import holds_traces

if TYPE_CHECKING:
    from gemfold.contacts.maps import ContactData
    from gemfold.contacts.traces import Measured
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
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a Hi-C map, a GAM table, chromatin traces or the address of a .hic file",
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results"
    )
    parser.add_argument(
        "--write-couplings", action="store_true", help="list the couplings of a spatial model too: one a pair"
    )
    parser.add_argument("--threads", type=count, metavar="N", help="default: all that the BLAS may use")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add_reading(parser)
    _add_microscopy(parser)

    add = parser.add_argument_group("normalisation and scan").add_argument
    add("--normalize", choices=NORMALIZATIONS, help="default: what suits the input")
    several = "; several, joined by colons, are scanned (default: scan)"
    add("--n-cells", type=_values, metavar="X", help="N_c, the divisor of the counts" + several)
    add("--xi", type=_values, metavar="X", help="the contact threshold, in bond lengths" + several)
    add("--full-scan", action="store_true", help="finish the fits of the scan that cannot win, too")
    add("--keep-empty", action="store_true", help="fit empty bins as zeros, as the paper does")

    add_options(parser, "model and solver", OPTIONS)

    add = parser.add_argument_group("checks of the fit").add_argument
    add("--held-out", action="store_true", help="refit half of the data and score on the other half")
    add("--resamples", type=count, metavar="N", help="refit N bootstrap replicates and write stability.tsv")


def run(args: argparse.Namespace) -> None:
    """Read, fit and write."""
    if is_microscopy(args):
        _run_microscopy(args)
        return

    from threadpoolctl import threadpool_limits

    from gemfold.contacts.resample import resamplable
    from gemfold.fit.problem import Recipe, listed
    from gemfold.fit.reconstruct import fit_recipe
    from gemfold.fit.trust import check_fit
    from gemfold.io.checkpoints import ResumableFitter
    from gemfold.io.limits import check_size
    from gemfold.io.read import read_contacts
    from gemfold.report.folder import check_folder, write_folder

    recipe = Recipe(
        normalization=args.normalize,
        n_cells=listed(args.n_cells, "N_c"),
        xi=listed(args.xi, "xi"),
        keep_empty=args.keep_empty,
        full_scan=args.full_scan,
        options=FitOptions(**{name: getattr(args, name) for name in OPTIONS}),
    )
    check_folder(args.output, args.input)
    data = read_contacts(args.input, **reading(args))
    check_size(
        len(data.bins),
        data.bins.resolution,
        data.source.location,
        model=args.model,
        block_size=args.block_size,
    )
    if args.held_out or args.resamples:
        resamplable(data)
    if not args.quiet:
        _announce(data, args)
    fitter = ResumableFitter(args.output / ".gemfold-checkpoints", args.quiet)
    with threadpool_limits(args.threads):
        fit = fit_recipe(data, recipe, fitter)
        fit, stability = check_fit(data, fit, args.held_out, args.resamples or 0)
        write_folder(fit, data, args.output, stability, args.write_couplings)
    fitter.clear()
    if not args.quiet:
        _report(fit, args.output)


def _announce(data: "ContactData", args: argparse.Namespace) -> None:
    from gemfold.contacts.normalize import choose_normalization
    from gemfold.contacts.region import format_bases

    normalization = choose_normalization(data, args.normalize, args.n_cells[0] if args.n_cells else None)
    width = f" of {format_bases(data.bins.resolution)}" if data.bins.resolution > 1 else ""
    print(f"Input:          {data.source.location} ({data.source.format})")
    print(f"Region:         {data.bins}, {len(data.bins):,} bins{width}")
    if METHODS[args.model].has_couplings:
        print(f"Normalisation:  {normalization}")
    sys.stdout.flush()


def _report(fit: "Fit", folder: Path) -> None:
    from gemfold.report.views import view_of

    print_lines([*view_of(fit).lines(), *(("Note", note) for note in fit.source.notes), ("Results", folder)])


def _values(text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(":")]
    except ValueError:
        values = [math.nan]
    if not all(0 < value < math.inf for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number like 0.96, or a list like 1:2")
    return values


def _add_microscopy(parser: argparse.ArgumentParser) -> None:
    """Declare the flags that only microscopy needs."""
    group = parser.add_argument_group("microscopy (traces are recognised by themselves)")
    group.add_argument(
        "--values",
        choices=("contacts", "distances"),
        help="what a matrix holds: contacts (the default), or median distances",
    )
    add_length_unit(group)


def is_microscopy(args: argparse.Namespace) -> bool:
    """Whether the input is to be fitted as distances."""
    if args.values == "distances" or (args.values is None and holds_traces(args.input)):
        return True
    if args.length_unit:
        raise InputError(
            f"--length-unit is for distances. If {args.input} holds them, add --values distances."
        )
    return False


def _run_microscopy(args: argparse.Namespace) -> None:
    """Read, fit and write."""
    from threadpoolctl import threadpool_limits

    from gemfold.contacts.region import format_bases
    from gemfold.contacts.traces import Traces, medians_of
    from gemfold.fit.estimator import solve
    from gemfold.fit.microscopy import choose_bins, distance_recipe, with_held_out
    from gemfold.io.checkpoints import Progress
    from gemfold.io.limits import check_size
    from gemfold.io.microscopy.distances import plausible
    from gemfold.report.folder import check_folder, write_folder

    _refuse(args, _OF_CONTACTS, "is for contacts, not for distances")
    given = {name: getattr(args, name) for name in OPTIONS}
    if "model" not in getattr(args, "chosen", ()):
        del given["model"]  # the flag's default is that of contacts
    recipe = distance_recipe(**given)
    check_folder(args.output, args.input)
    measured = _read(args)
    placed = getattr(measured, "bins", None)
    bins = placed or choose_bins(measured, args.region, args.resolution)
    check_size(len(bins), bins.resolution, args.input, model=recipe.method_name)
    if not args.quiet:
        counted = f", {len(measured.positions):,} traces" if isinstance(measured, Traces) else ", distances"
        width = f" of {format_bases(bins.resolution)}" if bins.resolution > 1 else ""
        print(f"Input:          {args.input} ({measured.source.format}{counted})")
        print(f"Region:         {bins}, {len(bins):,} bins{width}", flush=True)
    distances = plausible(medians_of(measured))
    with threadpool_limits(args.threads):
        with Progress(f"{recipe.options.model} model", args.quiet, brief=True) as progress:
            fit = solve(replace(distances, bins=bins), recipe, monitor=progress)
        if args.held_out and isinstance(measured, Traces):
            fit = with_held_out(measured, fit)
        write_folder(fit, distances, args.output, couplings=args.write_couplings)
    if not args.quiet:
        _report(fit, args.output)


def _read(args: argparse.Namespace) -> "Measured":
    from gemfold.io.microscopy.distances import read_distance_matrix
    from gemfold.io.microscopy.traces import read_traces

    if holds_traces(args.input):
        _refuse(args, tuple(set(reading(args)) - {"region", "resolution"}), "is for a matrix, not for traces")
        return read_traces(args.input, args.region, unit=args.length_unit)
    _refuse(args, ("held_out",), "needs the single cells, which a matrix does not hold")
    return read_distance_matrix(args.input, unit=args.length_unit, **reading(args))


def _refuse(args: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    for name in names:
        if (value := getattr(args, name)) is not None and value is not False:
            raise InputError(f"{args.input}: --{name.replace('_', '-')} {why}. Leave it out.")
