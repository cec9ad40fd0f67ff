"""The result of a comparison."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemfold.arrays import Flags, Matrix, Vector
from gemfold.contacts.maps import Source
from gemfold.contacts.region import Bins
from gemfold.fit.options import FitOptions
from gemfold.studies.compare import FIT_OPTIONS

#: A pair is called changed below this q-value.
ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class Comparison:
    """How distances differ between two conditions. Every ratio is log2 of B over A.

    Attributes
    ----------
    log2_ratio, q_value
        Of each pair's distance, relative to `relative_to`, and its Benjamini-Hochberg q-value against
        counting noise. Symmetric, shape (n_bins, n_bins), and NaN where either map has no data.
    by_separation
        Columns with an entry for each ``separation`` in bp: ``n_pairs``, their mean ``log2_ratio`` relative
        to neighbours, the standard deviation that ``noise`` gives that mean, and ``n_closer`` and
        ``n_farther``, the pairs with q < 0.05.
    compaction
        The ratio of the radius of gyration of the 11 bins around each bin, relative to neighbours; below 0
        where B is more compact. Shape (n_bins,), NaN where too few of them have data.
    noise
        The root-mean-square `log2_ratio` that is expected if nothing has changed.
    sources, depths
        Of A and B. A depth is what was compared, in `depth_unit`: ``reads`` or ``slices``.
    converged
        Whether every fit did.
    notes, warnings
        What was done to the input, and why the result may mislead.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> changes = gemfold.compare_maps(*gemfold.split(data, 0.5, seed=0))
    >>> closer = (changes.q_value < 0.05) & (changes.log2_ratio < -0.1)
    >>> closer.shape
    (20, 20)
    """

    bins: Bins
    log2_ratio: Matrix
    q_value: Matrix
    by_separation: dict[str, NDArray]
    compaction: Vector
    noise: float
    relative_to: str
    draws: int
    options: FitOptions
    sources: tuple[Source, Source]
    depths: tuple[int, int]
    depth_unit: str
    converged: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def masked(self) -> Flags:
        """The bins that lack data in either map, shape (n_bins,)."""
        return np.count_nonzero(np.isfinite(self.q_value), axis=1) == 0

    @property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        """The two bins, i < j, of each pair that was tested."""
        return np.nonzero(np.triu(np.isfinite(self.q_value)))

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        pairs = self.pairs
        ratio, changed = self.log2_ratio[pairs], self.q_value[pairs] < ALPHA
        return {
            "region": str(self.bins),
            "resolution": self.bins.resolution,
            "n_bins": len(self.bins),
            "n_masked": int(self.masked.sum()),
            "relative_to": self.relative_to,
            "n_pairs": len(ratio),
            "n_closer": int(np.sum(changed & (ratio < 0))),
            "n_farther": int(np.sum(changed & (ratio > 0))),
            "share_changed": float(changed.mean()),
            "rms_log2_ratio": float(np.sqrt(np.mean(ratio**2))),
            "noise_log2_ratio": self.noise,
            "draws": self.draws,
            "depth_unit": self.depth_unit,
            "converged": self.converged,
            **{name: getattr(self.options, name) for name in FIT_OPTIONS},
            **{
                name: asdict(source) | {"depth": depth}
                for name, source, depth in zip("ab", self.sources, self.depths, strict=True)
            },
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
