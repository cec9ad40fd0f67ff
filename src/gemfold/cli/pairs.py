"""``gemfold predict DIR pairs`` and ``viewpoint``: the predictions that read a user's lists of loci."""

import argparse
import os
import re
from pathlib import Path

import pandas as pd

from gemfold.analysis import pairs
from gemfold.cli.flags import beside
from gemfold.contacts.intervals import PLACE
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.io.annotations import read_intervals
from gemfold.io.tables import write_bedgraph, write_frame
from gemfold.model.predictions import Predictions

_SHOWN = 5


def write_pairs(fit: Fit, predictions: Predictions, args: argparse.Namespace) -> list[str]:
    """Write the table of pairs and print its gist. Returns the notes."""
    given = [args.first, *filter(None, [args.second])]
    first, second = _loci(args.first, args.name), args.second and _loci(args.second)
    labels = Path(given[0]).name, Path(given[-1]).name
    table, notes = pairs.answer_pairs(
        fit, predictions, first, second, args.within, args.capture_radius, labels
    )
    distance = _column("distance", predictions)
    # Two loci in one bin are the closest of all, and a deleted one is not close to any.
    closeness = table[distance].mask((table["bin1"] == table["bin2"]).fillna(False), 0)
    if args.sort:
        locus = table.groupby(["chrom1", "start1", "end1", "name1"], sort=False).ngroup()
        keys = pd.DataFrame({"locus": locus, "distance": closeness, "separation": table["separation"]})
        table = table.loc[keys.sort_values(list(keys), kind="stable").index]
    words = [re.sub(r"(\.[A-Za-z]\w*)+$", "", Path(each).name) for each in given] + args.name[:3]
    output = args.output or beside(
        args.model, re.sub(r"[^\w.-]", "_", "_".join(["pairs", *words]))[:150] + ".tsv"
    )
    write_frame(output, table)
    unit = predictions.units.length_name
    print(f"{output}: {len(table):,} pair(s), with median distances in {unit}")
    shown = ["name1", "name2", "separation", distance, *table.filter(regex="_low|_high"), "ratio"]
    best = (
        table.dropna(subset=distance).sort_values([distance, "separation"]).drop_duplicates(["bin1", "bin2"])
    )
    if len(best):
        print("The closest, one for each pair of bins:")
        print(
            best[shown]
            .head(_SHOWN)
            .dropna(axis=1, how="all")
            .to_string(index=False, float_format="{:.4g}".format)
        )
    return notes


def write_viewpoint(fit: Fit, predictions: Predictions, args: argparse.Namespace) -> list[str]:
    """Write a bedGraph, or the whole table, of one locus against all bins. Returns the notes."""
    table, notes = pairs.answer_viewpoint(fit, predictions, _loci(args.first, args.name), args.capture_radius)
    words = ["viewpoint", table["bin1"].iloc[0], *[args.value] * (args.value != "distance")]
    output = args.output or beside(args.model, "_".join(map(str, words)) + ".bedgraph")
    if output.suffix.lower() in (".tsv", ".csv"):
        write_frame(output, table)
        print(f"{output}: the distance to each of {len(table):,} bins, with its interval")
        return notes
    column = _column(args.value, predictions)
    if table[column].isna().all():
        raise InputError(f"There is no {args.value} to write. {fit.uncertainty.note}")
    # A bedGraph cannot mark a guess.
    if (gaps := ~fit.seen[table["bin2"].fillna(0)] & table["bin2"].notna()).any():
        notes.append(f"The bedGraph leaves out {gaps.sum():,} bin(s) in gaps of the data.")
        table = table[~gaps]
    rows = table[[*PLACE, column]].dropna()
    write_bedgraph(output, rows.itertuples(index=False, name=None))
    print(
        f"{output}: {column} for {len(rows):,} bins. With -o NAME.tsv, you get all values and the intervals."
    )
    return notes


def _loci(text: str, names: list[str] | None = None) -> pairs.Loci:
    """The table in a file, or those of its rows that have these names; or else a locus."""
    if not os.path.lexists(text) and pairs.is_locus(text):
        if names:
            raise InputError(f"--name chooses among the loci of a file, and {text} is none. Leave it out.")
        return text
    if not os.path.lexists(text) and re.fullmatch(r"[\w-]+", text):
        raise InputError(
            f"{text} is neither a file nor a position. For a gene, write: GENES.bed --name {text}"
        )
    table = read_intervals(text)
    return pairs.named([table], names, text) if names else table


def _column(name: str, predictions: Predictions) -> str:
    is_length = name.startswith(("distance", "expected"))
    return name + "_nm" * bool(is_length and predictions.units.bead_size)
