"""An ensemble of a whole chromosome, whose memory is in proportion to its beads.

Far from the diagonal a map is smooth, so the beads are grouped into blocks, and only the centres R of the
blocks have a dense covariance. The beads that have data lie at

    r = F R + B z,        so that        Sigma = F Sigma_R F^T + B B^T.

A row of F lets one bead follow the centres near it. z is white noise, and the band B turns it into the fine
structure that the centres do not tell, such as a sharp loop. Beads without data hang on the bare chain
between their neighbours, as a Brownian bridge (`Gaps`). Every term is a square, so whatever F and B hold,
this is one valid Gaussian ensemble.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from gemfold.arrays import Array, Flags, Ints, Matrix, Vector
from gemfold.errors import ModelError
from gemfold.model.backbone import TETHER, Backbone
from gemfold.model.ensemble import DenseEnsemble, Ensemble, Modes
from gemfold.sizes import MAX_BINS

_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Layers:
    """The module's equation, with one row for each bead that has data.

    Attributes
    ----------
    beads
        The bead of each row. Rows follow the chain, or on a ring take its two arms in turn.
    centres
        Sigma_R, shape (n_blocks, n_blocks).
    follow
        F, shape (n_rows, n_blocks). Each row adds up to 1.
    band
        B in float32, shape (n_rows, width). Row i multiplies z[i : i + width].
    """

    beads: Ints
    centres: Matrix
    follow: sparse.csr_array
    band: NDArray

    @property
    def noise_size(self) -> int:
        """The length of z."""
        return sum(self.band.shape) - 1

    def scaled(self, factor: float) -> "Layers":
        """With all lengths multiplied by `factor`."""
        return Layers(self.beads, self.centres * factor**2, self.follow, self.band * np.float32(factor))

    def block(self, rows: Ints, columns: Ints) -> Matrix:
        """Sigma between two sorted lists of rows. The first list should be short."""
        (left, first), (right, second) = _in_use(self.follow[rows]), _in_use(self.follow[columns])
        found = (right @ (left.toarray() @ self.centres[np.ix_(first, second)]).T).T
        width = self.band.shape[1]
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // width)) + 1):
            own = rows[run]
            near = slice(*np.searchsorted(columns, [own[0] - width + 1, own[-1] + width]))
            if len(others := columns[near]):
                span = min(own[0], others[0]), max(own[-1], others[-1])
                found[run, near] += self._unrolled(own, *span) @ self._unrolled(others, *span).T
        return found

    def positions(self, centres: Matrix, noise: Matrix) -> Matrix:
        """F R + B z, for columns of R and of z."""
        found = self.follow @ centres
        for rows, z in self._runs():
            found[rows] += self._unrolled(rows, rows[0], rows[-1]) @ noise[z]
        return found

    def times(self, weights: Vector) -> Vector:
        """Sigma times a vector over the rows."""
        noise = np.zeros(self.noise_size)
        for rows, z in self._runs():
            noise[z] += weights[rows] @ self._unrolled(rows, rows[0], rows[-1])
        return self.positions(self.centres @ (weights @ self.follow), noise)

    def _runs(self) -> list[tuple[Ints, slice]]:
        """Runs of rows, each with the part of z that it takes."""
        runs = _slabs(np.arange(len(self.band)))
        return [(rows, slice(rows[0], rows[-1] + self.band.shape[1])) for rows in runs]

    def _unrolled(self, rows: Ints, first: int, last: int) -> Matrix:
        """Rows of B, over the part of z that the rows from `first` to `last` take."""
        width = self.band.shape[1]
        dense = np.zeros((len(rows), last - first + width))
        windows = np.lib.stride_tricks.sliding_window_view(dense, width, axis=1, writeable=True)
        windows[np.arange(len(rows)), rows - first] = self.band[rows]
        return dense


class Gaps:
    """Where the beads without data lie: on a random walk that is pinned to the beads at a gap's two ends.

    A bead t bonds into a gap of T bonds is at

        (1 - t/T) r_before + (t/T) r_after + (1 - t/T) W(t / (1 - t/T)),

    where W is a random walk. At the free end of a chain, T is infinite.

    Attributes
    ----------
    mix
        The first two terms, shape (n_beads, n_rows).
    gap, near, clock
        For each bead: the number of its gap, or -1; 1 - t/T; and the argument of W, or 0.
    """

    def __init__(self, backbone: Backbone, beads: Ints) -> None:
        n = backbone.n_beads
        row = np.full(n, -1)
        row[beads] = np.arange(len(beads))
        before, after, steps, share = row.copy(), row.copy(), np.zeros(n), np.zeros(n)
        self.gap = np.full(n, -1)
        self._runs: list[Ints] = []
        for chain in backbone.chains():
            for pinned, run, other in _gaps_of(chain, row[chain] >= 0, backbone.circular):
                # A chain without any data is held as loosely as a tether holds it.
                steps[run] = np.arange(1, len(run) + 1) + (1 / TETHER if pinned is None else 0)
                before[run] = after[run] = 0 if pinned is None else row[pinned]
                if other is not None:
                    after[run], share[run] = row[other], steps[run] / (len(run) + 1)
                self.gap[run] = len(self._runs)
                self._runs.append(run)
        self.near, self.clock = 1 - share, steps / (1 - share)
        where = np.tile(np.arange(n), 2), np.r_[before, after]
        self.mix = sparse.csr_array((np.r_[self.near, share], where), shape=(n, len(beads)))

    def covariance(self, first: Ints, second: Ints) -> Array:
        """Of the last term, for beads that are broadcast against each other."""
        shared = np.minimum(self.clock[first], self.clock[second]) * (self.gap[first] == self.gap[second])
        return shared * self.near[first] * self.near[second]

    def row_sums(self) -> Vector:
        """The sum of each bead's `covariance` with all."""
        sums = np.zeros(len(self.gap))
        for run in self._runs:
            later = np.cumsum(self.near[run][::-1])[::-1]
            sums[run] = self.near[run] * np.cumsum(np.diff(self.clock[run], prepend=0) * later)
        return sums

    def add_walks(self, positions: Matrix, noise: Matrix) -> None:
        """Add the last term in place. Both have a row for each bead."""
        for run in self._runs:
            steps = np.sqrt(np.diff(self.clock[run], prepend=0))[:, None] * noise[run]
            positions[run] += self.near[run, None] * np.cumsum(steps, axis=0)


