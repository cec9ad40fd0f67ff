"""``gemfold fit`` of chromatin traces, or of a matrix of distances."""

import argparse
from typing import TYPE_CHECKING

from gemfold.cli.calibrate import add_length_unit, print_agreement
from gemfold.cli.flags import reading
from gemfold.errors import InputError
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.io.microscopy.signature import holds_traces

if TYPE_CHECKING:
    from gemfold.contacts.traces import Measured
    from gemfold.fit.result import Fit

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


def run(args: argparse.Namespace) -> None:
    """Read, fit and write."""
    from threadpoolctl import threadpool_limits

    from gemfold.contacts.region import format_bases
    from gemfold.contacts.traces import Traces, medians_of
    from gemfold.fit.microscopy.distances import choose_bins, fit_on_bins
    from gemfold.fit.microscopy.halves import with_held_out
    from gemfold.io.limits import check_size
    from gemfold.io.microscopy.measured import plausible
    from gemfold.results.folder import check_folder
    from gemfold.results.microscopy import write_distance_folder
    from gemfold.results.progress import Progress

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
        _report(fit)
        print(f"Results:        {args.output}")


def _read(args: argparse.Namespace) -> "Measured":
    from gemfold.io.microscopy.matrix import read_distance_matrix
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


def _report(fit: "Fit") -> None:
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
