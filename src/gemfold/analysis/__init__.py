"""What is done with finished fits: calibration, lists of loci, comparisons, edits and tracks. No I/O.

The constants here belong to `comparison`. The command line reads them without importing the numerics.
"""

#: The model that both conditions are fitted with.
MODEL = "spatial"
#: What a ratio can be relative to. One map against one defaults to the first; all else takes the second.
REFERENCES = ("neighbours", "separation")
DRAWS, FEWEST_DRAWS, MOST_DRAWS = 12, 6, 1000
#: The fields of `FitOptions` that a comparison takes.
FIT_OPTIONS = ("circular", "ignore_diags", "exponent", "min_coverage", "max_iterations", "seed")
