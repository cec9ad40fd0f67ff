"""The spatial fit of a large map in two layers: coarse between blocks of bins, and fine near the diagonal.

A dense fit costs n^3, but a map has fine detail only near its diagonal. So the bins are grouped into blocks,
and the position of bead a is written as that of its block's centre plus an offset:

    r_a = R_block(a) + sum over windows w of [ u_wa^2 (A_w R)_a + u_wa e_wa ]

1. Overlapping windows are fitted bin by bin. In each, the beads' offsets are regressed on the centres R. That
   gives the slopes A_w, and a residual e_w with the covariance C_w (`given_centres`).
2. The centres are fitted to the whole map, which gives their covariance Sigma_R (`fit_centres`).
3. The windows are blended. A window's share in a bead is u^2, and a bead's shares add up to 1. Slopes are
   averaged with the shares. Residuals are independent, so the weights u average their variances likewise.

With F the matrix that takes R to the beads' mean positions, Sigma = F Sigma_R F^T + sum_w (u_w u_w^T) * C_w,
entry by entry in the sum. No term has a negative variance, so the result is always a valid ensemble.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.spatial.distance import squareform

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.coverage import Counts
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError
from gemfold.fit.covariance.power_law import UniformPolymer, covariance_of
from gemfold.fit.options import FitOptions
from gemfold.fit.problem import Monitor, State, Step
from gemfold.fit.spatial.dense import DenoisedPairs, FittedCovariance
from gemfold.model import network
from gemfold.model.backbone import Backbone

#: Bins between the starts of windows, which are twice as long; and the fewest blocks that this may be.
STRIDE, FEWEST_BLOCKS = 200, 8
#: Rows of the map that are read at a time.
_SLAB = 512


@dataclass(frozen=True, eq=False)
class FineWindow:
    """A stretch of one chain that is fitted bin by bin.

    Attributes
    ----------
    bins
        Its bins, with or without data, in their order along the chain. On a ring they may wrap round.
    beads, blocks
        Its bins and blocks that have data, in the numbering of `Blocks`.
    weights
        u: the square root of the window's share in each of `blocks`. A block's shares add up to 1.
    """

    bins: Ints
    beads: Ints
    blocks: Ints
    weights: Vector
    circular: bool


class Blocks:
    """Runs of `size` bins along each chain of `backbone`.

    Attributes
    ----------
    backbone
        With one bead for each block, whether it has data or not.
    block_of
        The block of each bin, in that backbone.
    beads, filled
        The bins and the blocks that have data. Everything else numbers these from 0.
    expand, average
        Shapes (n_beads, n_filled) and (n_filled, n_beads): they put each bead on the centre of its block, and
        find those centres from the beads.
    """

    def __init__(self, backbone: Backbone, masked: Flags, size: int) -> None:
        self._size, self._circular, self._masked = size, backbone.circular, masked
        lengths = [-(-length // size) for length in backbone.lengths]
        self.backbone = Backbone(tuple(lengths), backbone.circular and min(lengths) >= 3)
        firsts = np.cumsum(lengths) - lengths
        chains = zip(firsts, backbone.lengths, strict=True)
        self.block_of = np.concatenate([first + np.arange(length) // size for first, length in chains])
        self.beads = np.flatnonzero(~masked)
        self.filled, own, members = np.unique(
            self.block_of[self.beads], return_inverse=True, return_counts=True
        )
        self.expand = sparse.csr_array((np.ones(len(own)), (np.arange(len(own)), own)))
        self.average = sparse.csr_array(self.expand.T / members[:, None])

    def windows(self) -> Iterator[FineWindow]:
        """The windows that have data. Each overlaps half of the next, and a short chain is one window."""
        first = 0
        for length in self.backbone.lengths:
            for blocks, weights in self._tiles(length):
                bins = np.concatenate([np.flatnonzero(self.block_of == first + block) for block in blocks])
                filled = np.isin(first + blocks, self.filled)
                if weights[filled].any():
                    beads = np.searchsorted(self.beads, bins[~self._masked[bins]])
                    own = np.searchsorted(self.filled, first + blocks[filled])
                    whole_ring = self._circular and len(blocks) == length
                    yield FineWindow(bins, beads, own, weights[filled], whole_ring)
            first += length

    def _tiles(self, length: int) -> Iterator[tuple[Ints, Vector]]:
        """The blocks and the weights u of each window on a chain of `length` blocks."""
        count = length // max(STRIDE // self._size, FEWEST_BLOCKS)
        if count < (4 if self._circular else 3):
            yield np.arange(length), np.ones(length)
            return
        place = (np.arange(length) + 0.5) * count / length
        for middle in range(0 if self._circular else 1, count):
            offset = (place - middle + count / 2) % count - count / 2 if self._circular else place - middle
            inside = np.flatnonzero(np.abs(offset) < 1)
            inside = inside[np.argsort(offset[inside])]
            if not self._circular:
                offset = place.clip(1, count - 1) - middle  # no other window shares the end of a chain
            # The outer eighths of a window only give context.
            yield inside, np.sin(np.pi / 2 * np.clip(1.5 - 2 * np.abs(offset[inside]), 0, 1))


def fit_in_layers(
    counts: Counts,
    visibility: Vector,
    backbone: Backbone,
    options: FitOptions,
    monitor: Monitor | None,
    state: State | None,
) -> FittedCovariance:
    """`fit_all_pairs`, with distant pairs in blocks. A resumed fit repeats the windows, which are quick."""
    layers = _Layers(counts, visibility, backbone, options)
    steps = count(1)

    def watch(step: Step, resumable: bool = True) -> None:
        if monitor:
            monitor(replace(step, iteration=next(steps), state=step.state if resumable else {}))

    fits = [layers.fit_window(window, partial(watch, resumable=False)) for window in layers.blocks.windows()]
    centres = layers.fit_centres(fits, watch, state)
    # The constant makes the matrix invertible. It moves all beads alike, which the centring undoes.
    factor = linalg.cholesky(centres.covariance + 1 / len(centres.covariance), lower=True)
    follow = layers.blocks.expand.toarray()
    for each in fits:
        follow[np.ix_(each.window.beads, each.window.blocks)] += each.slopes
    covariance = covariance_of(follow @ factor)
    for each in fits:
        covariance[np.ix_(each.window.beads, each.window.beads)] += each.residual
    network.double_centre(covariance, overwrite=True)
    fitted = [each.fit for each in fits if each.fit] or [centres]
    strength = float(np.median([each.details["regularization"] for each in fitted]))
    converged = centres.converged and all(each.converged for each in fitted)
    details = fitted[0].details | {"regularization": strength}
    return replace(centres, covariance=covariance, converged=converged, details=details)


@dataclass(frozen=True, eq=False)
class _WindowFit:
    """What one window adds to the ensemble.

    Attributes
    ----------
    slopes, residual
        A and C of the module's equation, already weighted with u^2 and with u u^T.
    squares
        The mean <r^2> between the beads of each pair of its blocks.
    fit
        None if the window has too few contacts, and follows the uniform polymer.
    """

    window: FineWindow
    slopes: Matrix
    residual: Matrix
    squares: Matrix
    fit: FittedCovariance | None


class _Layers:
    """What the fits of the windows and of the centres share."""

    def __init__(self, counts: Counts, visibility: Vector, backbone: Backbone, options: FitOptions) -> None:
        assert options.exponent and options.block_size
        self._counts, self._visibility, self._backbone, self._options = counts, visibility, backbone, options
        self.blocks = Blocks(backbone, counts.masked, options.block_size)
        size = max(backbone.lengths) + 1
        sums = np.zeros((2, size))
        for _, separation, *parts in self._slabs():
            sums += [np.bincount((separation % size).ravel(), part.ravel(), size) for part in parts]
        self._uniform = UniformPolymer(sums[0], sums[1], options.exponent)

    def fit_window(self, window: FineWindow, monitor: Monitor | None) -> _WindowFit:
        """Fit one window bin by bin."""
        bins, counts = window.bins, self._counts.part(window.bins)
        seen = np.flatnonzero(~self._counts.masked[bins])
        reference = self._uniform.square_distances(self._backbone.separations(bins[seen]))
        fit, covariance = None, network.double_centre(-reference / 2)
        if np.count_nonzero(counts.values.any(axis=1)) >= 3:
            backbone = Backbone((len(bins),), window.circular)
            pixels = DenoisedPairs.of(counts, self._exposure(bins, bins), seen, backbone, self._options)
            fit = pixels.fit(reference, self._uniform.depth, self._options, monitor)
            covariance = fit.covariance
        expand = self.blocks.expand[window.beads][:, window.blocks].toarray()
        average = self.blocks.average[window.blocks][:, window.beads].toarray()
        slopes, residual = given_centres(covariance, expand, average)
        weights, squares = expand @ window.weights, average @ network.square_distances(covariance) @ average.T
        slopes, residual = weights[:, None] ** 2 * slopes, np.outer(weights, weights) * residual
        return _WindowFit(window, slopes, residual, squares, fit)

    def fit_centres(
        self, fits: list[_WindowFit], monitor: Monitor | None, state: State | None
    ) -> FittedCovariance:
        """Fit the centres of the blocks: to the windows where these reach, and elsewhere to the counts."""
        assert self._options.exponent
        pixels, means = self._pooled()
        shares, squares = np.zeros((2, *means.shape))
        for each in fits:
            block, both = np.ix_(*[each.window.blocks] * 2), np.outer(*[each.window.weights**2] * 2)
            shares[block] += both
            squares[block] += both * each.squares
        np.divide(squares, shares, out=squares, where=shares > 0)
        near = squareform(shares > 0, checks=False)
        # Where windows reach, their blended distances replace the counts, which blocks would blur.
        rates = squareform(squares, checks=False)[near] ** (-self._options.exponent / 2)
        pixels.reads[near] = rates * pixels.exposure[near] * self._uniform.depth * pixels.reads_per_unit
        # The mean <r^2> between two blocks is that of their centres, plus half of that within each.
        spread = squareform(squares.diagonal()[:, None] + squares.diagonal(), checks=False) / 2
        reference = means - (means.diagonal()[:, None] + means.diagonal()) / 2
        return pixels.fit(
            reference, self._uniform.depth, self._options, monitor, state, spread.astype(np.float32)
        )

    def _pooled(self) -> tuple[DenoisedPairs, Matrix]:
        """The pixels between blocks, and the uniform polymer's mean <r^2> between their beads."""
        blocks = self.blocks
        values, exposure = np.zeros((2, blocks.backbone.n_beads, blocks.backbone.n_beads))
        means, filled = np.zeros((len(blocks.filled),) * 2), np.ix_(blocks.filled, blocks.filled)
        for rows, separation, *parts in self._slabs():
            for total, part in zip((values, exposure), parts, strict=True):
                total[filled] += blocks.expand[rows].T @ (part @ blocks.expand)
            means += blocks.average[:, rows] @ (self._uniform.square_distances(separation) @ blocks.average.T)
        for total in (values, exposure):
            np.fill_diagonal(total, 0)
        if np.count_nonzero(values.any(axis=1)) < 3:
            raise InputError(
                f"{self._counts.data.source.location}: {self._counts.data.bins} has contacts between "
                f"fewer than 3 blocks of {self._options.block_size} bins. Lower --block-size."
            )
        bins = Bins(tuple(Region(str(i), 0, length) for i, length in enumerate(blocks.backbone.lengths)), 1)
        data: ContactData = ContactMap(bins, values)
        if isinstance(self._counts.data, Segregation):
            # The pixels of GAM share their noise, which only its slices show. Each bin of a block counts.
            found: NDArray = np.zeros((len(values), self._counts.data.detected.shape[1]))
            found[blocks.filled] = blocks.expand.T @ self._counts.data.detected[blocks.beads]
            data = Segregation(bins, found)
        counts = Counts(data, values, exposure > 0)
        return DenoisedPairs.of(counts, exposure, blocks.filled, blocks.backbone, self._options), means

    def _slabs(self) -> Iterator[tuple[slice, Ints, Matrix, Matrix]]:
        """Some beads at a time, with their separation from all beads, their counts and their exposure."""
        beads = self.blocks.beads
        for start in range(0, len(beads), _SLAB):
            own = beads[rows := slice(start, start + _SLAB)]
            separation = self._backbone.separation(own[:, None], beads)
            yield rows, separation, self._counts.values[np.ix_(own, beads)], self._exposure(own, beads)

    def _exposure(self, rows: Ints, columns: Ints) -> Matrix:
        known = self._counts.known[np.ix_(rows, columns)]
        return np.outer(self._visibility[rows], self._visibility[columns]) * known


def given_centres(covariance: Matrix, expand: Matrix, average: Matrix) -> tuple[Matrix, Matrix]:
    """The regression of the beads' offsets on the centres of all blocks, and the covariance that it leaves.

    The slopes of a bead add up to 0, so moving all centres alike changes no offset. See also `Blocks`.
    """
    offsets = covariance - expand @ (average @ covariance)
    across = offsets @ average.T
    residual = offsets - across @ expand.T
    across -= across.mean(axis=1, keepdims=True)
    centres = network.double_centre(average @ covariance @ average.T)
    slopes = linalg.solve(centres + 1 / len(centres), across.T, assume_a="pos").T
    return slopes, residual - slopes @ across.T
