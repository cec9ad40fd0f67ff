"""Overlapping windows of a chromosome: cutting them out, and joining their fits into tracks.

A fit has its own unit of length, and visibilities over its own median. Counts tie them to those of other
windows, since count = v_i v_j / r^exponent everywhere, but leave open whether a window with more reads is
more visible or more compact. A single fit settles that for its bins by taking the sum of a bin's near
contacts for visibility. The same rule is applied here to whole windows, so neither a gap nor a chromosome's
copy number changes the unit. Overlaps then remove the small steps that are left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_banded

from gemfold.arrays import Ints, Vector
from gemfold.contacts.coverage import NEARNESS, Band
from gemfold.contacts.maps import ContactData, Segregation
from gemfold.contacts.names import chrom_key
from gemfold.contacts.region import Region
from gemfold.errors import EmptyRegionError
from gemfold.fit.result import Fit
from gemfold.fit.spatial import SpatialResult
from gemfold.model.compaction import REACH, local_compaction

#: How firmly a window holds to the scale that its counts give, against 1 for a full overlap. Overlaps alone
#: would let the scale drift along a chromosome like a random walk; this forgets an error in about 3 windows.
ANCHOR = 0.1
#: A shorter chain has no local compaction.
FEWEST_BINS = 2 * REACH + 1


def why_skipped(chrom: str | None, n_bins: int) -> str | None:
    """Why a stretch is not worth a fit, if so. `chrom` is None for one that the user asked for by name."""
    if chrom and chrom_key(chrom) == "m":
        return "Mitochondrial."
    return f"Fewer than {FEWEST_BINS} bins." if n_bins < FEWEST_BINS else None


def tile(chrom: str, start: int, end: int, window: int | None, resolution: int) -> list[Region]:
    """Windows of one length that cover a stretch, each overlapping the next by at least half.

    They are spread evenly, so that the last is no stub. `window` is in base pairs, and is rounded up to
    whole bins. A stretch that is no longer than that, or a `window` of None, gives one window.
    """
    first, last = start // resolution, -(-end // resolution)
    size = last - first if window is None else min(-(-window // resolution), last - first)
    spare = last - first - size
    n_steps = -(-spare // max(size // 2, 1))
    starts = [first + spare * number // max(n_steps, 1) for number in range(n_steps + 1)]
    return [Region(chrom, at * resolution, min((at + size) * resolution, end)) for at in starts]


def cut(data: ContactData, window: Region) -> ContactData:
    """The bins of `data` that overlap `window`, as reading it from the source would give them."""
    bins = data.bins
    inside = (bins.chroms == window.chrom) & (bins.ends > window.start)
    inside = np.flatnonzero(inside & (bins.starts < (window.end or np.inf)))
    if not len(inside):
        raise EmptyRegionError(f"{data.source.location} has no bins in {window}. Choose another region.")
    rows, part = slice(inside[0], inside[-1] + 1), bins.part(inside[0], inside[-1])
    if isinstance(data, Segregation):
        return replace(data, bins=part, detected=data.detected[rows])
    return replace(data, bins=part, values=data.values[rows, rows])


@dataclass(frozen=True, eq=False)
class Piece:
    """What the tracks need of one window's fit. Its arrays have a value for each bin, and NaN for none.

    Attributes
    ----------
    compaction, bonds
        The local radius of gyration, and the root-mean-square distance to the next bin, in the fit's b.
    visibility
        Over the window's median. NaN marks the masked bins.
    decay
        The mean expected count at even visibility, for the separations from 1 up. Empty if the fit has no
        visibilities.
    reach
        The distance, in b, at which the expected value of a pixel is 1 (spatial model), or xi.
    exponent
        Of the spatial model, otherwise 0.
    """

    chrom: str
    starts: Ints
    ends: Ints
    compaction: Vector
    bonds: Vector
    visibility: Vector
    decay: Vector
    reach: float
    exponent: float

    @classmethod
    def of(cls, fit: Fit) -> "Piece":
        """Summarise the fit of one region."""
        model, gap = fit.model, fit.in_gap
        assert gap is not None
        bonds = np.r_[np.sqrt(model.pair_square_distances(*model.backbone.bonds[: len(gap) - 1].T)), np.nan]
        reach, decay = model.xi, np.empty(0)
        if model.exponent:
            reach *= SpatialResult.of(fit).depth ** (1 / model.exponent)
        if fit.normalization == "visibility":
            pairs = np.array(Band.pairs(fit.bins))
            first, second = pairs[:, ~gap[pairs].any(axis=0)]
            steps, means = Band(first, second, model.pair_contacts(first, second), len(gap)).means()
            decay = SpatialResult.of(fit).depth * np.interp(np.arange(1, steps[-1] + 1), steps, means)
        return cls(
            chrom=fit.bins.regions[0].chrom,
            starts=fit.bins.starts,
            ends=fit.bins.ends,
            compaction=local_compaction(model, gap),
            bonds=np.where(gap | np.roll(gap, -1), np.nan, bonds),
            visibility=np.where(gap, np.nan, 1.0 if fit.visibility is None else fit.visibility),
            decay=decay,
            reach=float(reach),
            exponent=model.exponent or 0.0,
        )


@dataclass(frozen=True, eq=False)
class Track:
    """The joined values of one chromosome's bins, in order of position. NaN where there is none."""

    starts: Ints
    ends: Ints
    compaction: Vector
    visibility: Vector


