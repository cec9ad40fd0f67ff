"""``gemfold calibrate``: the size of a fitted model in nm, from microscopy."""

import argparse
from collections.abc import Mapping
from typing import Any

from gemfold.cli.sample import add_model, beside

HELP = "find a fitted model's scale in nm from chromatin traces or FISH pairs, and how well they agree"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    parser.add_argument(
        "measured", metavar="MEASURED", help="a FOF-CT core table, or a sheet: locus1, locus2, distance_nm"
    )
    parser.add_argument("--assembly", metavar="NAME", help="of the fitted map, if its file did not state it")
    add_length_unit(parser)


def add_length_unit(parser: argparse._ActionsContainer) -> None:
    """Declare the unit of measured lengths."""
    parser.add_argument(
        "--length-unit", metavar="UNIT", help="of measured lengths, nm or micron (default: the file's)"
    )


def run(args: argparse.Namespace) -> None:
    """Write calibration.json and calibration.png beside the model."""
    from gemfold.analysis.calibration import UNPLACED, calibrate
    from gemfold.errors import InputError
    from gemfold.io.archive import load_fit
    from gemfold.io.microscopy import holds_traces
    from gemfold.io.microscopy.distances import read_distances
    from gemfold.report.microscopy import save_calibration

    fit = load_fit(args.model, calibrated=False)
    if fit.bins.resolution == 1 and holds_traces(args.measured):
        raise InputError(f"{args.measured}: {UNPLACED}")
    measured = read_distances(args.measured, fit.bins.regions, unit=args.length_unit)
    calibration = calibrate(fit, measured, assembly=args.assembly)
    folder = beside(args.model, "")
    figures, figure = save_calibration(fit, calibration, folder)
    summary = calibration.summary()
    print(f"Measured:       {args.measured} ({measured.source.format})")
    print(f"Used:           {summary['n_pairs']:,} pair(s) of {summary['n_probes']:,} probes")
    print(f"Bead size:      b = {calibration.bead_size:.4g} nm; `sample` and `predict` now give nm")
    print_agreement(summary)
    for note in calibration.notes:
        print(f"Note:           {note}")
    if fit.bead_size:
        print(f"Note:           This replaces the {fit.bead_size:.4g} nm of the distances that were fitted.")
    if not fit.is_spatial:
        print("Note:           For distances, fit with --model spatial, the one checked against microscopy.")
    print(f"Results:        {figures}, {figure}")


def print_agreement(found: Mapping[str, Any]) -> None:
    """Print the fields of an `Agreement`."""
    if found["error"] is None:
        print("Error:          unknown; one pair sets the scale, and cannot test the model")
        return
    print(f"Error:          {found['error']:.3f}, the standard deviation of log(predicted / measured)")
    for name, key in (("Pearson r:", "pearson"), ("Spearman rho:", "spearman")):
        if found[key] is not None:
            rest = found[f"{key}_detrended"]
            print(
                f"{name:<16}{found[key]:.3f}"
                + ("" if rest is None else f" ({rest:.3f} with separation taken out)")
            )
