"""``gemfold edit``: what a deletion, an inversion or a duplication would do to a fitted model."""

import argparse
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gemfold.cli.flags import READING, add_annotate, add_model, add_reading, beside, print_lines, reading
from gemfold.errors import InputError, warn
from gemfold.io import without_group

if TYPE_CHECKING:
    from gemfold.analysis.edit import EditedFit

HELP = "predict the fold of a fitted locus with a deletion, an inversion or a duplication"
_SHOWN = 5
#: A log2 ratio of contacts, about 7%. Smaller changes are listed in the table alone.
_WORTH_SHOWING = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", type=Path, required=True, help="a new folder for the results")
    add_annotate(parser, "list the pairs that change most: within one file, or between several")
    add("--region", dest="part", metavar="CHR:START-END", help="edit only this part of a large model")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add = parser.add_argument_group("variants, in the coordinates of the reference").add_argument
    for flag, text in (
        ("--delete", "remove"),
        ("--invert", "turn round"),
        ("--duplicate", "repeat in tandem"),
    ):
        add(
            flag, metavar="CHR:START-END", nargs="+", action="extend", default=[], help=f"{text} each stretch"
        )
    add("--variants", metavar="FILE", help="a VCF, or a BED file with a column of DEL, INV or DUP")
    add("--sample", metavar="NAME", help="whose genotypes to take from a VCF of several samples")
    add("--assembly", metavar="NAME", help="of the fitted map, if its file did not state it")
    add("--heterozygous", action="store_true", help="put all variants on one of two copies of the chromosome")
    add("--each", action="store_true", help="edit the variants one at a time, and rank them in variants.tsv")
    add = parser.add_argument_group("check against a measured map").add_argument
    add("--check", metavar="MAP", help="a map of the variant, mapped to the reference")
    add("--wild-type", metavar="MAP", help="the map to compare it with (default: the one that was fitted)")
    add_reading(parser, [name for name in READING if name not in ("region", "resolution", "merge_windows")])


def run(args: argparse.Namespace) -> None:
    """Edit the model, write the results, and print their gist."""
    from tqdm import tqdm

    from gemfold.analysis.edit import edit, edit_each
    from gemfold.analysis.variants import WARNED
    from gemfold.io.annotations import read_features
    from gemfold.io.archive import load_fit
    from gemfold.io.variants import read_variants
    from gemfold.report import edit as report

    _check_arguments(args, (report.RANKING,) if args.each else report.FILES)
    fit = load_fit(args.model)
    listed = read_variants(args.variants, sample=args.sample) if args.variants else ()
    names = ("delete", "invert", "duplicate", "heterozygous", "assembly")
    asked: dict[str, Any] = {"variants": listed, "region": args.part}
    asked |= {name: getattr(args, name) for name in names}
    lines: list[tuple[str, object]] = [("Parent", f"{args.model} ({fit.bins}, {fit.bins.size_text()})")]
    if args.each:
        edits, count, _ = edit_each(fit, **asked)
        features = read_features(args.annotate, fit.bins)
        edits = iter(tqdm(edits, "variants", count, leave=False, disable=args.quiet or None, delay=2))
        ranked = report.write_ranking(edits, args.output / report.RANKING, features)
        lines += [
            (f"Rank {n}", f"{each['variant']}, effect {each['effect']:.3f}")
            for n, each in enumerate(ranked[:_SHOWN], 1)
        ]
        lines += [("Note", note) for each in ranked[:_SHOWN] for note in each["cautions"]]
        results = f"{args.output / report.RANKING}, with {count:,} variant(s)"
    else:
        edited = edit(fit, **asked)
        features = read_features(args.annotate, edited.parent.bins)
        summary, named = report.write_edit(
            edited, args.output, features, _check(edited, args) if args.check else None
        )
        lines += _described(edited, summary, named)
        lines += [("Note", note) for note in summary["notes"] if not note.startswith(WARNED)]
        results = args.output
    if not args.quiet:
        lines += [("Note", "This is a model of simulated data.")] * fit.source.simulated
        print_lines([*lines, ("Results", results)])


