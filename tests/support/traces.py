"""Simulated chromatin traces of a known model, and their files."""

from pathlib import Path

import numpy as np
from scipy import stats

from gemfold import GEM, Backbone, Traces, sample
from gemfold.contacts.traces import Probes

LOOPED = GEM(Backbone.chain(16), [(2, 9), (8, 14)], [0.6, 0.3])
BEAD_SIZE = 120.0
MEDIANS = np.sqrt(LOOPED.square_distances() / 3) * BEAD_SIZE * stats.maxwell.median()
HEADER = """##FOF-CT_Version=v1.0
##Table_Namespace=4dn_FOF-CT_core
##Genome_Assembly=hg19
##XYZ_Unit=nm
#Description: simulated, for a test
##Columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)
"""


def probes_at(centres, width=10_000, chrom="chr1"):
    starts = np.array(centres) - width // 2
    return Probes(np.array([chrom] * len(starts)), starts, starts + width)


def simulated(n=300, beads=range(16), missing=0.0, start=10**6, seed=0):
    """Probes of 10 kb on these beads of `LOOPED`, which starts where `fit_of` puts it."""
    beads = np.array(beads)
    positions = sample(LOOPED, n, seed=seed, bead_size=BEAD_SIZE)[:, beads]
    positions[np.random.default_rng(seed).random(positions.shape[:2]) < missing] = np.nan
    return Traces(probes_at(start + 10_000 * beads + 5000), positions)


def rows_of(traces, scale=1.0):
    probes = traces.probes
    for spot, (trace, probe) in enumerate(np.argwhere(traces.seen)):
        place = (f"{value / scale:.8g}" for value in traces.positions[trace, probe])
        yield [spot, trace, *place, probes.chroms[probe], probes.starts[probe], probes.ends[probe]]


def write_traces(path, rows, header=HEADER, delimiter=","):
    rows = rows_of(rows) if isinstance(rows, Traces) else rows
    Path(path).write_text(header + "".join(delimiter.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path
