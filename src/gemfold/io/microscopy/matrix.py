"""A matrix of median distances, in any layout that a contact map may have."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.contacts.maps import ContactData, ContactMap
from gemfold.contacts.region import Bins, Region, RegionsLike, parse_bases, parse_regions
from gemfold.contacts.traces import Distances, Probes
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.formats.bed import read_bed
from gemfold.io.formats.cells import split
from gemfold.io.formats.labels import Locus, parse_labels
from gemfold.io.formats.placement import CHAIN
from gemfold.io.formats.table import sniff_table
from gemfold.io.microscopy.lengths import chosen_scale, guess_scale
from gemfold.io.read import read_contacts


def read_distance_matrix(
    path: PathLike, region: RegionsLike = None, *, unit: str | None = None, **layout: Any
) -> Distances:
    """Read a matrix of median distances. NaN, an empty cell and 0 mean that a pair was not measured.

    Parameters
    ----------
    unit
        Such as ``nm`` or ``micron``. Without it the size of the values decides, with a warning.
    region, **layout
        As in `read_contacts`. For a bare matrix, `region` may start anywhere. Labels, or the BED file
        ``bins``, may list probes at any spacing.

    Examples
    --------
    >>> np.save("medians.npy", [[0, 0.2, 0.3], [0.2, 0, 0.25], [0.3, 0.25, 0]])
    >>> place = {"region": "chr21:0-90k", "resolution": "30kb"}
    >>> gemfold.read_distance_matrix("medians.npy", unit="micron", **place).values.tolist()
    [200.0, 300.0, 250.0]
    """
    scale = chosen_scale(unit)
    data, probes, bins = _placed(path, region, layout)
    if not isinstance(data, ContactMap):
        raise InputError(f"{path} is a GAM table, not a matrix of distances. Leave out --values distances.")
    pairs = np.argwhere(np.triu(data.values > 0, 1))
    if not len(pairs):
        raise InputError(f"{path} has no distance off the diagonal in {probes}. Check the region.")
    values, notes = data.values[tuple(pairs.T)], data.source.notes
    if np.median(np.nan_to_num(data.values.diagonal())) > np.median(values):
        raise InputError(
            f"{path} is largest on its diagonal, as contacts are. Leave out --values distances, or give a "
            "matrix whose diagonal is 0."
        )
    if scale is None:
        scale, note = guess_scale(values, path, "give --length-unit")
        notes += (note,)
    return Distances(probes, pairs, values * scale, source=replace(data.source, notes=notes), bins=bins)


def _placed(
    path: PathLike, region: RegionsLike, layout: dict[str, Any]
) -> tuple[ContactData, Probes, Bins | None]:
    """The matrix, the probe of each row, and their bins if they are the bins of a map."""
    bins: Bins | None
    try:
        data = read_contacts(path, region, **layout)
        bins = data.bins
    except InputError as error:
        # Probes seldom lie on the grid that a map needs, so the rows are read as they are, and placed here.
        try:
            data = read_contacts(path, CHAIN, format=layout.get("format"))
        except InputError:
            raise error from None
        if layout.get("bins") or data.source.format.endswith("with coordinates"):
            bed, n_rows = layout.get("bins"), len(data.bins)
            loci = read_bed(Path(bed)).loci if bed else _labels(Path(path), n_rows)
            if len(loci) != n_rows or not loci[0][0]:
                raise
            return data, Probes(*map(np.array, zip(*loci, strict=True))), None
        bins = _from_its_start(region, layout.get("resolution"))
        if data.bins.resolution > 1 or bins is None or len(bins) != len(data.bins):
            raise
    return data, Probes(bins.chroms, bins.starts, bins.ends), bins


def _labels(path: Path, n_rows: int) -> list[Locus]:
    """The loci in the header of a matrix, or else in its first column."""
    table = sniff_table(path)
    first_cells = [split(line, table.delimiter, 1)[0] for _, line in table.lines()]
    return parse_labels(table.header[-n_rows:]) or parse_labels(first_cells)


def _from_its_start(region: RegionsLike, resolution: int | str | None) -> Bins | None:
    regions: tuple[Region, ...] = parse_regions(region)
    width = parse_bases(resolution or 0)
    return Bins(regions, width) if regions and width and all(each.end for each in regions) else None
