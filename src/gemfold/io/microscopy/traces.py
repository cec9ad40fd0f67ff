"""Chromatin traces: the spots of a region, arranged by trace and probe."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from gemfold.contacts.maps import Source
from gemfold.contacts.names import listing, same_chrom
from gemfold.contacts.region import Region, RegionsLike, parse_regions
from gemfold.contacts.traces import Probes, Traces
from gemfold.errors import InputError, warn
from gemfold.io.atomic import PathLike
from gemfold.io.cool_writer import NOTE, SIMULATED
from gemfold.io.microscopy.layouts import AXES, PROBE
from gemfold.io.microscopy.spots import placed, read_spots

#: Published traces step 0.8 to 1.0 times as far along Z as along X and Y. Past this factor a unit is wrong.
_MOST_UNEVEN = 3
#: The shares of spots that repeat a probe in their trace, from which the file gets a warning or is refused.
_MANY_REPEATS, _MOST_REPEATS = 0.05, 1 / 3


def read_traces(
    path: PathLike,
    region: RegionsLike = None,
    *,
    unit: str | None = None,
    bins: PathLike | None = None,
    resolution: int | str | None = None,
) -> Traces:
    """Read chromatin traces: a core table of the 4DN FISH Omics Format, or another with a row for each spot.

    Parameters
    ----------
    path
        The table, plain or gzipped, with columns like Trace_ID, X, Y, Z, Chrom, Chrom_Start and Chrom_End.
        The layouts of pyHiM, Spacewalk, Bintu et al. 2018 and Su et al. 2020 are read too.
    region
        Keeps the probes whose centre lies in it. A file with several chromosomes needs one.
    unit
        Of X, Y and Z, such as ``nm`` or ``micron``, in place of the header's.
    bins, resolution
        Where the probes lie, if the file only numbers them: a BED file with their numbers as names, or in
        their order; or else their spacing, from the start of `region`.

    Returns
    -------
    Traces
        Positions in nm, shape (n_traces, n_probes, 3), with NaN for a missing spot. Of several spots for one
        probe in one trace, it holds that nearest to the trace's centre.

    Examples
    --------
    >>> traces = gemfold.read_traces("traces.csv")
    >>> traces.positions.shape  # traces, probes, axes
    (300, 16, 3)
    """
    spots = placed(read_spots(path, unit), region, resolution, bins, path)
    table = _within(spots.table, parse_regions(region), path)
    outside = len(spots.table.drop(table.index).drop_duplicates(PROBE))
    table, notes = _one_spot_each(table.drop_duplicates(["trace", *PROBE, *AXES]), path)
    notes += (f"{outside:,} probe(s) outside the region are left out.",) if outside else ()
    by_probe = table.groupby(PROBE)
    chroms, starts, ends = zip(*by_probe.size().index, strict=True)
    trace = np.unique(table["trace"], return_inverse=True)[1]
    positions = np.full((trace.max() + 1, len(starts), 3), np.nan)
    positions[trace, by_probe.ngroup()] = table[AXES]
    cells = np.zeros(len(positions), dtype=np.int64)
    cells[trace] = table["cell"]
    notes += _check_depth(table, path)
    source = source_of(path, spots.format, spots.notes + notes, spots.assembly)
    probes = Probes(np.array(chroms), np.array(starts), np.array(ends))
    return Traces(probes, positions, cells, source)


def source_of(path: PathLike, format: str, notes: tuple[str, ...], assembly: str | None) -> Source:
    """The provenance of a local file."""
    with Path(path).open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    simulated = assembly == SIMULATED
    notes = (NOTE,) * simulated + notes
    return Source(str(path), format, checksum, notes, simulated=simulated, assembly=assembly)


def extents(table: pd.DataFrame) -> list[Region]:
    """The stretch of each chromosome that has probes."""
    spans = table.groupby("chrom", sort=False).agg({"chrom_start": "min", "chrom_end": "max"})
    return [Region(str(chrom), start, max(end, start + 1)) for chrom, start, end in spans.itertuples()]


def _within(table: pd.DataFrame, regions: tuple[Region, ...], path: PathLike) -> pd.DataFrame:
    names = table["chrom"].unique()
    if not regions and len(names) > 1:
        raise InputError(f"{path} has probes on {listing(names)}. Choose a chromosome with --region.")
    centres = (table["chrom_start"] + table["chrom_end"]) / 2
    kept = np.full(len(table), not regions)
    for region in regions:
        on = table["chrom"].isin([name for name in names if same_chrom(name, region.chrom)])
        kept |= (on & (centres >= region.start) & (centres < (region.end or np.inf))).to_numpy()
    if not kept.any():
        raise InputError(
            f"{path} has no probe in {'+'.join(map(str, regions))}. Its probes lie in "
            f"{listing(map(str, extents(table)))}. Check the chromosome, the region and the assembly."
        )
    return table[kept]


def _check_depth(table: pd.DataFrame, path: PathLike) -> tuple[str, ...]:
    """Refuse traces in a plane, and warn of a Z in another unit, such as the number of the image."""
    if table.groupby("trace")["z"].nunique().max() == 1 and table["trace"].duplicated().any():
        raise InputError(
            f"{path}: the spots of a trace all have the same Z, and distances in a plane are shorter "
            "than those in space. Give traces in three dimensions."
        )
    steps = table.groupby(["trace", "chrom"])[AXES].diff().dropna().abs()
    if len(steps) < 30:
        return ()
    x, y, z = steps.quantile(0.75)
    across = (x + y) / 2
    if across / _MOST_UNEVEN <= z <= across * _MOST_UNEVEN:
        return ()
    note = (
        f"Most steps between spots are within {z:.3g} nm along Z, and {across:.3g} nm along X and Y. Check "
        "that all three have one unit."
    )
    warn(f"{path}: {note}")
    return (note,)


def _one_spot_each(table: pd.DataFrame, path: PathLike) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Keep, for each probe of a trace, the spot nearest to the trace's centre.

    A second spot is a sister chromatid, a probe imaged again, or a false one, which is often far off.
    """
    n_extra = int(table.duplicated(["trace", *PROBE]).sum())
    if not n_extra:
        return table, ()
    if n_extra > _MOST_REPEATS * len(table):
        raise InputError(
            f"{path}: {n_extra:,} of {len(table):,} spots repeat a probe in their trace, so a trace seems to "
            "hold several chromosomes, or a cloud of points for each probe. Give each copy in each cell a "
            "Trace_ID of its own, and one spot for a probe."
        )
    offsets = table[AXES] - table.groupby(["trace", "chrom"])[AXES].transform("median")
    nearest_first = table.iloc[np.argsort((offsets**2).sum(axis=1).to_numpy(), kind="stable")]
    note = f"{n_extra:,} spots repeat a probe in their trace. The one nearest to the trace's centre is kept."
    if n_extra > max(_MANY_REPEATS * len(table), 10):
        warn(f"{path}: {note} If different chromosomes share a Trace_ID, the distances are too long.")
    return nearest_first.drop_duplicates(["trace", *PROBE]), (note,)