def _gaps_of(chain: Ints, seen: Flags, circular: bool) -> list[tuple[int | None, Ints, int | None]]:
    """For each gap: a bead with data, the gap's beads going away from it, and the one beyond, if any."""
    anchors = chain[seen]
    if not len(anchors):
        return [(None, chain, None)]
    head, tail = chain[chain < anchors[0]], chain[chain > anchors[-1]]
    ends: list[tuple[int | None, Ints, int | None]] = [
        (anchors[0], head[::-1], None),
        (anchors[-1], tail, None),
    ]
    if circular:
        ends = [(anchors[-1], np.r_[tail, head], anchors[0])]
    inner = [(anchors[k], np.arange(anchors[k] + 1, anchors[k + 1]), anchors[k + 1]) for k in _jumps(anchors)]
    return [gap for gap in (*inner, *ends) if len(gap[1])]


def _jumps(beads: Ints) -> Ints:
    return np.flatnonzero(np.diff(beads) > 1)


def _in_use(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Ints]:
    """A sparse matrix without its empty columns, and the numbers of the others."""
    used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
    parts = matrix.data, (np.cumsum(used) - 1)[matrix.indices], matrix.indptr
    return sparse.csr_array(parts, shape=(matrix.shape[0], int(used.sum()))), np.flatnonzero(used)


def _slabs(items: Ints) -> list[Ints]:
    return [items[start : start + _ROWS_AT_ONCE] for start in range(0, len(items), _ROWS_AT_ONCE)]


