"""How far apart the loci of a user's lists are: tables with a row for each pair.

A locus stands for one base, which lies in one bin: the start site if it has a strand, and otherwise its
middle. The distance of a pair is the median over cells, and ``expected`` is the median of that over the pairs
of the model that have the same separation. So a ratio below 1 is closer than the chain alone explains.
"""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gemfold.analysis.decay import expected_distances
from gemfold.analysis.loci import beads_of_bins, locate
from gemfold.arrays import Ints
from gemfold.contacts import intervals
from gemfold.contacts.intervals import OUTSIDE, PLACE
from gemfold.contacts.names import listing
from gemfold.contacts.notation import parse_bases
from gemfold.contacts.region import format_bases
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import InputError, expect, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.fit.result import Fit, expect_fit
from gemfold.fit.uncertainty import interval_factors
from gemfold.model.predictions import CAPTURE_RADIUS, Predictions

Loci: TypeAlias = pd.DataFrame | str
#: More rows than this take gigabytes, and are rarely what was meant.
MOST_PAIRS = 5_000_000


class Answer(NamedTuple):
    """A table, and sentences about what was left out of it or assumed."""

    table: pd.DataFrame
    notes: list[str]


def predict_pairs(
    fit: Fit,
    first: Loci,
    second: Loci | None = None,
    *,
    within: int | str | None = None,
    capture_radius: float | None = None,
    bead_size: float | None = None,
) -> pd.DataFrame:
    """The distances between the loci of two tables, among those of one, or of a table of pairs.

    Parameters
    ----------
    fit
        What `reconstruct`, `edit` or `load_fit` returned.
    first, second
        Tables in bioframe's columns, such as `read_intervals` returns, or a locus such as ``chr8:133.7M``.
        A locus with a strand stands for its start site, and any other for its middle.
    within
        Keep only pairs at most this far apart along a chromosome, such as ``"1Mb"``.
    capture_radius
        ``probability`` is the share of cells that have a pair closer than this: in nm with a bead size, and
        otherwise in b. The default is 1 b.
    bead_size
        The bond length b in nm. Default: that of the fit.

    Returns
    -------
    pandas.DataFrame
        A row for each pair: the six columns of BEDPE, ``name1``, ``name2``, the ``separation`` in bp, the
        median ``distance``, its 90% interval from ``distance_low`` to ``distance_high``, the distance
        ``expected`` at that separation, and more that docs/enhancers.md lists. With a bead size, the names
        of lengths end in ``_nm``. Two loci in one bin have no distance, nor has a deleted locus.

    Warns
    -----
    GemfoldWarning
        With the number of loci that are outside the model, in a gap of the data or wider than a bin.

    Examples
    --------
    >>> import pandas as pd
    >>> peaks = pd.DataFrame({"chrom": "chrSim", "start": [1_510_000, 410_000], "end": [1_511_000, 411_000]})
    >>> table = gemfold.predict_pairs(fit, "chrSim:250k", peaks.assign(name=["far", "near"]))
    >>> table.sort_values("distance").name2.tolist()
    ['near', 'far']
    """
    expect_fit(fit)
    predictions = Predictions(fit, bead_size=bead_size)
    table, notes = answer_pairs(fit, predictions, first, second, within, capture_radius)
    for note in notes:
        warn(note)
    return table


def viewpoint(
    fit: Fit, locus: Loci, *, capture_radius: float | None = None, bead_size: float | None = None
) -> pd.DataFrame:
    """The distances from one locus to every bin of a model.

    Parameters
    ----------
    fit, capture_radius, bead_size
        See `predict_pairs`.
    locus
        Such as ``chr8:133.7M``, or a table with one row.

    Returns
    -------
    pandas.DataFrame
        A row for each bin: ``chrom``, ``start`` and ``end``, and the columns of `predict_pairs` from
        ``separation`` on. The locus's own bin has no distance.

    Examples
    --------
    >>> table = gemfold.viewpoint(fit, "chrSim:250k")
    >>> len(table), int(table.start[table.distance.idxmin()]) in (100_000, 300_000)
    (20, True)
    """
    expect_fit(fit)
    table, notes = answer_viewpoint(fit, Predictions(fit, bead_size=bead_size), locus, capture_radius)
    for note in notes:
        warn(note)
    return table