def _check_arguments(args: argparse.Namespace, files: tuple[str, ...]) -> None:
    from gemfold.report.edit import FIGURE
    from gemfold.report.folder import check_folder

    if not (args.delete or args.invert or args.duplicate or args.variants):
        raise InputError("No variant is given. Add --delete, --invert, --duplicate or --variants.")
    for given, needed, text in (
        (args.sample, args.variants, "--sample belongs to --variants"),
        (
            args.wild_type or any(reading(args).values()),
            args.check,
            "The flags that read a map belong to --check",
        ),
        (args.check, not args.each, "--check scores one edit, and cannot go with --each"),
    ):
        if given and not needed:
            raise InputError(f"{text}. Leave it out.")
    if args.output.resolve() == beside(args.model, "").resolve() and (
        args.model.is_dir() or args.model.name in files
    ):
        raise InputError(
            f"{args.output} is the parent's folder, which must stay as it is. Choose another folder."
        )
    for source in filter(None, (args.variants, args.check, args.wild_type, *args.annotate, str(args.model))):
        check_folder(args.output, source, files)
    has_model = all((args.output / name).exists() for name in ("model.npz", "summary.json"))
    if has_model and not (args.output / FIGURE).exists():
        raise InputError(f"{args.output} holds a fit, which would be lost. Choose another folder.")


def _check(edited: "EditedFit", args: argparse.Namespace) -> dict[str, Any]:
    """The scores on the measured map, and what it was compared with."""
    from gemfold.analysis.effects import check_edit
    from gemfold.contacts.maps import ContactData
    from gemfold.io.read import read_whole

    bins, source = edited.parent.bins, edited.parent.source
    where: dict[str, Any] = (
        {"region": bins.regions, "resolution": bins.resolution} if bins.resolution > 1 else {}
    )

    def read(location: str) -> ContactData:
        return read_whole(location, **where, **reading(args))

    measured, control = read(args.check), read(args.wild_type) if args.wild_type else None
    if control is None and Path(without_group(source.location)).is_file():
        with suppress(InputError):
            found = read(source.location)
            control = found if found.source.sha256 == source.sha256 else None
    if control is None:
        warn(
            f"The map that was fitted, {source.location}, cannot be read again as it was, so the parent's "
            "model stands in for it. Give the wild type's map with --wild-type."
        )
    against = "the parent's model" if control is None else control.source.location
    return asdict(check_edit(edited, measured, control)) | {
        "map": measured.source.location,
        "wild_type": against,
    }


def _described(
    edited: "EditedFit", summary: dict[str, Any], named: list[dict[str, Any]]
) -> list[tuple[str, object]]:
    lines: list[tuple[str, object]] = [("Variant", f"{each}, {each.zygosity}") for each in edited.variants]
    lines.append(
        (
            "Model",
            f"{len(edited.bins):,} beads"
            + ", of the edited copy; the map mixes both" * edited.is_heterozygous,
        )
    )
    changed = "{n_closer:,} of {n_pairs:,} pairs move enough to double their contacts, and "
    lines.append(("Changed", (changed + "{n_farther:,} to halve them").format(**summary)))
    clear = [each for each in named if abs(each["contact_log2_ratio"]) >= _WORTH_SHOWING]
    for change, label in (("gain", "Gains"), ("loss", "Loses")):
        for each in [each for each in clear if each["change"] == change][:_SHOWN]:
            more = ", counting duplicated copies" * (each["copies1"] * each["copies2"] > 1)
            lines.append(
                (label, f"{each['label']}: {2 ** each['contact_log2_ratio']:.2f} times the contacts{more}")
            )
    if check := summary.get("check"):
        text = "{share_explained:.2f} of the measured change on {n_pairs:,} pairs; moving the bins explains "
        lines.append(("Explained", (text + "{share_explained_by_moving_bins:.2f}").format(**check)))
    return lines
