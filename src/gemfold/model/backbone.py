"""The polymer before any coupling is added, as a set of springs.

Each bond has the energy 1.5 r^2, which gives it a mean-square length of 1. On an open, flexible chain the
bonds are independent, so beads s bonds apart have <r^2> = s.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import ModelError
from gemfold.model.network import laplacian

#: Stiffness with which the tethers together hold the middle beads of any two chains. Without it, chains that
#: share no coupling would drift apart for ever; alone it gives contact probabilities of 3e-5 xi^3 or less.
TETHER = 1e-3


@dataclass(frozen=True)
class Backbone:
    """One or more Gaussian chains, whose beads are numbered from 0 across all of them.

    Attributes
    ----------
    lengths
        Number of beads in each chain.
    circular
        Whether each chain is closed into a ring.
    persistence
        Persistence length in bonds: on an open chain, bonds s apart have the correlation
        exp(-s / persistence), and each keeps a mean-square length of 1. Zero is the flexible chain.
    tethers
        ``all`` joins every pair of chains alike, so that their order means nothing. ``consecutive`` joins
        each chain to the next only, as models of format version 1 do. For two chains they are the same.

    Examples
    --------
    >>> gemfold.Backbone((30, 20)).n_beads  # two chains
    50
    >>> len(gemfold.Backbone((30,), circular=True).bonds)  # a ring
    30
    """

    lengths: tuple[int, ...]
    circular: bool = False
    persistence: float = 0.0
    tethers: str = "all"

    def __post_init__(self) -> None:
        object.__setattr__(self, "lengths", tuple(int(length) for length in self.lengths))
        shortest = 3 if self.circular else 1
        if not self.lengths or min(self.lengths) < shortest:
            shape = "ring" if self.circular else "chain"
            raise ModelError(f"A {shape} needs {shortest} or more beads. Choose a longer region.")
        if not 0 <= self.persistence <= 1000:
            raise ModelError(f"The persistence length is {self.persistence}. Give 0 to 1000 bonds.")
        if self.tethers not in ("all", "consecutive"):
            raise ModelError(f"There are no tethers {self.tethers!r}. Choose 'all' or 'consecutive'.")
        if len(self.lengths) < 3:
            object.__setattr__(self, "tethers", "all")  # the same springs make equal backbones

    @classmethod
    def chain(cls, n_beads: int) -> "Backbone":
        """The paper's backbone: one open, flexible chain."""
        return cls((n_beads,))

    @property
    def n_beads(self) -> int:
        """Number of beads in all chains."""
        return sum(self.lengths)

    @cached_property
    def chain_of(self) -> NDArray[np.int64]:
        """The chain that each bead belongs to."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def chains(self) -> list[NDArray[np.int64]]:
        """The beads of each chain."""
        return np.split(np.arange(self.n_beads), np.cumsum(self.lengths)[:-1])

    def paths(self, n_beads: int) -> NDArray[np.int64]:
        """Every run of `n_beads` consecutive beads, shape (n_runs, n_beads). Runs wrap round a ring."""
        runs, first = [], 0
        for length in self.lengths:
            starts = np.arange(length if self.circular else max(length - n_beads + 1, 0))
            runs.append(first + (starts[:, None] + np.arange(n_beads)) % length)
            first += length
        return np.concatenate(runs)

    @cached_property
    def bonds(self) -> NDArray[np.int64]:
        """Pairs of neighbours (i < j), shape (n_bonds, 2). The paper's model puts no coupling on them."""
        return np.sort(self.paths(2), axis=1)

    @cached_property
    def springs(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Pairs (i < j) and stiffnesses of all springs: bonds, bending and tethers. Pairs can repeat."""
        parts = [(self.bonds, 1.0), self._tethers()]
        if self.persistence:
            # The precision of bond vectors with correlation q^s is tridiagonal, and the product of two
            # consecutive bond vectors is a sum of three squared distances.
            q = np.exp(-1 / self.persistence)
            angles = self.paths(3)
            parts += [(angles[:, :2], q / (1 - q)), (angles[:, 1:], q / (1 - q))]
            parts += [(angles[:, ::2], -q / (1 - q * q))]
        pairs = np.sort(np.concatenate([part for part, _ in parts]), axis=1)
        return pairs, np.concatenate([np.full(len(part), k) for part, k in parts])

    def _tethers(self) -> tuple[NDArray[np.int64], float]:
        middles = np.cumsum(self.lengths) - (np.array(self.lengths) + 1) // 2
        if self.tethers == "consecutive":
            return np.column_stack([middles[:-1], middles[1:]]), TETHER
        # Among n chains, springs of stiffness k on all pairs hold each pair as one spring of n k / 2 does.
        return middles[np.column_stack(np.triu_indices(len(middles), 1))], 2 * TETHER / len(middles)

    def laplacian(self) -> NDArray[np.float64]:
        """The weighted graph Laplacian of the springs, shape (n_beads, n_beads)."""
        return laplacian(self.n_beads, *self.springs)

    def separation(self, first: NDArray[np.integer], second: NDArray[np.integer]) -> NDArray[np.int64]:
        """Number of bonds between beads, the short way round a ring; -1 between different chains."""
        steps = np.abs(np.subtract(first, second, dtype=np.int64))
        if self.circular:
            steps = np.minimum(steps, np.array(self.lengths)[self.chain_of[first]] - steps)
        return np.where(self.chain_of[first] == self.chain_of[second], steps, -1)

    def separations(self, beads: NDArray[np.integer]) -> NDArray[np.int32]:
        """The `separation` of all pairs of `beads`, as a square matrix."""
        return self.separation(beads[:, None], beads).astype(np.int32)