@dataclass(frozen=True, eq=False)
class Stitched:
    """The tracks, and how each piece enters them.

    Attributes
    ----------
    tracks
        By chromosome. The unit of length is the median distance between neighbouring bins over all of them,
        and the median visibility is 1.
    length_scale, visibility_scale
        For each piece, the factor that brings its values to those units.
    mismatch
        For each piece, the root-mean-square log ratio of its compaction to that of the next piece, where
        they overlap and before they are blended; NaN without an overlap.
    """

    tracks: dict[str, Track]
    length_scale: Vector
    visibility_scale: Vector
    mismatch: Vector


def relative_depths(pieces: Sequence[Piece]) -> Vector:
    """The near contacts of each piece's typical bin over those of the typical piece; 1 without visibilities.

    A short piece is compared on the separations that it has.
    """
    decays = np.full((len(pieces), max(len(piece.decay) for piece in pieces)), np.nan)
    if not decays.size:
        return np.ones(len(pieces))
    for row, piece in zip(decays, pieces, strict=True):
        row[: len(piece.decay)] = piece.decay
    decays *= np.arange(1, decays.shape[1] + 1) ** -NEARNESS
    # The typical shape is built from ratios of successive separations, which a piece's depth does not enter.
    shape = np.cumprod(np.r_[1, np.nanmedian(decays[:, 1:] / decays[:, :-1], axis=0)])
    expected = ~np.isnan(decays) @ shape
    unknown = np.full(len(pieces), np.nan)
    depths = np.divide(np.nansum(decays, axis=1), expected, out=unknown, where=expected > 0)
    # By bins, so that many small contigs do not set the standard.
    typical = np.nanmedian(np.repeat(depths, [np.isfinite(piece.visibility).sum() for piece in pieces]))
    return np.nan_to_num(depths / typical, nan=1.0)


