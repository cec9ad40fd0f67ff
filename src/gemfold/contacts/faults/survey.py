"""The sums and visibilities of a map that several checks need, each computed once."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.coverage import MIN_COVERAGE, Band
from gemfold.contacts.maps import ContactMap, relative_coverage
from gemfold.contacts.region import Bins

#: A statistic is beyond counting noise at this many standard errors.
SIGMAS = 3
#: A chain with fewer bins of data shows no trend along it.
FEWEST_BINS = 24
_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """What the checks ask of a dense map, from the diagonal `first` on."""

    data: ContactMap
    first: int

    @classmethod
    def of(cls, data: ContactMap, first: int) -> "Survey":
        """Start at the diagonal `first`, or just after it if a pipeline has removed more."""
        return cls(
            data, next((s for s in range(first, first + 4) if (data.values.diagonal(s) > 0).any()), first)
        )

    @cached_property
    def seen(self) -> Flags:
        """The bins that are covered well enough to count."""
        return relative_coverage(self.data) >= MIN_COVERAGE

    @cached_property
    def band(self) -> Band:
        """Their pixels near the diagonal."""
        band = Band.of(self.data.values, self.data.bins)
        kept = self.seen[band.first] & self.seen[band.second] & (band.steps >= self.first)
        return Band(band.first[kept], band.second[kept], band.values[kept], band.n_bins)

    @cached_property
    def visibility(self) -> Vector:
        """Each bin's v, and 0 for a bin that does not count."""
        return np.nan_to_num(self.band.factors(rounds=_ROUNDS)[0])

    @cached_property
    def read(self) -> float:
        """The value of one read. If the values are not counts, the smallest are taken to be one read."""
        values = self.band.values[self.band.values > 0]
        if (values % 1).any() or values.max() >= 2**53:
            return float(np.quantile(values, 0.02))
        return float(np.gcd.reduce(values.astype(np.int64)))

    @cached_property
    def chains(self) -> list[slice]:
        """The bins of each chain."""
        return [slice(*span) for span in pairwise(accumulate(self.data.bins.lengths, initial=0))]

    @cached_property
    def decays(self) -> list["DecaySums"]:
        """The sums of each chain."""
        return [
            DecaySums.of(self.data.values[own, own], self.visibility[own], self.first) for own in self.chains
        ]


@dataclass(frozen=True, eq=False)
class DecaySums:
    """Sums over the pairs of visible bins of one chain, at each separation from 0 up.

    `exposure` is that of v_i v_j over the known pixels, and `filled` counts those with a contact.
    """

    pairs: Vector
    exposure: Vector
    filled: Vector
    total: Vector

    @classmethod
    def of(cls, values: Matrix, visibility: Vector, first: int) -> "DecaySums":
        """From the dense map of one chain, without the diagonals before `first`."""
        sums, seen = np.zeros((4, len(values))), (visibility > 0).astype(float)
        for i in np.flatnonzero(seen):
            row, others = values[i, i + first :], seen[i + first :]
            known = ~np.isnan(row) * others
            row = np.where(known, row, 0)
            sums[:, first : len(values) - i] += (
                others,
                visibility[i] * visibility[i + first :] * known,
                row > 0,
                row,
            )
        return cls(*sums)


def region_text(bins: Bins, first: int, last: int) -> str:
    """Some bins of one chain, written as --region takes them."""
    ends = int(bins.starts[first]), int(bins.ends[last])
    start, end = (f"{end / 10**6:.10g}M" if end >= 10**5 and not end % 1000 else str(end) for end in ends)
    return f"{bins.chroms[first]}:{start}-{end}"
