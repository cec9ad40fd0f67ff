"""``gemfold predict``: tables of what a fitted model predicts for other experiments."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from gemfold.cli.sample import add_drift, add_model, add_units, beside, print_notes

if TYPE_CHECKING:
    from gemfold.model.predictions import Predictions

HELP = "predict distances, three-way contacts and dynamics from a fitted model"

_FIT_TABLES = ("couplings.tsv", "stability.tsv", "scan.tsv", "bins.tsv")
_LOCUS = "CHR:POSITION, or a probe CHR:START-END"
_N_DISTANCES = 201
_LAGS_PER_DECADE = 4


@dataclass(frozen=True)
class _Question:
    """The model, the locus of each of its beads, the beads that were asked for, and the options."""

    predictions: Predictions
    loci: Sequence[tuple[str, int, int]]
    beads: list[int]
    args: argparse.Namespace

    @cached_property
    def _gaps(self) -> list[int] | None:
        in_gap = self.predictions.in_gap
        return None if in_gap is None else in_gap.astype(int).tolist()

    @property
    def gap_column(self) -> list[str]:
        """The name of the last column, if the model knows where its data have gaps."""
        return [] if self._gaps is None else ["in_gap"]

    def gap_cell(self, *beads: int) -> list[int]:
        """The last cell of a row about these beads: 1 if any of them is in a gap."""
        return [] if self._gaps is None else [max(map(self._gaps.__getitem__, beads))]


@dataclass(frozen=True)
class _Table:
    """An answer. Its rows are made while they are written."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    summary: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model(parser)
    parser.set_defaults(bead_size=None, diffusion=None, loci=[], third=None)
    kinds = parser.add_subparsers(title="predictions", dest="kind", metavar="WHAT", required=True)
    of = {}
    for name, (_, text) in _KINDS.items():
        of[name] = kinds.add_parser(name, help=text, description=text, allow_abbrev=False)
        of[name].add_argument("-o", "--output", type=Path, metavar="TSV", help="default: a file in DIR")
        add_units(of[name], time=name in ("relaxation", "msd"))
    for name in ("pair", "triplet"):
        of[name].add_argument("loci", nargs=2, metavar="LOCUS", help=_LOCUS)
    of["triplet"].add_argument("third", nargs="?", metavar="THIRD", help="default: every other bin in turn")
    of["triplet"].add_argument(
        "--anchored", action="store_true", help="ask only that the first locus touches the other two"
    )
    of["triplet"].add_argument(
        "--capture-radius",
        type=float,
        metavar="R",
        help="loci closer than this touch; in b, or in nm with a bead size (default: 1 b in a spatial model, "
        "and otherwise the form factor)",
    )
    of["msd"].add_argument("loci", nargs="*", metavar="LOCUS", help=f"{_LOCUS} (default: every bin)")
    of["msd"].add_argument(
        "--lags", type=float, nargs="+", metavar="T", help="default: a range that spans the relaxation times"
    )
    add_drift(of["msd"])


def run(args: argparse.Namespace) -> None:
    """Write the table that was asked for, and print its gist."""
    from gemfold.errors import InputError
    from gemfold.io.archive import load_fit
    from gemfold.io.structures.loci import bead_at, loci_of
    from gemfold.io.tables import write_rows
    from gemfold.model.predictions import Predictions

    if args.output and (args.output.suffix.lower() != ".tsv" or args.output.name.lower() in _FIT_TABLES):
        raise InputError(
            f"{args.output}: give a name that ends in .tsv, other than those that `gemfold fit` writes "
            f"({', '.join(_FIT_TABLES)})."
        )
    fit = load_fit(args.model)
    predictions = Predictions(fit, bead_size=args.bead_size, diffusion=args.diffusion)
    beads = [bead_at(fit, locus) for locus in [*args.loci, args.third] if locus is not None]
    table = _KINDS[args.kind][0](_Question(predictions, loci_of(fit.bins), beads, args))
    # The bins are in the name, so that the answers for other loci stay.
    words = [args.kind, *beads[:3], *(["anchored"] if getattr(args, "anchored", False) else [])]
    output = args.output or beside(args.model, "_".join(map(str, words)) + ".tsv")
    write_rows(output, table.columns, table.rows)
    print(f"{output}: {table.summary}")
    print_notes(fit, [] if args.kind == "triplet" and args.third is None else beads, args.bead_size)


def _locus_columns(count: int) -> list[str]:
    numbers = range(1, count + 1)
    return [f"{name}{i}" for i in numbers for name in ("chrom", "start", "end")] + [
        f"bin{i}" for i in numbers
    ]


def _figure(value: float) -> str:
    return f"{value:.7g}"


