"""Chromosome names as different tools spell them. Uses the standard library only."""

import re
from collections.abc import Collection, Iterable

from gemfold.contacts.chroms import chrom_key as chrom_key
from gemfold.errors import InputError

_CHROM_IN_NAME = re.compile(r"(?<![A-Za-z])chr(?:\d+[A-Za-z]?|[IVX]+|[YZW]|MT?)(?![A-Za-z0-9])")


def chroms_in_name(file_name: str) -> set[str]:
    """Return the chromosomes that a file's name mentions."""
    return set(_CHROM_IN_NAME.findall(file_name))


def match_chrom(name: str, known: Collection[str], location: str) -> str:
    """Return the source's spelling of a chromosome. An exact match wins over an alias."""
    if name in known:
        return name
    matches = [other for other in known if chrom_key(other) == chrom_key(name)]
    if len(matches) == 1:
        return matches[0]
    raise InputError(f"{location} has no chromosome {name!r}. Use one of: {listing(matches or known)}.")


def listing(names: Iterable[str], limit: int = 30) -> str:
    """Join names for a message, cutting short the thousands that a draft assembly has."""
    names = list(names)
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
