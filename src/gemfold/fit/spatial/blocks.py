"""How a large map is divided: its bins into blocks, and its blocks into overlapping windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gemfold.arrays import Flags, Ints, Vector
from gemfold.model.backbone import Backbone

#: Bins between the starts of windows, which are twice as long; and the fewest blocks that this may be.
STRIDE, FEWEST_BLOCKS = 200, 8


@dataclass(frozen=True, eq=False)
class Window:
    """A stretch of one chain.

    Attributes
    ----------
    bins
        All of them, in their order along the chain. On a ring they may wrap round.
    beads, blocks
        Those that have data, in the numbering of `Blocks`.
    weights
        The square root of the window's share in each of `blocks`. A block's shares add up to 1.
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
        self.block_of = np.concatenate(
            [
                first + np.arange(length) // size
                for first, length in zip(firsts, backbone.lengths, strict=True)
            ]
        )
        self.beads = np.flatnonzero(~masked)
        self.filled, own, members = np.unique(
            self.block_of[self.beads], return_inverse=True, return_counts=True
        )
        self.expand = sparse.csr_array((np.ones(len(own)), (np.arange(len(own)), own)))
        self.average = sparse.csr_array(self.expand.T / members[:, None])

    def windows(self) -> Iterator[Window]:
        """Those that have data. A short chain is one window."""
        first = 0
        for length in self.backbone.lengths:
            for blocks, weights in self._tiles(length):
                bins = np.concatenate([np.flatnonzero(self.block_of == first + block) for block in blocks])
                filled = np.isin(first + blocks, self.filled)
                if weights[filled].any():
                    beads = np.searchsorted(self.beads, bins[~self._masked[bins]])
                    own = np.searchsorted(self.filled, first + blocks[filled])
                    yield Window(bins, beads, own, weights[filled], self._circular and len(blocks) == length)
            first += length

    def _tiles(self, length: int) -> Iterator[tuple[Ints, Vector]]:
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
