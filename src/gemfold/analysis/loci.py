"""From genome positions to beads and back."""

import re

import numpy as np

from gemfold.arrays import Ints
from gemfold.contacts.names import listing, match_chrom
from gemfold.contacts.notation import Locus, parse_locus
from gemfold.contacts.region import Bins
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import InputError, expect, warn
from gemfold.fit.result import Fit


def bead_at(fit: Fit | Bins, locus: str | int) -> int:
    """The bead that holds a locus.

    Parameters
    ----------
    fit
        A fit, or its bins.
    locus
        A 0-based position such as ``chr8:133.7M``, or a probe such as ``chr8:133.70M-133.74M``, which
        stands for its middle. A model of one chromosome needs no name, so that in a model without genome
        coordinates the locus is just the bin number. Where an edit has duplicated the locus, ``LOCUS/2``
        is its second copy.

    Returns
    -------
    int
        The bead's number, from 0 and across all chains.

    Examples
    --------
    >>> gemfold.bead_at(fit, "chrSim:1.15M")
    11
    """
    expect(fit, (Fit, Bins), "a fit, such as `load_fit` returns")
    expect(locus, (str, int, np.integer), "a locus such as 'chr8:133.7M'. For a table, use `predict_pairs`")
    bins = fit if isinstance(fit, Bins) else fit.bins
    place, copy = re.split(r"/(?=[^:]*$)|$", str(locus).strip(), maxsplit=1)
    chrom, start, end = locate(bins, place)
    position = (start + end) // 2
    beads = np.flatnonzero((bins.chroms == chrom) & (bins.starts <= position) & (position < bins.ends))
    if not len(beads) and any(name == chrom and start <= position < end for name, start, end in bins.spans):
        raise InputError(
            f"The locus {locus} is deleted in this model. Choose another, or ask the parent's model."
        )
    if not len(beads):
        covered = listing(str(region) for region in bins.regions if region.chrom == chrom)
        raise InputError(f"The locus {locus} is outside the model. Choose a position in {covered}.")
    if copy and not (copy.isdecimal() and 1 <= int(copy) <= len(beads)):
        raise InputError(f"The locus {locus} has {len(beads)} copy(ies) in this model. Leave out /{copy}.")
    if len(beads) > 1 and not copy:
        warn(
            f"The locus {locus} has {'two' if len(beads) == 2 else len(beads)} copies in this model, and "
            f"the first is taken. Write {locus}/2 for the second."
        )
    return int(beads[int(copy or 1) - 1])


def locate(bins: Bins, locus: str) -> Locus:
    """Read a position or a probe, with its chromosome as the bins spell it. It may lie outside them."""
    names = list(dict.fromkeys(region.chrom for region in bins.regions))
    chrom, _, place = locus.strip().rpartition(":")
    if (not chrom and len(names) > 1) or not place.strip()[:1].isdigit():
        example = f"{names[0]}:{bins.regions[0].start}"
        raise InputError(f"Cannot read the locus {locus!r}. Write it as CHR:POSITION, like {example}.")
    _, start, end = parse_locus(place)
    return match_chrom(chrom or names[0], names, "The model"), start, end


def beads_of_bins(bins: Bins) -> Ints:
    """The beads of each bin of the reference, shape (n_bins, most copies).

    A bin with fewer copies repeats its last, and a deleted bin has -1. Without variants, bin i is bead i.
    """
    if not isinstance(bins, RearrangedBins):
        return np.arange(len(bins))[:, None]
    copies = bins.copy_numbers[:, None]
    places = np.cumsum(copies, axis=0) - copies + np.minimum(np.arange(copies.max()), copies - 1)
    return np.where(copies > 0, np.argsort(bins.order, kind="stable")[places], -1)


def loci_of(bins: Bins) -> list[tuple[str, int, int]]:
    """Chromosome, start and end of each bead. Tabs and line breaks in a name are spelled out."""
    return [(_printable(chrom), start, end) for chrom, start, end in bins.loci()]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
