"""Genomic regions and their division into bins. Coordinates are 0-based and half-open."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemfold.contacts.names import same_chrom
from gemfold.contacts.notation import Locus, parse_span, shared_unit, split_span
from gemfold.contacts.notation import parse_bases as parse_bases
from gemfold.errors import InputError, warn

#: The columns of a locus in a table, and of a pair of loci.
PLACE = ["chrom", "start", "end"]
BEDPE = [name + side for side in "12" for name in PLACE]


def format_bases(bases: int) -> str:
    """Write a length with the largest unit that fits, such as ``5 kb``."""
    for unit, size in (("Mb", 10**6), ("kb", 10**3)):
        if bases >= size:
            return f"{bases / size:.10g} {unit}"
    return f"{bases} bp"


@dataclass(frozen=True)
class Region:
    """A stretch of one chromosome.

    Attributes
    ----------
    chrom
        The chromosome's name.
    start, end
        In base pairs, 0-based and half-open. An `end` of None stands for the end of the chromosome.

    Examples
    --------
    >>> gemfold.Region.parse("chr8:133.6M-134.6M")
    Region(chrom='chr8', start=133600000, end=134600000)
    """

    chrom: str
    start: int = 0
    end: int | None = None

    def __post_init__(self) -> None:
        if not self.chrom:
            raise InputError("The region names no chromosome. Write it like chr8:133.6M-134.6M.")
        if self.start < 0 or (self.end is not None and self.end <= self.start):
            raise InputError(f"The region {self} is empty. Give a start of 0 or more and an end above it.")

    @classmethod
    def parse(cls, text: str) -> "Region":
        """Read ``CHR``, ``CHR:START-END`` or ``CHR:START-``, with positions like ``5,000`` or ``1.5M``."""
        chrom, colon, span = text.strip().rpartition(":")
        if not colon:
            return cls(span)
        start, end = split_span(span)
        if end is None or not start:
            raise InputError(f"Cannot read the region {text!r}. Write it like chr8:133.6M-134.6M, or chr8.")
        region = cls(chrom.strip(), *parse_span(start, end))
        if shared_unit(start, end) and "." not in start:
            warn(
                f"The region {text!r} has a unit on its end alone, and is taken to start at "
                f"{format_bases(region.start)}. If you meant {start} bp, write {start}bp."
            )
        return region

    def __str__(self) -> str:
        if self.end is None:
            return f"{self.chrom}:{self.start:,}-" if self.start else self.chrom
        return f"{self.chrom}:{self.start:,}-{self.end:,}"


RegionsLike = str | Region | Iterable[str | Region] | None


def parse_regions(regions: RegionsLike, known: Collection[str] = ()) -> tuple[Region, ...]:
    """Read one region or several. In a string, several are joined by ``+``, as in ``chrI+chrII``.

    A name among `known`, or one in braces, is taken as it stands even if it has ``+`` or ``:``.
    """
    if regions is None:
        return ()
    if isinstance(regions, Region):
        return (regions,)
    if not isinstance(regions, str):
        return tuple(region for item in regions for region in parse_regions(item, known))
    # The workflow writes a region again, with commas in what it takes for positions.
    text = regions.replace(",", "") if regions.replace(",", "") in known else regions
    odd = sorted((name for name in known if {"+", ":"} & set(name) and name in text), key=len, reverse=True)
    exact = "|".join([*map(re.escape, odd), r"\{[^{}]+\}"])
    found = []
    for match in re.finditer(rf"(?:^|\+)\s*(?:({exact})(:[^+:]*)?\s*(?=\+|$)|((?:[^+]|\+:)*))", text):
        name, span, plain = match.groups()
        if name is None:
            found.append(Region.parse(plain))
        else:
            place = Region.parse(f"_{span or ''}")
            found.append(Region(name if name in odd else name[1:-1], place.start, place.end))
    return tuple(found)


class TypedRegions(tuple[Region, ...]):
    """Regions that keep the text that they were read from.

    A chromosome may be called ``HLA-A*01:01`` or ``ctg7+``, so the text is read again by
    `settle_regions` once the source's names are known.
    """

    typed: tuple[str | Region, ...]

    @classmethod
    def of(cls, regions: RegionsLike) -> "TypedRegions":
        """Read regions provisionally. Text that is no region may yet be a name."""
        typed = (regions,) if isinstance(regions, str | Region) else tuple(() if regions is None else regions)
        try:
            made = cls(parse_regions(typed))
        except InputError:
            made = cls(Region(str(item).strip()) for item in typed)
        made.typed = typed
        return made


def settle_regions(regions: tuple[Region, ...], known: Collection[str] = ()) -> tuple[Region, ...]:
    """Read provisional regions for good, given the names that the source has."""
    return parse_regions(regions.typed, known) if isinstance(regions, TypedRegions) else regions


@dataclass(frozen=True)
class Bins:
    """Equal bins over one or more regions, numbered from 0 across them. Each region is one chain.

    Attributes
    ----------
    regions
        Each has an end. Its last bin is short when the chromosome ends inside it.
    resolution
        Width of a bin in base pairs.
    chromsizes
        Lengths of the regions' chromosomes, where the source states them.

    Examples
    --------
    >>> bins = gemfold.Bins((gemfold.Region("chr8", 0, 30_000),), resolution=10_000)
    >>> len(bins), bins.starts.tolist()
    (3, [0, 10000, 20000])
    """

    regions: tuple[Region, ...]
    resolution: int
    chromsizes: Mapping[str, int] = field(default_factory=dict, compare=False)

    @classmethod
    def unplaced(cls, n_bins: int) -> "Bins":
        """Bins for a matrix that has no genome coordinates: a position is then a bin number."""
        return cls((Region("chain", 0, n_bins),), 1)

    @property
    def reference(self) -> "Bins":
        """The bins in the genome's own order. They differ only for a model with variants."""
        return self

    @property
    def spans(self) -> list[tuple[str, int, int]]:
        """Chromosome, start and end of each region."""
        spans = [(r.chrom, r.start, r.end) for r in self.regions if r.end is not None]
        if len(spans) < len(self.regions):
            raise InputError("Bins need regions with an end. Give each as CHR:START-END.")
        return spans

    @property
    def lengths(self) -> tuple[int, ...]:
        """Number of bins in each region."""
        return tuple(-((start - end) // self.resolution) for _, start, end in self.spans)

    @property
    def chain_of(self) -> NDArray[np.int64]:
        """Number of the region, and so of the chain, that each bin lies in."""
        return np.repeat(np.arange(len(self.regions)), self.lengths)

    @property
    def chroms(self) -> NDArray[np.str_]:
        """Chromosome of each bin."""
        return np.repeat([region.chrom for region in self.regions], self.lengths)

    @property
    def starts(self) -> NDArray[np.int64]:
        """Start of each bin in base pairs, shape (n_bins,)."""
        return np.concatenate([np.arange(start, end, self.resolution) for _, start, end in self.spans])

    @property
    def ends(self) -> NDArray[np.int64]:
        """End of each bin in base pairs, shape (n_bins,)."""
        limits = np.repeat([end for _, _, end in self.spans], self.lengths)
        return np.minimum(self.starts + self.resolution, limits)

    def within(self, region: Region) -> NDArray[np.int64]:
        """The bins that overlap a region, which must lie in one chain."""
        named = [same_chrom(each.chrom, region.chrom) for each in self.regions]
        inside = (self.ends > region.start) & (self.starts < (region.end or np.inf))
        found = np.flatnonzero(np.array(named)[self.chain_of] & inside)
        if not len(found) or np.ptp(self.chain_of[found]):
            raise InputError(
                f"The region {region} does not lie in one stretch of {self}. Choose one that does."
            )
        return found

    def part(self, first: int, last: int) -> "Bins":
        """The bins from `first` to `last`, which lie in one region."""
        region = Region(str(self.chroms[first]), int(self.starts[first]), int(self.ends[last]))
        sizes = {chrom: size for chrom, size in self.chromsizes.items() if chrom == region.chrom}
        return Bins((region,), self.resolution, sizes)

    def loci(self) -> list[Locus]:
        """Chromosome, start and end of each bin, as plain Python values."""
        return list(zip(self.chroms.tolist(), self.starts.tolist(), self.ends.tolist(), strict=True))

    def size_text(self) -> str:
        """Their number and, if they have coordinates, their width, such as ``200 bins of 5 kb``."""
        return f"{len(self):,} bins" + (f" of {format_bases(self.resolution)}" if self.resolution > 1 else "")

    def length_text(self, steps: int) -> str:
        """The length of so many bins, such as ``50 kb``, or ``10 bins`` if they have no coordinates."""
        return format_bases(int(steps) * self.resolution) if self.resolution > 1 else f"{steps:,} bins"

    def __len__(self) -> int:
        return sum(self.lengths)

    def __str__(self) -> str:
        return "+".join(str(region) for region in self.regions)


class Feature(NamedTuple):
    """A named stretch of the genome, such as a gene or an enhancer.

    `strand` is ``+``, ``-`` or ``.``, and `file` numbers the list that it came from.
    """

    chrom: str
    start: int
    end: int
    name: str
    strand: str = "."
    file: int = 0

    @property
    def position(self) -> int:
        """The base that stands for it; see `position_of`."""
        return int(position_of(self.start, self.end, self.strand))


def labels_of(features: Sequence[Feature]) -> dict[Feature, str]:
    """The name of each feature, with its position if others share the name, as enhancers of one class do."""
    counts = Counter(each.name for each in features)
    return {
        each: f"{each.name} at {each.position:,}" if counts[each.name] > 1 else each.name for each in features
    }


def position_of(start: ArrayLike, end: ArrayLike, strand: ArrayLike) -> NDArray[np.int64]:
    """The base that stands for each interval: its start site if it has a strand, and otherwise its middle."""
    start, end, strand = np.asarray(start), np.asarray(end), np.asarray(strand)
    return np.select([strand == "+", strand == "-"], [start, np.maximum(end - 1, start)], (start + end) // 2)
