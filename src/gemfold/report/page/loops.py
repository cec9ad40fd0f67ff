"""What in a model could be a loop, the strongest candidates first.

Positive couplings can be read one by one. Couplings of both signs cancel each other, so the loops of such a
model are read from the peaks of its contact map instead. The sizes were chosen on GM12878 chr8 at 5 kb.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gemfold.arrays import Array, Flags, Ints
from gemfold.fit.result import Fit
from gemfold.model.backbone import Backbone
from gemfold.report.panels import contact_scaling

N_LOOPS = 15
#: Couplings between bins that are fewer than this apart set the stiffness of the chain.
SHORTEST = 5
#: The anchors of one loop spread over this many bins on either side.
REACH = 2
_SURROUNDINGS = 5
_LEAST_ENRICHMENT = 1.2


@dataclass(frozen=True)
class Loop:
    """Two beads, with the number, summed k and summed energy (kT) of their couplings, or their enrichment."""

    pair: tuple[int, int]
    n_couplings: int = 0
    k: float = 0.0
    energy: float = 0.0
    enrichment: float | None = None


def strongest_couplings(fit: Fit) -> list[Loop]:
    """The couplings of most energy. Each is summed with the weaker ones within `REACH` of both its ends."""
    model = fit.springs
    energies = model.energies()
    left = np.flatnonzero(_far_apart(model.backbone, *model.pairs.T) & (energies > 0))
    left = left[np.argsort(-energies[left], kind="stable")]
    loops = []
    while len(left):
        first, second = model.pairs[left[0]].tolist()
        near = _beside(model.backbone, model.pairs[left], first, second)
        merged, left = left[near], left[~near]
        loops.append(Loop((first, second), len(merged), model.k[merged].sum(), energies[merged].sum()))
    return sorted(loops, key=lambda loop: -loop.energy)[:N_LOOPS]


def map_peaks(fit: Fit, contacts: Array | None = None) -> list[Loop]:
    """Pairs whose contact, over the mean at their separation, stands above that of the pairs around them."""
    backbone, contacts = (
        fit.model.backbone,
        fit.model.contact_probabilities() if contacts is None else contacts,
    )
    beads = np.arange(backbone.n_beads)
    separations, means = contact_scaling(contacts, backbone)
    expected = np.ones(len(beads) + 1, dtype=np.float32)
    expected[separations] = means
    separation = backbone.separation(beads[:, None], beads)
    expected[-1] = contacts[separation < 0].mean() if len(backbone.lengths) > 1 else 1
    seen = np.ones(len(beads), dtype=bool) if fit.in_gap is None else ~fit.in_gap
    counted = np.outer(seen, seen) & (separation != 0)
    ratio = np.divide(contacts, expected[separation], dtype=np.float32) * counted
    del separation

    def mean(*box: int) -> NDArray[np.float32]:
        total, count = (
            ndimage.uniform_filter(each, box, np.float32, "constant") for each in (ratio, counted)
        )
        return total / np.maximum(count, 1e-6)

    # A stripe along either anchor, or the corner of a domain, must not pass for a peak.
    wide = 2 * _SURROUNDINGS + 1
    around = np.maximum(np.maximum(mean(wide, 3), mean(3, wide)), mean(wide, wide))
    enrichment = mean(3, 3) / around.clip(1e-30)
    pairs = np.argwhere(np.triu(counted & (enrichment >= _LEAST_ENRICHMENT)))
    pairs = pairs[_far_apart(backbone, *pairs.T)]
    at = tuple(pairs.T)
    # Weighted as counting noise weighs it, or the faintest corner of the map would lead.
    pairs = pairs[np.argsort(-np.sqrt(contacts[at]) * np.log(enrichment[at]), kind="stable")]
    loops: list[Loop] = []
    while len(pairs) and len(loops) < N_LOOPS:
        first, second = pairs[0].tolist()
        loops.append(Loop((first, second), enrichment=float(enrichment[first, second])))
        pairs = pairs[~_beside(backbone, pairs, first, second, 2 * REACH)]
    return loops


def _far_apart(backbone: Backbone, first: Ints, second: Ints) -> Flags:
    separation = backbone.separation(first, second)
    return (separation >= SHORTEST) | (separation < 0)


def _beside(backbone: Backbone, pairs: Ints, first: int, second: int, reach: int = REACH) -> Flags:
    """Which pairs have one end near `first` and the other near `second`; a ring can swap the two."""
    steps = backbone.separation(pairs[:, :, None], np.array([first, second]))
    near = (steps >= 0) & (steps <= reach)
    return (near[:, 0, 0] & near[:, 1, 1]) | (near[:, 0, 1] & near[:, 1, 0])
