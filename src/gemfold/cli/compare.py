"""``gemfold compare``: the distances that changed between two conditions."""

import argparse
import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from gemfold.analysis import DRAWS, FEWEST_DRAWS, FIT_OPTIONS, MOST_DRAWS, REFERENCES
from gemfold.cli import flags
from gemfold.cli.flags import READING, number, print_lines, reading, threads
from gemfold.contacts.notation import parse_bases
from gemfold.errors import InputError
from gemfold.io.microscopy import holds_traces

if TYPE_CHECKING:
    from gemfold.analysis.comparison import Comparison
    from gemfold.analysis.pairing import Sample
    from gemfold.contacts.region import Feature

HELP = "find the distances that changed between two groups of Hi-C maps, GAM tables or sets of traces"

#: The flags that describe a file, and so may be needed for only one of the two groups.
_OF_ONE_FILE = ("bins", "format", "first_id", "matrix_start", "column")
#: A file, and the keywords of `read_contacts` for it.
Asked = tuple[str, dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    parser.usage = "%(prog)s (-a MAP ... -b MAP ... | MAP_A MAP_B) -o DIR [options]"
    # With nargs="?", argparse would lose a second map that follows a flag.
    add("a", metavar="MAP_A", help="without replicates: the reference").required = False
    add("b", metavar="MAP_B", help="without replicates: the other condition").required = False
    group: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "MAP"}
    add("-a", dest="group_a", help="the replicates of the reference: raw counts, GAM or traces", **group)
    add("-b", dest="group_b", help="those of the other condition; ratios are B over A", **group)
    add("-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results")
    add(
        "--min-change",
        type=number,
        default=0.0,
        metavar="LOG2",
        help="the least change that matters, as a log2 ratio of distances: 0.1 is 7%% (default: any)",
    )
    flags.add_annotate(parser, "features that name the blocks")
    add(
        "--colour-limit",
        "--color-limit",
        type=_limit,
        metavar="LOG2",
        help="the ratio at which the figure's colours end (default: from the data)",
    )
    add("--threads", type=threads, metavar="N", help="default: all that the BLAS may use")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = parser.add_argument_group("without replicates").add_argument
    add(
        "--relative-to",
        choices=REFERENCES,
        help="what counts as unchanged between two maps: the median distance of neighbours (default), or the "
        "mean at every separation, which leaves the local changes, as replicates and traces always do",
    )
    draws = f"of the null, two fits each; {FEWEST_DRAWS} to {MOST_DRAWS} (default: {DRAWS})"
    add("--draws", type=int, default=DRAWS, metavar="N", help=draws)

    flags.add_reading(parser, [name for name in READING if name != "weights"])
    alleles = parser.add_argument_group("two regions of equal length, such as alleles")
    for side in "ab":
        alleles.add_argument(f"--region-{side}", metavar="REGION", help=f"that of {side.upper()}")
    names = ["--" + name.replace("_", "-") for name in _OF_ONE_FILE]
    for name, flag in zip(_OF_ONE_FILE, names, strict=True):
        hidden: dict[str, Any] = READING[name] | {"help": argparse.SUPPRESS}
        for side in "ab":
            parser.add_argument(f"{flag}-{side}", **hidden)
    parser.epilog = f"{', '.join(names)} apply to all maps. With -a or -b, as in --bins-b, to one group."
    flags.add_length_unit(parser.add_argument_group("traces"))
    flags.add_options(parser, "the spatial model", FIT_OPTIONS)


