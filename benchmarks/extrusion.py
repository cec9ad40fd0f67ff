"""A simulation of loop extrusion with oriented barriers, as a truth that is not a Gaussian ensemble.

Extruders load at random places, and their two legs walk apart by one bin a step until the extruder falls off.
A leg waits behind another leg. It is also caught by a barrier that faces it, as cohesin is by CTCF: a forward
barrier holds legs that walk to the left, and a reverse barrier those that walk to the right. Some loci also
have sticky bins, which pair up at random as those of a compartment do. Each snapshot is a Gaussian chain that
is tied together at its loops and pairs, and the map is the mean of the snapshots' contacts.
"""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Locus:
    """`forward` and `reverse` give each bin's chance to catch a leg. Lengths are in bins."""

    forward: np.ndarray
    reverse: np.ndarray
    sticky: np.ndarray
    processivity: float = 20
    spacing: float = 12
    #: The range of a contact, squared, in bonds.
    reach: float = 1.0
    #: Other rules, which no default was chosen on: legs pass each other, and a barrier only slows them.
    leaky: bool = False

    def rearranged(self, order: np.ndarray, flipped: np.ndarray) -> "Locus":
        """The locus whose bins are `order`. Barriers turn round with the bins that are `flipped`."""
        forward, reverse = self.forward[order], self.reverse[order]
        forward, reverse = np.where(flipped, reverse, forward), np.where(flipped, forward, reverse)
        return replace(self, forward=forward, reverse=reverse, sticky=self.sticky[order])


def snapshots(locus: Locus, count: int, rounding: float, random: np.random.Generator) -> np.ndarray:
    """The two legs of each extruder in `count` independent cells, shape (count, n_extruders, 2)."""
    n, cells = len(locus.forward), np.arange(count)
    legs = np.repeat(
        random.integers(n, size=(count, max(int(n / locus.spacing + rounding), 1), 1)), 2, axis=2
    )
    caught = np.zeros(legs.shape, dtype=bool)
    for _ in range(int(4 * locus.processivity)):
        fallen = random.random(legs.shape[:2]) < 2 / locus.processivity
        legs[fallen], caught[fallen] = random.integers(n, size=(fallen.sum(), 1)), False
        taken = np.zeros((count, n + 2), dtype=bool)
        taken[:, [0, -1]] = True
        taken[cells[:, None, None], legs + 1] = True
        for side, (step, barriers) in enumerate(((-1, locus.forward), (1, locus.reverse))):
            leg = legs[..., side]
            if locus.leaky:
                waits = random.random(leg.shape) < barriers[leg] ** 0.1
                leg[:] = np.clip(leg + step * ~waits, 0, n - 1)
                continue
            moves = ~caught[..., side] & ~taken[cells[:, None], leg + step + 1]
            leg += step * moves
            taken[cells[:, None], leg + 1] = True
            caught[..., side] |= moves & (random.random(leg.shape) < barriers[leg])
    return legs


def sticky_pairs(locus: Locus, count: int, rounding: float, random: np.random.Generator) -> np.ndarray:
    """A tie for every eight sticky bins in each cell, shape (count, n_ties, 2). Near bins pair most often."""
    beads = np.flatnonzero(locus.sticky)
    pairs = beads[np.transpose(np.triu_indices(len(beads), 1))]
    if len(beads) < 8:
        return np.empty((count, 0, 2), dtype=int)
    odds = 1 / (3 + pairs[:, 1] - pairs[:, 0])
    return random.choice(pairs, (count, int(len(beads) / 8 + rounding)), p=odds / odds.sum())


def contact_map(locus: Locus, count: int = 3000, seed: int = 0) -> np.ndarray:
    """The mean contact probability of each pair of bins over `count` cells, a multiple of 10."""
    n = len(locus.forward)
    beads = np.arange(n, dtype=np.float32)
    chain, total = np.minimum.outer(beads, beads), np.zeros((n, n))
    random = np.random.default_rng(seed)
    # Some cells round their number of ties up and others down, so that its mean follows the chain's length.
    groups = [
        np.hstack([each(locus, count // 10, rounding, random) for each in (snapshots, sticky_pairs)])
        for rounding in np.arange(0.05, 1, 0.1)
    ]
    for legs in (part for ties in groups for part in np.array_split(ties, -(-len(ties) // 25))):
        # Tying the legs together conditions the chain's covariance on their distances being nearly 0.
        across = chain[legs[..., 1]] - chain[legs[..., 0]]
        among = np.diff(np.take_along_axis(across, legs.reshape(len(legs), 1, -1), 2))[..., ::2]
        among += np.float32(0.3) * np.eye(legs.shape[1], dtype=np.float32)
        sigma = chain - across.swapaxes(1, 2) @ (np.linalg.inv(among) @ across)
        own = np.einsum("cii->ci", sigma)
        widened = 1 + (own[:, :, None] + own[:, None] - 2 * sigma) / np.float32(locus.reach)
        total += (1 / (widened * np.sqrt(widened))).sum(axis=0)
    return (total + total.T) / (2 * count)


def random_locus(n_bins: int, seed: int) -> tuple[Locus, np.ndarray]:
    """A locus, and the first bins of its domains. Most borders have a barrier that faces each side."""
    random = np.random.default_rng(seed)
    borders = np.cumsum(random.integers(16, 36, size=n_bins // 16))
    borders = borders[borders < n_bins - 12]
    forward, reverse = np.zeros((2, n_bins))
    for border in borders:
        kept = random.permutation([True, random.random() < 0.75])
        forward[border + random.integers(2)], reverse[border - 1] = random.uniform(0.6, 0.95, 2) * kept
    for weak in random.integers(n_bins, size=random.integers(n_bins // 25 + 1)):
        (forward, reverse)[random.integers(2)][weak] = random.uniform(0.1, 0.4)
    lengths = random.uniform(15, 50), random.uniform(8, 25), random.uniform(0.5, 2)
    # Every other locus has sticky stretches, which take no notice of the borders.
    sticky = np.repeat(random.random(n_bins) < 0.4 * (seed % 2), 9)[:n_bins]
    return Locus(forward, reverse, sticky, *lengths), borders
