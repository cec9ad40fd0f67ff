"""The spatial fit of a large map in two layers: fine near the diagonal, and coarse between blocks of bins.

A dense fit costs n^3, but a map has fine detail only near its diagonal.

1. Overlapping windows are fitted bin by bin. Each gives the law of its own beads, given the `fine_reach`
   beads before them, as rows W for which W r is white noise (`_Fitter.fit_window`). Together they make a
   chain with the banded precision Q = W^T W. It has the windows' distances within that reach, and knows
   nothing beyond. No covariances are averaged, so a loop keeps its strength wherever it lies.
2. The centres of the blocks, R = A r, are fitted to the whole map (`_Fitter.fit_centres`).
3. The chain of step 1 is conditioned on its centres (`given_centres`). With P = Q + A^T A / delta and a small
   delta, its beads then have the mean F R and the covariance B B^T, where

       F = P^-1 A^T / delta,        B B^T = P^-1.

   Both fade within the reach, so they are computed a stretch at a time and kept as bands.

Drawing R from step 2 gives the ensemble of `gemfold.model.layered`.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.spatial.distance import squareform

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.coverage import Counts
from gemfold.contacts.layered import LayeredCounts, block_numbers
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError
from gemfold.fit.covariance.power_law import UniformPolymer
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, State, Step
from gemfold.fit.spatial.dense import DenoisedPairs, FittedCovariance
from gemfold.fit.workers import Workers, borrow_threads
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.layered import Layers
from gemfold.sizes import band_width, fine_reach

#: delta, in square bonds.
_HOLD = 1e-4
#: The share of the reach at either end of a window that only gives context to the denoising.
_MARGIN = 0.04
#: How often the finished windows are offered as a checkpoint.
_CHECKPOINTS = 10


@dataclass(frozen=True, eq=False)
class FineWindow:
    """A stretch of one chain that is fitted bin by bin.

    Attributes
    ----------
    bins
        Its bins, with or without data, in their order along the chain. On a ring they may wrap round.
    own
        The places in `bins` whose law it gives. Every bin with data is one window's own.
    circular
        Whether it is a whole ring.
    """

    bins: Ints
    own: slice
    circular: bool = False


def windows(backbone: Backbone, masked: Flags, reach: int, length: int) -> Iterator[FineWindow]:
    """Windows of at most `length` bins, in which `reach` bins or more come before their own."""
    margin = round(_MARGIN * reach)
    stride = length - reach - 2 * margin
    for chain in backbone.chains():
        seen = chain[~masked[chain]]
        if not len(seen):
            continue
        if len(chain) <= length:
            yield FineWindow(chain, slice(None), backbone.circular)
            continue
        # The sides of a long gap, such as a centromere, are linked by the centres alone.
        ends = np.flatnonzero(
            np.diff(seen, append=seen[0] + len(chain) if backbone.circular else np.inf) > reach
        )
        if not len(ends):
            for start, end in _shares(0, len(chain), stride):
                bins = chain[np.arange(start - reach - margin, end + margin) % len(chain)]
                yield FineWindow(bins, slice(reach + margin, len(bins) - margin))
        for first, last in zip(seen[(np.roll(ends, 1) + 1) % len(seen)], seen[ends], strict=True):
            run = chain[(first - chain[0] + np.arange((last - first) % len(chain) + 1)) % len(chain)]
            lead = reach + margin
            for start, end in _shares(lead, len(run) - margin, stride) or [(lead, len(run) - margin)]:
                own = slice(
                    lead if start > lead else None, end - start + lead if end + margin < len(run) else None
                )
                yield FineWindow(run[start - lead : end + margin], own)


def _shares(start: int, end: int, most: int) -> list[tuple[int, int]]:
    """A range cut into equal parts of at most this length."""
    parts = -((start - end) // most)
    return (
        list(pairwise(start + (end - start) * part // parts for part in range(parts + 1)))
        if parts > 0
        else []
    )


@dataclass(frozen=True, eq=False)
class FittedWindow:
    """What one window adds to the ensemble.

    Attributes
    ----------
    beads, whitening
        Its bins that have data, and its rows of W over these.
    blocks, squares
        The blocks that lie wholly inside it, and the mean <r^2> between the beads of each pair of them.
    """

    beads: Ints
    whitening: NDArray
    blocks: Ints
    squares: Matrix
    converged: bool
    details: dict[str, Any]


@dataclass(frozen=True, eq=False)
class FittedLayers:
    """The ensemble in the units of the uniform polymer, and the rest of what `FittedCovariance` has."""

    layers: Layers
    depth: float
    converged: bool
    iterations: int
    details: dict[str, Any]

    def dense(self) -> FittedCovariance:
        """With the whole covariance of the beads that have data."""
        rows, order = np.arange(len(self.layers.beads)), np.argsort(self.layers.beads)
        covariance = np.empty((len(rows),) * 2)
        for some in np.array_split(rows, len(rows) // 256 + 1):
            covariance[np.argsort(order)[some]] = self.layers.block(some, rows)[:, order]
        network.mirror_upper(network.double_centre(covariance, overwrite=True))
        return FittedCovariance(covariance, self.depth, self.converged, self.iterations, self.details)


def fit_in_layers(
    counts: Counts | LayeredCounts,
    visibility: Vector,
    backbone: Backbone,
    options: FitOptions,
    monitor: Monitor | None,
    state: State | None,
) -> FittedLayers:
    """`fit_all_pairs`, with distant pairs in blocks. Windows share the BLAS's threads among them."""
    fitter, steps = _Fitter(counts, visibility, backbone, options), count(1)
    todo = list(windows(backbone, fitter.masked, fitter.reach, fitter.length))
    fits = _restored(state or {})
    reached = _as_state(fits)

    def watch(step: Step) -> None:
        if monitor:
            monitor(replace(step, iteration=next(steps), state=reached, done=len(fits) / (len(todo) + 1)))

    with borrow_threads(backbone.n_beads) as workers:
        batch = workers.count * max(len(todo) // (workers.count * _CHECKPOINTS), 4)
        while some := todo[len(fits) : len(fits) + batch]:
            fits += workers.map(lambda window: fitter.fit_window(window, watch), some)
            reached = _as_state(fits)
        centres = fitter.fit_centres(fits, watch)
        beads, width = _in_rows(backbone, fitter.masked), fitter.length * (1 + backbone.circular)
        follow, band = given_centres(fits, beads, fitter.block[beads], width, workers)
    described = [each.details for each in fits if each.details] or [centres.details]
    details = described[0] | {
        name: float(np.median([each[name] for each in described if name in each]))
        for name, value in described[0].items()
        if isinstance(value, float)
    }
    converged = centres.converged and all(each.converged for each in fits)
    layers = Layers(beads, centres.covariance, follow, band)
    return FittedLayers(layers, centres.depth, converged, centres.iterations, details)


def _as_state(fits: Sequence[FittedWindow]) -> State:
    state = {"iteration": np.array(len(fits))}
    for number, each in enumerate(fits):
        parts = vars(each) | {"details": json.dumps(each.details)}
        state |= {f"{name}_{number}": np.asarray(value) for name, value in parts.items()}
    return state if fits else {}


def _restored(state: State) -> list[FittedWindow]:
    def restored(k: int) -> FittedWindow:
        parts: dict[str, Any] = {each.name: state[f"{each.name}_{k}"] for each in fields(FittedWindow)}
        return FittedWindow(**parts | {"details": json.loads(str(parts["details"]))})

    return [restored(number) for number in range(int(state.get("iteration", 0)))]


def _in_rows(backbone: Backbone, masked: Flags) -> Ints:
    """The beads with data, in an order that keeps neighbours close: a ring is folded in half."""
    chains = [chain[~masked[chain]] for chain in backbone.chains()]
    if backbone.circular:
        chains = [np.column_stack([chain, chain[::-1]]).ravel()[: len(chain)] for chain in chains]
    return np.concatenate(chains)


class _Fitter:
    """What the fits of the windows and of the centres share.

    Attributes
    ----------
    block
        The block of each bin, among the blocks that have data. It means nothing for a masked bin.
    """

    def __init__(
        self, counts: Counts | LayeredCounts, visibility: Vector, backbone: Backbone, options: FitOptions
    ) -> None:
        assert options.exponent and options.block_size
        self._counts, self._visibility, self._backbone, self._options = counts, visibility, backbone, options
        self._size, self.masked = options.block_size, counts.masked
        resolution = counts.data.bins.resolution
        self.reach, self.length = fine_reach(resolution), band_width(resolution)
        lengths = [-(-length // self._size) for length in backbone.lengths]
        self._coarse = Backbone(tuple(lengths), backbone.circular and min(lengths) >= 3)
        self._block_of = block_numbers(backbone.lengths, self._size)
        self._filled, self._members = np.unique(self._block_of[~self.masked], return_counts=True)
        self.block = np.searchsorted(self._filled, self._block_of)
        self._values, self._exposure = counts.pooled(self._block_of, visibility)
        for total in (self._values, self._exposure):
            np.fill_diagonal(total, 0)
        if np.count_nonzero(self._values.any(axis=1)) < 3:
            raise InputError(
                f"{counts.data.source.location}: {counts.data.bins} has contacts between fewer than 3 "
                f"blocks of {self._size} bins. Lower --block-size."
            )
        self._uniform = self._uniform_polymer(options.exponent)

    def _uniform_polymer(self, exponent: float) -> UniformPolymer:
        """From the bins within the reach, and from the blocks beyond."""
        size = max(self._coarse.lengths) * self._size + 1
        sums = np.zeros((2, size))

        def add(separation: NDArray, kept: Flags, *parts: Matrix) -> None:
            sums[:] += [np.bincount(separation[kept] % size, part[kept], size) for part in parts]

        for window in windows(self._backbone, self.masked, self.reach, self.length):
            counts, exposure = self._part(window.bins)
            separation = self._backbone.separations(window.bins)
            near = np.tri(len(separation), dtype=bool) & (separation < self.reach)
            near[np.delete(np.arange(len(near)), window.own)] = False
            add(separation, near, counts.values, exposure)
        apart = self._coarse.separations(np.arange(self._coarse.n_beads))
        separation = np.where(apart < 0, -1, apart * self._size)
        add(separation, np.triu((apart < 0) | (separation >= self.reach)), self._values, self._exposure)
        return UniformPolymer(sums[0], sums[1], exponent)

    def _part(self, bins: Ints) -> tuple[Counts, Matrix]:
        """The counts of some bins, and their exposure."""
        counts = self._counts.part(bins)
        return counts, np.outer(self._visibility[bins], self._visibility[bins]) * counts.known

    def fit_window(self, window: FineWindow, monitor: Monitor | None) -> FittedWindow:
        """Fit one window bin by bin. With too few contacts it follows the uniform polymer."""
        counts, exposure = self._part(window.bins)
        seen = np.flatnonzero(~self.masked[window.bins])
        beads = window.bins[seen]
        squares = self._uniform.square_distances(self._backbone.separations(beads))
        converged, details = True, {}
        if np.count_nonzero(counts.values.any(axis=1)) >= 3:
            backbone = Backbone((len(window.bins),), window.circular)
            pixels = DenoisedPairs.of(counts, exposure, seen, backbone, self._options)
            fit = pixels.fit(squares, self._uniform.depth, self._options, monitor)
            squares, converged, details = network.square_distances(fit.covariance), fit.converged, fit.details
        own = np.isin(seen, np.arange(len(window.bins))[window.own])
        blocks, which, members = np.unique(self.block[beads], return_inverse=True, return_counts=True)
        whole = members == self._members[blocks]
        average = ((which == np.arange(len(blocks))[:, None]) / members[:, None])[whole]
        rows = whitening(squares)[own[1:]].astype(np.float32)
        return FittedWindow(beads, rows, blocks[whole], average @ squares @ average.T, converged, details)

    def fit_centres(self, fits: Sequence[FittedWindow], monitor: Monitor | None) -> FittedCovariance:
        """Fit the centres of the blocks: to the windows where these reach, and elsewhere to the counts."""
        assert self._options.exponent
        pixels, reference = self._pooled(), self._uniform_centres()
        shares, squares = np.zeros((2, *reference.shape))
        for each in fits:
            block = np.ix_(each.blocks, each.blocks)
            shares[block] += 1
            squares[block] += each.squares
        np.divide(squares, shares, out=squares, where=shares > 0)
        near = squareform(shares > 0, checks=False)
        # Where windows reach, their distances replace the counts, which blocks would blur.
        rates = squareform(squares, checks=False)[near] ** (-self._options.exponent / 2)
        pixels.reads[near] = rates * pixels.exposure[near] * self._uniform.depth * pixels.reads_per_unit
        # The mean <r^2> between two blocks is that of their centres, plus half of that within each.
        spread = squareform(squares.diagonal()[:, None] + squares.diagonal(), checks=False) / 2
        return pixels.fit(
            reference, self._uniform.depth, self._options, monitor, spread=spread.astype(np.float32)
        )

    def _uniform_centres(self) -> Matrix:
        """The uniform polymer's <r^2> between the centres of the blocks, which are taken as full."""
        offsets = np.arange(1 - self._size, self._size)
        apart = self._coarse.separations(self._filled)
        steps = np.abs(np.arange(apart.max() + 1)[:, None] * self._size + offsets)
        means = self._uniform.square_distances(steps) @ (self._size - np.abs(offsets)) / self._size**2
        return np.r_[means, self._uniform.square_distances(np.array([-1]))][apart] - means[0]

    def _pooled(self) -> DenoisedPairs:
        """The pixels between blocks."""
        bins = Bins(tuple(Region(str(i), 0, length) for i, length in enumerate(self._coarse.lengths)), 1)
        data: ContactData = ContactMap(bins, self._values)
        if isinstance(table := self._counts.data, Segregation):
            # The pixels of GAM share their noise, which only its slices show. Each bin of a block counts.
            found: NDArray = np.zeros((len(self._values), table.detected.shape[1]))
            np.add.at(found, self._block_of[~self.masked], table.detected[~self.masked])
            data = Segregation(bins, found)
        counts = Counts(data, self._values, self._exposure > 0)
        pixels = DenoisedPairs.of(counts, self._exposure, self._filled, self._coarse, self._options)
        # The windows have the loops. A peak among blocks is a compartment's, and must not weigh more.
        return replace(pixels, peaks=np.zeros_like(pixels.peaks))


def whitening(squares: Matrix) -> Matrix:
    """For beads with these <r^2>, a row for each but the first: its law, given the beads before it.

    The row times the positions is the bead's distance from where those expect it, in standard deviations.
    """
    gram = (squares[0, 1:, None] + squares[0, 1:] - squares[1:, 1:]) / 2
    gram.flat[:: len(gram) + 1] += _HOLD
    rows = _lower_inverse(np.linalg.cholesky(gram))
    return np.column_stack([-rows.sum(axis=1), rows])


def _lower_inverse(lower: NDArray) -> Matrix:
    """The inverse of a lower triangular matrix, by halves. SciPy's would hold up the other threads."""
    if (half := len(lower) // 2) < 32:
        return np.tril(np.linalg.inv(lower))
    inverse = np.zeros(lower.shape)
    first = inverse[:half, :half] = _lower_inverse(lower[:half, :half])
    second = inverse[half:, half:] = _lower_inverse(lower[half:, half:])
    inverse[half:, :half] = -(second @ (lower[half:, :half] @ first))
    return inverse


def given_centres(
    fits: Sequence[FittedWindow], beads: Ints, block: Ints, width: int, workers: Workers
) -> tuple[sparse.csr_array, NDArray]:
    """F and B of the module's equation, with a row for each of `beads`, which lie in these blocks."""
    n, members, width = len(beads), np.bincount(block), min(width, len(beads))
    row_of = np.zeros(beads.max() + 1, dtype=int)
    row_of[beads] = np.arange(n)
    terms = [(row_of[each.beads], each.whitening) for each in fits if len(each.whitening)]
    band = np.zeros((n, width), np.float32)

    def solve(share: tuple[int, int]) -> sparse.csr_array:
        # The beads beyond a stretch's surroundings are held still, which its own beads hardly feel.
        rows = np.arange(*share)
        low, high = max(rows[0] - width + 1, 0), min(rows[-1] + width, n)
        blocks, which = np.unique(block[low:high], return_inverse=True)
        pull = (which[:, None] == np.arange(len(blocks))) / members[blocks]
        precision = pull @ pull.T / _HOLD
        for columns, white in terms:
            if (inside := (low <= columns) & (columns < high)).any():
                part = white[:, inside].astype(float)
                precision[np.ix_(*[columns[inside] - low] * 2)] += part.T @ part
        # Factorised from the last bead back, so that B is lower triangular.
        root, end = np.linalg.cholesky(precision[::-1, ::-1], upper=True)[::-1, ::-1].copy(), share[1] - low
        del precision
        factor = _lower_inverse(root[:end, :end])[rows - low]
        padded = np.pad(factor, ((0, 0), (width - 1, 0)))
        band[rows] = np.take_along_axis(padded, (rows - low)[:, None] + np.arange(width), axis=1)
        slopes = factor @ linalg.solve_triangular(root.T, pull, check_finite=False)[:end] / _HOLD
        near = np.abs(np.arange(low, high) - rows[:, None]) < width
        slopes *= near @ pull > 0.5
        slopes[np.arange(len(rows)), which[rows - low]] += 1 - slopes.sum(axis=1)
        found = sparse.csr_array(slopes)
        return sparse.csr_array((found.data, blocks[found.indices], found.indptr), (len(rows), len(members)))

    return sparse.csr_array(sparse.vstack(workers.map(solve, _shares(0, n, width)))), band
