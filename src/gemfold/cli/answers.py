"""The tables of ``gemfold predict``: a function for each, from a `Question` to a `Table`."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gemfold.arrays import Ints, Vector
from gemfold.contacts.region import PLACE, Region, parse_bases
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.fit.uncertainty import interval_factors
from gemfold.io.tables import format_number
from gemfold.model.predictions import CAPTURE_RADIUS, Predictions
from gemfold.sizes import MAX_BINS

_N_DISTANCES = 201
_PER_DECADE = 4
#: A table of all pairs of more bins would fill tens of gigabytes.


@dataclass(frozen=True)
class Question:
    """The model, the locus of each of its beads, the beads that were asked for, and the options."""

    fit: Fit
    predictions: Predictions
    loci: Sequence[tuple[str, int, int]]
    beads: list[int]
    args: argparse.Namespace

    @cached_property
    def _gaps(self) -> list[int] | None:
        in_gap = self.predictions.in_gap
        return None if in_gap is None else in_gap.astype(int).tolist()

    def columns(self, n_loci: int, *names: str) -> list[str]:
        """The header of rows about `n_loci` loci: their places, their bins, these `names` and the gaps."""
        numbers = [""] if n_loci == 1 else [str(number + 1) for number in range(n_loci)]
        places = [name + number for number in numbers for name in PLACE]
        return [
            *places,
            *("bin" + number for number in numbers),
            *names,
            *([] if self._gaps is None else ["in_gap"]),
        ]

    def row(self, beads: Sequence[int], *values: float) -> list[object]:
        """The row under `columns` that has these values for these beads."""
        places = [cell for bead in beads for cell in self.loci[bead]]
        return [*places, *beads, *map(format_number, values), *self.gap_cell(*beads)]

    def gap_cell(self, *beads: int) -> list[int]:
        """The cell ``in_gap`` of a row about these beads: 1 if any of them is in a gap."""
        return [] if self._gaps is None else [max(map(self._gaps.__getitem__, beads))]


@dataclass(frozen=True)
class Table:
    """An answer. Its rows are made while they are written."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    summary: str


def distances_table(question: Question) -> Table:
    """A row for each pair of bins, or for those of a region or a band."""
    predictions, bins, args = question.predictions, question.fit.bins, question.args
    beads = bins.within(Region.parse(args.region)) if args.region else np.arange(len(bins))
    n, reach = len(beads), len(beads) if args.within is None else parse_bases(args.within) // bins.resolution
    if not reach:
        raise InputError(f"No two bins lie within {args.within}. Give --within the width of a bin, or more.")
    if (n_pairs := int(np.arange(n).clip(max=reach).sum())) > MAX_BINS**2 // 2:
        raise InputError(
            f"The {n:,} bins make {n_pairs:,} pairs. Ask for a part with --region, for a band with --within "
            "1Mb, or for those that you need with `pairs` or `viewpoint`."
        )

    def means() -> Iterator[tuple[int, Ints, Vector]]:
        for number, i in enumerate(beads[:-1].tolist(), 1):
            others = beads[number : number + reach]
            if args.within is not None:
                others = others[chains[others] == chains[i]]
            yield i, others, predictions.mean_distance(i, others)

    def rows() -> Iterator[list[object]]:
        errors = question.fit.uncertainty
        for i, others, found in means():
            low, high = interval_factors(errors.log_error(np.array(i), others)) * found
            for j, mean, *ends in zip(*(each.tolist() for each in (others, found, low, high)), strict=True):
                yield [*question.row((i, j), mean), *map(format_number, ends)]

    unit, chains = predictions.units.length_name, bins.chain_of
    columns = [*question.columns(2, f"mean_distance_{unit}"), *_interval_columns("mean_distance", unit)]
    longest = max((found.max(initial=0) for _, _, found in means()), default=0)
    band = "" if args.within is None else f" within {args.within}"
    summary = f"the mean distance of every pair of {n:,} bins{band}, up to {longest:.4g} {unit}"
    return Table(columns, rows(), summary)


def pair_table(question: Question) -> Table:
    """The distribution of one distance. Its interval stretches the whole of it."""
    law = question.predictions.distance_distribution(*question.beads)
    unit = question.predictions.units.length_name
    distances = np.linspace(0, law.isf(1e-6), _N_DISTANCES)
    values = np.column_stack([distances, law.pdf(distances), law.cdf(distances)])
    factors = np.array(interval_factors(question.fit.log_error(*question.beads)))
    low, median, high = law.ppf([0.05, 0.5, 0.95])
    summary = f"mean {law.mean():.4g} {unit}, median {median:.4g} {unit}, "
    summary += f"90% from {low:.4g} to {high:.4g} {unit}"
    if np.isfinite(factors).all():
        least, most = factors * median
        summary += (
            f"\nThat range is over cells. The median's 90% interval is {least:.4g} to {most:.4g} {unit}."
        )
    columns = question.columns(0, f"distance_{unit}", f"density_per_{unit}", "cumulative")
    gap = question.gap_cell(*question.beads)
    return Table(
        [*columns, *_interval_columns("distance", unit)],
        ([*map(format_number, row), *gap, *map(format_number, factors * row[0])] for row in values),
        summary,
    )


def _interval_columns(name: str, unit: str) -> list[str]:
    """These come after ``in_gap``, so that the columns of earlier versions keep their places."""
    return [f"{name}_{end}_{unit}" for end in ("low", "high")]


