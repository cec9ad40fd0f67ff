"""What the page knows about loci: the names and colours in a user's tracks, and the distances of pairs.

Bins are always those of the model itself, also where the maps show blocks of them.
"""

import base64
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Array, Ints
from gemfold.contacts.layered import block_numbers
from gemfold.contacts.region import Bins
from gemfold.errors import GemfoldWarning, InputError, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.fit.result import Fit
from gemfold.fit.uncertainty import MeasuredUncertainty, interval_factors
from gemfold.io.atomic import PathLike

#: The page holds all pairs of about this many bins and, of a larger model, this many near pairs as well.
MOST_HELD, MOST_NEAR = 700, 400_000


@dataclass(frozen=True)
class Tracks:
    """A user's tracks on the bins of a model.

    Attributes
    ----------
    names
        The name of each feature, and its bin.
    colours
        For each track that is no list of pairs: its label, what it measures, and its value in each bin.
    loops
        The bins of the pairs in BEDPE files.
    coloured
        Whether the structure opens in the first of the `colours`.
    """

    names: list[tuple[str, int]] = field(default_factory=list)
    colours: list[tuple[str, str, Array]] = field(default_factory=list)
    loops: list[list[int]] = field(default_factory=list)
    coloured: bool = False


def read_tracks(
    bins: Bins,
    *lists: Iterable[PathLike] | Mapping[str, PathLike],
    color_by: str | None = None,
    strict: bool = True,
) -> Tracks:
    """Read lists of tracks as `plot_locus` takes them, and one to colour by.

    With `strict`, it is an error if the track to colour by has no feature in the bins, and else a warning.
    """
    files = [each for tracks in ([color_by] if color_by else [], *lists) for each in labelled(tracks)]
    if not files:
        return Tracks()
    # Only now, as pandas and bioframe are slow to import.
    from gemfold.contacts import intervals
    from gemfold.io.annotations import read_track

    names: list[tuple[str, int]] = []
    colours: dict[str, tuple[str, str, Array]] = {}
    loops, coloured = [], False
    for number, (label, file) in enumerate(files):
        table, is_colour = read_track(file, bins), bool(color_by) and not number
        if is_colour and intervals.has_pairs(table):
            raise InputError(f"{file} holds pairs of loci. Colour by a bedGraph, bigWig or BED file.")
        if table.empty:
            message = f"{file} has no feature in {bins}. Check its chromosome names and its assembly."
            if is_colour and strict:
                raise InputError(message)
            warn(message)
        elif intervals.has_pairs(table):
            ends = np.transpose([intervals.bin_numbers(intervals.side_of(table, k), bins) for k in "12"])
            loops += np.sort(ends[(ends != intervals.OUTSIDE).all(axis=1)]).tolist()
        else:
            measure = "mean value" if "value" in table else "share of the bin covered"
            colours.setdefault(str(Path(file)), (label, measure, intervals.average_over(table, bins)))
            coloured |= is_colour
            names += zip(table.get("name", ()), intervals.bin_numbers(table, bins).tolist(), strict=False)
    return Tracks([each for each in dict.fromkeys(names) if each[0]], list(colours.values()), loops, coloured)


def check_tracks(tracks: Iterable[PathLike], color_by: str | None) -> None:
    """Refuse what `read_tracks` would refuse on any bins."""
    with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
        read_tracks(Bins.unplaced(1), tracks, color_by=color_by, strict=False)


def labelled(tracks: Iterable[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Each track with its label. In a list, ``LABEL=FILE`` gives one."""
    if isinstance(tracks, Mapping):
        return [(str(label), track) for label, track in tracks.items()]
    found = []
    for track in tracks:
        if isinstance(track, str) and "=" in track and not os.path.lexists(track):
            label, _, file = track.partition("=")
            found.append((label, os.path.expanduser(file)))  # noqa: PTH111 (pathlib raises for unknown users)
        else:
            found.append((label_of(track), track))
    return found


def label_of(track: object) -> str:
    """The name of a file without its endings; empty for a table."""
    name = Path(track).name.removesuffix(".gz") if isinstance(track, str | os.PathLike) else ""
    return Path(name).stem.replace("_", " ")


def pair_table(fit: Fit, wanted: Iterable[int], whole: Fit | None = None) -> dict[str, Any]:
    """The median distances of pairs, and the parts of their errors, as ``gemfold predict`` gives them.

    ``all`` is the lower triangle of the ``held`` bins: the middle one with data of each block, and the
    `wanted`. If those are not all bins, ``near`` has a row for each separation up to ``reach``.
    A region of a `whole` model takes that model's errors, since a gap may reach beyond the region.
    """
    n, scale = len(fit.bins), MEDIAN_OVER_RMS * (fit.bead_size or 1)
    size, beads = -(-n // MOST_HELD), np.arange(n)
    block = block_numbers(fit.bins.lengths, size)
    off_centre = np.abs(beads - np.searchsorted(block, block) - size // 2)
    order = np.lexsort((off_centre, np.zeros(n) if fit.in_gap is None else fit.in_gap, block))
    held = np.union1d(order[block_starts(fit.bins, size)], np.fromiter(wanted, int))
    covariance = fit.ensemble.covariance_block(held, held)
    rows, columns = np.tril_indices(len(held), -1)
    squares = covariance[rows, rows] + covariance[columns, columns] - 2 * covariance[rows, columns]

    reach = 0 if size == 1 else min(MOST_NEAR // n, n - 1)
    later = (beads + np.arange(1, reach + 1)[:, None]) % n
    entries = fit.ensemble.covariance_entries
    own = entries(beads, beads)  # once for each bin, as an entry of a model in layers is slow to find
    near = (own + own[later] - 2 * entries(beads, later)).clip(0) if reach else np.empty(0)
    errors = None
    if isinstance(known := (whole or fit).uncertainty, MeasuredUncertainty):
        taken = whole.bins.within(fit.bins.regions[0]) if whole else beads
        steps = np.r_[known.backbone.separation(taken[:1], taken), -1] if whole else slice(None)
        errors = {"bySeparation": pack(known.by_separation[steps]), "byBin": pack(known.by_bin[taken])}
    return {
        "held": held.tolist(),
        "all": pack(scale * np.sqrt(squares.clip(0))),
        "reach": reach,
        "near": pack(scale * np.sqrt(near)),
        "errors": errors,
        "factor": float(interval_factors(1)[1]),
    }


def block_starts(bins: Bins, size: int) -> Ints:
    """The first bin of each block of `size` bins. Each chain begins a new one."""
    return np.flatnonzero(np.diff(block_numbers(bins.lengths, size), prepend=-1))


def pack(values: NDArray) -> str:
    """Little-endian float32 in base64, row after row: compact, and able to hold NaN as JSON is not."""
    return base64.b64encode(values.astype("<f4").tobytes()).decode()
