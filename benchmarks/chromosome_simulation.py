"""A simulated chromosome whose true distances are known, at any length, with no n x n array.

The position of a bead is a sum of independent Gaussian parts, so their mean-square distances add:

- a polymer with <r^2> = s^0.5 for beads s apart, which levels off at 50 Mb;
- an offset for each domain, and one for each of two compartments;
- none for a loop, which is a spring between its anchors. That lowers <r_ij^2> by
  cov(r_i - r_j, r_a - r_b)^2 / (<r_ab^2> + 1 / k). Loops are taken one by one, and act within 3 Mb.

Counts are Poisson with the mean depth * v_i v_j * <r^2>^-2, as in the spatial model. The centromere has none.
The depth is that of Rao et al.'s GM12878, with some 500 reads between neighbours at 5 kb.
"""

from collections.abc import Iterator
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

RESOLUTION = 5000
NEIGHBOURS = 500
_LOOP_REACH = 600
#: A loop has this many times the contacts that its anchors would have without it.
_LOOP_STRENGTH = 4


class Chromosome:
    """`loops` holds the anchors, shape (n_loops, 2), from 100 kb to 2 Mb apart."""

    def __init__(self, n_bins: int, seed: int = 0) -> None:
        random, self.n_bins = np.random.default_rng(seed), n_bins
        self.domain = np.cumsum(random.random(n_bins) < 1 / 60)
        self.side = np.cumsum(random.random(self.domain[-1] + 1) < 1 / 4)[self.domain] % 2
        self.empty = np.abs(np.arange(n_bins) - 0.45 * n_bins) < 0.04 * n_bins
        self.visibility = random.lognormal(0, 0.25, n_bins) * ~self.empty
        lefts = np.arange(50, n_bins - 450, 250)
        lefts += random.integers(0, 40, len(lefts))
        spans = np.where(np.arange(len(lefts)) % 2, 20, 200) + random.integers(0, 201, len(lefts))
        loops = np.column_stack([lefts, lefts + spans])
        self.loops = loops[~self.empty[loops].any(axis=1)]
        self._polymer = np.sqrt(10_000 * -np.expm1(-np.arange(n_bins) / 10_000))

    def without_loops(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return (
            self._polymer[np.abs(i - j)]
            + 0.8 * (self.domain[i] != self.domain[j])
            + 3.0 * (self.side[i] != self.side[j])
        )

    def square_distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The true <r^2> between two lists of beads."""
        squares = self.without_loops(rows[:, None], columns)
        factor = np.ones(squares.shape)
        for a, b in self.loops:
            (own, pull), (others, other_pull) = (self._pull(each, a, b) for each in (rows, columns))
            if not (own.any() or others.any()):
                continue
            gain = (1 - _LOOP_STRENGTH**-0.5) / self.without_loops(a, b)
            factor[own] *= 1 - gain * (pull[own, None] - other_pull) ** 2 / squares[own].clip(1)
            block = np.ix_(~own, others)
            factor[block] *= 1 - gain * other_pull[others] ** 2 / squares[block].clip(1)
        return squares * factor

    def _pull(self, beads: np.ndarray, a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
        """Which beads a loop acts on, and cov(r_i, r_a - r_b), which is faded out towards the others."""
        fade = np.clip(1 - np.maximum(a - beads, beads - b) / _LOOP_REACH, 0, 1)
        return fade > 0, fade * (self.without_loops(beads, b) - self.without_loops(beads, a)) / 2

    def pixels(self, seed: int = 0) -> Iterator[pd.DataFrame]:
        """The counts above the diagonal. Beyond 2,000 bins, loops are too faint to be worth their time."""
        random = np.random.default_rng(seed)
        for start in range(0, self.n_bins, 200):
            rows, columns = np.arange(start, min(start + 200, self.n_bins)), np.arange(start, self.n_bins)
            squares = self.without_loops(rows[:, None], columns)
            squares[:, :2000] = self.square_distances(rows, columns[:2000])
            rates = np.triu(NEIGHBOURS * self.visibility[rows, None] / np.square(squares.clip(1e-9)), 1)
            rates *= self.visibility[columns]
            # Far out, where a read is rare, the reads are drawn and not the pixels.
            counts = np.zeros(rates.shape, np.int32)
            counts[:, :2000] = random.poisson(rates[:, :2000])
            if len(columns) > 2000:
                totals = np.cumsum(rates[:, 2000:])
                reads = np.sort(random.uniform(0, totals[-1], random.poisson(totals[-1])))
                far = np.bincount(np.searchsorted(totals, reads), minlength=len(totals))
                counts[:, 2000:] = far.reshape(len(rows), -1)
            i, j = np.nonzero(counts)
            yield pd.DataFrame({"bin1_id": rows[i], "bin2_id": columns[j], "count": counts[i, j]})

    def write(self, path: Path) -> None:
        """As a cooler of the chromosome chrSim, marked as simulated."""
        bins = cooler.binnify(pd.Series({"chrSim": self.n_bins * RESOLUTION}), RESOLUTION)
        checks = dict.fromkeys(("boundscheck", "dupcheck", "triucheck"), False)
        metadata, packing = {"simulated": True, "gemfold": "benchmark"}, {"compression_opts": 1}
        cooler.create_cooler(
            str(path), bins, self.pixels(), ordered=True, metadata=metadata, h5opts=packing, **checks
        )
