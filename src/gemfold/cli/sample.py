"""``gemfold sample``: 3D structures, or a trajectory, of a fitted model."""

import argparse
from pathlib import Path

from gemfold.cli.flags import add_drift, add_model, add_units, beside, number, print_notes

HELP = "draw 3D structures of a fitted model, or a trajectory, for a molecular viewer"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    add = parser.add_argument
    add("-n", "--number", type=int, default=100, metavar="N", help="structures or frames (default: 100)")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .pdb, .dcd, .xyz or .data file (default: structures.pdb or trajectory.pdb in DIR)",
    )
    add("--seed", type=int, default=0, help="of the random numbers (default: 0)")
    add(
        "--time-step",
        type=number,
        metavar="DT",
        help="write a trajectory with frames this far apart, instead of independent structures",
    )
    add_drift(parser)
    add_units(parser, time=True)


def run(args: argparse.Namespace) -> None:
    """Write the structures, their topology and the bead-to-locus table."""
    from gemfold.errors import InputError
    from gemfold.io.archive import load_fit
    from gemfold.io.structures import check_format, write_structures
    from gemfold.model.predictions import Units
    from gemfold.model.sampling import check_amount, sample_chunks, trajectory_chunks

    moving = args.time_step is not None
    if not moving and (args.drift or args.diffusion is not None):
        raise InputError(
            "--drift and --diffusion belong to a trajectory. Add --time-step, or leave them out."
        )
    output = args.output or beside(args.model, "trajectory.pdb" if moving else "structures.pdb")
    check_format(output)
    fit = load_fit(args.model)
    check_amount(args.number, len(fit.bins))
    units = Units.of(fit, args.bead_size, args.diffusion)
    physical = {"bead_size": args.bead_size, "diffusion": args.diffusion}
    if moving:
        chunks = trajectory_chunks(
            fit, args.number, args.time_step, seed=args.seed, drift=args.drift, **physical
        )
        what = f"frame(s) {args.time_step:g} {units.time_name} apart"
    else:
        chunks = sample_chunks(fit, args.number, seed=args.seed, bead_size=args.bead_size)
        what = "independent structure(s)"
    _, topology, table = write_structures(output, chunks, fit, time_step=args.time_step, **physical)
    print(f"{output}: {args.number:,} {what}, {len(fit.bins):,} beads, lengths in {units.length_name}")
    print(f"{topology}: the bonds")
    print(f"{table}: the locus of each bead")
    print_notes(fit, bead_size=args.bead_size)
