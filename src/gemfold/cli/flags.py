"""What several commands share: flags, and the notes and lines that they print."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gemfold.contacts.names import listing
from gemfold.contacts.notation import parse_number
from gemfold.errors import InputError
from gemfold.fit.options import DEFAULTS, OPTIONS
from gemfold.io.formats import FORMATS
from gemfold.sizes import MOST_REPEATS

if TYPE_CHECKING:
    from gemfold.fit.result import Fit

#: The flags that say what to read, by the names of the arguments of `read_contacts`.
READING: dict[str, dict[str, Any]] = {
    "region": {
        "metavar": "CHR:START-END",
        "help": "0-based and half-open; join several with +; `fit` takes all",
    },
    "resolution": {"metavar": "BP", "help": "bin width, such as 5kb: the file's, or any multiple of it"},
    "exclude": {
        "metavar": "BED",
        "help": "leave out the bins that overlap these intervals, such as a blacklist",
    },
    "bins": {"metavar": "BED", "help": "the bins of a matrix that does not list them, such as HiC-Pro's"},
    "weights": {"metavar": "NAME", "help": "apply stored balancing weights, such as weight or KR"},
    "merge_windows": {"action": "store_true", "help": "merge GAM windows to --resolution (approximate)"},
    "format": {
        "choices": FORMATS,
        "type": str.lower,
        "metavar": "NAME",
        "help": f"one of {', '.join(FORMATS)} (default: detected)",
    },
    "first_id": {"type": int, "metavar": "N", "help": "the id of the first bin in a list of pixels, 0 or 1"},
    "matrix_start": {
        "metavar": "BP",
        "help": "cut --region from a matrix without coordinates that starts here: 0 for a whole chromosome",
    },
    "column": {"metavar": "NAME", "help": "the column of values, where pixels have several"},
}


def add_reading(parser: argparse.ArgumentParser, names: Iterable[str] = READING) -> None:
    """Declare the flags that say what to read, or some of them."""
    add = parser.add_argument_group("what to read").add_argument
    for name in names:
        add("--" + name.replace("_", "-"), **READING[name])


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_contacts` or `describe` that those flags stand for."""
    return {name: value for name, value in vars(args).items() if name in READING}


class _Chosen(argparse.Action):
    """Stores a value, and lists its name in ``chosen``, which tells it from a default that is the same."""

    def __call__(self, parser: Any, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        args.chosen = (*getattr(args, "chosen", ()), self.dest)


def add_options(parser: argparse.ArgumentParser, title: str, names: Iterable[str]) -> None:
    """Declare a flag for each of these fields of `FitOptions`."""
    add = parser.add_argument_group(title).add_argument
    for name in names:
        option, flag = OPTIONS[name], "--" + name.replace("_", "-")
        if option.kind is bool:
            add(flag, action="store_true", help=option.help)
        elif isinstance(option.kind, tuple):
            add(flag, action=_Chosen, choices=option.kind, default=DEFAULTS[name], help=option.help)
        else:
            kind = number if option.kind is float else int
            metavar = "N" if option.kind is int else "X"
            add(flag, type=kind, default=DEFAULTS[name], metavar=metavar, help=option.help)


def count(text: str) -> int:
    """The type of a flag that takes a number of threads or of refits."""
    if not text.strip().isdecimal() or not 1 <= float(text) <= MOST_REPEATS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MOST_REPEATS:,}")
    return int(text)


def threads(text: str) -> int:
    """The type of ``--threads``. More than there are cores gain nothing, and crash an older OpenBLAS."""
    return min(count(text), os.cpu_count() or 1)


