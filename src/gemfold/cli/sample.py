"""``gemfold sample``: 3D structures, or a trajectory, of a fitted model."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gemfold.fit.result import Fit

HELP = "draw 3D structures of a fitted model, or a trajectory, for a molecular viewer"


def add_model(parser: argparse.ArgumentParser) -> None:
    """Declare the saved model that a command reads."""
    parser.add_argument("model", metavar="DIR", type=Path, help="what `gemfold fit` wrote, or its model.npz")


def add_units(parser: argparse.ArgumentParser, *, time: bool) -> None:
    """Declare the optional unit of length and, if asked, that of time."""
    parser.add_argument(
        "--bead-size",
        type=float,
        metavar="NM",
        help="the bond length b; lengths are then in nm, not in b (default: that of a calibrated model)",
    )
    if time:
        parser.add_argument(
            "--diffusion",
            type=float,
            metavar="D",
            help="of a free bead, in um^2/s; with a bead size, times are then in s, not in tau = b^2/D",
        )


def add_drift(parser: argparse.ArgumentParser) -> None:
    """Declare whether the centre of mass moves."""
    parser.add_argument("--drift", action="store_true", help="let the centre of mass diffuse too")


def beside(model: Path, name: str) -> Path:
    """A file in the folder of a saved model."""
    return (model if model.is_dir() else model.parent) / name


def print_notes(fit: "Fit", beads: Sequence[int] = (), bead_size: float | None = None) -> None:
    """Say what limits an answer about these beads, or about all of them, and where its unit comes from."""
    from gemfold.analysis.loci import loci_of
    from gemfold.contacts.names import listing

    notes, in_gap = [], fit.in_gap
    if in_gap is None:
        if fit.n_empty:
            notes.append(
                f"{fit.n_empty:,} bin(s) had no data. Fit again to mark them: this file does not say which."
            )
    elif found := [bead for bead in dict.fromkeys(beads or range(len(in_gap))) if in_gap[bead]]:
        loci = loci_of(fit.bins)
        places = listing("{}:{:,}".format(*loci[bead]) for bead in found) if beads else f"of {len(in_gap):,}"
        notes.append(
            f"{len(found):,} bin(s) ({places}) lie in a gap of the data, where the model only guesses."
        )
    if fit.bead_size:
        own = (
            f"{fit.bead_size:.4g} nm, from {fit.details.get('calibration', 'the distances that were fitted')}"
        )
        notes.append(
            f"The bead size is {own}. --bead-size overrides it."
            if bead_size is None
            else f"The bead size is {bead_size:g} nm, in place of {own}."
        )
    if fit.source.simulated:
        notes.append("This is a model of simulated data.")
    if fit.options.model in ("positive", "signed"):
        notes.append(
            f"This is the {fit.options.model} model. For distances, fit with --model spatial, the one "
            "checked against microscopy."
        )
    sys.stdout.flush()
    for note in notes:
        print(f"gemfold: note: {note}", file=sys.stderr)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    parser.add_argument(
        "-n", "--number", type=int, default=100, metavar="N", help="structures or frames (default: 100)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .pdb, .dcd, .xyz or .data file (default: structures.pdb or trajectory.pdb in DIR)",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random numbers (default: 0)")
    parser.add_argument(
        "--time-step",
        type=float,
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
    from gemfold.model.sampling import sample_chunks, trajectory_chunks

    moving = args.time_step is not None
    if not moving and (args.drift or args.diffusion is not None):
        raise InputError(
            "--drift and --diffusion belong to a trajectory. Add --time-step, or leave them out."
        )
    output = args.output or beside(args.model, "trajectory.pdb" if moving else "structures.pdb")
    check_format(output)
    fit = load_fit(args.model)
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