def _limit(text: str) -> float:
    if not 0 < (value := number(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0, such as 0.3")
    return value


def run(args: argparse.Namespace) -> None:
    """Read, compare and write."""
    from tqdm import tqdm

    from gemfold.analysis.comparison import check_settings, compare_maps
    from gemfold.contacts.traces import Traces
    from gemfold.fit.microscopy import choose_bins
    from gemfold.io.checkpoints import ResumableFitter
    from gemfold.report.comparison import FILES, write_comparison
    from gemfold.report.folder import check_folder

    settings = {"relative_to": args.relative_to or REFERENCES[0], "min_change": args.min_change}
    options = {name: getattr(args, name) for name in FIT_OPTIONS}
    check_settings(**settings, draws=args.draws, options=options)
    groups = _groups(args)
    sources = [source for group in groups for source, _ in group]
    replicated = len(sources) > 2
    if args.relative_to == REFERENCES[0] and (replicated or holds_traces(sources[0])):
        raise InputError(
            "Replicates and traces are compared relative to separation, since neighbours are what differs "
            "most between libraries. Leave --relative-to out: separation.tsv has the global change."
        )
    for source in (*sources, *args.annotate):
        check_folder(args.output, source, FILES)
    a, b = ([_read(*each, args, len(sources)) for each in group] for group in groups)
    bins = choose_bins(a[0], None, args.resolution) if isinstance(a[0], Traces) else a[0].bins
    features = []
    if args.annotate:
        from gemfold.io.annotations import read_features

        features = read_features(args.annotate, bins)

    def listed(steps: range) -> Iterator[int]:
        for k in steps:
            print(
                f"Fitting {k + 1} of {len(steps)}: {[*a, *b][k].source.location}", file=sys.stderr, flush=True
            )
            yield k

    bar = partial(tqdm, desc="draws", disable=None, leave=False, delay=2)
    fitter = ResumableFitter(args.output / ".gemfold-checkpoints", args.quiet, keep_all=replicated)
    with threadpool_limits(args.threads):
        comparison = compare_maps(
            a,
            b,
            by_offset=groups[0][0][1]["region"] != groups[1][0][1]["region"],
            draws=args.draws,
            resolution=args.resolution if bins.resolution > 1 else None,
            progress=iter if args.quiet else listed if replicated else bar,
            run=fitter,
            **settings,
            **options,
        )
    write_comparison(comparison, args.output, features=features, limit=args.colour_limit)
    fitter.clear()
    if not args.quiet:
        _report(comparison, features, args.output)


def _groups(args: argparse.Namespace) -> list[list[Asked]]:
    """The files of A and of B, each with how it is read."""
    grouped = args.group_a is not None or args.group_b is not None
    if (grouped and args.a) or not (grouped or args.b):
        raise InputError("Give two groups, as in -a A1 A2 -b B1 B2, or two maps without -a and -b.")
    groups, seen = [], []
    for side in "ab":
        sources = getattr(args, f"group_{side}") if grouped else [getattr(args, side)]
        if not sources:
            raise InputError(f"Group {side.upper()} is empty. Give one file or more after -{side}.")
        own = {name: getattr(args, f"{name}_{side}") for name in ("region", *_OF_ONE_FILE)}
        asked = reading(args) | {name: value for name, value in own.items() if value is not None}
        for source in sources:
            path, _, inside = source.partition("::")
            if (key := (Path(path).resolve(), inside.strip("/"), asked)) in seen:
                raise InputError(
                    f"{source} is given twice. Give each library once. To set two regions of one file "
                    "against each other, such as alleles, name them with --region-a and --region-b."
                )
            seen.append(key)
        groups.append([(source, asked) for source in sources])
    return groups


def _read(source: str, asked: dict[str, Any], args: argparse.Namespace, n_samples: int) -> "Sample":
    from gemfold.analysis.comparison import check_size, most_bins
    from gemfold.io.limits import available_memory_bytes
    from gemfold.io.microscopy.traces import read_traces
    from gemfold.io.read import read_whole

    if holds_traces(source):
        if asked["exclude"]:
            raise InputError(f"--exclude is for maps, and {source} holds traces. Leave it out.")
        place = {name: asked[name] for name in ("region", "resolution", "bins")}
        return read_traces(source, unit=args.length_unit, **place)
    if args.length_unit:
        raise InputError(f"--length-unit is for traces, which {source} does not hold. Leave it out.")
    width = None if args.resolution is None else parse_bases(args.resolution)
    data = read_whole(source, **asked)
    width = width if width and data.bins.resolution > 1 else data.bins.resolution
    most = most_bins(available_memory_bytes(), n_samples, args.draws)
    check_size(data.bins, width, data.source.location, most)
    return data


def _report(comparison: "Comparison", features: "list[Feature]", folder: Path) -> None:
    from gemfold.contacts.region import Region, labels_of
    from gemfold.report.comparison import SHOWN, block_name

    summary, bins, curve = comparison.summary(), comparison.bins, comparison.by_separation
    lines: list[tuple[str, object]] = [("Caution", comparison.caution)] * bool(comparison.caution)
    for label, source, depth in zip(comparison.labels, comparison.sources, comparison.depths, strict=True):
        lines.append((label, f"{source.location} ({depth:,} {comparison.depth_unit})"))
    masked = f"{summary['n_masked']:,} masked in {'both maps' if comparison.caution else 'all'}"
    lines.append(("Region", f"{bins}, {bins.size_text()}, {masked}"))
    places = []
    for k in dict.fromkeys(round((len(curve["low"]) - 1) ** power) for power in (0, 0.5, 0.9)):
        k = min(k, len(curve["low"]) - 1)
        reach = curve["high"][k] - curve["log2_ratio"][k]
        where = bins.length_text(int(curve["separation"][k]) // bins.resolution)
        places.append(f"{curve['log2_ratio'][k]:+.3f} +/- {reach:.3f} at {where}")
    lines.append(("Global change", f"{', '.join(places)} (log2, {comparison.scale})"))
    changed = (
        "{share_changed:.1%} of {n_pairs:,} pairs at q < 0.05: {n_closer:,} closer in B, "
        "{n_farther:,} farther, relative to {relative_to}"
        + ", by more than {min_change:g}"
        * bool(comparison.min_change)
    )
    sizes = "{rms_log2_ratio:.3f} root-mean-square; {yardstick} gives {noise_log2_ratio:.3f}"
    lines += [("Changed", changed.format(**summary)), ("log2 ratio", sizes.format(**summary))]
    labels = labels_of(features)
    for rank, block in enumerate(comparison.blocks[:SHOWN], 1):
        where = " with ".join(str(Region(*side)) for side in block.sides)
        name = f" ({near})" if (near := block_name(block, labels)) else ""
        size = f"{block.direction}, {block.log2_ratio:+.3f} over {block.n_pairs:,} pair(s)"
        lines.append((f"Block {rank}/{summary['n_blocks']}", f"{where}{name}: {size}"))
    print_lines([*lines, *(("Note", note) for note in comparison.notes), ("Results", folder)])
