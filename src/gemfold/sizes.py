"""The limits on sizes, and how a map that is kept in layers is divided. This imports nothing."""

#: The most bins of which an n x n array is ever made, and the most that are fitted in layers.
MAX_BINS, MAX_LAYERED_BINS = 12_000, 300_000
#: Pairs up to this many base pairs apart keep their detail, within these numbers of bins.
FINE_REACH, FEWEST_FINE_BINS, MOST_FINE_BINS = 2_000_000, 160, 400
#: Unless the user gives their size, a map has about this many blocks, of at most so many bins.
BLOCKS, LARGEST_BLOCK = 1500, 80
#: The most resamples, draws or threads. Beyond these limits a number is a slip, and its run would not end.
MOST_REPEATS = 10_000
#: The most structures in a file, and bead positions in a file or an array (24 GB).
MOST_STRUCTURES, MOST_POSITIONS = 1_000_000, 1_000_000_000


def fine_reach(resolution: int) -> int:
    """Up to how many bins apart a layered model keeps the detail of each pair."""
    return min(max(-(-FINE_REACH // resolution), FEWEST_FINE_BINS), MOST_FINE_BINS)


def band_width(resolution: int) -> int:
    """The diagonals that are kept, and the length of a window of the fit. This length is the quickest."""
    return fine_reach(resolution) * 7 // 4


def default_block_size(n_bins: int) -> int:
    """The bins in a block."""
    return min(max(round(n_bins / BLOCKS), 2), LARGEST_BLOCK)