def triplet_table(question: Question) -> Table:
    """A row for each third bin."""
    (i, j, *given), loci, anchored = question.beads, question.loci, question.args.anchored
    thirds = np.array(given or [k for k in range(len(loci)) if k not in (i, j)], dtype=int)
    predictions, radius = question.predictions, question.args.capture_radius
    if radius is None and predictions.ensemble.exponent is not None:
        radius = CAPTURE_RADIUS * predictions.units.length
    together = predictions.triplet_probability(i, j, thirds, anchored=anchored, capture_radius=radius)
    pair = partial(predictions.pair_probability, capture_radius=radius)
    apart = pair(i, j) * pair(i, thirds) * (1 if anchored else pair(j, thirds))
    # The table keeps the radius, without which its figures mean nothing.
    unit = predictions.units.length_name
    stated = {} if radius is None else {f"capture_radius_{unit}": radius}
    rows = (
        question.row((i, j, k), joint, product, *stated.values())
        for k, joint, product in zip(thirds.tolist(), together, apart, strict=True)
    )
    summary = f"three-way contact probabilities with each of {len(thirds):,} other bins"
    if given:
        summary = f"probability {together[0]:.4g}; independent pairs would give {apart[0]:.4g}"
    if stated:
        summary += f" (contact: closer than {radius:g} {unit})"
    return Table(question.columns(3, "probability", "product_of_pairs", *stated), rows, summary)


def relaxation_table(question: Question) -> Table:
    """A row for each mode."""
    times, unit = question.predictions.relaxation_times(), question.predictions.units.time_name
    return Table(
        ["mode", f"time_{unit}"],
        enumerate(map(format_number, times), 1),
        f"{len(times):,} relaxation times, from {times[0]:.4g} down to {times[-1]:.4g} {unit}",
    )


def msd_table(question: Question) -> Table:
    """A row for each bin and lag."""
    units, lags = question.predictions.units, question.args.lags or _spanning_times(question)
    msd = question.predictions.mean_square_displacement(lags, drift=question.args.drift)
    beads = question.beads or range(len(question.loci))
    rows = (
        question.row([bead], lag, value)
        for bead in beads
        for lag, value in zip(lags, msd[:, bead], strict=True)
    )
    return Table(
        question.columns(1, f"lag_{units.time_name}", f"msd_{units.length_name}2"),
        rows,
        f"the mean-square displacement of {len(beads):,} bin(s) at {len(lags):,} lag(s)",
    )


def pair_msd_table(question: Question) -> Table:
    """A row for each lag."""
    predictions, (i, j) = question.predictions, question.beads
    units, lags = predictions.units, question.args.lags or _spanning_times(question)
    msd = predictions.pair_mean_square_displacement(i, j, lags)
    plateau = 2 * predictions.distance_distribution(i, j).moment(2)
    return Table(
        question.columns(2, f"lag_{units.time_name}", f"msd_{units.length_name}2"),
        (question.row((i, j), lag, value) for lag, value in zip(lags, msd, strict=True)),
        f"the mean-square displacement of the vector at {len(lags):,} lag(s); it levels off at "
        f"{plateau:.4g} {units.length_name}^2",
    )


def rheology_table(question: Question) -> Table:
    """A row for each bin and frequency."""
    units = question.predictions.units
    frequencies = question.args.frequencies or [1 / time for time in reversed(_spanning_times(question))]
    moduli = question.predictions.complex_modulus(frequencies, drift=question.args.drift)
    beads = question.beads or range(len(question.loci))
    rows = (
        question.row([bead], frequency, value.real, value.imag, value.imag / value.real)
        for bead in beads
        for frequency, value in zip(frequencies, moduli[:, bead], strict=True)
    )
    names = [f"{part}_modulus_{units.modulus_name}" for part in ("storage", "loss")]
    return Table(
        question.columns(1, f"omega_per_{units.time_name}", *names, "loss_tangent"),
        rows,
        f"the storage and loss moduli of {len(beads):,} bin(s) at {len(frequencies):,} angular frequencies",
    )


def encounter_table(question: Question) -> Table:
    """A row for each second bin."""
    predictions, (i, *given), loci = question.predictions, question.beads, question.loci
    units, radius = predictions.units, question.args.capture_radius
    radius = CAPTURE_RADIUS * units.length if radius is None else radius
    others = given or [j for j in range(len(loci)) if j != i]
    times = predictions.encounter_time(i, others, capture_radius=radius)
    within = predictions.pair_probability(i, others, capture_radius=radius)
    rows = (
        question.row((i, j), time, share, radius)
        for j, time, share in zip(others, times, within, strict=True)
    )
    found = f"{times[0]:.3g}" if given else f"{times.min():.3g} to {times.max():.3g}"
    names = [f"encounter_time_{units.time_name}", "probability", f"capture_radius_{units.length_name}"]
    return Table(
        question.columns(2, *names),
        rows,
        f"a mean wait of {found} {units.time_name} to come within {radius:g} {units.length_name} "
        "(approximate, and too long for a radius of several b)",
    )


def _spanning_times(question: Question) -> Sequence[float]:
    """Whole decades, from below the fastest relaxation time to above the slowest."""
    slowest, fastest = np.log10(question.predictions.relaxation_times()[[0, -1]])
    first, last = int(np.floor(fastest)) - 1, int(np.ceil(slowest)) + 1
    return np.logspace(first, last, (last - first) * _PER_DECADE + 1).tolist()
