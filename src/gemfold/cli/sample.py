"""``gemfold sample``: 3D structures, or a trajectory, of a fitted model."""

import argparse
from itertools import chain
from pathlib import Path

from gemfold.cli.flags import add_drift, add_model, add_units, beside, number, print_notes
from gemfold.sizes import MAX_BINS

HELP = "draw 3D structures of a fitted model, or a trajectory, for a molecular viewer"
_COLOUR_IN = {".pdb": "the B-factor", ".cif": "the B-factor", ".mmcif": "the B-factor", ".data": "the charge"}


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
        help="a .pdb, .cif, .sw, .swt, .npy, .dcd, .xyz or .data file (default: structures.pdb or "
        f"trajectory.pdb in DIR; above {MAX_BINS:,} beads, structures.cif)",
    )
    add("--region", metavar="CHR:START-END", help="the part to draw (default: the whole model)")
    add("--color-by", type=Path, metavar="TRACK", help="a bedGraph, bigWig or BED file to put on the beads")
    add("--assembly", metavar="NAME", help="the genome for Spacewalk, if the fitted map did not state it")
    add("--excluded-volume", action="store_true", help="push overlapping beads apart, in LAMMPS")
    add(
        "--bead-diameter",
        type=number,
        metavar="X",
        help="within which beads overlap, in b or, with a bead size, in nm (default: half the median bond)",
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
    from tqdm import tqdm

    from gemfold.errors import InputError
    from gemfold.io.annotations import read_signal
    from gemfold.io.archive import load_fit
    from gemfold.io.structures import check_format, shade_range, write_structures
    from gemfold.lammps.relaxation import Relaxer
    from gemfold.model.predictions import Units
    from gemfold.model.sampling import check_amount, sample_chunks, trajectory_chunks

    moving = args.time_step is not None
    if not moving and (args.drift or args.diffusion is not None):
        raise InputError(
            "--drift and --diffusion belong to a trajectory. Add --time-step, or leave them out."
        )
    if moving and args.excluded_volume:
        raise InputError(
            "--excluded-volume relaxes each structure alone, which would spoil the motion of a trajectory. "
            "Leave out either it or --time-step."
        )
    if args.bead_diameter is not None and not args.excluded_volume:
        raise InputError("--bead-diameter belongs to --excluded-volume. Add that, or leave it out.")
    if args.output:
        check_format(args.output)
    fit = load_fit(args.model)
    fit = fit if args.region is None else fit.region(args.region)
    name = ("trajectory" if moving else "structures") + (".cif" if len(fit.bins) > MAX_BINS else ".pdb")
    output = args.output or beside(args.model, name)
    values = read_signal(args.color_by, fit.bins) if args.color_by else None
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
    relaxer = Relaxer(fit, args.bead_diameter, args.bead_size) if args.excluded_volume else None
    if relaxer:
        singles = chain.from_iterable(relaxer.apply(chunks))
        chunks = iter(tqdm(singles, "excluded volume", args.number, leave=False, disable=None))
    labels = {"time_step": args.time_step, "color_by": values, "assembly": args.assembly, **physical}
    _, topology, table = write_structures(output, chunks, fit, **labels)
    print(f"{output}: {args.number:,} {what}, {len(fit.bins):,} beads, lengths in {units.length_name}")
    print(f"{topology}: the bonds")
    print(f"{table}: the locus of each bead")
    if values is not None:
        low, high = shade_range(values)
        place = _COLOUR_IN.get(output.suffix.lower(), f"the charge in {topology.name}")
        print(f"{args.color_by}: {low:.4g} to {high:.4g} is 0 to 100 in {place}; the table has each value")
    if relaxer:
        print(relaxer.report())
    print_notes(fit, bead_size=args.bead_size, own_notes=_notes(args, fit.bins.lengths, output))


def _notes(args: argparse.Namespace, lengths: tuple[int, ...], output: Path) -> list[str]:
    from gemfold.io.structures.frames import PDB_RESIDUES

    notes, suffix = [], output.suffix.lower()
    if not args.output and suffix == ".cif":
        notes.append("The format is mmCIF, as PDB cannot number so many beads. A .dcd file is far smaller.")
    if suffix == ".pdb" and max(lengths) > PDB_RESIDUES:
        notes.append(f"PDB's residue numbers start again after {PDB_RESIDUES:,}. Those of a .cif do not.")
    if args.color_by and suffix in (".sw", ".swt"):
        notes.append("Spacewalk's files hold no colour. Load the track in its genome browser instead.")
    if args.region and args.time_step:
        notes.append("The region moves without the drag of the chain outside it, and so too fast.")
    if args.region and args.excluded_volume:
        notes.append("The beads outside the region are left out, and take up no room.")
    return notes
