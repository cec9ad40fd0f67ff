"""The names of chromosomes and assemblies as different tools spell them. Uses the standard library only."""

import re
from collections.abc import Collection, Iterable

from gemfold.errors import InputError

_CHROM_IN_NAME = re.compile(r"(?<![A-Za-z])chr(?:\d+[A-Za-z]?|[IVX]+|[YZW]|MT?)(?![A-Za-z0-9])")
_PLAIN_NAME = re.compile(r"\d{1,3}[a-z]?|[ivx]+|[xyzw]")
_SMALL_CONTIG = 0.025
_SYNONYMS = {
    "hg18": "ncbi36",
    "hg19": "grch37|hs37d5|b37",
    "hg38": "grch38",
    "hs1": "chm13",
    "mm9": "mgscv37|ncbim37",
    "mm10": "grcm38",
    "mm39": "grcm39",
    "dm3": "bdgp5",
    "dm6": "bdgp6",
    "ce10": "wbcel215",
    "ce11": "wbcel235",
    "danrer10": "grcz10",
    "danrer11": "grcz11",
}


def chrom_key(name: str) -> str:
    """Reduce a name to what its spellings share: ``chr1`` equals ``1``, and ``chrM`` equals ``MT``."""
    key = name.strip().lower().removeprefix("chr")
    return "m" if key in ("mt", "mito") else key


def same_chrom(first: str, second: str) -> bool:
    """Whether two names are spellings of one chromosome."""
    return chrom_key(first) == chrom_key(second)


def is_contig(name: str, share_of_longest: float) -> bool:
    """Whether a sequence is a loose piece and no chromosome: it is short, and not plainly named."""
    return share_of_longest < _SMALL_CONTIG and not _PLAIN_NAME.fullmatch(chrom_key(name))


def quoted(name: str) -> str:
    """A chromosome as it is typed in a region. Braces keep a name whole that has + or : in it."""
    return f"{{{name}}}" if {"+", ":"} & set(name) else name


def folder_names(names: Iterable[str]) -> list[str]:
    """A safe name of a folder for each. They differ also on a file system that ignores case."""
    taken: dict[str, str] = {}
    for name in names:
        folder = re.sub(r"[^\w-]", "_", name, flags=re.ASCII)[:120]
        while folder.lower() in taken:
            folder += f"_{len(taken)}"
        taken[folder.lower()] = folder
    return list(taken.values())


def chroms_in_name(file_name: str) -> set[str]:
    """Return the chromosomes that a file's name mentions."""
    return set(_CHROM_IN_NAME.findall(file_name))


def match_chrom(name: str, known: Collection[str], location: str) -> str:
    """Return the source's spelling of a chromosome. An exact match wins over an alias."""
    if name in known:
        return name
    matches = [other for other in known if same_chrom(other, name)]
    if len(matches) == 1:
        return matches[0]
    raise InputError(f"{location} has no chromosome {name!r}. Use one of: {listing(matches or known)}.")


def listing(names: Iterable[str], limit: int = 30) -> str:
    """Join names for a message, cutting short the thousands that a draft assembly has."""
    names = list(names)
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def known_assembly(text: str) -> str | None:
    """UCSC's name for a common assembly that `text` mentions, as ``GRCh38.p13`` or ``hg19.sizes`` do."""
    for name, others in _SYNONYMS.items():
        if re.search(rf"(?<![a-z0-9])({name}|{others})(?![0-9])", text.lower()):
            return name
    return None