def answer_pairs(
    fit: Fit,
    predictions: Predictions,
    first: Loci,
    second: Loci | None = None,
    within: int | str | None = None,
    radius: float | None = None,
    labels: tuple[str, str] = ("the first list", "the second list"),
) -> Answer:
    """`predict_pairs`, with its notes. `labels` name the two lists in the notes."""
    reach = None if within is None else parse_bases(within)
    tables = [as_table(fit, each) for each in ([first] if second is None else [first, second])]
    if any(map(intervals.has_pairs, tables)) and second is not None:
        raise InputError("A list of pairs takes no second list. Give one BEDPE file, or one or two of loci.")
    if intervals.has_pairs(tables[0]):
        a, b = (_placed(fit, intervals.side_of(tables[0], side)) for side in "12")
        inside = (a["bin"] != OUTSIDE) & (b["bin"] != OUTSIDE)
        notes = _left_out(fit, inside, "pair(s)", labels[0])
        a, b = a[inside], b[inside]
        notes += _doubts(fit, pd.concat([a, b]), labels[0])
        rows = others = np.arange(len(a))
    else:
        lists, notes = [], []
        for table, label in zip(tables, labels, strict=False):
            loci = _placed(fit, table)
            notes += _left_out(fit, loci["bin"] != OUTSIDE, "loci", label)
            lists.append(loci[loci["bin"] != OUTSIDE])
            notes += _doubts(fit, lists[-1], label)
        a, b = lists[0], lists[-1]
        rows, others = _combinations(fit, a, b, reach)
        if second is None:
            rows, others = rows[rows < others], others[rows < others]
    table = _measured(fit, predictions, a.iloc[rows], b.iloc[others], radius)
    if reach is not None:
        near = (table["separation"] <= reach).fillna(False)
        if intervals.has_pairs(tables[0]) and not near.all():
            notes.append(f"{(~near).sum():,} pair(s) are over {format_bases(reach)} apart, and are left out.")
        table = table[near].reset_index(drop=True)
    if table.empty:
        remedy = "Give two loci or more" if reach is None else "Allow a wider separation"
        raise InputError(f"No pair of loci is left in {fit.bins}. {remedy}.")
    if same := (table["bin1"] == table["bin2"]).sum():
        notes.append(f"{same:,} pair(s) share a bin, so they are too close for the model to give a distance.")
    return Answer(table, notes)


def answer_viewpoint(fit: Fit, predictions: Predictions, locus: Loci, radius: float | None = None) -> Answer:
    """`viewpoint`, with its notes."""
    own = one_locus(fit, locus)
    bins = _placed(fit, pd.DataFrame(fit.bins.reference.loci(), columns=PLACE).assign(name="bin"))
    table = _measured(fit, predictions, own.iloc[np.zeros(len(bins), dtype=int)], bins, radius)
    table = pd.concat([bins[PLACE], table.loc[:, "separation":]], axis=1)
    return Answer(table, _doubts(fit, own, "the viewpoint"))


def is_locus(text: str) -> bool:
    """Whether text is written as a position or a probe is, and so is not the name of a file or of a gene."""
    return bool(re.fullmatch(r"(.+:)?\s*\d[\d\s.,_kmgbpe+\u2013-]*", text, re.IGNORECASE))


def as_table(fit: Fit, loci: Loci) -> pd.DataFrame:
    """A checked table of loci or of pairs. A locus that is given as text becomes a table of one row."""
    expect(
        loci, (pd.DataFrame, str), "a DataFrame, such as `read_intervals(path)` returns, or a locus as text"
    )
    if not isinstance(loci, str):
        return intervals.checked(loci)
    if not is_locus(loci):
        raise InputError(
            f"{loci!r} is not a locus like chr8:133.7M. Read a file with `gemfold.read_intervals`."
        )
    chrom, start, end = locate(fit.bins, loci)
    return pd.DataFrame({"chrom": chrom, "start": start, "end": max(end, start + 1), "name": loci}, index=[0])


def named(tables: Iterable[pd.DataFrame], names: Iterable[str], where: str) -> pd.DataFrame:
    """The rows that have one of these names, in any case if none has it exactly."""
    table = pd.concat([pd.DataFrame({"name": []}), *tables], ignore_index=True)
    columns = table[[name for name in ("name", "name1", "name2") if name in table]].fillna("").astype(str)
    chosen = pd.Series(False, table.index)
    for name in names:
        found = (columns == name).any(axis=1)
        found = found if found.any() else (columns.map(str.casefold) == name.casefold()).any(axis=1)
        if not found.any():
            known = {each.casefold(): each for each in columns.stack().unique()}
            close = [known[each] for each in get_close_matches(name.casefold(), known)]
            hint = f"Did you mean {listing(close)}?" if close else "Check its spelling, or give a position."
            raise InputError(f"Nothing in {where} is named {name!r}. {hint}")
        chosen |= found
    return table[chosen]


