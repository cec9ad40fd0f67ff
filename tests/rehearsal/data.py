"""Simulated stand-ins for the paper's files: as deep and as sparse, but with made-up structure.

The constants were chosen by eye on GM12878 (chr8 at 5 kb, chr14 at 100 kb) and on the GAM tables of mouse
ES cells. Those for 10 kb lie between, as no such map was at hand.

Every Hi-C region has an empty bin, a nearly empty one and one with a single contact, and the GAM tables have
windows that are hardly ever found. So a rehearsal warns of uneven coverage. It also warns of few independent
frames for GAM with excluded volume, which the real table does not.
"""

import gzip
import hashlib

import numpy as np
from scipy import signal, sparse
from support.hic_writer import HicWriter
from support.maps import drawn

# For each resolution: the count on the diagonal, and a, b and c of the decay (1 + a s)^-b + c over s bins.
DECAY = {5000: (1200, 2, 0.95, 0), 10_000: (3300, 2, 1.1, 0), 100_000: (37_000, 1.5, 1.35, 5e-4)}
# Bins with contacts on either side of a region, which a read has to leave out.
MARGIN = 20
N_SLICES = 408
# As in the real table. Gaps would lower the best xi, and stiffen the springs beyond the config's time step.
WITHOUT_GAPS = 19
# For each width of window: the chance of finding one that lies in the slab, half the slab's thickness, and
# the modes of a window's height above its middle, each with its memory in windows and its variance.
SLABS = {
    30_000: (0.95, 0.1, ((3, 0.003), (30, 0.008), (300, 0.05), (3000, 0.05), (100_000, 0.87))),
    10**6: (0.85, 0.39, ((3, 0.07), (30, 0.13), (1000, 0.8))),
}


def write_hic(path, rows):
    """A version 7 file with restriction sites and no ``chr`` prefix, with counts around the sheet's rows."""
    lengths = {chrom.removeprefix("chr"): int(end) + 3_000_017 for chrom, end in _ends(rows)}
    counts = {}
    for (resolution, chrom), own in rows.groupby(["resolution", "chrom"]):
        name = chrom.removeprefix("chr")
        spans = sorted(set(zip(own.start // resolution, own.end // resolution, strict=True)))
        counts.setdefault(int(resolution), {})[name, name] = _chromosome(spans, resolution, int(name))
    HicWriter(
        lengths,
        dict(sorted(counts.items(), reverse=True)),
        version=7,
        attributes={"statistics": "Simulated data"},
        block_width=250,
        n_sites=100_000,
        n_fragment_blocks=1000,
        n_expected=30_000,
    ).write(path)
    return counts


def write_gam(path, rows, resolution):
    """A gzipped segregation table of the rows' chromosomes. Returns the checksum of its content."""
    lines = ["\t".join(["chrom", "start", "stop", *(f"simulated_{n}" for n in range(N_SLICES))])]
    for chrom, end in _ends(rows):
        length = int(end) + 257_530  # ends in a short window
        starts = range(0, length, resolution)
        detected = _slices(len(starts), resolution, int(chrom.removeprefix("chr")))
        for start, cells in zip(starts, np.where(detected, "1", "0").tolist(), strict=True):
            lines.append("\t".join([chrom, str(start), str(min(start + resolution, length)), *cells]))
    content = "\n".join([*lines, ""]).encode()
    path.write_bytes(gzip.compress(content, 1, mtime=0))
    return hashlib.sha256(content).hexdigest()


def _ends(rows):
    return rows.groupby("chrom").end.max().items()


def _chromosome(spans, resolution, seed):
    """Sparse counts from bin 0. Each span has an empty bin, a nearly empty one and one with one contact."""
    random = np.random.default_rng([seed, resolution])
    first, last = min(span[0] for span in spans) - MARGIN, max(span[1] for span in spans) + MARGIN
    n, (depth, a, b, c) = last - first, DECAY[resolution]
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    domain = np.cumsum(random.random(n) < max(resolution / 300_000, 0.03) ** 1.2)
    compartment = random.choice([-1, 1], domain[-1] + 1)[domain]
    structure = np.where(domain[:, None] == domain, 1.4, 0.85 + 0.2 * np.outer(compartment, compartment))
    expected = depth * ((1 + a * apart) ** -b + c) * structure ** (apart / (apart + 2))
    visibility = random.lognormal(0, 0.15, n)
    visibility[random.random(n) < 0.005] = 0.05
    marked = [start - first + (stop - start) * np.array([2, 4, 7]) // 10 for start, stop in spans]
    for empty, nearly_empty, single in marked:
        visibility[[empty, nearly_empty, single]] = 0, 0.002, 0
    counts = drawn(expected * np.outer(visibility, visibility), random.integers(2**32))
    for *_, single in marked:
        counts[single, single + 2] = counts[single + 2, single] = 1
    x, y = np.nonzero(counts)
    return sparse.coo_array((counts[x, y], (x + first, y + first)))


def _slices(n_windows, resolution, chrom):
    """Which windows are found in a slab through each nucleus, shape (n_windows, N_SLICES)."""
    random = np.random.default_rng([chrom, resolution])
    (found, reach, modes), height = SLABS[resolution], np.zeros((n_windows, N_SLICES))
    for memory, variance in modes:
        steps, kept = random.normal(0, variance**0.5, height.shape), np.exp(-1 / memory)
        steps[1:] *= (1 - kept**2) ** 0.5
        height += signal.lfilter([1], [1, -kept], steps, axis=0)
    efficiency = found * random.lognormal(0, 0.15, n_windows)
    efficiency[: 3_000_000 // resolution] = 0  # the centromere
    if chrom != WITHOUT_GAPS:
        efficiency[11::150] = 0.02
        # Gaps of 210 kb leave merged bins empty too.
        efficiency[(np.arange(n_windows) - 20) % 900 < max(210_000 // resolution, 1)] = 0
    return (np.abs(height) < reach) & (random.random(height.shape) < efficiency[:, None])