def number(text: str) -> float:
    """The type of a flag that takes one number, which is read as those of a sheet are."""
    try:
        return parse_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_input(parser: argparse.ArgumentParser) -> None:
    """Declare the file that a command reads."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a Hi-C map, a GAM table, chromatin traces or the address of a .hic file",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    """Declare the saved model that a command reads."""
    parser.add_argument("model", metavar="DIR", type=Path, help="what `gemfold fit` wrote, or its model.npz")


def add_units(parser: argparse.ArgumentParser, *, time: bool) -> None:
    """Declare the optional unit of length and, if asked, that of time."""
    parser.add_argument(
        "--bead-size",
        type=number,
        metavar="NM",
        help="the bond length b; lengths are then in nm, not in b (default: that of a calibrated model)",
    )
    if time:
        parser.add_argument(
            "--diffusion",
            type=number,
            metavar="D",
            help="of a free bead, in um^2/s; with a bead size, times are then in s, not in tau = b^2/D",
        )


def add_tracks(parser: argparse._ActionsContainer, purpose: str) -> None:
    """Declare the tracks of a figure or a page, and the one that colours the page's structure."""
    parser.add_argument(
        "--track",
        action="extend",
        nargs="+",
        default=[],
        metavar="[LABEL=]FILE",
        help=f"BED, GTF, narrowPeak, bedGraph, bigWig or BEDPE; give as many as you like, {purpose}",
    )
    colour = "a bedGraph, bigWig or BED file that colours the structure in the page"
    parser.add_argument("--color-by", metavar="TRACK", help=colour)


def add_annotate(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Declare the files of features that name a result."""
    parser.add_argument("--annotate", metavar="BED", nargs="+", action="extend", default=[], help=purpose)


def add_drift(parser: argparse.ArgumentParser) -> None:
    """Declare whether the centre of mass moves."""
    parser.add_argument("--drift", action="store_true", help="let the centre of mass diffuse too")


def beside(model: Path, name: str) -> Path:
    """A file in the folder of a saved model."""
    return (model if model.is_dir() else model.parent) / name


def print_notes(
    fit: "Fit",
    beads: Sequence[int] | None = (),
    bead_size: float | None = None,
    own_notes: Sequence[str] = (),
) -> None:
    """Say what limits an answer about these beads, or about all of them, and where its unit comes from.

    `beads` is None for an answer whose `own_notes` say which of its loci lie in gaps.
    """
    from gemfold.analysis.loci import loci_of
    from gemfold.contacts.variants import RearrangedBins
    from gemfold.fit.result import Result

    notes, in_gap = list(own_notes), fit.in_gap
    if in_gap is None:
        if fit.n_empty:
            notes.append(
                f"{fit.n_empty:,} bin(s) had no data. Fit again to mark them: this file does not say which."
            )
    elif beads is not None and (
        found := [k for k in dict.fromkeys(beads or range(len(in_gap))) if in_gap[k]]
    ):
        loci = loci_of(fit.bins)
        places = listing("{}:{:,}".format(*loci[bead]) for bead in found) if beads else f"of {len(in_gap):,}"
        notes.append(
            f"{len(found):,} bin(s) ({places}) lie in a gap of the data, where the model only guesses."
        )
    if fit.bead_size:
        own = f"{fit.bead_size:.4g} nm, from {Result.of(fit).calibration or 'the distances that were fitted'}"
        notes.append(
            f"The bead size is {own}. --bead-size overrides it."
            if bead_size is None
            else f"The bead size is {bead_size:g} nm, in place of {own}."
        )
    if isinstance(bins := fit.bins, RearrangedBins):
        deleted, doubled = (bins.copy_numbers == 0).sum(), (bins.copy_numbers > 1).sum()
        notes.append(
            "This is one edited copy of the chromosome "
            f"({listing(map(str, bins.variants), 3) or 'no variant'}). Loci keep the reference's "
            f"coordinates: {deleted:,} bin(s) are deleted, and {doubled:,} have two copies or more."
        )
    if fit.source.simulated:
        notes.append("This is a model of simulated data.")
    if fit.method.has_couplings:
        notes.append(
            f"This is the {fit.options.model} model. For distances, fit with --model spatial, the one "
            "checked against microscopy."
        )
    sys.stdout.flush()
    for note in notes:
        print(f"gemfold: note: {note}", file=sys.stderr)


def add_length_unit(parser: argparse._ActionsContainer) -> None:
    """Declare the unit of measured lengths."""
    parser.add_argument(
        "--length-unit", metavar="UNIT", help="of measured lengths, nm or micron (default: the file's)"
    )


def print_lines(lines: Iterable[tuple[str, object]]) -> None:
    """Print each label and its text, with the texts aligned."""
    for label, text in lines:
        print(f"{label + ':':<16}{text}", flush=True)
