"""GAM segregation tables, as GAMtools writes them: ``chrom start stop``, then 0 or 1 for each slice."""

from collections import defaultdict
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.maps import Segregation, Source
from gemfold.contacts.names import same_chrom
from gemfold.contacts.region import Bins, Region, format_bases
from gemfold.errors import EmptyRegionError, InputError
from gemfold.io.formats import layout
from gemfold.io.formats.layout import MISSING, BinTable
from gemfold.io.formats.placement import interval_column
from gemfold.io.formats.reader import Confidence, Description, Reader, Request
from gemfold.io.text import is_text, split, trim, whole_number
from gemfold.io.text.table import Table, sniff_table

FORMAT = "GAM segregation table"

_DETECTED = {"0": False, "1": True, "0.0": False, "1.0": True, "false": False, "true": True}
# In mouse ES cells a 1 Mb window is found in 22% of single slices, and in 48% of multiplexed samples.
_POOLED_SHARE = 0.4


def recognize(table: Table, request: Request) -> Confidence:
    """Rows are ``chrom start stop`` and then slices. If they form a square matrix, `dense` is surer."""
    named = table.names[1:3] in (["start", "stop"], ["start", "end"])
    return Confidence.PATTERN.only_if(table.width >= 5 and (named or interval_column(table) == 0))


def read(request: Request) -> Segregation:
    """Read the windows of some regions. Lines of other chromosomes are passed over without parsing."""
    location, table = request.location, sniff_table(request.path)
    windows, lines = _scan(table, request.regions, margin=request.resolution or 0)
    regions = layout.match_regions(request.regions, list(windows), location)
    if any({"+", ":"} & set(chrom) for chrom in windows):
        # Only now is it known which names the regions mean.
        windows, lines = _scan(table, regions, margin=request.resolution or 0)
    width = layout.bin_width(windows)
    notes = _pooling_notes(table, len(windows), width)
    windows = layout.half_open(
        {region.chrom: windows[region.chrom] for region in regions}, width, request.note
    )
    if request.merge_windows and request.resolution and request.resolution > width:
        bins, members = _merge(regions, windows, width, request.resolution, location)
        notes += (f"approximate: {format_bases(width)} windows merged to {format_bases(bins.resolution)}",)
    else:
        if layout.choose_resolution(request.resolution, [width], location) != (request.resolution or width):
            raise InputError(
                f"{location} has windows of {format_bases(width)}, and slices do not add up as reads do. "
                "Leave --resolution out, or give --merge-windows, which is approximate."
            )
        picked = layout.select_bins(regions, windows, width, location)
        bins, ids = picked.bins, picked.ids
        members = [(index, number) for index, number in enumerate(ids.tolist()) if number != MISSING]
    detected = np.zeros((len(bins), table.width - 3), dtype=bool)
    for index, number in members:
        detected[index] |= _parse_slices(table, number, lines[number])
    if not detected.any():
        raise EmptyRegionError(
            f"{location}: no slice has a window of {bins}. Check the coordinates and the genome assembly, "
            "or choose another region."
        )
    return Segregation(bins, detected, Source(location, FORMAT, notes=notes))


def describe(request: Request) -> Description:
    """List the chromosomes and the window width of a table."""
    table = sniff_table(request.path)
    windows, _ = _scan(table, (), margin=0, keep_lines=False)
    for number, line in islice(table.lines(), len(table.sample)):
        if not table.is_header(split(line, table.delimiter)):
            _parse_slices(table, number, line)
    width = layout.bin_width(windows)
    chromsizes = {
        chrom: int(rows[-1, 1]) for chrom, rows in layout.half_open(windows, width, request.note).items()
    }
    notes = (f"{table.width - 3:,} columns, each taken to be one slice of one nucleus.",)
    return Description(FORMAT, chromsizes, (width,), notes=notes + _pooling_notes(table, len(windows), width))


