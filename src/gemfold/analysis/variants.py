"""Which of a user's variants a fitted model can take, and what to say about them and about the others."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from gemfold.contacts.names import known_assembly, listing, same_chrom
from gemfold.contacts.region import PLACE, Bins, Region
from gemfold.contacts.variants import KINDS, Variant, VariantList
from gemfold.errors import InputError, expect, warn
from gemfold.fit.result import Fit

Loci = str | Region | Iterable[str | Region]
#: A cut that is nearer than this to an end of the region, in bins, lacks the barriers on that side.
_CONTEXT = 10
#: A message names at most this many variants.
VARIANTS_NAMED = 5
#: The notes that begin with these words are raised as warnings too.
WARNED = ("Left out", "The variants are on")


def choose_variants(
    parent: Fit,
    loci: Sequence[Loci],
    more: VariantList | Iterable[Variant],
    heterozygous: bool,
    assembly: str | None,
    each: bool,
) -> tuple[list[Variant], list[str]]:
    """The variants to apply, and notes on the others.

    `loci` are the deletions, the inversions and the duplications. With `each`, the variants will be applied
    one at a time.
    """
    chosen = [
        Variant.parse(kind, locus)
        for kind, given in zip(KINDS, loci, strict=True)
        for locus in _stretches(given)
    ]
    wanted = "what `read_variants(path)` returns, or a list of `Variant`, as `variants`"
    expect(more, VariantList | Variant | Iterable, wanted)
    notes: list[str] = []
    if isinstance(more, VariantList):
        notes = _check_assembly(more, parent.bins, assembly or parent.source.assembly)
        usable, left_out = _usable(more, parent.bins, each)
        if not usable and not chosen:
            raise InputError(
                f"{more.location} has no deletion, inversion or duplication that the model of "
                f"{parent.bins} can take. {' '.join(left_out)} Check the region and the assembly."
            )
        chosen, notes = chosen + usable, notes + left_out
    else:
        chosen.extend(more if isinstance(more, Iterable) else [more])
    for variant in chosen:
        expect(variant if isinstance(variant, Variant) else more, Variant, wanted)
        variant.bins_in(parent.bins)
    for message in (*(f"Of the parent: {text}" for text in parent.warnings), *notes):
        warn(message)
    return [replace(one, copies=(0,)) for one in chosen] if heterozygous else chosen, notes


def _stretches(given: Any) -> list[str | Region]:
    """One locus, several, or the rows of a DataFrame in bioframe's columns."""
    if hasattr(given, "columns"):
        from gemfold.contacts.intervals import checked  # pandas is loaded only if the caller has it

        if "chrom2" not in given:
            return [Region(*row) for row in checked(given)[PLACE].itertuples(index=False)]
        given = [given]
    loci = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for locus in loci:
        expect(
            locus, str | Region, "a stretch such as 'chrX:100.62M-100.68M', a list of them, or a DataFrame"
        )
    return loci


def _usable(found: VariantList, bins: Bins, each: bool) -> tuple[list[Variant], list[str]]:
    """The variants of a file that a model can take, and a sentence on each kind of the others."""
    usable: list[Variant] = []
    left_out = {reason: list(names) for reason, names in found.left_out.items()}
    _, start, end = bins.spans[0]
    for variant in found.variants:
        if variant.lies_outside(bins):
            left_out.setdefault("variants elsewhere in the genome", []).append(str(variant))
        elif variant.is_too_short(bins):
            left_out.setdefault("variants of less than half a bin", []).append(str(variant))
        elif each and (variant.start < start or variant.end > end):
            left_out.setdefault("variants across an end of the region", []).append(str(variant))
        elif not each and any(_is_repeat(variant, other, bins) for other in usable):
            left_out.setdefault("second calls of the same variant", []).append(str(variant))
        else:
            usable.append(variant)
    return usable, [
        f"Left out, {why}: {len(names):,} ({listing(names, VARIANTS_NAMED)})."
        for why, names in left_out.items()
    ]


def _is_repeat(first: Variant, second: Variant, bins: Bins) -> bool:
    """Whether two calls are one event. Callers such as Delly report an inversion once for each junction."""
    alike = first.kind == second.kind and first.copies == second.copies
    return alike and first.bins_in(bins) == second.bins_in(bins)


def _check_assembly(found: VariantList, bins: Bins, assembly: str | None) -> list[str]:
    """Refuse variants on another assembly, or say that this could not be checked."""
    ours, theirs, chrom = known_assembly(assembly or ""), found.assembly, bins.regions[0].chrom
    size = bins.chromsizes.get(chrom)
    stated = next((length for name, length in found.chromsizes.items() if same_chrom(name, chrom)), None)
    if ours and theirs and ours != theirs:
        differ = f"is on {theirs}, and the model on {ours}"
    # A map that was cut or padded to whole bins does not state its chromosome's true length.
    elif size and stated and size != stated and size % bins.resolution and not (ours and theirs):
        differ = f"gives {chrom} {stated:,} bp, and the fitted map {size:,}, so their assemblies differ"
    elif theirs and not ours and size != stated:
        said = f"The map's assembly, {assembly}, is not known" if assembly else "The map states no assembly"
        return [f"The variants are on {theirs}. {said}, so they may not match. --assembly names it."]
    else:
        return []
    raise InputError(f"{found.location} {differ}. Lift the variants over to the assembly of the map.")


def cautions_about(variants: Sequence[Variant], parent: Fit) -> list[str]:
    """Where a variant was moved to whole bins, and where the parent says too little about it."""
    notes, bins, seen = [], parent.bins, parent.seen
    for variant in variants:
        own = variant.bins_in(bins)
        start, end = int(bins.starts[own[0]]), int(bins.ends[own[-1]])
        if (start, end) != (variant.start, variant.end):
            notes.append(f"The {variant} is taken as the whole bins from {start:,} to {end:,}.")
        if min(own.start, len(bins) - own.stop) < min(_CONTEXT, len(bins) // 4):
            notes.append(
                f"The {variant} is near an end of the region, beyond which the model knows no barrier."
            )
        if not (seen[own.start] and seen[own[-1]]):
            notes.append(f"The {variant} ends in a gap of the data, where the model cannot place a barrier.")
    return notes
