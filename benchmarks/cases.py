"""The maps that the solvers are measured on."""

from dataclasses import dataclass, replace
from pathlib import Path

from gemfold import normalize, read_contacts
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.contacts.normalize import as_contacts
from gemfold.model.planted import hic_counts, looped_model

_GAM = "paper/GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz"


@dataclass(frozen=True)
class Case:
    """A map at one xi and N_c: a `file` under the data folder, or `simulated` Hi-C with that many bins."""

    name: str
    xi: float
    n_cells: float | None = None
    file: str = ""
    region: str | None = None
    simulated: int = 0
    keep_empty: bool = False
    #: The error that counts as reached. Without one, the fit has to converge.
    goal: float | None = None

    def contacts(self, data: Path) -> ContactData:
        """The map as it is read."""
        if self.simulated:
            return as_contacts(
                hic_counts(looped_model(self.simulated, self.simulated // 10), self.n_cells or 1)
            )
        return read_contacts(data / self.file, self.region)

    def load(self, data: Path) -> Probabilities:
        """The normalised map."""
        return normalize(self.contacts(data), n_cells=self.n_cells, keep_empty=self.keep_empty)


def simulated(n_bins: int) -> Case:
    """Poisson counts from a chain with a loop for every ten bins."""
    return Case(f"simulated Hi-C, {n_bins} bins", 1.0, 1000, simulated=n_bins)


def gam(chrom: str, xi: float, goal: float | None = None) -> Case:
    """One of the paper's GAM regions at 30 kb, with empty bins fitted as zeros as in the paper."""
    span = {"chr19": "30M-60.03M", "chr12": "39.99M-70.02M", "chr1": "135M-165.03M"}[chrom]
    return Case(f"GAM {chrom} 30 kb", xi, file=_GAM, region=f"{chrom}:{span}", keep_empty=True, goal=goal)


CHR8 = Case("chr8 5 kb", 0.96, 1000, "paper/chr8_5kb.RAWobserved.gz", "chr8:133.6M-134.605M", goal=0.021692)
CHR14 = Case("chr14 100 kb", 1.0, 30_000, "paper/chr14_100kb.RAWobserved.gz", "chr14:19M-107.3M")
CHR3 = Case("chr3 100 kb", 1.0, 30_000, "large/chr3_100kb.RAWobserved.gz")
CHR20 = Case("chr20 25 kb", 1.0, 3900, "large/chr20_25kb.RAWobserved.gz")
CHR20_PART = replace(CHR20, name="chr20:35M-60M 25 kb", region="chr20:35M-60M")
GAM19 = gam("chr19", 0.48, goal=0.0322)
OTHER_GAM = (gam("chr12", 0.2), gam("chr1", 0.7), gam("chr12", 1.2), gam("chr1", 2.0))
