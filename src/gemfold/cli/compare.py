"""``gemfold compare``: the distances that changed between two conditions."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from gemfold.analysis import DRAWS, FEWEST_DRAWS, FIT_OPTIONS, MODEL, REFERENCES
from gemfold.cli.flags import READING, add_options, add_reading, count, print_lines, reading
from gemfold.contacts.notation import parse_bases
from gemfold.errors import InputError

if TYPE_CHECKING:
    from gemfold.analysis.comparison import Comparison
    from gemfold.contacts.maps import ContactData

HELP = "find the distances that changed between two Hi-C maps, or two GAM tables"

#: The flags that describe a file, and so may be needed for only one of the two.
_OF_ONE_FILE = ("bins", "format", "first_id", "matrix_start", "column")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("a", metavar="MAP_A", help="raw counts or a GAM table: the reference, such as a control")
    add("b", metavar="MAP_B", help="the other condition; ratios are B over A")
    add("-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results")
    add(
        "--relative-to",
        choices=REFERENCES,
        default=REFERENCES[0],
        help="what counts as unchanged: the median distance of neighbours (default), or the mean at every "
        "separation, which leaves the local changes",
    )
    add(
        "--draws",
        type=count,
        default=DRAWS,
        metavar="N",
        help=f"of the null, two fits each; {FEWEST_DRAWS} or more (default: {DRAWS})",
    )
    add("--threads", type=count, metavar="N", help="default: all that the BLAS may use")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add_reading(parser, [name for name in READING if name != "weights"])
    flags = ["--" + name.replace("_", "-") for name in _OF_ONE_FILE]
    for name, flag in zip(_OF_ONE_FILE, flags, strict=True):
        hidden: dict[str, Any] = READING[name] | {"help": argparse.SUPPRESS}
        for side in "ab":
            add(f"{flag}-{side}", **hidden)
    parser.epilog = (
        f"{', '.join(flags)} apply to both maps. With -a or -b, as in --bins-b, they apply to one."
    )
    add_options(parser, "the spatial model", FIT_OPTIONS)


def run(args: argparse.Namespace) -> None:
    """Read, compare and write."""
    from tqdm import tqdm

    from gemfold.analysis.comparison import compare_maps
    from gemfold.report.comparison import FILES, write_comparison
    from gemfold.report.folder import check_folder

    for source in (args.a, args.b):
        check_folder(args.output, source, FILES)
    a, b = (_read(args, side) for side in "ab")
    with threadpool_limits(args.threads):
        comparison = compare_maps(
            a,
            b,
            relative_to=args.relative_to,
            draws=args.draws,
            resolution=args.resolution if a.bins.resolution > 1 else None,
            progress=partial(tqdm, desc="draws", disable=args.quiet or None, leave=False, delay=2),
            **{name: getattr(args, name) for name in FIT_OPTIONS},
        )
    write_comparison(comparison, args.output)
    if not args.quiet:
        _report(comparison, args.output)


def _read(args: argparse.Namespace, side: str) -> "ContactData":
    """One map at --resolution or, if its file lacks that, at the coarsest that can be summed to it."""
    from gemfold.contacts.maps import ContactMap
    from gemfold.io.limits import check_size
    from gemfold.io.read import describe, is_url, read_contacts

    source, own = getattr(args, side), {name: getattr(args, f"{name}_{side}") for name in _OF_ONE_FILE}
    asked: dict[str, Any] = reading(args) | {name: value for name, value in own.items() if value is not None}
    width = None if args.resolution is None else parse_bases(args.resolution)
    try:
        data = read_contacts(source, **asked)
    except InputError as error:
        if not width or is_url(source):
            raise
        try:
            layout = {name: asked[name] for name in _OF_ONE_FILE if name != "matrix_start"}
            divisors = [each for each in describe(source, **layout).resolutions if width % each == 0]
            asked["resolution"] = max(divisors, default=None)
            data = read_contacts(source, **asked)
        except InputError:
            raise error from None
        if not isinstance(data, ContactMap) or data.bins.resolution == 1 or width % data.bins.resolution:
            raise
    width = width if width and data.bins.resolution > 1 else data.bins.resolution
    check_size(len(data.bins) * data.bins.resolution // width, width, data.source.location, model=MODEL)
    return data


def _report(comparison: "Comparison", folder: Path) -> None:
    summary, bins = comparison.summary(), comparison.bins
    for name, source, depth in zip("AB", comparison.sources, comparison.depths, strict=True):
        print_lines([(name, f"{source.location} ({depth:,} {comparison.depth_unit})")])
    templates = {
        "Changed": "{share_changed:.1%} of {n_pairs:,} pairs at q < 0.05: {n_closer:,} closer in B, "
        "{n_farther:,} farther, relative to {relative_to}",
        "log2 ratio": "{rms_log2_ratio:.3f} root-mean-square; counting noise gives {noise_log2_ratio:.3f}",
    }
    print_lines([("Region", f"{bins}, {bins.size_text()}, {summary['n_masked']:,} masked in both maps")])
    print_lines((label, text.format(**summary)) for label, text in templates.items())
    print_lines([*(("Note", note) for note in comparison.notes), ("Results", folder)])
