"""A small simulated genome, with all that a real one has besides chromosomes."""

import cooler
import numpy as np
import pandas as pd
from scipy.linalg import block_diag

#: Bins of 10 kb. chr2 has no reads from bin 30 on, and none in bin 7. chrY has very few.
LENGTHS = {"chr2": 60, "chr10": 24, "all": 14, "scaffold|1": 3, "chrY": 20, "chrM": 12}


def write_genome(path, lengths=LENGTHS):
    rng, blocks = np.random.default_rng(0), []
    for chrom, n_bins in lengths.items():
        steps = np.abs(np.subtract.outer(*[np.arange(n_bins)] * 2))
        seen = np.exp(rng.normal(0, 0.2, n_bins)) * (0.05 if chrom == "chrY" else 1)
        if chrom == "chr2":
            seen[[7, *range(30, 60)]] = 0
        blocks.append(np.triu(rng.poisson(3000 * np.outer(seen, seen) / (1 + steps))))
    counts = block_diag(*blocks)
    first, second = np.nonzero(counts)
    pixels = pd.DataFrame({"bin1_id": first, "bin2_id": second, "count": counts[first, second]})
    cooler.create_cooler(str(path), cooler.binnify(pd.Series(lengths) * 10_000 - 500, 10_000), pixels)