def _pooling_notes(table: Table, n_chroms: int, width: int) -> tuple[str, ...]:
    """Warn of multiplex GAM, which the file does not declare, from the first windows of a whole genome."""
    cells = [cell for row in table.sample for cell in row[3:]]
    share = cells.count("1") / len(cells)
    if n_chroms < 10 or width > 10**6 or share < _POOLED_SHARE:
        return ()
    return (
        f"windows are found in {share:.0%} of the columns, so each may pool several slices (multiplex GAM), "
        "which the GAM normalisation does not allow for",
    )


def _scan(
    table: Table, regions: tuple[Region, ...], margin: int, keep_lines: bool = True
) -> tuple[BinTable, dict[int, str]]:
    """Return ``start, end, line number`` of the windows of each chromosome, and the lines near the regions.

    Of a chromosome that no region names, only the first three windows are listed: they give the width.
    """
    windows: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    nearby: dict[str, list[Region]] = {}
    lines = {}
    for number, line in table.lines():
        chrom = split(line, table.delimiter, 1)[0]
        if chrom not in nearby:
            if table.is_header(split(line, table.delimiter)):
                continue
            nearby[chrom] = [region for region in regions if same_chrom(region.chrom, chrom)]
        if regions and not nearby[chrom] and len(windows[chrom]) >= 3:
            continue
        start, end = _coordinates(table, number, line)
        windows[chrom].append((start, end, number))
        wanted = any(r.start - margin <= end and start <= (r.end or end) + margin for r in nearby[chrom])
        # Without a region, the table is of use only if it has one chromosome.
        if keep_lines and (wanted or (not regions and len(windows) == 1)):
            lines[number] = line
    return {chrom: np.array(rows) for chrom, rows in windows.items()}, lines


def _coordinates(table: Table, number: int, line: str) -> tuple[int, int]:
    where, cells = f"{table.path}, line {number}", split(line, table.delimiter, 3)
    if len(cells) < 4 or not cells[0]:
        raise InputError(f"{where} is not `chrom start stop` and a cell per slice. Complete or remove it.")
    return whole_number(cells[1], where), whole_number(cells[2], where)


def _merge(
    regions: tuple[Region, ...], windows: BinTable, width: int, resolution: int, location: str
) -> tuple[Bins, list[tuple[int, int]]]:
    """Return wider bins, and (bin, line number) for each window whose midpoint lies in one."""
    windows = {chrom: layout.sort_and_check(chrom, rows, width, location) for chrom, rows in windows.items()}
    chromsizes = {chrom: int(rows[-1, 1]) for chrom, rows in windows.items()}
    bins = layout.resolve_bins(regions, chromsizes, resolution, location)
    members: list[tuple[int, int]] = []
    for (chrom, start, end), first in zip(bins.spans, np.cumsum([0, *bins.lengths]), strict=False):
        middles = windows[chrom][:, :2].sum(axis=1) // 2
        inside = (start <= middles) & (middles < end)
        members += zip(
            first + (middles[inside] - start) // resolution, windows[chrom][inside, 2], strict=True
        )
    return bins, members


def _parse_slices(table: Table, number: int, line: str) -> NDArray[np.bool_]:
    cells = line.rstrip("\n").split(table.delimiter)[3:]
    if len(cells) == table.width - 3 and set(cells) <= {"0", "1"}:
        return np.frombuffer("".join(cells).encode(), dtype=np.uint8) == ord("1")
    where, cells = f"{table.path}, line {number}", trim(split(line, table.delimiter))[3:]
    if (surplus := [cell for cell in cells[table.width - 3 :] if cell]) and is_text(surplus[0]):
        cells = cells[: table.width - 3]
    if len(cells) != table.width - 3:
        raise InputError(
            f"{where} has {len(cells)} slices where other lines have {table.width - 3}. "
            "Give every window a 0 or 1 for each slice, and check that the file is complete."
        )
    try:
        return np.array([_DETECTED[cell.lower()] for cell in cells])
    except KeyError as error:
        raise InputError(
            f"{where} has {error} where a segregation table has 0 or 1. If these are read counts, run "
            "`gamtools call_windows` first; if this is a Hi-C matrix, it must have as many rows as columns."
        ) from None


GAM = Reader(FORMAT, (), read, describe, recognize)