def stitch(pieces: Sequence[Piece]) -> Stitched:
    """Join pieces that come in order of position. A bin that any of them masks is left out."""
    depths = relative_depths(pieces)
    guess = [
        depth ** (1 / piece.exponent if piece.exponent else 0) / piece.reach
        for piece, depth in zip(pieces, depths, strict=True)
    ]
    lengths, mismatch = _scales(pieces, "compaction", np.array(guess))
    visibilities, _ = _scales(pieces, "visibility", np.sqrt(depths))
    lengths /= _median(_blend(pieces, "bonds", lengths))
    visibilities /= _median(_blend(pieces, "visibility", visibilities))
    compaction, visibility = _blend(pieces, "compaction", lengths), _blend(pieces, "visibility", visibilities)
    tracks = {}
    for chrom, (starts, ends) in _grids(pieces).items():
        masked = np.zeros(len(starts), dtype=bool)
        for piece in (piece for piece in pieces if piece.chrom == chrom):
            masked[np.searchsorted(starts, piece.starts[np.isnan(piece.visibility)])] = True
        values = (np.where(masked, np.nan, track[chrom]) for track in (compaction, visibility))
        tracks[chrom] = Track(starts, ends, *values)
    return Stitched(tracks, lengths, visibilities, mismatch)


def _taper(piece: Piece) -> Vector:
    """The weight of each bin. It falls to nearly 0 at the ends, where a fit lacks half of a bin's pairs."""
    return np.sin(np.pi * (np.arange(len(piece.starts)) + 0.5) / len(piece.starts)) ** 2


def _scales(pieces: Sequence[Piece], name: str, guess: Vector) -> tuple[Vector, Vector]:
    """Factors near `guess` that make each piece agree with the next, and the mismatch that is left."""
    weights, steps, spreads = np.zeros((3, len(pieces)))
    logs = [np.log(getattr(piece, name) * factor) for piece, factor in zip(pieces, guess, strict=True)]
    for number, (left, right) in enumerate(pairwise(pieces)):
        _, i, j = np.intersect1d(left.starts, right.starts, assume_unique=True, return_indices=True)
        ratios, trust = logs[number][i] - logs[number + 1][j], _taper(left)[i] * _taper(right)[j]
        known = np.isfinite(ratios)
        if left.chrom == right.chrom and known.any():
            steps[number] = np.average(ratios[known], weights=trust[known])
            spreads[number] = np.average((ratios[known] - steps[number]) ** 2, weights=trust[known])
            # Two tapers that overlap by half have this sum of products.
            weights[number] = min(16 * trust[known].sum() / len(left.starts), 1)
    # Least squares of weight * (shift of the next - shift - step)^2 + ANCHOR * shift^2.
    before = np.roll(weights, 1)  # the last weight is 0
    bands = np.array([-before, ANCHOR + weights + before, -weights])
    shifts = solve_banded((1, 1), bands, np.roll(weights * steps, 1) - weights * steps)
    left_over = steps - np.diff(shifts, append=0)
    return guess * np.exp(shifts), np.where(weights > 0, np.sqrt(spreads + left_over**2), np.nan)


def _grids(pieces: Sequence[Piece]) -> dict[str, tuple[Ints, Ints]]:
    """Starts and ends of the bins that the pieces cover, by chromosome."""
    ends: dict[str, dict[int, int]] = {}
    for piece in pieces:
        ends.setdefault(piece.chrom, {}).update(zip(piece.starts.tolist(), piece.ends.tolist(), strict=True))
    return {chrom: tuple(np.array(sorted(bins.items())).T) for chrom, bins in ends.items()}


def _blend(pieces: Sequence[Piece], name: str, scales: Vector) -> dict[str, Vector]:
    """The tapered geometric mean of the pieces' scaled values, on `_grids`."""
    grids = _grids(pieces)
    sums = {chrom: np.zeros((2, len(starts))) for chrom, (starts, _) in grids.items()}
    for piece, scale in zip(pieces, scales, strict=True):
        logs = np.log(getattr(piece, name) * scale)
        known = np.isfinite(logs)
        at, weights = np.searchsorted(grids[piece.chrom][0], piece.starts[known]), _taper(piece)[known]
        sums[piece.chrom][:, at] += weights * logs[known], weights
    with np.errstate(invalid="ignore"):
        return {chrom: np.exp(total / weight) for chrom, (total, weight) in sums.items()}


def _median(values: dict[str, Vector]) -> float:
    joined = np.concatenate(list(values.values()))
    return float(np.nanmedian(joined)) if np.isfinite(joined).any() else 1.0
