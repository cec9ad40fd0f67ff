"""Which names stand for one chromosome. Uses the standard library only."""


def chrom_key(name: str) -> str:
    """Reduce a name to what its spellings share: ``chr1`` equals ``1``, and ``chrM`` equals ``MT``."""
    key = name.strip().lower().removeprefix("chr")
    return "m" if key in ("mt", "mito") else key
