"""Counts with the visibility of each bin: the factor that sequencing, not geometry, puts on its contacts."""

from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Flags, Ints, Matrix, Vector
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities, Segregation, relative_coverage
from gemfold.contacts.normalize import normalize
from gemfold.contacts.profile import Band
from gemfold.contacts.region import Bins
from gemfold.errors import EmptyRegionError

#: Bins under this share of the median coverage are masked, unless the user gives another.
MIN_COVERAGE = 0.1
#: A pair s bins apart has the weight s^-NEARNESS in the visibility. The chain fixes how far apart near
#: pairs are, whereas a bin that has few distant contacts may really lie at the edge of its territory.
NEARNESS = 0.5
_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Counts:
    """The pixels that count, as they were read.

    Attributes
    ----------
    values
        Reads or, for GAM, the slices that hold both bins; 0 where not `known`. Shape (n_bins, n_bins).
    known
        False on the diagonal, for masked bins and for pixels that are unknown or ignored.
    """

    data: ContactData
    values: Matrix
    known: Flags

    @classmethod
    def of(cls, data: ContactData, ignore_diags: int | None, masked: Flags | None = None) -> "Counts":
        """All pixels that are known, apart from those of `masked` bins."""
        values = cosegregation(data.detected) if isinstance(data, Segregation) else np.nan_to_num(data.values)
        # Only its checks and its mask are of use here.
        mask = normalize(data, ignore_diags=max(ignore_diags or 0, 1)).mask
        assert mask is not None
        counts = cls(data, values, mask)
        return counts.without(np.zeros(len(values), dtype=bool) if masked is None else masked)

    @property
    def masked(self) -> Flags:
        """The bins that have no known pixel, shape (n_bins,)."""
        return np.count_nonzero(self.known, axis=1) == 0

    def part(self, bins: Ints) -> "Counts":
        """Some bins, as one chain without genome coordinates."""
        block, places = np.ix_(bins, bins), Bins.unplaced(len(bins))
        values = self.values[block]
        if isinstance(self.data, Segregation):
            return Counts(Segregation(places, self.data.detected[bins]), values, self.known[block])
        return Counts(ContactMap(places, values, self.data.kind), values, self.known[block])

    def without(self, bins: Flags) -> "Counts":
        """Mask these bins, in place."""
        self.known[bins] = self.known[:, bins] = False
        np.multiply(self.values, self.known, out=self.values)
        return self

    def well_covered(self, min_coverage: float) -> "Counts":
        """Mask, in place, the bins under `min_coverage` and those left without a contact nearby."""
        self.without(relative_coverage(self.data) < min_coverage)
        self.without((self.visibility(rounds=1) == 0) | ~self.values.any(axis=1))
        if (left := np.count_nonzero(~self.masked)) < 3:
            raise EmptyRegionError(
                f"{self.data.source.location}: {self.data.bins} has {left} bin(s) with contacts and at least "
                f"{min_coverage:g} of the median coverage, and a model needs 3. Lower --min-coverage, or "
                "choose a coarser resolution."
            )
        return self

    def visibility(self, rounds: int = _ROUNDS) -> Vector:
        """Each bin's v in a fit of v_i v_j P(s), over the median; 1 where the map cannot tell."""
        found, _ = Band.of(self.values, self.data.bins, self.known).factors(NEARNESS, rounds)
        return np.nan_to_num(found, nan=1.0)

    def evened(self, visibility: Vector, scale: float) -> Probabilities:
        """The map at even visibility: the counts over `scale` * v_i * v_j, with a masked diagonal of 1.

        It takes over `values`, so this is the last use of these counts.
        """
        inverse = np.divide(1, visibility, out=np.zeros(len(visibility)), where=visibility > 0)
        values = self.values
        values *= inverse
        values *= inverse[:, None] / scale
        np.fill_diagonal(values, 1)
        return Probabilities(
            self.data.bins,
            values,
            self.known,
            "visibility",
            n_empty=int(self.masked.sum()),
            source=self.data.source,
            coverage=relative_coverage(self.data),
        )


def cosegregation(detected: Flags) -> Matrix:
    """How many slices hold both bins of each pair."""
    slices = detected.astype(float)
    return slices @ slices.T
