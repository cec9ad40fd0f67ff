"""Which names stand for one genome assembly."""

import re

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


def known_assembly(text: str) -> str | None:
    """UCSC's name for a common assembly that `text` mentions, as ``GRCh38.p13`` or ``hg19.sizes`` do."""
    for name, others in _SYNONYMS.items():
        if re.search(rf"(?<![a-z0-9])({name}|{others})(?![0-9])", text.lower()):
            return name
    return None
