"""What an edit changed: for named loci, in one number that ranks variants, and against a measured map.

The check against a measured map takes the pairs that span a cut. With m and p the measured and the predicted
log(variant / wild type) of such a pair, the share of the change that is explained is

    1 - sum((m - p)^2) / sum(m^2).

It is 1 for a perfect prediction, and 0 for predicting no change. Two libraries also differ in coverage and in
their decay. So a factor for each bin and a smooth one for separation are first fitted to the pairs that span
no cut, and are taken out of both m and p.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice, product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gemfold.analysis.decay import Decay
from gemfold.analysis.edit import EditedFit, on_reference
from gemfold.arrays import Flags, Matrix
from gemfold.contacts.faults import faults_of
from gemfold.contacts.maps import ContactData, ContactMap
from gemfold.contacts.names import same_chrom
from gemfold.contacts.region import BEDPE, Bins, Feature, labels_of
from gemfold.errors import InputError, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS

#: The check takes pairs from 2 to this many bins apart, or to twice the longest variant if that is more.
_FARTHEST = 35
#: The most pairs of named loci that are listed, in each direction.
MOST_NAMED = 500
_FEWEST_PAIRS = 10
#: Of the kinds in `faults_of`, those that no variant causes.
_OF_THE_LIBRARY = ("flat", "weights", "threshold", "cut", "background")


@dataclass(frozen=True)
class Check:
    """The share of a measured change that the model explains, and that which moving the bins explains."""

    share_explained: float
    share_explained_by_moving_bins: float
    n_pairs: int


def effect(edited: EditedFit) -> dict[str, Any]:
    """How much an edit changes the distances between the bins that remain.

    ``effect`` is the root-mean-square of their log2 ratios. ``n_closer`` and ``n_farther`` count the pairs
    whose distance changes by as much as doubles or halves their contacts.
    """
    ratio = edited.log2_ratio()
    values, twofold = ratio[np.triu(np.isfinite(ratio))], 1 / (edited.ensemble.exponent or 1)
    return {
        "effect": float(np.sqrt(np.mean(values**2))),
        "n_pairs": len(values),
        "n_closer": int(np.sum(values < -twofold)),
        "n_farther": int(np.sum(values > twofold)),
    }


class Named(NamedTuple):
    """The pairs of features that change most, as records of `columns`, and the features that have none."""

    columns: tuple[str, ...]
    records: list[dict[str, Any]]
    deleted: list[str]
    in_gap: list[str]


def named_pairs(edited: EditedFit, features: Sequence[Feature]) -> Named:
    """The pairs of features whose contacts gain most, then those that lose most.

    Features from several files, such as genes and enhancers, are paired only across the files. Pairs are
    ranked by (after - before) * log(after / before) of their contacts. That is how clearly an experiment
    would see the change, so a large ratio of two negligible contacts does not lead.
    """
    parent, (_, start, end) = edited.parent, edited.parent.bins.spans[0]
    features = [each for each in features if start <= each.position < end]
    labels, several = labels_of(features), len({each.file for each in features}) > 1
    bins = np.array([(each.position - start) // parent.bins.resolution for each in features], dtype=int)
    before, after, ratio = parent.ensemble.contact_probabilities(), edited.contacts(), edited.log2_ratio()
    medians = MEDIAN_OVER_RMS * (edited.bead_size or 1) * np.sqrt(parent.ensemble.square_distances())
    # Bins are ranked before their features are paired, as a bin may hold many.
    members: dict[int, list[Feature]] = {}
    for number, each in zip(bins.tolist(), features, strict=True):
        members.setdefault(number, []).append(each)
    # Deleted from one copy, a feature loses half of all its contacts, which would crowd out the other losses.
    deleted = edited.bins.copy_numbers * edited.other_copy.bins.copy_numbers == 0
    taken = np.unique(bins[~deleted[bins]])
    wanted = np.triu(np.isfinite(ratio[np.ix_(taken, taken)]))
    if several:  # a bin with features of two files has NaN, which differs from all
        files = [{each.file for each in members[number]} for number in taken]
        only = np.array([own.pop() if len(own) == 1 else np.nan for own in files])
        wanted &= only[:, None] != only
    first, second = taken[np.array(np.nonzero(wanted))]
    change = np.log2(after[first, second] / before[first, second])
    strength = np.abs(after[first, second] - before[first, second]) * change
    unit, copies = "_nm" * bool(edited.bead_size), edited.bins.copy_numbers
    columns = (
        *(*BEDPE, "name1", "name2", "change", "contact_log2_ratio"),
        *(f"distance_before{unit}", f"distance_after{unit}", "copies1", "copies2"),
    )

    def ranked(direction: str, sign: int) -> Iterator[dict[str, Any]]:
        order = np.argsort(-sign * strength, kind="stable")
        for pair in order[sign * change[order] > 1e-6]:
            i, j = first[pair], second[pair]
            figures = map(float, (change[pair], medians[i, j], medians[i, j] * 2 ** ratio[i, j]))
            shared = (direction, *figures, int(copies[i]), int(copies[j]))
            for a, b in product(members[i], members[j]):
                if a.file != b.file or not several:
                    cells = (*a[:3], *b[:3], a.name, b.name, *shared)
                    yield dict(zip(columns, cells, strict=True), label=f"{labels[a]} & {labels[b]}")

    def among(flags: Flags) -> list[str]:
        return [labels[each] for each in compress(features, flags[bins])]

    records = [*islice(ranked("gain", 1), MOST_NAMED), *islice(ranked("loss", -1), MOST_NAMED)]
    return Named(columns, records, among(deleted), among(~parent.seen & ~deleted))


def check_edit(edited: EditedFit, measured: ContactData, wild_type: ContactData | None = None) -> Check:
    """Score an edit on a measured map of the variant. Without a `wild_type`, the parent stands in."""
    parent = edited.parent
    before = parent.ensemble.contact_probabilities()
    visibility = np.ones(len(before)) if parent.visibility is None else parent.visibility
    control = (
        before * np.outer(visibility, visibility) if wild_type is None else _values(wild_type, parent.bins)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(
            [
                _values(measured, parent.bins) / control,
                edited.contacts() / before,
                moved_bins(edited) / before,
            ]
        )
    usable = np.isfinite(logs).all(axis=0) & np.isfinite(edited.log2_ratio())
    shares = shares_explained(logs, usable, edited, nuisance=True)
    if shares is None:
        raise InputError(
            f"{measured.source.location} has too few contacts around the variants in {parent.bins}, or is "
            "the same as the wild type. Give a deeper map of the variant."
        )
    for kind, message in faults_of(measured).items():
        if kind in _OF_THE_LIBRARY:
            warn(f"{measured.source.location}: {message}")
    return Check(*shares)


def _values(data: ContactData, bins: Bins) -> Matrix:
    """A measured map on these bins."""
    if not isinstance(data, ContactMap):
        raise InputError(f"{data.source.location} is a GAM table. Give a contact map to check against.")
    on_chrom = np.array([same_chrom(each.chrom, bins.regions[0].chrom) for each in data.bins.regions])
    rows = np.flatnonzero(on_chrom[data.bins.chain_of] & np.isin(data.bins.starts, bins.starts))
    if len(rows) != len(bins) or data.bins.resolution != bins.resolution:
        raise InputError(
            f"{data.source.location} lacks some of the {bins.size_text()} in {bins}. Give another map."
        )
    return data.values[np.ix_(rows, rows)]


def shares_explained(
    logs: Matrix, usable: Flags, edited: EditedFit, nuisance: bool
) -> tuple[float, float, int] | None:
    """For a measured and two predicted maps of log ratios: both shares, and their number of pairs."""
    n, spans = len(usable), [each.bins_in(edited.parent.bins) for each in edited.variants]
    first, second = np.nonzero(np.triu(usable, 2))
    near = second - first <= max([_FARTHEST, *(2 * len(each) for each in spans)])
    first, second = first[near], second[near]
    stretch = np.searchsorted(
        sorted(cut for each in spans for cut in (each.start, each.stop)), range(n), "right"
    )
    across, values = stretch[first] != stretch[second], logs[:, first, second]
    if min(across.sum(), (~across).sum()) < _FEWEST_PAIRS:
        return None
    if nuisance:
        ends = sparse.eye_array(n, format="csr")
        terms = sparse.hstack(
            [ends[first] + ends[second], np.vander(np.log(second - first), 4)], format="csr"
        )
        fitted = terms[~across]
        # The slight penalty leaves a bin that has no such pair at the factor 1.
        normal = (fitted.T @ fitted).toarray() + np.diag(np.r_[np.full(n, 1e-3), np.full(4, 1e-9)])
        values = values - (terms @ np.linalg.solve(normal, fitted.T @ values[:, ~across].T)).T
    found, *predicted = values[:, across]
    if (total := found @ found) < 1e-12:
        return None
    ours, moved = (float(1 - np.sum((found - each) ** 2) / total) for each in predicted)
    return ours, moved, int(across.sum())


def moved_bins(edited: EditedFit) -> Matrix:
    """The prediction without a model: observed / expected moves with the bins, and takes the new decay."""
    parent = edited.parent
    contacts, beads = parent.ensemble.contact_probabilities(), np.arange(len(parent.bins))
    # `Decay` is a curve that rises with separation.
    decay = Decay(-np.log(contacts) / 2, parent.seen)
    enrichment = contacts * np.exp(2 * decay.between(beads))
    np.fill_diagonal(enrichment, 1)
    maps = []
    for bins in (edited.bins, edited.other_copy.bins):
        moved = enrichment[np.ix_(bins.order, bins.order)] * np.exp(-2 * decay.between(np.arange(len(bins))))
        maps.append(on_reference(moved, bins))
    return np.mean(maps, axis=0)
