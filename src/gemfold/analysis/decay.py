"""How a model's distances grow with separation, when its domains and loops are averaged out.

`expected_distances` is the median that a pair of loci is set against, `distance_curve` is the root mean
square that figures show, and `Decay` is a smooth curve that an edit can follow beyond the data.
"""

import numpy as np
from numpy.polynomial import Polynomial

from gemfold.arrays import Array, Flags, Ints, Matrix
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.fit.result import Fit

#: `expected_distances` takes at most this many pairs of a separation. Their median is then good to 1%.
_SAMPLE = 512
#: It does so for every separation up to this many bins, and interpolates between steps of 1% beyond.
_EXACT_UP_TO = 256
_MOST_SEPARATIONS = 40


def expected_distances(fit: Fit, steps: Ints) -> Array:
    """The typical median distance, in b, of beads that are `steps` bonds apart; -1 is between chains.

    It is the median over evenly spread pairs outside the gaps, so it does not depend on what else is asked.
    """
    longest = _longest_separation(fit)
    beyond = _EXACT_UP_TO * 1.01 ** np.arange(np.log(max(longest / _EXACT_UP_TO, 1)) / np.log(1.01))
    grid = np.unique(np.r_[1 : _EXACT_UP_TO + 1, beyond, longest].astype(int).clip(1, max(longest, 1)))
    found, along = np.full(len(steps), np.nan), steps > 0
    if along.any():
        asked = np.unique(steps[along])
        knots = grid[np.union1d(np.searchsorted(grid, asked), np.searchsorted(grid, asked, "right") - 1)]
        found[along] = np.interp(steps[along], knots, _typical(fit, knots))
    if (steps < 0).any():
        found[steps < 0] = _typical(fit, np.array([-1]))
    return found


def _longest_separation(fit: Fit) -> int:
    backbone = fit.ensemble.backbone
    return max(backbone.lengths) // 2 if backbone.circular else max(backbone.lengths) - 1


def _typical(fit: Fit, separations: Ints) -> Array:
    """The median distance at each separation, over at most `_SAMPLE` of its pairs."""
    backbone, in_gap = fit.ensemble.backbone, fit.in_gap
    beads, lengths = np.arange(backbone.n_beads), np.array(backbone.lengths)[backbone.chain_of]
    origins, samples = np.searchsorted(backbone.chain_of, backbone.chain_of), []
    for steps in separations:
        if steps < 0:
            n = len(beads)
            first, second = np.divmod(np.random.default_rng(0).choice(n**2, min(n**2, 2**15), False), n)
        else:
            first, second = beads, origins + (beads - origins + steps) % lengths
        # Half a chain apart, going round meets each pair twice.
        kept = (backbone.separation(first, second) == steps) & (
            (first < second) | (2 * steps != lengths[first])
        )
        if in_gap is not None and (seen := kept & ~in_gap[first] & ~in_gap[second]).any():
            kept = seen
        taken = np.flatnonzero(kept)
        taken = taken[np.linspace(0, len(taken) - 1, min(len(taken), _SAMPLE)).round().astype(int)]
        samples.append((first[taken], second[taken]))
    squares = fit.ensemble.pair_square_distances(*np.concatenate(samples, axis=1))
    parts = np.split(squares, np.cumsum([len(first) for first, _ in samples])[:-1])
    return MEDIAN_OVER_RMS * np.sqrt([np.median(part) if len(part) else np.nan for part in parts])


def distance_curve(fit: Fit) -> tuple[Array, Array]:
    """Separations in base pairs, and the root-mean-square distance in b of the pairs at each.

    Pairs on different chains and beads in a gap of the data are left out. A ring is followed half-way round.
    """
    ensemble, backbone = fit.ensemble, fit.ensemble.backbone
    seen = fit.seen
    longest = _longest_separation(fit)
    beads, curve = np.arange(ensemble.n_beads), {}
    for steps in np.unique(np.geomspace(1, max(longest, 1), _MOST_SEPARATIONS).round().astype(int)):
        first, second = beads[:-steps], beads[steps:]
        kept = seen[first] & seen[second] & (backbone.separation(first, second) == steps)
        if kept.any():
            curve[steps] = np.sqrt(ensemble.pair_square_distances(first[kept], second[kept]).mean())
    return np.array(list(curve), dtype=float) * fit.bins.resolution, np.array(list(curve.values()))


class Decay:
    """The log <r^2> of a uniform polymer against separation: a smooth curve through those of a model.

    Attributes
    ----------
    power
        The overall slope of that curve against log separation.
    """

    def __init__(self, log_squares: Matrix, seen: Flags) -> None:
        beads = np.flatnonzero(seen)
        steps = np.abs(beads[:, None] - beads).ravel()
        counts, totals = np.bincount(steps), np.bincount(steps, log_squares[np.ix_(beads, beads)].ravel())
        present = np.flatnonzero(counts)[1:]
        points, weights = (
            (np.log(present), totals[present] / counts[present]),
            np.sqrt(counts[present] / present),
        )
        self._curve = Polynomial.fit(*points, min(4, len(present) // 4), w=weights)
        self.power = float(np.clip(np.polyfit(*points, 1, w=weights)[0], 0.1, 1))

    def between(self, beads: Ints) -> Matrix:
        """The curve for each pair of these places on a chain. Beyond the data it goes on straight."""
        steps = np.log(np.arange(np.ptp(beads) + 1).clip(1))
        within = steps.clip(*self._curve.domain)
        values = self._curve(within) + (steps - within) * self._curve.deriv()(within).clip(0, 1)
        return values[np.abs(beads[:, None] - beads)]
