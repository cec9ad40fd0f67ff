"""``gemfold fit --region all``: each chromosome into a folder of its own, and one table of them all."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from gemfold._version import __version__
from gemfold.analysis.windows import FEWEST_BINS, why_skipped
from gemfold.contacts.names import folder_names, is_contig, listing, quoted
from gemfold.contacts.region import parse_bases
from gemfold.errors import EmptyRegionError, InputError, warn
from gemfold.fit.result import Fit
from gemfold.io import without_group
from gemfold.io.atomic import write_json
from gemfold.io.formats.layout import choose_resolution
from gemfold.io.read import describe
from gemfold.io.tables import write_tsv

TABLE = "chromosomes.tsv"
#: In a chromosome's folder: what was asked for, and its line of the table.
_DONE = ".gemfold-done.json"
_COLUMNS = (
    *("chrom", "length", "n_bins", "status", "n_masked", "pearson_distance_corrected", "converged"),
    *("fit_seconds", "simulated", "folder", "notes"),
)
#: The flags that do not change a chromosome's results.
_INCIDENTAL = ("output", "threads", "quiet", "run", "locks", "chosen")


def fit_genome(args: argparse.Namespace, fit_one: Callable[[argparse.Namespace], Fit]) -> int:
    """Fit the chromosomes in turn, and return 1 if any failed. A finished one is not fitted again."""
    found = describe(
        args.input, bins=args.bins, format=args.format, first_id=args.first_id, column=args.column
    )
    if not found.chromosomes:
        raise InputError(f"{args.input} does not name its chromosomes. Leave --region all out.")
    width = None if args.resolution is None else parse_bases(args.resolution)
    width = width or choose_resolution(None, found.resolutions, args.input)
    rows = _plan(found.chromosomes, width)
    _say_skipped(rows)
    todo = [row for row in rows if "status" not in row]
    asked = _request(args)
    with tqdm(total=sum(row["n_bins"] for row in todo), unit=" bins", disable=args.quiet or None) as bar:
        for number, row in enumerate(todo, 1):
            bar.set_description(row["chrom"])
            own = {"region": quoted(row["chrom"]), "output": args.output / row["folder"], "quiet": True}
            earlier = _earlier(own["output"], asked)
            row |= earlier or _fit(argparse.Namespace(**vars(args) | own), fit_one, asked)
            if not args.quiet:
                outcome = "kept from an earlier run" if earlier else row["status"]
                bar.write(f"[{number}/{len(todo)}] {row['chrom']}, {row['n_bins']:,} bins: {outcome}")
            bar.update(row["n_bins"])
    for row in rows:
        row["folder"] = row["folder"] if row["status"] == "ok" else None
    write_tsv(args.output / TABLE, _COLUMNS, ([row.get(name) for name in _COLUMNS] for row in rows))
    done, failed = ([row["chrom"] for row in rows if row["status"] == each] for each in ("ok", "failed"))
    if not args.quiet:
        print(f"{len(done):,} of {len(rows):,} sequences were fitted. {args.output / TABLE} lists them all.")
    if failed or not done:
        what = f"{listing(failed)} failed" if failed else "No chromosome has enough data"
        print(f"gemfold: error: {what}. {args.output / TABLE} says why.", file=sys.stderr)
    return int(bool(failed) or not done)


def _plan(lengths: Mapping[str, int], width: int) -> list[dict[str, Any]]:
    """A line of the table for each sequence. Those that are skipped have their status already."""
    rows, longest = [], max(lengths.values())
    for (chrom, length), folder in zip(lengths.items(), folder_names(lengths), strict=True):
        row: dict[str, Any] = {
            "chrom": chrom,
            "length": length,
            "n_bins": -(-length // width),
            "folder": folder,
        }
        small = "A small contig." if is_contig(chrom, length / longest) else None
        if reason := why_skipped(chrom, row["n_bins"]) or small:
            row |= {"status": "skipped", "notes": reason}
        rows.append(row)
    return rows


def _say_skipped(rows: list[dict[str, Any]]) -> None:
    if skipped := [row["chrom"] for row in rows if "status" in row]:
        warn(
            f"Skipped as small contigs, as mitochondrial or for having fewer than {FEWEST_BINS} bins: "
            f"{listing(skipped)}. To fit one, name it with --region."
        )


def _request(args: argparse.Namespace) -> dict[str, Any]:
    """All that a chromosome's results follow from. A file counts as changed if its size or times are."""
    asked: dict[str, Any] = {"version": __version__}
    asked |= {name: str(value) for name, value in vars(args).items() if name not in _INCIDENTAL}
    for name in asked.keys() & {"input", "bins", "exclude"}:
        with suppress(OSError):
            status = Path(without_group(asked[name])).stat()
            asked[name] += f" {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    return asked


def _earlier(folder: Path, asked: dict[str, Any]) -> dict[str, Any] | None:
    """The outcome of an earlier run of the same request, if its folder is complete and untouched since."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / _DONE).read_bytes())
        if record["asked"] == asked and record["written"] == (folder / "summary.json").stat().st_mtime_ns:
            return dict(record["row"])
    return None


def _fit(
    args: argparse.Namespace, fit_one: Callable[[argparse.Namespace], Fit], asked: dict[str, Any]
) -> dict[str, Any]:
    try:
        fit = fit_one(args)
    except EmptyRegionError as error:
        warn(f"{args.region} is skipped: {error}")
        return {"status": "skipped", "notes": str(error)}
    except (ValueError, ArithmeticError, MemoryError) as error:  # bad input, or numerics that broke down
        cause = str(error) or "Out of memory. Choose a coarser resolution."
        warn(f"{args.region} failed, and the others go on: {cause}")
        return {"status": "failed", "notes": cause}
    row = {name: value for name, value in fit.summary().items() if name in _COLUMNS}
    row |= {"status": "ok", "n_masked": fit.n_empty, "simulated": fit.source.simulated}
    row["notes"] = " ".join(fit.warnings)
    written = (args.output / "summary.json").stat().st_mtime_ns
    write_json(args.output / _DONE, {"asked": asked, "written": written, "row": row})
    return row
