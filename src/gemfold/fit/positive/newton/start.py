"""Where the solver starts.

An open map, as Hi-C usually gives, is a few couplings away from the bare chain. A compact one, as GAM gives,
is not: from the bare chain nearly every pair is too far apart to feel its residual. It starts from a
network of about the right stiffness instead.
"""

import numpy as np

from gemfold.arrays import Pairs
from gemfold.fit.positive.newton.landscape import Landscape, Point

#: A map is compact when its mean contact probability implies a smaller mean-square distance than this.
_COMPACT = 2.0
_LINKS_PER_BEAD = 2


def starting_point(landscape: Landscape) -> Point:
    """The bare backbone, or a network. It depends on the problem alone."""
    problem, n = landscape.problem, landscape.n
    kept = problem.target if problem.mask is None else problem.target * problem.mask
    n_diagonal = n if problem.mask is None else np.count_nonzero(problem.mask.diagonal())
    mean = (kept.sum() - kept.trace()) / max(problem.n_entries - n_diagonal, 1)
    distance = float(landscape.form.square_distance(np.clip(mean, 1e-12, 0.99), problem.xi))
    if distance > _COMPACT:
        joins = _joins(landscape)
        return landscape.at(joins, np.full(len(joins), 1 / distance))
    pairs = _network(landscape)
    best = landscape.at(pairs, np.full(len(pairs), 0.5 / distance))
    for factor in (1.3, 1 / 1.3):
        while (trial := landscape.at(pairs, best.k * factor)).error < best.error * 0.99:
            best = trial
    return best


def _joins(landscape: Landscape) -> Pairs:
    """One link from each chain to the next, since chains that are far apart feel no gradient."""
    beads = np.flatnonzero(landscape.problem.observed)
    chains = np.split(beads, np.flatnonzero(np.diff(landscape.problem.backbone.chain_of[beads])) + 1)
    middles = np.array([chain[len(chain) // 2] for chain in chains if len(chain)], dtype=np.int64)
    joins = np.column_stack([middles[:-1], middles[1:]])
    return joins[landscape.problem.allows(joins)]


def _network(landscape: Landscape) -> Pairs:
    """Every second neighbour, and seeded links whose lengths are spread evenly on a log scale."""
    n = landscape.n
    random = np.random.default_rng(0)
    first = np.tile(np.arange(n), _LINKS_PER_BEAD)
    second = (first + np.exp(random.uniform(1, np.log(n), len(first))).astype(int)) % n
    links = np.r_[np.column_stack([first, second]), landscape.problem.backbone.paths(3)[:, ::2]]
    pairs = np.unique(np.sort(links, axis=1), axis=0)
    return pairs[landscape.problem.allows(pairs)]