def _distances(question: _Question) -> _Table:
    distances, loci = question.predictions.mean_distances(), question.loci
    unit = question.predictions.units.length_name
    rows = (
        (*loci[i], *loci[j], i, j, _figure(distance), *question.gap_cell(i, j))
        for i in range(len(loci))
        for j, distance in enumerate(distances[i, i + 1 :].tolist(), i + 1)
    )
    summary = f"the mean distance of every pair of {len(loci):,} bins, up to {distances.max():.4g} {unit}"
    return _Table([*_locus_columns(2), f"mean_distance_{unit}", *question.gap_column], rows, summary)


def _pair(question: _Question) -> _Table:
    import numpy as np

    law = question.predictions.distance_distribution(*question.beads)
    unit = question.predictions.units.length_name
    distances = np.linspace(0, law.isf(1e-6), _N_DISTANCES)
    values = np.column_stack([distances, law.pdf(distances), law.cdf(distances)])
    low, median, high = law.ppf([0.05, 0.5, 0.95])
    return _Table(
        [f"distance_{unit}", f"density_per_{unit}", "cumulative", *question.gap_column],
        ([*map(_figure, row), *question.gap_cell(*question.beads)] for row in values),
        f"mean {law.mean():.4g} {unit}, median {median:.4g} {unit}, 90% from {low:.4g} to {high:.4g} {unit}",
    )


def _triplet(question: _Question) -> _Table:
    import numpy as np

    from gemfold.model.predictions import CAPTURE_RADIUS

    (i, j, *given), loci, anchored = question.beads, question.loci, question.args.anchored
    thirds = np.array(given or [k for k in range(len(loci)) if k not in (i, j)], dtype=int)
    predictions, radius = question.predictions, question.args.capture_radius
    if radius is None and predictions.model.exponent is not None:
        radius = CAPTURE_RADIUS * predictions.units.length
    together = predictions.triplet_probability(i, j, thirds, anchored=anchored, capture_radius=radius)
    pair = partial(predictions.pair_probability, capture_radius=radius)
    apart = pair(i, j) * pair(i, thirds) * (1 if anchored else pair(j, thirds))
    # The table keeps the radius, without which its figures mean nothing.
    unit = predictions.units.length_name
    stated = {} if radius is None else {f"capture_radius_{unit}": _figure(radius)}
    rows = (
        (
            *loci[i],
            *loci[j],
            *loci[k],
            i,
            j,
            k,
            _figure(joint),
            _figure(product),
            *stated.values(),
            *question.gap_cell(i, j, k),
        )
        for k, joint, product in zip(thirds.tolist(), together, apart, strict=True)
    )
    summary = f"three-way contact probabilities with each of {len(thirds):,} other bins"
    if given:
        summary = f"probability {together[0]:.4g}; independent pairs would give {apart[0]:.4g}"
    if stated:
        summary += f" (contact: closer than {radius:g} {unit})"
    return _Table(
        [*_locus_columns(3), "probability", "product_of_pairs", *stated, *question.gap_column], rows, summary
    )


def _relaxation(question: _Question) -> _Table:
    times, unit = question.predictions.relaxation_times(), question.predictions.units.time_name
    return _Table(
        ["mode", f"time_{unit}"],
        enumerate(map(_figure, times), 1),
        f"{len(times):,} relaxation times, from {times[0]:.4g} down to {times[-1]:.4g} {unit}",
    )


def _msd(question: _Question) -> _Table:
    import numpy as np

    predictions, units = question.predictions, question.predictions.units
    lags = question.args.lags
    if not lags:
        slowest, fastest = np.log10(predictions.relaxation_times()[[0, -1]])
        first, last = int(np.floor(fastest)) - 1, int(np.ceil(slowest)) + 1
        lags = np.logspace(first, last, (last - first) * _LAGS_PER_DECADE + 1)
    msd = predictions.mean_square_displacement(lags, drift=question.args.drift)
    beads = question.beads or range(len(question.loci))
    rows = (
        (*question.loci[bead], bead, _figure(lag), _figure(value), *question.gap_cell(bead))
        for bead in beads
        for lag, value in zip(lags, msd[:, bead], strict=True)
    )
    return _Table(
        [
            "chrom",
            "start",
            "end",
            "bin",
            f"lag_{units.time_name}",
            f"msd_{units.length_name}2",
            *question.gap_column,
        ],
        rows,
        f"the mean-square displacement of {len(beads):,} bin(s) at {len(lags):,} lag(s)",
    )


_KINDS = {
    "distances": (_distances, "the mean distance of every pair of bins"),
    "pair": (_pair, "the distribution of the distance between two loci, as FISH measures it"),
    "triplet": (_triplet, "the probability that three loci are in contact at once"),
    "relaxation": (_relaxation, "the relaxation time of each normal mode"),
    "msd": (_msd, "the mean-square displacement of loci against time"),
}
