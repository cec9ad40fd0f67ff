"""Tables of intervals along a genome, as bioframe has them, and where they fall among a model's bins.

A table has the columns ``chrom``, ``start`` and ``end``, 0-based and half-open, and may have ``name``,
``strand`` and ``score``. A signal has a ``value``. A table of pairs has its columns twice, numbered 1 and 2.
bioframe is imported where it is used, as it loads Matplotlib, which a table of pairs need not wait for.
"""

import numpy as np
import pandas as pd

from gemfold.arrays import Array, Ints
from gemfold.contacts.names import chrom_key, listing
from gemfold.contacts.region import BEDPE, PLACE, Bins, position_of
from gemfold.errors import InputError, expect

#: The bin of a locus that lies in none.
OUTSIDE = -1


def has_pairs(table: pd.DataFrame) -> bool:
    """Whether a table has two loci in each row, as BEDPE has."""
    return "chrom2" in table


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """A user's table of intervals or of pairs, with text for chromosomes and whole numbers for positions."""
    expect(table, pd.DataFrame, "a DataFrame of intervals, such as `gemfold.read_intervals(path)` returns")
    needed = BEDPE if has_pairs(table) else PLACE
    if missing := [name for name in needed if name not in table]:
        raise InputError(
            f"The table lacks the column(s) {listing(missing)}. It has: {listing(map(str, table.columns))}. "
            "Name them as bioframe does."
        )
    table = table.reset_index(drop=True)
    for chrom, start, end in np.reshape(needed, (-1, 3)).tolist():
        ends = table[[start, end]].apply(pd.to_numeric, errors="coerce").astype(float)
        if not (sound := (ends % 1 == 0).all(axis=1) & (ends[start] <= ends[end])).all():
            raise InputError(
                f"Row {sound.idxmin()} of the table has no whole numbers {start} <= {end}. Correct it."
            )
        table = table.assign(**{chrom: table[chrom].astype(str)}, **ends.astype(np.int64))
    return table


def side_of(pairs: pd.DataFrame, side: str) -> pd.DataFrame:
    """The loci ``1`` or ``2`` of a table of pairs. One without a name of its own has that of its pair."""
    own = {name: pairs[name + side] for name in (*PLACE, "name", "strand") if name + side in pairs}
    return pd.DataFrame(({"name": pairs["name"]} if "name" in pairs else {}) | own)


def names_of(table: pd.DataFrame) -> pd.Series:
    """The name of each interval, or else its coordinates."""
    names = table["name"].astype(object) if "name" in table else pd.Series("", table.index, dtype=object)
    blank = names.isna() | names.isin(["", "."])
    places = zip(*(table[name][blank].tolist() for name in PLACE), strict=True)
    names = names.copy()
    names[blank] = [f"{chrom}:{start}-{end}" for chrom, start, end in places]
    return names


def strands_of(table: pd.DataFrame) -> pd.Series:
    """``+``, ``-`` or ``.`` for each interval. Ensembl writes the first two as 1 and -1."""
    if "strand" not in table:
        return pd.Series(".", table.index)
    signs = {"+": "+", "1": "+", "+1": "+", "1.0": "+", "-": "-", "-1": "-", "-1.0": "-", "\u2212": "-"}
    return table["strand"].astype(str).map(signs).fillna(".")


def positions_of(table: pd.DataFrame) -> Ints:
    """The base that stands for each interval; see `position_of`."""
    return position_of(table["start"].to_numpy(), table["end"].to_numpy(), strands_of(table).to_numpy())


def spelled_as(chroms: pd.Series, bins: Bins) -> pd.Series:
    """The names of chromosomes as the bins spell them, which may be with or without ``chr``."""
    own = [region.chrom for region in bins.regions]
    aliases = {chrom_key(name): name for name in own}
    spelling = {name: name if name in own else aliases.get(chrom_key(name), name) for name in chroms.unique()}
    return chroms.map(spelling).astype(str)


def bin_numbers(table: pd.DataFrame, bins: Bins) -> Ints:
    """The bin of the reference that holds the position of each interval, or `OUTSIDE`."""
    bins, positions, found = bins.reference, positions_of(table), np.full(len(table), OUTSIDE)
    chroms = spelled_as(table["chrom"], bins)
    for (chrom, start, end), first in zip(bins.spans, np.cumsum([0, *bins.lengths]), strict=False):
        inside = (chroms == chrom).to_numpy() & (start <= positions) & (positions < end)
        found[inside] = first + (positions[inside] - start) // bins.resolution
    return found


def average_over(table: pd.DataFrame, bins: Bins) -> Array:
    """A track as one number for each bin, shape (n_bins,).

    Of a signal, that is the mean ``value`` over the bases that have one, and NaN where none has. Of other
    intervals, it is the share of the bin that they cover.
    """
    import bioframe

    table = table.assign(chrom=spelled_as(table["chrom"], bins))
    is_signal = "value" in table
    if is_signal:
        table = table[np.isfinite(table["value"].to_numpy(float))]
    elif len(table):
        table = bioframe.merge(table[PLACE])
    grid = pd.DataFrame({"chrom": bins.chroms.tolist(), "start": bins.starts, "end": bins.ends})
    rows, numbers = overlapping(table, grid)
    starts, ends = table["start"].to_numpy()[rows], table["end"].to_numpy()[rows]
    shared = np.minimum(ends, bins.ends[numbers]) - np.maximum(starts, bins.starts[numbers])
    covered = np.bincount(numbers, shared, len(bins))
    if not is_signal:
        return covered / (bins.ends - bins.starts)
    with np.errstate(invalid="ignore"):
        return np.bincount(numbers, shared * table["value"].to_numpy(float)[rows], len(bins)) / covered


def overlapping(first: pd.DataFrame, second: pd.DataFrame) -> tuple[Ints, Ints]:
    """The numbers of the rows of two tables that overlap, sorted by the first and then by the second."""
    import bioframe

    if first.empty or second.empty:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    tables = (table[PLACE].reset_index(drop=True) for table in (first, second))
    found = bioframe.overlap(*tables, how="inner", return_input=False, return_index=True)
    rows, others = found["index"].to_numpy(int), found["index_"].to_numpy(int)
    order = np.lexsort((others, rows))
    return rows[order], others[order]
