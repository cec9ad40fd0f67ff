"""Structural variants, and the order in which they leave the bins of a region.

A variant is always given in the coordinates of the reference, 0-based and half-open. Its two ends are moved
to the nearest borders of bins.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from gemfold.arrays import Flags, Ints
from gemfold.contacts.names import listing, same_chrom
from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.errors import InputError

KINDS = ("deletion", "inversion", "duplication")
#: The two copies of a chromosome.
BOTH = (0, 1)
_FEWEST_BEADS = 3


@dataclass(frozen=True)
class Variant:
    """A deletion, an inversion or a tandem duplication.

    Attributes
    ----------
    kind
        ``deletion``, ``inversion`` or ``duplication``.
    chrom, start, end
        The stretch of the reference, in base pairs, 0-based and half-open.
    name
        For tables and messages.
    copies
        The copies of the chromosome that carry it: ``(0, 1)`` if it is homozygous, and else one of them.

    Examples
    --------
    >>> print(gemfold.Variant("deletion", "chrSim", 700_000, 900_000))
    deletion chrSim:700,000-900,000
    """

    kind: str
    chrom: str
    start: int
    end: int
    name: str = ""
    copies: tuple[int, ...] = BOTH

    def __post_init__(self) -> None:
        object.__setattr__(self, "copies", tuple(self.copies))
        if self.kind not in KINDS:
            raise InputError(f"There is no kind of variant {self.kind!r}. Use one of: {', '.join(KINDS)}.")
        if self.copies not in ((0,), (1,), BOTH):
            raise InputError(f"The {self} is on the copies {self.copies}. Give (0,), (1,) or (0, 1).")

    @classmethod
    def parse(cls, kind: str, locus: "str | Region") -> "Variant":
        """The variant of this kind at a locus such as ``chrX:100.62M-100.68M``."""
        region = locus if isinstance(locus, Region) else Region.parse(str(locus))
        if region.end is None:
            raise InputError(f"The {kind} {locus} has no end, or no chromosome. Write it as CHR:START-END.")
        return cls(kind, region.chrom, region.start, region.end)

    @property
    def zygosity(self) -> str:
        """``homozygous`` or ``heterozygous``."""
        return "homozygous" if self.copies == BOTH else "heterozygous"

    def bins_in(self, bins: Bins) -> range:
        """The bins of a region that it stands for. An `InputError` says why it has none."""
        (chrom, start, end), width = bins.spans[0], bins.resolution
        if self.lies_outside(bins):
            raise InputError(
                f"The {self} lies outside the model of {bins}. Check its coordinates and their assembly, or "
                "fit a region around it."
            )
        if self.start < start or self.end > end:
            raise InputError(
                f"The {self} reaches across an end of the model of {bins}. Fit a region of {chrom} that "
                "holds all of it, with a domain or two on each side."
            )
        if self.is_too_short(bins):
            raise InputError(
                f"The {self} is shorter than half a bin of {format_bases(width)}, so the model cannot tell "
                "what it removes or moves. Fit at a finer resolution."
            )
        first, last = ((place - start + width // 2) // width for place in (self.start, self.end))
        if first == last:
            first = ((self.start + self.end) // 2 - start) // width
        return range(first, max(last, first + 1))

    def lies_outside(self, bins: Bins) -> bool:
        """Whether no part of it is in the region."""
        chrom, start, end = bins.spans[0]
        return not same_chrom(self.chrom, chrom) or self.end <= start or self.start >= end

    def is_too_short(self, bins: Bins) -> bool:
        """Whether it covers less than half a bin."""
        return 2 * (self.end - self.start) < bins.resolution

    def __str__(self) -> str:
        return f"{self.kind} {self.chrom}:{self.start:,}-{self.end:,}" + f" ({self.name})" * bool(self.name)


@dataclass(frozen=True)
class VariantList:
    """What a file of variants holds.

    Attributes
    ----------
    variants
        Its deletions, inversions and tandem duplications.
    left_out
        The names of all its other entries, by the reason why they cannot be modelled.
    location, assembly, chromsizes
        The file, and what it says about its reference.

    Examples
    --------
    >>> with open("variants.bed", "w") as file:
    ...     print("chrSim 700000 900000 DEL", "chrSim 1200000 1200001 INS", sep="\\n", file=file)
    >>> found = gemfold.read_variants("variants.bed")
    >>> len(found.variants), list(found.left_out)
    (1, ['insertions'])
    """

    variants: tuple[Variant, ...]
    left_out: Mapping[str, Sequence[str]] = field(default_factory=dict)
    location: str = ""
    assembly: str | None = None
    chromsizes: Mapping[str, int] = field(default_factory=dict)


def check_apart(variants: Sequence[Variant], bins: Bins) -> None:
    """Refuse variants on one copy that overlap, since nothing says in which order they happened."""
    for first, second in combinations(variants, 2):
        if not set(first.copies) & set(second.copies):
            continue
        overlap = max(first.start, second.start) < min(first.end, second.end)
        if overlap or set(first.bins_in(bins)) & set(second.bins_in(bins)):
            raise InputError(
                f"The {first} and the {second} {'overlap' if overlap else 'share a bin'}. Leave one out, or "
                "edit them one at a time with --each."
            )


@dataclass(frozen=True)
class RearrangedBins(Bins):
    """The beads of a chain with variants, in their new order. Each keeps its coordinates in the reference.

    Attributes
    ----------
    variants
        Those of this chain, in the order in which they are applied to the one region of `regions`.
    """

    variants: tuple[Variant, ...] = ()

    @classmethod
    def of(cls, reference: Bins, variants: Iterable[Variant]) -> "RearrangedBins":
        """The first copy of the chromosome: the bins of `reference`, with those of `variants` that it has."""
        own = tuple(each for each in variants if 0 in each.copies)
        return cls(reference.regions, reference.resolution, reference.chromsizes, own)

    @cached_property
    def reference(self) -> Bins:
        """The bins before any variant."""
        return Bins(self.regions, self.resolution, self.chromsizes)

    @cached_property
    def _layout(self) -> tuple[Ints, Flags]:
        order, inverted = np.arange(len(self.reference)), np.zeros(len(self.reference), dtype=bool)
        for variant in self.variants:
            own = variant.bins_in(self.reference)
            beads = np.flatnonzero((order >= own.start) & (order < own.stop))
            if not len(beads) or np.ptp(beads) >= len(beads):
                raise InputError(
                    f"The {variant} was deleted or split by an earlier edit "
                    f"({listing(map(str, self.variants))}). Edit the original model instead."
                )
            first, last, kept = beads[0], beads[-1] + 1, np.arange(len(order))
            if variant.kind == "inversion":
                inverted[beads] ^= True
            middle = {"deletion": beads[:0], "inversion": beads[::-1], "duplication": np.tile(beads, 2)}
            kept = np.r_[kept[:first], middle[variant.kind], kept[last:]]
            order, inverted = order[kept], inverted[kept]
            if len(order) < _FEWEST_BEADS:
                raise InputError(f"The {variant} leaves fewer than {_FEWEST_BEADS} bins. Fit a wider region.")
        return order, inverted

    @property
    def order(self) -> Ints:
        """The bin of the reference that each bead stands for."""
        return self._layout[0]

    @property
    def inverted(self) -> Flags:
        """Which beads run against the direction of the reference."""
        return self._layout[1]

    @property
    def copy_numbers(self) -> Ints:
        """How many beads each bin of the reference has."""
        return np.bincount(self.order, minlength=len(self.reference))

    @property
    def is_unchanged(self) -> bool:
        """Whether the variants undo each other, or there are none."""
        return np.array_equal(self.order, np.arange(len(self.reference))) and not self.inverted.any()

    @property
    def lengths(self) -> tuple[int, ...]:
        """The number of beads, which form one chain."""
        return (len(self.order),)

    @property
    def starts(self) -> Ints:
        """Where each bead starts in the reference."""
        return self.reference.starts[self.order]

    @property
    def ends(self) -> Ints:
        """Where each bead ends in the reference."""
        return self.reference.ends[self.order]
