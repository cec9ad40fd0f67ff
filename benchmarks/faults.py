"""How often the checks of a map warn of a sound one, and how often they find a fault that was planted in it.

    python benchmarks/faults.py DATA [--planted]

DATA is the folder of published maps. Each is checked whole and in windows of 80 and 240 bins, at its own
depth and with 10% and 1% of its reads. No model is fitted.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import gemfold
from gemfold.contacts.faults import faults_of
from gemfold.contacts.maps import ContactMap, Source, relative_coverage
from gemfold.contacts.resample import why_not_resamplable
from gemfold.io.formats.assemble import contact_map

HUMAN = ("chr1", "chr4", "chr9", "chr17")
#: The files of formats/: the regions, the resolution and the weights that are read.
FORMATS = {
    "Caulobacter.mcool": ((None,), "10kb", (None, "weight")),
    "dm6_100kb.mcool": (("chr2L", "chr3R", "chrX"), "100kb", (None,)),
    "dm6_100kb.v9.hic": (("chr2L", "chr3R", "chrX"), "100kb", ("ICE",)),
    "GM12878_primary_2.5Mb.cool": (HUMAN, None, (None, "KR", "VC")),
    "hg19_2.5Mb.v8.hic": (HUMAN, None, (None, "KR", "VC")),
    "hg19_chr22_multires.v8.hic": (("chr22",), "100kb", (None,)),
    "hicpro_hg19_1Mb.matrix": (HUMAN, None, (None,)),
    "yeast_10kb.cool": (("chrIV", "chrXII", "chrI+chrII+chrIII"), None, (None,)),
    "juicer_dump_KR_mESC_chr6_50-100Mb_250kb.txt": ((None,), None, (None,)),
    "triC_R2.txt": ((None,), None, (None,)),
    "cworld_NPC_chr16.matrix.gz": ((None,), None, (None,)),
}
DEPTHS, WINDOWS = (1, 0.1, 0.01), (80, 240)
RNG = np.random.default_rng(0)


def published(folder: Path) -> Iterator[ContactMap]:
    """Every map, whole."""
    for path in [*sorted(folder.glob("*/*.RAWobserved.gz")), *sorted(folder.glob("variants/*.gz"))]:
        yield gemfold.read_contacts(path)
    for name, (regions, resolution, weights) in FORMATS.items():
        for region in regions:
            for each in weights:
                yield gemfold.read_contacts(
                    folder / "formats" / name, region, resolution=resolution, weights=each
                )


def windows(data: ContactMap) -> Iterator[ContactMap]:
    """The windows of a long map in which most bins have data."""
    for size in (size for size in WINDOWS if len(data.bins.regions) == 1 and len(data.bins) > 1.7 * size):
        for start in range(0, len(data.bins) - size, size):
            own = slice(start, start + size)
            part = replace(data, bins=data.bins.part(start, start + size - 1), values=data.values[own, own])
            if (relative_coverage(part) > 0.1).mean() > 0.6:
                yield part


def thinned(data: ContactMap, kept: float | np.ndarray) -> ContactMap:
    """The map with this share of the reads of each pixel."""
    reads = np.triu(RNG.binomial(np.triu(np.nan_to_num(data.values)).astype(np.int64), kept))
    return replace(data, values=np.maximum(reads, reads.T) + 0 * data.values)


def enriched(data: ContactMap, chosen: np.ndarray, factor: float) -> ContactMap:
    """The pixels that have a chosen bin at either end, raised by this factor against the others."""
    return thinned(data, np.where(chosen | chosen[:, None], factor, 1) / max(factor, 1))


def baits(data: ContactMap, factor: float) -> ContactMap:
    """One bin in 12 is a bait."""
    return enriched(data, RNG.permutation(len(data.bins)) % 12 == 0, factor)


def copies(data: ContactMap, factor: float) -> ContactMap:
    """A quarter of the map, or 60 bins, is gained or lost."""
    index = np.arange(len(data.bins)) - len(data.bins) // 2
    return enriched(data, (index >= 0) & (index < min(len(index) // 4, 60)), factor)


def threshold(data: ContactMap, least: float) -> ContactMap | None:
    """None if that would drop under 5% of the pixels that have reads."""
    dropped = (data.values > 0) & (data.values < least)
    enough = dropped.sum() > 0.05 * (data.values > 0).sum()
    return replace(data, values=np.where(dropped, 0, data.values)) if enough else None


def cut(data: ContactMap, share: float) -> ContactMap:
    """Cut at this share of the length that has data."""
    reach = int(share * np.ptp(np.flatnonzero(relative_coverage(data) > 0.1)))
    return replace(data, values=np.triu(np.tril(data.values, reach), -reach))


def background(data: ContactMap, share: float, power: float = 0) -> ContactMap:
    """This share of the reads off the diagonal is spread evenly, or by a power of the coverage."""
    coverage = relative_coverage(data)
    pairs = np.triu(np.outer(*[(coverage > 0.1) * coverage**power] * 2), 1)
    added = RNG.poisson(pairs * np.nansum(np.triu(data.values, 1)) * share / (1 - share) / pairs.sum())
    return replace(data, values=data.values + added + added.T)


def background_by_coverage(data: ContactMap, share: float) -> ContactMap:
    """A background that follows each bin's coverage."""
    return background(data, share, 1)