@dataclass(frozen=True, eq=False)
class LayeredEnsemble(Ensemble):
    """The ensemble of some `Layers`. The other attributes are those of `Ensemble`."""

    backbone: Backbone
    layers: Layers
    xi: float = 1.0
    form_factor: str = "gaussian"
    exponent: float | None = None

    def __post_init__(self) -> None:
        self._check_contact_law()

    @property
    def noise_size(self) -> int:
        """One number for each centre, each entry of z and each bead."""
        return len(self.layers.centres) + self.layers.noise_size + self.n_beads

    def covariance_entries(self, first: Ints, second: Ints) -> Array:
        """See `Ensemble`."""
        means = self._means
        return self._uncentred(first, second) - means[first] - means[second] + means.mean()

    def pair_square_distances(self, first: Ints, second: Ints) -> Array:
        """See `Ensemble`. Distances need no centre of mass, which spares a pass over all beads."""
        own = self._variances(first) + self._variances(second)
        return np.maximum(own - 2 * self._uncentred(first, second), 0) * np.not_equal(first, second)

    def covariance(self) -> Matrix:
        """See `Ensemble`."""
        self._refuse_if_large("A matrix of all pairs")
        return super().covariance()

    def modes(self) -> Modes:
        """See `Ensemble`."""
        self._refuse_if_large("Motion")
        return DenseEnsemble(self.backbone, self.covariance()).modes()

    def sampler(self) -> Callable[[Matrix], Matrix]:
        """Draw the centres, place the beads around them, and fill the gaps."""
        layers, n_blocks = self.layers, len(self.layers.centres)
        # The constant makes the matrix invertible. It moves all beads alike, which the centring undoes.
        factor = linalg.cholesky(layers.centres + 1 / n_blocks, lower=True)

        def correlate(white: Matrix) -> Matrix:
            for_centres, z, for_gaps = np.split(white.T, [n_blocks, n_blocks + layers.noise_size])
            positions = self._gaps.mix @ layers.positions(factor @ for_centres, z)
            self._gaps.add_walks(positions, for_gaps)
            return (positions - positions.mean(axis=0)).T / np.sqrt(3)

        return correlate

    @cached_property
    def _gaps(self) -> Gaps:
        return Gaps(self.backbone, self.layers.beads)

    @cached_property
    def _means(self) -> Vector:
        """Each bead's covariance with the centre of mass."""
        mix = self._gaps.mix
        return (mix @ self.layers.times(mix.sum(axis=0)) + self._gaps.row_sums()) / self.n_beads

    @cached_property
    def _known_variances(self) -> Vector:
        """NaN until a bead's variance is first asked for."""
        return np.full(self.n_beads, np.nan)

    def _variances(self, beads: Ints) -> Array:
        known = self._known_variances
        for some in _slabs(np.unique(np.extract(np.isnan(known[beads]), beads))):
            known[some] = self._block(some, some).diagonal()
        return known[beads]

    def _uncentred(self, first: Ints, second: Ints) -> Array:
        """Sigma about the origin of the layers. Pairs are taken in blocks, as matrix products are quick."""
        first, second = np.asarray(first), np.asarray(second)
        if first.ndim == 2 and first.shape[1] == 1 and second.shape[-1:] == (second.size,):
            return np.concatenate([self._block(some, second.ravel()) for some in _slabs(first[:, 0])])
        first, second = np.broadcast_arrays(first, second)
        order = np.argsort(first, axis=None)
        i, j, found = first.ravel()[order], second.ravel()[order], np.empty(first.size)
        starts = np.flatnonzero(np.diff(i, prepend=-1))[::_ROWS_AT_ONCE]
        for some in map(slice, starts, [*starts[1:], None]):
            (rows, a), (columns, b) = (np.unique(each[some], return_inverse=True) for each in (i, j))
            found[order[some]] = self._block(rows, columns)[a, b]
        return found.reshape(first.shape)

    def _block(self, rows: Ints, columns: Ints) -> Matrix:
        (left, own), (right, others) = _in_use(self._gaps.mix[rows]), _in_use(self._gaps.mix[columns])
        found = left @ (right @ self.layers.block(own, others).T).T
        if (hidden := self._gaps.gap[rows] >= 0).any():
            found[hidden] += self._gaps.covariance(rows[hidden, None], columns)
        return found

    def _refuse_if_large(self, what: str) -> None:
        if self.n_beads > MAX_BINS:
            raise ModelError(
                f"{what} cannot be computed for {self.n_beads:,} bins at once; the limit is "
                f"{MAX_BINS:,}. Choose a part of the model with --region, or in Python `fit.region`."
            )
