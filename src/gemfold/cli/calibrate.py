"""``gemfold calibrate``: the size of a fitted model in nm, from microscopy."""

import argparse

from gemfold.cli.flags import add_length_unit, add_model, beside, print_lines

HELP = "find a fitted model's scale in nm from chromatin traces or FISH pairs, and how well they agree"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    parser.add_argument(
        "measured", metavar="MEASURED", help="chromatin traces, or a sheet: locus1, locus2, distance_nm"
    )
    parser.add_argument("--assembly", metavar="NAME", help="of the fitted map, if its file did not state it")
    add_length_unit(parser)
    add = parser.add_argument_group("for traces that number their probes, but do not place them").add_argument
    add("--bins", metavar="BED", help="the probes, in their order or with their numbers as names")
    add("--region", metavar="CHR:START-END", help="or, for evenly spaced probes, the stretch that was imaged")
    add("--resolution", metavar="BP", help="and their spacing, such as 30kb")


def run(args: argparse.Namespace) -> None:
    """Write calibration.json and calibration.png beside the model."""
    from gemfold.analysis.calibration import UNPLACED, calibrate
    from gemfold.errors import InputError
    from gemfold.io.archive import load_fit
    from gemfold.io.microscopy import holds_traces
    from gemfold.io.microscopy.distances import read_distances
    from gemfold.report.microscopy import agreement_lines, save_calibration

    fit = load_fit(args.model, calibrated=False)
    if fit.bins.resolution == 1 and holds_traces(args.measured):
        raise InputError(f"{args.measured}: {UNPLACED}")
    if bool(args.region) != bool(args.resolution):
        raise InputError("--region and --resolution place the probes together. Give both, or neither.")
    place = {"region": args.region or fit.bins.regions, "bins": args.bins, "resolution": args.resolution}
    measured = read_distances(args.measured, unit=args.length_unit, **place)
    calibration = calibrate(fit, measured, assembly=args.assembly)
    figures, figure = save_calibration(fit, calibration, beside(args.model, ""))
    notes = list(calibration.notes)
    if fit.bead_size:
        notes.append(f"This replaces the {fit.bead_size:.4g} nm of the distances that were fitted.")
    if fit.method.has_couplings:
        notes.append("For distances, fit with --model spatial, the one checked against microscopy.")
    scale = "unknown, with so few pairs and a model whose own error is not known"
    if interval := calibration.bead_size_interval:
        scale = "b is {:.0f} to {:.0f} nm (90%), on top of each distance's own interval".format(*interval)
    lines = [
        ("Measured", f"{args.measured} ({measured.source.format})"),
        ("Used", "{n_pairs:,} pair(s) of {n_probes:,} probes".format(**calibration.summary())),
        ("Bead size", f"b = {calibration.bead_size:.4g} nm; `sample` and `predict` now give nm"),
        ("Uncertainty", scale),
        *agreement_lines(calibration.agreement),
    ]
    print_lines([*lines, *(("Note", note) for note in notes), ("Results", f"{figures}, {figure}")])