def weights(data: ContactMap, power: float) -> ContactMap:
    """Multiplied by this power of its coverage, where balancing would divide."""
    with np.errstate(divide="ignore"):
        return contact_map(data.bins, data.values, Source(), relative_coverage(data) ** -power)


PLANTED: dict[Callable[[ContactMap, float], ContactMap | None], tuple[float, ...]] = {
    baits: (2, 3, 5, 20),
    copies: (0.5, 1.5, 2, 3),
    threshold: (2, 5),
    cut: (0.2, 0.5),
    background: (0.1, 0.2, 0.4),
    background_by_coverage: (0.2, 0.4),
    weights: (0.5,),
}


def count_alarms(maps: list[ContactMap], what: str) -> None:
    """Print each warning, and how many maps got one."""
    for depth in DEPTHS:
        tried = [each if depth == 1 else thinned(each, depth) for each in maps if depth == 1 or is_raw(each)]
        found = [(each, faults) for each in tried if (faults := faults_of(each))]
        print(f"{what}, {depth:.0%} of the reads: {len(found)} of {len(tried)} get a warning")
        for each, faults in found:
            print(
                f"    {Path(each.source.location).name} {each.bins}: {', '.join(faults)}",
                *faults.get("copies", "").split()[:3],
            )


def count_found(maps: list[ContactMap]) -> None:
    """Print the share of the planted faults that are named, at each depth."""
    print(f"Faults planted in {len(maps)} maps, and found at", ", ".join(f"{depth:.0%}" for depth in DEPTHS))
    by_depth = [[thinned(each, depth) for each in maps] for depth in DEPTHS]
    for plant, strengths in PLANTED.items():
        for strength in strengths:
            cells = []
            for some in by_depth:
                faulty = filter(None, (plant(each, strength) for each in some))
                found = Counter(plant.__name__.split("_")[0] in faults_of(each) for each in faulty)
                cells.append(f"{found[True]:3} of {found.total():<3}")
            print(f"    {plant.__name__:<23}{strength:<5}", *cells)


def is_raw(data: ContactMap) -> bool:
    """Whether the map holds reads."""
    return why_not_resamplable(data) is None


def main() -> None:
    """Count."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--planted", action="store_true", help="also plant faults, and count those found")
    args = parser.parse_args()
    warnings.simplefilter("ignore", gemfold.GemfoldWarning)
    maps = list(published(args.data))
    parts = [part for each in maps for part in windows(each)]
    count_alarms(maps, "Whole maps")
    count_alarms(parts, "Windows")
    if args.planted:
        plain = [each for each in maps + parts[::6] if is_raw(each) and len(each.bins.regions) == 1]
        count_found([each for each in plain if 50 < len(each.bins) < 400 and not faults_of(each)])


if __name__ == "__main__":
    main()
