"""Bins that suit a set of probes."""

import numpy as np

from gemfold.arrays import Vector
from gemfold.contacts.chroms import chrom_key
from gemfold.contacts.region import Bins, Region
from gemfold.contacts.traces import Probes
from gemfold.errors import InputError

#: Probes lie on a lattice if none is farther from the centre of its bin than this share of the width.
_SLACK = 0.1
#: Bins that are chosen for scattered probes number at most this many, or twice the probes.
_MOST_BINS = 1000
_ROUND_WIDTHS = np.unique(np.outer(10 ** np.arange(9), [1, 2, 2.5, 5]).astype(np.int64))


def bins_for(probes: Probes, region: Region | None = None, resolution: int | None = None) -> Bins:
    """Bins over `region`, by default the stretch that has probes.

    Evenly spaced probes, with or without gaps, become the centres of bins. Scattered ones get bins of a round
    width that keeps a bin between any two.
    """
    chroms = list(dict.fromkeys(probes.chroms.tolist()))
    if region is None and len(chroms) > 1:
        raise InputError(f"The probes lie in {probes}. Choose one chromosome with --region.")
    region = region or Region(chroms[0])
    on = np.array([chrom_key(chrom) == chrom_key(region.chrom) for chrom in probes.chroms], dtype=bool)
    on &= (probes.centres >= region.start) & (probes.centres < (region.end or np.inf))
    centres = np.unique(probes.centres[on])
    if len(centres) < 3:
        raise InputError(f"A fit needs 3 or more probes, and {region} has {len(centres)}. Widen the region.")
    steps, most = np.diff(centres), max(_MOST_BINS, 2 * len(centres))
    narrowest = np.ptp(centres) / most
    # A designed step is a round number, which the places of the probes miss by a little.
    natural = [float(f"{np.median(steps):.1g}"), np.median(steps), steps.min()]
    natural.append(np.median((probes.ends - probes.starts)[on]))
    for width in (
        [resolution] if resolution else [round(each) for each in natural if each >= max(narrowest, 1)]
    ):
        if (phase := _phase(centres, width)) is not None:
            break
    else:
        apart = _ROUND_WIDTHS[max(steps.min() / 2, 1) >= _ROUND_WIDTHS][-1]
        phase, width = 0, resolution or int(max(apart, _ROUND_WIDTHS[narrowest <= _ROUND_WIDTHS][0]))
    first = region.start if region.start or region.end else centres[0]
    last = region.end - 1 if region.end else centres[-1]
    start, end = (int(place - phase) // width * width + phase for place in (first, last + width))
    return Bins((Region(str(probes.chroms[on][0]), start if start >= 0 else phase, end),), width)


def _phase(centres: Vector, width: int) -> int | None:
    """Where bins must start, modulo `width`, for each probe to be the centre of its own; None if none do."""
    places = (centres - centres[0]) / width
    misses = places - np.round(places)
    start = round(centres[0] + (np.median(misses) - 0.5) * width)
    if start < 0 or np.abs(misses - np.median(misses)).max() > _SLACK or not np.diff(np.round(places)).all():
        return None
    return start % width
