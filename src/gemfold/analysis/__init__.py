"""What changed between two conditions. See docs/compare.md.

`pairing` puts two maps on the same bins under one mask, `dealing` draws what they would be if nothing had
changed, `significance` tests each pair against those draws, and `comparison` fits them all.
"""

#: What a ratio can be relative to; the first is the default.
REFERENCES = ("neighbours", "separation")
DRAWS, FEWEST_DRAWS = 12, 6
#: The fields of `FitOptions` that a comparison takes.
FIT_OPTIONS = ("circular", "ignore_diags", "exponent", "min_coverage", "max_iterations", "seed")