def one_locus(fit: Fit, locus: Loci) -> pd.DataFrame:
    """A viewpoint as a table of one row, with its ``position`` and ``bin``."""
    table = as_table(fit, locus)
    if intervals.has_pairs(table):
        raise InputError("A viewpoint is one locus, not a pair. Give a position, or a BED file.")
    loci = _placed(fit, table)
    if (loci["bin"] == OUTSIDE).all():
        name = listing(map(str, loci["name"].unique()), 3) or "(an empty table)"
        raise InputError(f"The viewpoint {name} is outside the model. Choose a position in {fit.bins}.")
    loci = loci[loci["bin"] != OUTSIDE].drop_duplicates("bin")
    if len(loci) > 1:
        places = listing((f"{each.chrom}:{each.position}" for each in loci.itertuples()), 4)
        raise InputError(
            f"A viewpoint is one locus, and these are in {len(loci):,} bins. Give one: {places}."
        )
    if beads_of_bins(fit.bins)[loci["bin"].iloc[0], 0] < 0:
        raise InputError(f"{loci['name'].iloc[0]} is deleted in this model. Ask the parent's model.")
    return loci


def _placed(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    """The loci with a name each, the ``position`` that stands for them and its ``bin`` in the reference."""
    return table[PLACE].assign(
        name=intervals.names_of(table),
        stranded=intervals.strands_of(table) != ".",
        position=intervals.positions_of(table),
        bin=intervals.bin_numbers(table, fit.bins),
    )


def _left_out(fit: Fit, inside: pd.Series, what: str, label: str) -> list[str]:
    if not inside.any():
        raise InputError(
            f"None of the {len(inside):,} {what} of {label} lies in the model of {fit.bins}. Check the "
            "chromosome names and the assembly, or fit a region around them."
        )
    note = f"{(~inside).sum():,} of the {len(inside):,} {what} of {label} lie outside the model: left out."
    return [] if inside.all() else [note]


def _doubts(fit: Fit, loci: pd.DataFrame, label: str) -> list[str]:
    """What a reader of the table should know about these loci, which are all in the model."""
    loci = loci.drop_duplicates([*PLACE, "position"])
    beads = beads_of_bins(fit.bins)[loci["bin"].to_numpy()]
    deleted, wide = beads[:, 0] < 0, loci["end"] - loci["start"] > fit.bins.resolution
    in_gap = ~fit.seen[beads[:, 0]] & ~deleted
    kinds = {
        "wider than a bin, with a strand, so the start site is taken": wide & loci["stranded"],
        "wider than a bin, without a strand, so the middle is taken": wide & ~loci["stranded"],
        "in a gap of the data, where the model only guesses": in_gap,
        "deleted, so without a distance": deleted,
        "duplicated, so the nearest copy is taken": beads[:, 0] != beads[:, -1],
    }
    return [
        f"{flags.sum():,} loci of {label} ({listing(map(str, loci['name'][flags]), 3)}): {what}.".replace(
            "1 loci", "1 locus", int(flags.sum() == 1)
        )
        for what, flags in kinds.items()
        if flags.any()
    ]


def _combinations(fit: Fit, a: pd.DataFrame, b: pd.DataFrame, reach: int | None) -> tuple[Ints, Ints]:
    """The rows of each locus of `a` with each of `b`, or with those that may be within `reach`."""
    # On a ring, or after an edit, loci that are far apart in the reference may be neighbours.
    if reach is None or fit.ensemble.backbone.circular or isinstance(fit.bins, RearrangedBins):
        _check_size(len(a) * len(b))
        rows, others = np.indices((len(a), len(b))).reshape(2, -1)
        return rows, others
    chroms, places = fit.bins.chroms, np.sort(b["position"].to_numpy())
    near = np.searchsorted(places, a["position"] + reach, "right") - np.searchsorted(
        places, a["position"] - reach
    )
    _check_size(near.sum() // len(set(chroms)))
    windows = (
        pd.DataFrame({"chrom": chroms[each["bin"]]}).assign(
            start=each["position"].to_numpy() - margin, end=each["position"].to_numpy() + margin + 1
        )
        for each, margin in ((a, reach), (b, 0))
    )
    return intervals.overlapping(*windows)


def _check_size(n_pairs: int) -> None:
    if n_pairs > MOST_PAIRS:
        raise InputError(
            f"The lists make {n_pairs:,} pairs, and the limit is {MOST_PAIRS:,}. Keep the near ones, as with "
            "--within 1Mb, or give shorter lists."
        )


def _measured(
    fit: Fit, predictions: Predictions, a: pd.DataFrame, b: pd.DataFrame, radius: float | None
) -> pd.DataFrame:
    """The table of the pairs of each row of `a` with the same row of `b`."""
    bins, units, copies = fit.bins, predictions.units, beads_of_bins(fit.bins)
    i, j = _nearest_copies(fit, copies[a["bin"].to_numpy()], copies[b["bin"].to_numpy()])
    present = (i >= 0) & (j >= 0)
    known = present & (i != j)
    steps = fit.ensemble.backbone.separation(i, j)
    radius = CAPTURE_RADIUS * units.length if radius is None else radius

    median, error, expected, probability = np.full((4, len(i)), np.nan)
    first, second = i[known], j[known]
    median[known] = (
        MEDIAN_OVER_RMS * units.length * np.sqrt(fit.ensemble.pair_square_distances(first, second))
    )
    error[known] = fit.log_error(first, second)
    expected[known] = units.length * expected_distances(fit, steps[known])
    probability[known] = predictions.pair_probability(first, second, capture_radius=radius)
    low, high = interval_factors(error)

    # Where the chain does not join two loci of a chromosome, their separation is that in the reference.
    places, chroms = (a["position"].to_numpy(), b["position"].to_numpy()), bins.reference.chroms
    on_chain = present & (steps >= 0)
    bases = np.where(on_chain, _separation(fit, i, j, *places), np.abs(places[1] - places[0]))

    def whole(values: Ints, valid: Any) -> Any:
        return pd.arrays.IntegerArray(values.astype(np.int64), ~valid)

    unit = "_nm" * bool(units.bead_size)
    table = {name + side: loci[name].array for side, loci in (("1", a), ("2", b)) for name in PLACE} | {
        "name1": a["name"].array,
        "name2": b["name"].array,
        "separation": whole(bases, chroms[a["bin"]] == chroms[b["bin"]]),
        f"distance{unit}": median,
        f"distance_low{unit}": median * low,
        f"distance_high{unit}": median * high,
        f"expected{unit}": expected,
        "ratio": median / expected,
        "probability": probability,
        f"capture_radius{unit}": float(radius),
        "bin1": whole(i, i >= 0),
        "bin2": whole(j, j >= 0),
    }
    if isinstance(bins, RearrangedBins):
        table |= {"copies1": bins.copy_numbers[a["bin"]], "copies2": bins.copy_numbers[b["bin"]]}
    if (in_gap := fit.in_gap) is not None:
        table["in_gap"] = (in_gap[i] & (i >= 0) | in_gap[j] & (j >= 0)).astype(int)
    return pd.DataFrame(table)


def _nearest_copies(fit: Fit, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """From the beads of each locus, shape (n_pairs, n_copies), the two that are nearest to each other."""
    count, rows = first.shape[1], np.arange(len(first))
    if count == 1:
        return first[:, 0], second[:, 0]
    squares = fit.ensemble.pair_square_distances(first.clip(0)[:, :, None], second.clip(0)[:, None, :])
    one, other = np.divmod(squares.reshape(len(rows), count**2).argmin(axis=1), count)
    return first[rows, one], second[rows, other]


def _separation(fit: Fit, i: Ints, j: Ints, first: Ints, second: Ints) -> Ints:
    """The bases between two positions, which lie on the beads i and j, along the model's own chain."""
    bins, along = fit.bins, []
    for beads, positions in ((i, first), (j, second)):
        offsets = positions - bins.starts[beads]
        if isinstance(bins, RearrangedBins):
            offsets = np.where(bins.inverted[beads], bins.resolution - 1 - offsets, offsets)
        along.append(beads * bins.resolution + offsets)
    bases = np.abs(along[1] - along[0])
    if not fit.ensemble.backbone.circular:
        return bases
    rings = np.array([end - start for _, start, end in bins.spans])
    return np.minimum(bases, rings[bins.chain_of[i]] - bases)
