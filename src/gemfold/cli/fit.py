"""``gemfold fit``: one map, from its file to a model, tables and figures.

``gemfold fit`` of chromatin traces, or of a matrix of distances.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gemfold.cli.calibrate import add_length_unit, print_agreement
from gemfold.cli.flags import add_options, add_reading, count, reading
from gemfold.contacts import NORMALIZATIONS
from gemfold.errors import InputError
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.io.microscopy import holds_traces

if TYPE_CHECKING:
    from gemfold.contacts.maps import ContactData
    from gemfold.contacts.traces import Measured
    from gemfold.fit.result import Fit

HELP = "fit a polymer model to one Hi-C map, GAM table or set of chromatin traces"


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
        fit = fit_recipe(data, recipe, fitter=fitter, dense=fitter.dense)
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
    if args.model != "spatial":
        print(f"Normalisation:  {normalization}")
    sys.stdout.flush()


def _report(fit: "Fit", folder: Path) -> None:
    (_report_spatial if fit.is_spatial else _report_couplings)(fit)
    for note in fit.source.notes:
        print(f"Note:           {note}")
    print(f"Results:        {folder}")


def _report_spatial(fit: "Fit") -> None:
    import numpy as np

    from gemfold.model.predictions import Predictions

    assert fit.visibility is not None
    scores, details = fit.scores, fit.details
    print(f"Model:          spatial, with contacts that fall as distance^-{fit.model.exponent:g}")
    if fit.n_empty:
        print(f"Masked bins:    {fit.n_empty:,}, with little or no data")
    low, high = np.quantile(fit.visibility[fit.visibility > 0], (0.05, 0.95))
    spread = f"{low:.2f} to {high:.2f} in 90% of the bins"
    print(f"Visibility:     {spread if fit.normalization == 'visibility' else 'taken as even'}")
    print(
        f"Fit:            {'converged' if fit.converged else 'NOT converged'} after {fit.iterations:,} steps"
    )
    misfit = f"{details['misfit']:.1%} of the contacts," if details["misfit"] else "none seen"
    print(f"Misfit:         {misfit} beyond counting noise")
    if None not in (correlations := (scores.pearson_offdiag, scores.pearson_distance_corrected)):
        print("Pearson r:      {:.3f} ({:.3f} distance-corrected)".format(*correlations))
    _report_held_out(fit)
    if (sd := details.get("log_distance_sd")) is not None:
        print(
            f"Resampled:      a typical distance varies by {sd:.1%} over {details['n_resamples']} replicates"
        )
    radius, which = Predictions(fit).radius_of_gyration(), " without the masked bins" * bool(fit.n_empty)
    print(f"Size:           radius of gyration {radius:.3g} b{which}; neighbours are b apart")


def _report_held_out(fit: "Fit") -> None:
    if held_out := fit.details.get("held_out"):
        error, baseline = held_out["sqrt_lse_offdiag"], held_out["baseline"]["sqrt_lse_offdiag"]
        print(f"Held out:       {error:.6f} off the diagonal (the fitted half itself: {baseline:.6f})")


def _report_couplings(fit: "Fit") -> None:
    scores = fit.scores
    chosen = f"xi = {fit.model.xi:g}" + ("" if fit.n_cells is None else f", N_c = {fit.n_cells:g}")
    if fit.n_empty:
        print(f"Empty bins:     {fit.n_empty:,}, {'fitted as zeros' if fit.keep_empty else 'masked'}")
    chosen += f", the best of {len(fit.scan)}" if len(fit.scan) > 1 else ""
    abandoned = sum(point.abandoned for point in fit.scan)
    print(f"Fit:            {chosen}" + (f" ({abandoned} abandoned as plainly worse)" if abandoned else ""))
    print(f"LSE^1/2:        {scores.sqrt_lse:.6f} ({scores.sqrt_lse_offdiag:.6f} off the diagonal)")
    correlations = (scores.pearson, scores.pearson_offdiag, scores.pearson_distance_corrected)
    if None not in correlations:
        line = "Pearson r:      {:.3f} ({:.3f} off the diagonal, {:.3f} distance-corrected)"
        print(line.format(*correlations))
    _report_held_out(fit)
    print(f"Couplings:      {len(fit.model.k):,}, {'converged' if fit.converged else 'NOT converged'}")


def _values(text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(":")]
    except ValueError:
        values = [math.nan]
    if not all(0 < value < math.inf for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number like 0.96, or a list like 1:2")
    return values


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
    from gemfold.fit.microscopy import choose_bins, fit_on_bins, with_held_out
    from gemfold.io.checkpoints import Progress
    from gemfold.io.limits import check_size
    from gemfold.io.microscopy.distances import plausible
    from gemfold.report.folder import check_folder
    from gemfold.report.microscopy import write_distance_folder

    _refuse(args, _OF_CONTACTS, "is for contacts, not for distances")
    if "model" not in getattr(args, "chosen", ()):
        args.model = "spatial"
    options = FitOptions(**{name: getattr(args, name) for name in OPTIONS})
    check_folder(args.output, args.input)
    measured = _read(args)
    placed = getattr(measured, "bins", None)
    bins = placed or choose_bins(measured, args.region, args.resolution)
    check_size(len(bins), bins.resolution, args.input, model="spatial")
    if not args.quiet:
        counted = f", {len(measured.positions):,} traces" if isinstance(measured, Traces) else ", distances"
        width = f" of {format_bases(bins.resolution)}" if bins.resolution > 1 else ""
        print(f"Input:          {args.input} ({measured.source.format}{counted})")
        print(f"Region:         {bins}, {len(bins):,} bins{width}", flush=True)
    distances = plausible(medians_of(measured))
    with threadpool_limits(args.threads):
        with Progress("spatial model", args.quiet, brief=True) as progress:
            fit = fit_on_bins(distances, bins, options, progress)
        if args.held_out and isinstance(measured, Traces):
            fit = with_held_out(measured, fit)
        write_distance_folder(fit, distances, args.output, args.write_couplings)
    if not args.quiet:
        _report_microscopy(fit)
        print(f"Results:        {args.output}")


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


def _report_microscopy(fit: "Fit") -> None:
    print(f"Model:          spatial, in nm, with the bead size b = {fit.bead_size:.4g} nm")
    if fit.n_empty:
        print(f"Masked bins:    {fit.n_empty:,}, without a probe or with few spots; they hang on the chain")
    print(
        f"Fit:            {'converged' if fit.converged else 'NOT converged'} after {fit.iterations:,} steps"
    )
    print_agreement(fit.details["agreement"])
    if held_out := fit.details.get("held_out"):
        error, baseline = held_out["error"], held_out["baseline"]["error"]
        print(f"Held out:       {error:.3f} on cells not fitted (the fitted half's medians: {baseline:.3f})")
    for note in fit.source.notes:
        print(f"Note:           {note}")
